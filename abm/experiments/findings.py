"""What a sensitivity study or a calibration is before it runs, and what it hands back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import pandas as pd
from matplotlib.axes import Axes

from abm.experiments.jobs import Case, Measure
from abm.experiments.runner import Runner
from abm.io.folders import replacing
from abm.io.spreadsheet import write_csv
from abm.viz import page, style


@dataclass(frozen=True)
class Listing:
    """A small table in words, for the terminal and the report."""

    heading: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Findings:
    """`summary` is for --json. Tables, figures and texts are by file name."""

    title: str
    lead: str
    summary: dict[str, Any]
    listings: list[Listing]
    tables: dict[str, pd.DataFrame]
    figures: dict[str, Callable[[], Axes]]
    texts: dict[str, str] = field(default_factory=dict)

    @property
    def lines(self) -> list[str]:
        """The summary for a terminal."""
        lines = [self.lead]
        for listing in self.listings:
            rows = [listing.head, *listing.rows]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += ["", listing.heading]
            lines += [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows]
        return lines

    def write(self, folder: Path) -> None:
        """Every file, and report.html."""
        for name, table in self.tables.items():
            with replacing(folder / name) as draft:
                write_csv(table, draft)
        sections = [
            page.Section(own.heading, [page.table(own.rows, own.head)]) for own in self.listings
        ]
        for name, draw in self.figures.items():
            picture = style.png(draw(), dpi=130)
            with replacing(folder / name) as draft:
                draft.write_bytes(picture)
            sections.append(page.Section(name, [page.pictures({name: picture})]))
        sections += [page.Section(name, [page.code(text)]) for name, text in self.texts.items()]
        report = page.document(self.title, self.lead, sections)
        for name, text in (self.texts | {"report.html": report}).items():
            with replacing(folder / name) as draft:
                draft.write_text(text, encoding="utf-8")


class Plan(Protocol):
    """A study that has been checked, and has run nothing yet."""

    @property
    def runs(self) -> int:
        """How many it takes, at most."""

    @property
    def design(self) -> dict[str, Any]:
        """For `running`."""

    @property
    def measure(self) -> Measure: ...

    def trial_cases(self, count: int) -> list[Case]:
        """Typical cases, to be timed with `measure`."""

    def carry_out(self, runner: Runner) -> Findings: ...
