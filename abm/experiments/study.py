"""What every kind of study has before it runs, and what it hands back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import pandas as pd

from abm.core.summaries import aligned
from abm.experiments.execution.jobs import Case, Job
from abm.experiments.execution.runner import Runner
from abm.experiments.folder import Design
from abm.experiments.loading import ExperimentSetup
from abm.viz.reports import page

if TYPE_CHECKING:
    import xarray


class ReportFigure(NamedTuple):
    """A figure that is saved as NAME.png, and shown in the report under its heading."""

    name: str
    heading: str
    draw: Callable[..., Any]  # takes the keyword `ax`, and returns the axes
    tall: bool = False  # whether it may be higher than a screen


class TextTable(NamedTuple):
    """A small table in words, for the terminal and the report."""

    heading: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def __str__(self) -> str:
        return f"{self.heading}\n{aligned([self.columns, *self.rows])}"

    def section(self) -> page.Section:
        return page.Section(self.heading, [page.table(self.rows, self.columns)])


@dataclass(frozen=True)
class StudyResults:
    """What a study found."""

    text: str  # the readable summary
    summary: dict[str, Any]  # the same for programs
    tables: dict[str, pd.DataFrame]
    report: list[page.Section | ReportFigure]
    lead: str = ""  # the report's first sentence
    maps: "xarray.Dataset | None" = None

    @property
    def figures(self) -> list[ReportFigure]:
        return [part for part in self.report if isinstance(part, ReportFigure)]


class Study(Protocol):
    """A sweep, a sensitivity study or a calibration that has been checked, but not yet run."""

    setup: ExperimentSetup
    job: Job
    design: Design
    runs: int  # how many it takes, at most
    typical_cases: list[Case]  # to be timed

    def carry_out(self, runner: Runner, folder: Path) -> StudyResults:
        """Do the runs, and write the results in `folder`, but for the figures and the report."""
