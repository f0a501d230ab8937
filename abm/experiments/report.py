"""A study's report.html; and a sweep's figure, and its results in words."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.wording import counted
from abm.experiments.execution.store import FIGURE, REPORT, RUNS, SUMMARY, YEARS
from abm.experiments.loading import ExperimentSetup
from abm.experiments.run_kinds import run_kind_of
from abm.experiments.sweep.charts import chart_of, usual_panels
from abm.experiments.sweep.tables import CHANCES, Runs
from abm.scenario.writing import to_toml
from abm.storage.folders import replacing
from abm.viz import style
from abm.viz.reports import page
from abm.viz.reports.page import Section
from abm.viz.responses import draw_charts

_MOST_ROWS, _MOST_ERRORS = 300, 10
_DPI = 130


def illustrate(
    study: ExperimentSetup,
    runs: Runs,
    summary: pd.DataFrame,
    said: Sequence[notices.Notice],
    folder: Path,
) -> None:
    experiment, charts = study.experiment, []
    headline = run_kind_of(study).headline
    for number, panel in enumerate(experiment.figure, 1):
        try:
            charts.append(chart_of(panel, runs, folder / YEARS))
        except ShrublandError as error:
            notices.warn(f"Panel {number} of [[figure]] is left out: {error}")
    charts = charts or [
        chart_of(panel, runs, folder / YEARS) for panel in usual_panels(runs, headline[0])
    ]
    head, *rows = in_words(runs, summary.head(_MOST_ROWS), headline)
    key = "Means over the replicates, with 95% intervals. " * (experiment.replicates > 1)
    more = f"{SUMMARY} has every measure for all {len(summary):,} rows, and {RUNS} every run."
    sections = [
        Section("What was run", [page.table(_facts(study, runs).items())]),
        figure_section("Responses", draw_charts(charts), folder / FIGURE),
        Section("Results", [page.paragraph(key + more), page.table(rows, head)]),
        Section("Failed runs", _failures(runs)),
    ]
    write_report(study, "", sections, said, folder)


def figure_section(heading: str, drawn: Axes, file: Path) -> Section:
    """The figure is saved as `file` too."""
    picture = style.png(drawn, _DPI)
    with replacing(file) as draft:
        draft.write_bytes(picture)
    return Section(heading, [page.pictures({heading: picture})])


def write_report(
    study: ExperimentSetup,
    lead: str,
    sections: Sequence[Section],
    said: Sequence[notices.Notice],
    folder: Path,
) -> None:
    """Every kind of study ends with its notices, and with what it takes to repeat it."""
    closing = [
        Section(
            "Notices", [page.paragraph(notice.text, notice.level) for notice in dict.fromkeys(said)]
        ),
        Section(
            "To repeat it",
            [
                page.folded("The experiment", page.code(study.text)),
                page.folded("The scenario, with [set] applied", page.code(to_toml(study.scenario))),
            ],
        ),
    ]
    lead = ". ".join(filter(None, [study.experiment.description.rstrip("."), lead]))
    text = page.document(f"Shrubland: {study.path.stem}", lead, [*sections, *closing])
    with replacing(folder / REPORT) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def in_words(runs: Runs, summary: pd.DataFrame, measures: Sequence[str]) -> list[list[str]]:
    """A row of headings, then one for each row of `summary`."""
    keys = runs.design.keys
    keys += ["species"] * (not keys or runs.labels["species"].nunique() > 1)
    chances = [name for name in CHANCES.values() if name in summary]
    measures = [*measures, *(["target_year"] if "target_year" in summary else [])]
    rows = [[key.rpartition(".")[2] for key in keys] + measures + chances]
    if len(set(rows[0])) < len(rows[0]):
        rows[0][: len(keys)] = keys
    for row in summary.to_dict("records"):
        cells = [_label(row[key]) for key in keys]
        cells += [_mean(row[key], row[f"{key}_high"]) for key in measures]
        cells += [_chance(row, key) for key in chances]
        rows.append(cells)
    return rows


def _facts(study: ExperimentSetup, runs: Runs) -> dict[str, str]:
    experiment, design = study.experiment, runs.design
    replicates = counted(len(design.seeds), "replicate")
    facts = {
        "Scenario": experiment.scenario,
        "Model": experiment.model,
        "Runs": f"{counted(len(design.points), 'setting')} × {replicates}",
        "Seeds": " to ".join(map(str, sorted({design.seeds[0], design.seeds[-1]})))
        + ", the same for every setting",
    }
    if runs.yearly:
        facts["Yearly means"] = f"From year {experiment.burn_in + 1:,} on"
    if experiment.target_cover:
        facts["Target"] = (
            f"Cover of {100 * experiment.target_cover:g}% in any year, by each species alone. "
            "target_year is the mean "
            "first year among the runs that reach it."
        )
    return facts


def _failures(runs: Runs) -> list[page.Html]:
    if not runs.failed:
        return []
    counts = runs.errors.value_counts().head(_MOST_ERRORS)
    rows = [(f"{count:,}", str(error)) for error, count in counts.items()]
    lead = page.paragraph(f"{runs.failed:,} runs failed, and count in no mean.", "warning")
    return [lead, page.table(rows, ("Rows", "Error"))]


def _label(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:.5g}" if isinstance(value, float) else str(value)


def _mean(mean: float, high: float) -> str:
    if math.isnan(mean):
        return "-"
    if 0 < abs(mean) < 1e-4:
        return f"{mean:.2e}"
    decimals = max(0, 3 - math.floor(math.log10(abs(mean) or 1000)))
    return f"{mean:,.{decimals}f}" + ("" if math.isnan(high) else f" ± {high - mean:,.{decimals}f}")


def _chance(row: dict[str, Any], key: str) -> str:
    if row["runs"] < 2:
        return "-" if not row["runs"] else "1 of 1" if row[key] else "0 of 1"
    return f"{row[key]:.0%} ({100 * row[f'{key}_low']:.0f}–{row[f'{key}_high']:.0%})"
