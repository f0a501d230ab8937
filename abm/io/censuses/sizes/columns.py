"""The columns of a census of sizes: what they are called, and what each may hold."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.maps import headers as maps
from abm.io.tables import Column, Table, Texts, numerals
from abm.io.tables.headers import label_key

_DATED = {
    "size": ("size", "log_volume", "ln_volume", "log_size"),
    "volume": ("volume", "vol", "canopy_volume"),
    "height": ("height", "ht", "max_height", "max_ht"),
    "width1": maps.HEADERS["width1"],
    "width2": maps.HEADERS["width2"],
    "diameter": maps.HEADERS["diameter"],
    "flowers": ("flowers", "n_flowers", "flower_count"),
    "fruits": ("fruits", "n_fruits", "fruit_count"),
    "year": ("year",),
}
_FIRST, _SECOND = ("{}", "{}_t", "{}_t0"), ("{}_next", "next_{}", "{}_t1")

HEADERS: dict[str, tuple[str, ...]] = {
    **{
        role + date: tuple(form.format(name) for name in names for form in forms)
        for role, names in _DATED.items()
        for date, forms in (("", _FIRST), ("_next", _SECOND))
    },
    "survived": (
        "survived",
        "survival",
        "surv",
        "survival_t1",
        "surv_t1",
        "survives",
        "alive_next",
    ),
    "recruit": ("recruit", "seedling", "recruit_t1", "seedling_t1", "is_recruit"),
    "transplant": ("transplant", "transplanted"),
    "crowding": ("crowding", "weighted_density", "density"),
    "group": ("group", "transect", "block", "plot", "site"),
    "window": ("window", "quadrat", "subplot"),
    "x": maps.HEADERS["x"],
    "y": maps.HEADERS["y"],
}
DIMENSIONS = ("height", "width1", "width2")
_ONE_ROW = "Each row needs a plant's size at both ends of a year. "
SIZE_LIMIT = 25.0  # ln cm³: a canopy some 65 m across

YES_OR_NO = numerals.YES_OR_NO | {"alive": 1.0, "dead": 0.0}
_LEAST_MEDIAN_CM = 5.0  # below it, dimensions with no unit are more likely metres


@dataclass(frozen=True)
class Roles:
    """A table's columns by their roles. `named` holds the user's headers for some."""

    table: Table
    named: Mapping[str, str]
    size_units: str | None = None

    def column(self, role: str) -> Column | None:
        """The user's header serves every file that has it; "none" ignores a column."""
        header = self._named(role)
        if header.lower() == maps.NO_COLUMN:
            return None
        # Cubic units are not split from a header unless they are in brackets.
        units = ("", "_cm3", "_m3", "_mm3") if role.startswith("volume") else ("",)
        return self.table.find(header, *(name + unit for unit in units for name in HEADERS[role]))

    def require(self, role: str, purpose: str) -> Column:
        if column := self.column(role):
            return column
        raise ShrublandError(f"{self.lacks(role)}, {purpose}. {self.how_to_name(role)}")

    def lacks(self, what: str) -> str:
        return f"{self.table.path.name} has no column for {what}"

    def how_to_name(self, role: str) -> str:
        return (
            f"Name one of its columns with --column {role}=HEADER: {listing(self.table.headers)}."
        )

    def amounts(self, role: str) -> Floats:
        """Numbers that cannot be negative; all NaN without the column."""
        if (column := self.column(role)) is None:
            return self._unknown()
        values = column.numbers()
        column.refuse(values < 0, "is negative. Correct it, or leave the cell empty.")
        column.refuse(values > 1e9, "is too large. Correct it, or leave the cell empty.")
        return values

    def yes_or_no(self, role: str) -> Floats:
        if (column := self.column(role)) is None:
            return self._unknown()
        remedy = "Write 1 or 0, or leave the cell empty."
        values = column.numbers(YES_OR_NO, remedy)
        column.refuse(~np.isin(values, (0, 1)) & ~np.isnan(values), f"is not yes or no. {remedy}")
        return values

    def labels(self, role: str) -> Texts:
        """In a form that matches between files, where "5.0" is "5"; "" without the column."""
        if (column := self.column(role)) is None:
            return np.full(len(self.table), "", object)
        column.refuse(column.missing(), f"names no {role}. Fill it in, or remove the row.")
        return self.keys(column)

    @staticmethod
    def keys(column: Column) -> Texts:
        return np.array([label_key(label) for label in column.labels()], object)

    def dimension(self, role: str) -> Floats:
        """In cm."""
        if (column := self.column(role)) is None:
            return self._unknown()
        return self._positive(column) * self._centimetres(column)

    def sizes(self, date: str = "") -> Floats:
        """ln(canopy volume in cm³), from the most direct measure that the table has."""
        measure = self._measure(date)
        if measure == "size" and (column := self.column("size" + date)):
            size = column.numbers()
            column.refuse(
                (np.abs(size) > SIZE_LIMIT) | (_is_length(column) & ~np.isnan(size)),
                "is not the logarithm of a volume in cm³. If the column holds volumes, add "
                f"--column volume{date}=HEADER.",
            )
            return size
        if measure == "volume" and (column := self.column("volume" + date)):
            size = np.log(self._positive(column)) + 3 * np.log(
                self._centimetres(column, cubic=True)
            )
        elif column := self.column("height" + date):
            is_round = self.column("diameter" + date) and not self.column("width2" + date)
            roles = ("height", "diameter", "diameter") if is_round else DIMENSIONS
            for role in roles:
                self.require(role + date, "which with the other dimensions gives a plant's size")
            logs = sum(np.log(self.dimension(role + date)) for role in roles)
            size = np.log(np.pi / 12) + logs  # an elliptic cone
        else:
            raise ShrublandError(
                f"{self.lacks('size' + date)} (ln cm³), for volume{date}, or for height{date}, "
                f"width1{date} and width2{date}. "
                f"{_ONE_ROW * bool(date)}{self.how_to_name('size' + date)}"
            )
        column.refuse(np.abs(size) > SIZE_LIMIT, "gives a size that no shrub has. Check its unit.")
        return size

    def unit_of(self, column: Column) -> str | None:
        cubed = (column.unit or "").removesuffix("3").removesuffix("³").removesuffix("^")
        if column.name.endswith(("_m3", "_mm3", "_cm3")):
            cubed = column.name.rpartition("_")[2][:-1]
        unit = cubed if cubed in maps.METRES_IN else maps.header_unit(column)
        return unit if unit in maps.METRES_IN else None

    def note_assumed_units(self) -> None:
        measure = self._measure("")
        column = self.require(measure, "a plant's size")
        if measure == "size":
            notices.note(f'{self.table.path.name}: "{column.header}" was read as ln(cm³).')
        elif not (self.unit_of(column) or self.size_units):
            notices.note(
                f"{self.table.path.name} states no unit for sizes, so they were read as cm. "
                "If they are not, add --size-units."
            )

    def _measure(self, date: str) -> str:
        """What gives size: a column that the user named, before one that was recognised."""
        present = [role for role in ("size", "volume") if self.column(role + date)]
        named = [
            role
            for role in (*present, "width1", "diameter")
            if self.table.find(self._named(role + date))
        ]
        measure = [*named, *present, "height"][0]
        return measure if measure in present else "height"

    def _named(self, role: str) -> str:
        return self.named.get(role, "")

    def _centimetres(self, column: Column, *, cubic: bool = False) -> float:
        if unit := self.unit_of(column) or self.size_units:
            return 100 * maps.METRES_IN[unit]
        values = column.numbers()
        if np.mean(values < _LEAST_MEDIAN_CM ** (3 if cubic else 1)) > np.mean(values > 0) / 2:
            raise ShrublandError(
                f'{self.table.path.name}: "{column.header}" states no unit, and its values look '
                "too small for cm. Add --size-units m, or --size-units cm if they are."
            )
        return 1.0

    def _positive(self, column: Column) -> Floats:
        values = column.numbers()
        column.refuse(values <= 0, "is not above 0. Leave the cell empty if there was no plant.")
        return values

    def _unknown(self) -> Floats:
        return np.full(len(self.table), np.nan)


def _is_length(column: Column) -> bool:
    """Whether the header's unit shows that the column was not logged."""
    logged = any(word in column.header.lower() for word in ("ln", "log"))
    return not logged and (column.unit or "").rstrip("^23²³") in maps.METRES_IN
