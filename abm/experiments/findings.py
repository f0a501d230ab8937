"""What a sensitivity study or a calibration is before it runs, and what it hands back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import pandas as pd
from matplotlib.axes import Axes

from abm.core.notices import Notice
from abm.experiments.execution.jobs import Case
from abm.experiments.execution.runner import Runner
from abm.experiments.execution.store import REPORT, clear, write_tables
from abm.experiments.loading import ExperimentSetup
from abm.experiments.report import figure_section, write_report
from abm.storage.folders import replacing
from abm.viz.reports import page

_HEADINGS = {
    "figure.png": "The parameters, ranked",
    "posterior.png": "The posterior",
    "check.png": "The map beside the model",
    "scenario.toml": "The calibrated scenario",
}


@dataclass(frozen=True)
class Listing:
    """A small table in words, for the terminal and the report."""

    heading: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Findings:
    """`summary` is for --json. Tables, figures and texts are by file name."""

    study: ExperimentSetup
    lead: str
    summary: dict[str, Any]
    listings: list[Listing]
    tables: dict[str, pd.DataFrame]
    figures: dict[str, Callable[[], Axes]]
    texts: dict[str, str] = field(default_factory=dict)

    def write(self, folder: Path, said: Sequence[Notice] = (), figures: bool = True) -> None:
        """Every file, and report.html."""
        clear(folder, [*self.figures, REPORT])  # those of a shorter search would mislead
        write_tables(self.tables, folder)
        for name, text in self.texts.items():
            with replacing(folder / name) as draft:
                draft.write_text(text, encoding="utf-8")
        sections = [
            page.Section(own.heading, [page.table(own.rows, own.head)]) for own in self.listings
        ]
        for name, draw in self.figures.items() if figures else ():
            sections.append(figure_section(_HEADINGS[name], draw(), folder / name))
        sections += [
            page.Section(_HEADINGS[name], [page.code(text)]) for name, text in self.texts.items()
        ]
        write_report(self.study, self.lead, sections, said, folder)


class Plan(Protocol):
    """A study that has been checked, and has run nothing yet."""

    @property
    def runs(self) -> int:
        """How many it takes, at most."""

    @property
    def design(self) -> dict[str, Any]:
        """For `running`."""

    def trial_cases(self, count: int) -> list[Case]:
        """Typical cases, to be timed."""

    def carry_out(self, runner: Runner) -> Findings: ...
