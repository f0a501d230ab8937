"""Reading the values of a census of sizes, with checks."""

import re
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError, option
from abm.core.wording import listing
from abm.io.censuses.checks import check_shapes
from abm.io.censuses.headers import MAPPED_CENSUS
from abm.io.censuses.mapped.visits import survey_years
from abm.io.censuses.sizes.columns import CUBIC_ENDINGS, CensusColumns
from abm.io.censuses.years import read_times
from abm.io.plants.plots import groups_of, plot_columns
from abm.io.plants.sizes import without_missing_codes
from abm.io.plants.status import dead_in_place_of_size
from abm.io.plants.units import METRES_IN, Measured, header_unit, unit_elsewhere
from abm.io.tables import Column, Texts, numerals
from abm.io.tables.headers import label_key, words_in
from abm.processes.allometry import cone_size

MAX_GROUPS = 200

_YES_OR_NO = numerals.YES_OR_NO | {"alive": 1.0, "dead": 0.0}
_SIZE_LIMIT = 25.0  # ln cm³: a canopy some 65 m across
_LN_OF = {"ln": 1.0, "log2": np.log(2), "log10": np.log(10)}  # each logarithm's base
_LEAST_MEDIAN_CM = 5.0  # below it, dimensions with no unit are more likely metres
_PLAIN_YEAR = r"^-?\d{1,5}([.,]\d*)?$"


