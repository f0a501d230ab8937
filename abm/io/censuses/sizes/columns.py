"""Finding the columns of a census of sizes, for each end of the year."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from abm.core.arrays import Mask
from abm.core.errors import ShrublandError, option
from abm.core.wording import listing
from abm.io.censuses.headers import ANY_HEIGHT, MAPPED_CENSUS
from abm.io.censuses.mapped.layouts import Source, table_of
from abm.io.censuses.sizes.options import StepOptions
from abm.io.plants.size_columns import size_columns
from abm.io.tables import Column, Table
from abm.io.tables.roles import ColumnRoles

CUBIC_ENDINGS = ("_cm3", "_m3", "_mm3")  # a header's name keeps these, as they are not in brackets
_DIMENSIONS = ("height", "width1", "width2", "diameter")
_DATES = {  # how a header says to which end of the year it belongs
    "_next": re.compile(r"(?i)^next[\W_]|[\W_](next|t\+?1)(?![^\W_])"),
    "": re.compile(r"(?i)[\W_]t0?(?![^\W_]|\+)"),
}


@dataclass(frozen=True)
class CensusColumns:
    """A table whose columns are found by their roles.

    `whole` is the table with all its rows, if some have been left out.
    """

    source: Source
    options: StepOptions
    whole: Table | None = None

    @property
    def table(self) -> Table:
        return table_of(self.source)

    @property
    def roles(self) -> ColumnRoles:
        return self.options.roles

    @property
    def name(self) -> str:
        """The file's name, for messages."""
        return self.table.path.name

    @property
    def has_years(self) -> bool:
        """Whether some column gives the time of a row."""
        return bool(self.column("year") or self.table.find(*MAPPED_CENSUS["year"]))

    def select(self, keep: Mask) -> Self:
        """Return the rows where `keep` is true."""
        return replace(self, source=self.source.select(keep), whole=self.whole or self.table)

    def column(self, role: str) -> Column | None:
        """Return the column that plays `role`, unless there is none or the user named "none"."""
        if role in self.roles.named:
            return next(iter(self.roles.find_all(self.table, role)), None)
        endings = ("", *CUBIC_ENDINGS) if role.startswith("volume") else ("",)
        usual = self.table.find(*(name + end for end in endings for name in self.roles.usual[role]))
        return usual or self._less_usual.get(role)

    def columns_at(self, date: str | None) -> tuple[Table, dict[Column, Column]]:
        """Return a table of the columns for one date, headed without it, and each one's original.

        `date` is "_next" for the year's end, "" for its start, or None for columns with no date.
        """

        def date_of(header: str) -> str | None:
            return next((date for date, mark in _DATES.items() if mark.search(header)), None)

        dates = (date, None) if date == "" else (date,)
        kept = [column for column in self.table.columns if date_of(column.header) in dates]
        cells = [replace(c.cells, header=_DATES[date or ""].sub("", c.header)) for c in kept]
        undated = replace(self.table, cells=cells)
        return undated, dict(zip(undated.columns, kept, strict=True))

    def size_columns(self, date: str) -> list[Column]:
        """Return all columns that may give a size at one date."""
        return [c for role in ("size", "volume", *_DIMENSIONS) if (c := self.column(role + date))]

    @cached_property
    def _less_usual(self) -> dict[str, Column]:
        """The columns of sizes that no usual header finds, by role.

        Widths are found as in a map. At the year's end, a role takes the twin of its first column.
        """
        roles, found = self.roles, {}
        first, originals = self.columns_at("")
        if not any(roles.find(self.table, role) for role in ("size", "volume")):
            if height := first.find(*ANY_HEIGHT):
                found["height"] = originals[height]
            if roles.named.keys().isdisjoint(_DIMENSIONS[1:]):
                measures = size_columns(
                    first, ColumnRoles({r: MAPPED_CENSUS[r] for r in _DIMENSIONS})
                )
                if "diameter" in measures:
                    found["diameter"] = originals[measures["diameter"][0]]
                elif len(widths := measures.get("widths", [])) == 2:
                    found |= {"width1": originals[widths[0]], "width2": originals[widths[1]]}
        later, later_originals = self.columns_at("_next")
        for role in ("size", "volume", *_DIMENSIONS):
            column = roles.find(self.table, role) or (role not in roles.named and found.get(role))
            if column and (twin := later.find(_DATES[""].sub("", column.name))):
                found[f"{role}_next"] = later_originals[twin]
        return found

    def require(self, role: str, purpose: str) -> Column:
        """Return the column that plays `role`, or refuse the table and say what it is for."""
        if column := self.column(role):
            return column
        raise ShrublandError(
            f"{self.name} has no column for {role}, {purpose}. {self.how_to_name(role)}"
        )

    def how_to_name(self, role: str) -> str:
        """Return the remedy for a column that was not recognised."""
        remedy = option("column", {role: "HEADER"})
        return f"Name one of its columns with {remedy}: {listing(self.table.headers)}."
