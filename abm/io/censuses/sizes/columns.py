"""Finding the columns of a census of sizes, and reading their values with checks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.core.wording import listing
from abm.io.censuses.headers import SIZE_CENSUS
from abm.io.plants.units import METRES_IN, header_unit
from abm.io.tables import Column, Table, Texts, numerals
from abm.io.tables.headers import label_key
from abm.io.tables.roles import NO_COLUMN
from abm.processes.allometry import cone_size

YES_OR_NO = numerals.YES_OR_NO | {"alive": 1.0, "dead": 0.0}

_SIZE_LIMIT = 25.0  # ln cm³: a canopy some 65 m across
_LEAST_MEDIAN_CM = 5.0  # below it, dimensions with no unit are more likely metres
_CUBIC_ENDINGS = ("_cm3", "_m3", "_mm3")  # a header's name keeps these, as they are not in brackets


@dataclass(frozen=True)
class CensusTable:
    """A table whose columns are found by their roles, the keys of `SIZE_CENSUS`.

    `named` holds the headers that the user gave for some roles. They apply to every file of a
    study that has them. Values that are unknown, or whose column is absent, are NaN.
    """

    table: Table
    named: Mapping[str, str]
    size_units: str | None = None

    @property
    def name(self) -> str:
        """The file's name, for messages."""
        return self.table.path.name

    def column(self, role: str) -> Column | None:
        """Return the column that plays `role`, unless there is none or the user named "none"."""
        header = self.named.get(role, "")
        if header.lower() == NO_COLUMN:
            return None
        endings = ("", *_CUBIC_ENDINGS) if role.startswith("volume") else ("",)
        return self.table.find(
            header, *(name + end for end in endings for name in SIZE_CENSUS[role])
        )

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

    def amounts(self, role: str) -> Floats:
        """Read numbers that cannot be negative."""
        if (column := self.column(role)) is None:
            return self._unknown()
        values = column.numbers()
        column.refuse(values < 0, "is negative. Correct it, or leave the cell empty.")
        column.refuse(values > 1e9, "is too large. Correct it, or leave the cell empty.")
        return values

    def yes_or_no(self, role: str) -> Floats:
        """Read yes as 1 and no as 0."""
        if (column := self.column(role)) is None:
            return self._unknown()
        remedy = "Write 1 or 0, or leave the cell empty."
        values = column.numbers(YES_OR_NO, remedy)
        column.refuse(~np.isin(values, (0, 1)) & ~np.isnan(values), f"is not yes or no. {remedy}")
        return values

    def labels(self, role: str) -> Texts:
        """Read labels, none of which may be missing; or "" for all, with no column."""
        if (column := self.column(role)) is None:
            return np.full(len(self.table), "", object)
        column.refuse(column.missing(), f"names no {role}. Fill it in, or remove the row.")
        return label_keys(column)

    def centimetres(self, role: str) -> Floats:
        """Read a height or a width in cm, which is also its unit if none is stated."""
        if (column := self.column(role)) is None:
            return self._unknown()
        return _positive(column) * self._cm_per_unit(column)

    def sizes(self, date: str = "") -> Floats:
        """Read sizes as ln(canopy volume in cm³). `date` is "", or "_next" for the year's end."""
        measure = self._size_role(date)
        if (column := self.column(measure + date)) is None:
            both_dates = "Each row needs a plant's size at both ends of a year. " if date else ""
            raise ShrublandError(
                f"{self.name} has no column for size{date} (ln cm³), for volume{date}, or for "
                f"height{date}, width1{date} and width2{date}. "
                f"{both_dates}{self.how_to_name('size' + date)}"
            )
        if measure == "size":
            size = column.numbers()
            column.refuse(
                (np.abs(size) > _SIZE_LIMIT) | (_is_unlogged(column) & ~np.isnan(size)),
                "is not the logarithm of a volume in cm³. If the column holds volumes, add "
                f"{option('column', {'volume' + date: 'HEADER'})}.",
            )
        elif measure == "volume":
            size = np.log(_positive(column)) + 3 * np.log(self._cm_per_unit(column, power=3))
        else:
            is_round = self.column("diameter" + date) and not self.column("width2" + date)
            widths = ("diameter", "diameter") if is_round else ("width1", "width2")
            for role in widths:
                self.require(role + date, "which with the other dimensions gives a plant's size")
            size = cone_size(*(self.centimetres(role + date) for role in ("height", *widths)))
        column.refuse(np.abs(size) > _SIZE_LIMIT, "gives a size that no shrub has. Check its unit.")
        return size

    def note_assumed_units(self) -> None:
        """Say how sizes were read, unless their unit was stated."""
        measure = self._size_role("")
        column = self.require(measure, "a plant's size")
        if measure == "size":
            notices.note(f'{self.name}: "{column.header}" was read as ln(cm³).')
        elif not (length_unit(column) or self.size_units):
            notices.note(
                f"{self.name} states no unit for sizes, so they were read as cm. "
                f"If they are not, add {option('size_units')}."
            )

    def _size_role(self, date: str) -> str:
        """Return what gives size: "size", "volume", or "height" along with the widths.

        They are preferred in that order, but any that the user named comes first.
        """
        present = [role for role in ("size", "volume") if self.column(role + date)]
        named = [
            role
            for role in (*present, "width1", "diameter")
            if self.table.find(self.named.get(role + date, ""))
        ]
        measure = [*named, *present, "height"][0]
        return measure if measure in present else "height"

    def _cm_per_unit(self, column: Column, power: int = 1) -> float:
        """Return the cm in a column's unit of length. `power` is 3 if the column holds volumes."""
        if unit := length_unit(column) or self.size_units:
            return 100 * METRES_IN[unit]
        values = column.numbers()
        if np.mean(values < _LEAST_MEDIAN_CM**power) > np.mean(values > 0) / 2:
            raise ShrublandError(
                f'{self.name}: "{column.header}" states no unit, and its values look too small for '
                f"cm. Add {option('size_units', 'm')}, or {option('size_units', 'cm')} if they are."
            )
        return 1.0

    def _unknown(self) -> Floats:
        return np.full(len(self.table), np.nan)


def label_keys(column: Column) -> Texts:
    """Return labels in a form that matches between files, in which "5.0" is "5"."""
    return np.array([label_key(label) for label in column.labels()], object)


def length_unit(column: Column) -> str | None:
    """Return the unit of length that a header states, cubed or not."""
    unit = (column.unit or "").removesuffix("3").removesuffix("³").removesuffix("^")
    if column.name.endswith(_CUBIC_ENDINGS):
        unit = column.name.rpartition("_")[2][:-1]
    stated = unit if unit in METRES_IN else header_unit(column)
    return stated if stated in METRES_IN else None


def _positive(column: Column) -> Floats:
    values = column.numbers()
    column.refuse(values <= 0, "is not above 0. Leave the cell empty if there was no plant.")
    return values


def _is_unlogged(column: Column) -> bool:
    """Return whether the header shows a plain length, area or volume, and not its logarithm."""
    logged = any(word in column.header.lower() for word in ("ln", "log"))
    return not logged and (column.unit or "").rstrip("^23²³") in METRES_IN