@dataclass(frozen=True)
class CensusTable(CensusColumns):
    """Reads a census's values by role, and records each column as it is read.

    Values that are unknown, or whose column is absent, are NaN.
    """

    _in_cm: dict[str, Floats] = field(default_factory=dict, init=False)  # by role, once read
    _unitless: list[str] = field(default_factory=list, init=False)

    def amounts(self, role: str) -> Floats:
        """Read numbers that cannot be negative."""
        if (column := self.column(role)) is None:
            return self._unknown()
        values = self.roles.use(role, column).numbers()
        column.refuse(values < 0, "is negative. Correct it, or leave the cell empty.")
        column.refuse(values > 1e9, "is too large. Correct it, or leave the cell empty.")
        return values if role.startswith("year") else without_missing_codes(column, values)

    def yes_or_no(self, role: str) -> Floats:
        """Read yes as 1 and no as 0."""
        if (column := self.column(role)) is None:
            return self._unknown()
        remedy = "Write 1 or 0, or leave the cell empty."
        values = self.roles.use(role, column).numbers(_YES_OR_NO, remedy)
        column.refuse(~np.isin(values, (0, 1)) & ~np.isnan(values), f"is not yes or no. {remedy}")
        return values

    def labels(self, role: str) -> Texts:
        """Read labels, none of which may be missing; or "" for all, with no column."""
        return self._joined_labels(role, self.roles.find_all(self.table, role))

    def groups(self) -> Texts:
        """Read each row's group: a column such as transect, or else the plot, within any site."""
        roles, table = self.roles, self.table
        if "group" in roles.named:
            return self.labels("group")
        site, group = self.column("site"), self.column("group")
        if site and site.header != "site" and site.missing().any():
            site = None
        columns = [group] if group and group is not site else []
        if not columns:
            finer = self.column("window"), site
            plots = [
                c for c in plot_columns(table, roles) if c not in finer and not c.missing().any()
            ]
            columns = plots if plots and groups_of(plots).max() < MAX_GROUPS else []
        # Transects are often numbered afresh at each site.
        return self._joined_labels("group", [site, *columns] if site else columns)

    def years(self) -> Floats:
        """Return the year of each row's first date; 0 for all, if the census gives no years."""
        first, second = self._years("year"), self._years("year_next")
        if column := self.column("year_next"):
            column.refuse(
                np.abs(second - first - 1) > 0.25,
                "is not one year after the first date. Keep only the steps of one year.",
            )
        years = np.where(np.isnan(first), second - 1, first)
        if column := self.column("year") or column:
            column.refuse(
                np.isnan(years), "is no year. Give the year in which the row's step began."
            )
        return np.nan_to_num(years).round()

    def fruits(self, date: str) -> Floats:
        """Return each plant's fruits at one date. Flowers are fruits to come, so they are added."""
        found = {role: self.column(role + date) for role in ("flowers", "fruits")}
        flowers = found["flowers"]
        if flowers is None or not (flowers.missing() | flowers.is_one_of(_YES_OR_NO)).all():
            counts = [self.amounts(role + date) for role in found if found[role]]
            return np.sum(counts, axis=0) if counts else self._unknown()
        # The column says only whether the plant flowered.
        flowered = self.yes_or_no("flowers" + date)
        if found["fruits"] is None:
            return flowered
        fruits = self.amounts("fruits" + date)
        return np.where(np.isnan(fruits) & (flowered == 0), 0, fruits)

    def of_chosen_species(self) -> Mask:
        """Return which rows are of the species that the user chose. With none, warn of several."""
        column, names = self.roles.find_with_values(self.table, "species")
        if column and names:
            if not (chosen := self.roles.use("species", column).is_one_of(names)).any():
                found = listing(column.coded()[1].tolist())
                raise ShrublandError(f"{self.name} has no {listing(names)}, only {found}.")
            return chosen
        column = None if "species" in self.roles.named else self.column("species")
        if column and len(kinds := set(map(label_key, column.text()[~column.missing()]))) > 1:
            notices.warn(
                f"{self.name} names {len(kinds)} species ({listing(sorted(kinds))}), which are "
                f"taken as one. To choose one, add {self.options.how_to_choose(column)}; to keep "
                f"them together, {self.roles.how_to_name('species', 'none')}."
            )
        return np.ones(len(self.table), bool)

    def centimetres(self, role: str) -> Floats:
        """Read a height or a width in cm, which is also its unit if none is stated."""
        return self._measured(role) if self.column(role) else self._unknown()

    def sizes(self, date: str = "") -> Floats:
        """Read sizes as ln(canopy volume in cm³). `date` is "", or "_next" for the year's end."""
        measure = self._size_role(date)
        if (column := self.column(measure + date)) is None:
            both_dates = (
                "Each row needs a plant's size at both ends of a year, unless the census has a row "
                "for each plant and survey, with its id, year and position. "
            ) * bool(date)
            lacking = "height" if self.size_columns(date) else "size"
            raise ShrublandError(
                f"{self.name} has no column for size{date} (ln cm³), for volume{date}, or for "
                f"height{date}, width1{date} and width2{date}. "
                f"{both_dates}{self.how_to_name(lacking + date)}"
            )
        if measure == "size":
            log = _logarithm_in(column) or _logarithm_in(self.column("size") or column) or "ln"
            size = _sizes_in(self.roles.use(measure + date, column, f"{log} cm³")) * _LN_OF[log]
            column.refuse(
                (np.abs(size) > _SIZE_LIMIT) | (_is_unlogged(column) & ~np.isnan(size)),
                "is not the logarithm of a volume in cm³. If the column holds volumes, add "
                f"{option('column', {'volume' + date: 'HEADER'})}.",
            )
            if not date and np.mean(size < 0) > np.mean(size >= 0):
                notices.warn(
                    f'{self.name}: as {log} cm³, "{column.header}" makes most plants smaller than '
                    f"a pea. If it is {log} m³, add {np.log(1e6) / _LN_OF[log]:.4g} to it and to "
                    "the next size."
                )
        elif measure == "volume":
            size = np.log(self._measured(measure + date, power=3))
        else:
            chosen = self.roles.is_named("diameter") and not self.roles.is_named("width2")
            is_round = self.column("diameter" + date) and (
                chosen or not self.column("width2" + date)
            )
            widths = ("diameter", "diameter") if is_round else ("width1", "width2")
            for role in widths:
                self.require(role + date, "which with the other dimensions gives a plant's size")
            lengths = {
                role: self._measured(role + date) for role in dict.fromkeys(("height", *widths))
            }
            size = cone_size(lengths["height"], *(lengths[role] for role in widths))
            check_shapes(column, lengths["height"], lengths[widths[0]])
        column.refuse(np.abs(size) > _SIZE_LIMIT, "gives a size that no shrub has. Check its unit.")
        return size

    def _size_role(self, date: str) -> str:
        """Return what gives size: "size", "volume", or "height" along with the widths.

        They are preferred in that order, but any that the user named comes first.
        """
        present = [role for role in ("size", "volume") if self.column(role + date)]
        choices = (*present, "width1", "diameter")
        named = [role for role in choices if self.roles.is_named(role + date)]
        named += [r for r in choices if self.roles.is_named(r) and self.column(r + date)]
        measure = [*named, *present, "height"][0]
        return measure if measure in present else "height"

    def _measured(self, role: str, power: int = 1) -> Floats:
        """Read lengths in cm or, with a `power` of 3, volumes in cm³."""
        if role in self._in_cm:
            return self._in_cm[role]
        column = self.require(role, "a plant's size")
        values = _sizes_in(column)
        column.refuse(values <= 0, "is not above 0. Leave the cell empty if there was no plant.")
        first = self.column(role.removesuffix("_next"))
        factor: Floats | float = 1.0
        unit = _length_unit(column) or self.options.size_units
        unit = unit or (_length_unit(first) if first else None)
        if not unit and power == 1:
            measured: Measured = "heights" if role.startswith("height") else "sizes"
            unit, factor, _ = unit_elsewhere(self.table, self.roles, measured)
        if not unit:
            if np.mean(values < _LEAST_MEDIAN_CM**power) > np.mean(values > 0) / 2:
                raise ShrublandError(
                    f'{self.name}: "{column.header}" states no unit, and its values look too small '
                    f"for cm. Add {option('size_units', 'm')}, or {option('size_units', 'cm')} if "
                    "they are."
                )
            if not self._unitless:
                notices.note(
                    f"{self.name} states no unit for sizes, so they were read as cm. "
                    f"If they are not, add {option('size_units')}."
                )
            self._unitless.append(role)
        self.roles.use(role, column, (unit or "cm") + "³" * (power == 3))
        self._in_cm[role] = values * (100 * METRES_IN[unit or "cm"] * factor) ** power
        return self._in_cm[role]

    def _years(self, role: str) -> Floats:
        """Read a column of years, dates or seasons, in which cells may be empty."""
        column = self.column(role)
        if column and not (column.missing() | column.matches(_PLAIN_YEAR)).all():
            return self._survey_years(role, column)
        if role == "year" and not (column or role in self.roles.named or self.column("year_next")):
            loose = self.table.find(*MAPPED_CENSUS["year"])
            with suppress(ShrublandError):  # under a header such as "census", it may be no time
                if loose and not loose.missing().any():
                    return self._survey_years(role, loose)
        return self.amounts(role)

    def _survey_years(self, role: str, column: Column) -> Floats:
        years, known = self._unknown(), ~column.missing()
        filled = self.table.select(known).columns[self.table.columns.index(column)]
        rows = np.arange(len(filled.table))
        years[known] = survey_years(read_times(filled), filled, 0 * rows, rows)
        self.roles.use(role, column)
        return years

    def _joined_labels(self, role: str, columns: list[Column]) -> Texts:
        """Return the columns' labels side by side, in a form that matches between files."""
        parts = []
        for column in columns:
            column.refuse(column.missing(), f"names no {role}. Fill it in, or remove the row.")
            parts.append(map(label_key, self.roles.use_also(role, column).labels()))
        joined = [" ".join(labels) for labels in zip(*parts, strict=True)]
        return np.array(joined or [""] * len(self.table), object)

    def _unknown(self) -> Floats:
        return np.full(len(self.table), np.nan)


