"""A study's report.html, and the figures in it."""

from collections.abc import Iterable
from pathlib import Path

from abm.core.errors import as_flag
from abm.core.notices import Notice
from abm.experiments.folder import REPORT, write_text
from abm.experiments.loading import ExperimentSetup
from abm.experiments.study import ReportFigure, StudyResults
from abm.scenario.loading import ScenarioDraft
from abm.storage.folders import replacing
from abm.viz import style
from abm.viz.reports import page

_DPI = 130


def write_report(
    setup: ExperimentSetup,
    results: StudyResults,
    notices: Iterable[Notice],
    folder: Path,
    figures: bool,
) -> None:
    """Write the study's own sections, then its notices, then what it takes to repeat it."""
    sections = [
        _saved_figure(part, folder) if isinstance(part, ReportFigure) else part
        for part in results.report
        if figures or not isinstance(part, ReportFigure)
    ]
    remarks = [page.paragraph(notice.worded(as_flag), notice.level) for notice in notices]
    applied = "[set] and the values that it needs from one run" if setup.completion else "[set]"
    sources = [
        page.folded("The experiment", page.code(setup.text)),
        page.folded(f"The scenario, with {applied} applied", page.code(setup.scenario.to_toml())),
    ]
    if setup.experiment.model == "plot":
        one = "To repeat row N of runs.csv with its maps: shrubland run FOLDER --row N --out DIR"
        sources.insert(0, page.paragraph(one))
    if names := ", ".join(ScenarioDraft.of(setup.base).classes):
        needs = f"It needs the code of these processes, which this folder does not hold: {names}."
        sources.insert(0, page.paragraph(needs))
    sections += [page.Section("Notices", remarks), page.Section("To repeat it", sources)]
    lead = ". ".join(filter(None, [setup.experiment.description.rstrip("."), results.lead]))
    write_text(page.document(f"Shrubland: {setup.path.stem}", lead, sections), folder / REPORT)


def _saved_figure(figure: ReportFigure, folder: Path) -> page.Section:
    """Save a figure as a file, and return its section of the report."""
    picture = style.png(figure.draw(ax=None), _DPI)
    with replacing(folder / f"{figure.name}.png") as draft:
        draft.write_bytes(picture)
    return page.Section(figure.heading, [page.pictures({figure.heading: picture}, figure.tall)])