def _length_unit(column: Column) -> str | None:
    """Return the unit of length that a header states, cubed or not."""
    unit = (column.unit or "").removesuffix("3").removesuffix("³").removesuffix("^")
    if column.name.endswith(CUBIC_ENDINGS):
        unit = column.name.rpartition("_")[2][:-1]
    stated = unit if unit in METRES_IN else header_unit(column)
    return stated if stated in METRES_IN else None


def _sizes_in(column: Column) -> Floats:
    """Read a column of sizes, with NaN for a word such as "dead" or a code such as 999."""
    words = dict.fromkeys(column.text()[dead_in_place_of_size(column)], np.nan)
    return without_missing_codes(column, column.numbers(words))


def _logarithm_in(column: Column) -> str | None:
    """Return "ln", "log2" or "log10", if the header says which logarithm the column holds."""
    words = " ".join(words_in(column.header)) + " "
    if base := re.search(r"(?:log|logarithm|\bbase) (2|10) ", words):
        return f"log{base[1]}"
    return "ln" if "ln" in words.split() else None


def _is_unlogged(column: Column) -> bool:
    """Return whether the header shows a plain length, area or volume, and not its logarithm."""
    logged = any(word in column.header.lower() for word in ("ln", "log"))
    return not logged and (column.unit or "").rstrip("^23²³") in METRES_IN
