"""Tables of rain with days, numbered months or years across the page, and the rest down it."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.environment.rain.daily import month_of, year_of
from abm.environment.rain.rain_unit import plain
from abm.environment.rain.record import RecordClimate
from abm.io.tables import Column, Table
from abm.io.tables.columns import Cells
from abm.io.tables.dates import dates_from_parts, parse_dates
from abm.io.tables.roles import ColumnRoles
from abm.io.weather import cells, guesses, months_across
from abm.io.weather.readings import Readings
from abm.io.weather.units import Measurements

_NUMBERED = re.compile(r"([a-z]*) ?(\d{1,4})(?:st|nd|rd|th|\.0)?(?: ?[(\[].*| mm| in)?")
_BEFORE_A_NUMBER = (
    *("", "x", "v", "val", "value", "p", "r", "rr", "pr"),
    *("d", "day", "dia", "jour", "tag", "m", "month", "mes", "y", "yr", "year"),
)


@dataclass(frozen=True)
class Across:
    """The columns of rain, by their day, month or year, and which `part` of the date that is."""

    part: str
    columns: dict[int, Column]


def find_across(table: Table, roles: ColumnRoles) -> Across | None:
    """Return the columns that run across the table, if it has this layout."""
    if roles.is_named("rain") or roles.is_named("running_total"):
        return None
    if months := months_across.month_columns(table):
        return Across("month", dict(enumerate(months, 1))) if roles.find(table, "day") else None
    series: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in table.columns:
        found = _NUMBERED.fullmatch(plain(column.header))
        if found and (found[1] in _BEFORE_A_NUMBER or guesses.names_rain(found[1])):
            series[found[1]][int(found[2])] = column
    month, date, year = (roles.find(table, role) for role in ("month", "date", "year"))
    for columns in series.values():
        numbers = sorted(columns)
        if numbers in (list(range(1, 31)), list(range(1, 32))):
            return Across("day", columns)
        if numbers == list(range(1, 13)) and not (month or date):
            return Across("month", columns)
        if numbers[0] > 1700 and numbers[-1] < 2400 and month and not year:
            return Across("year", columns)
    return None


def read_wide_table(
    table: Table, across: Across, roles: ColumnRoles, climate: RecordClimate
) -> Readings:
    """Read each cell of the columns `across` as the rain of a day, or a month."""
    table, columns = months_across.rain_rows(table, roles, list(across.columns.values()))
    down = _parts_down(table, across.part, roles, climate)
    parts = {part: np.tile(values, len(columns)) for part, values in down.items()}
    parts[across.part] = np.repeat(np.array(list(across.columns), float), len(table))
    stacked = _stacked(table, columns)
    real = ~_past_the_month(parts)
    stacked.columns[0].refuse(
        ~real & (guesses.amounts(stacked.columns[0]) > 0) & ~stacked.columns[0].matches("^99"),
        "is rain on a day that its month lacks. Move the row's values under their own days.",
    )
    stacked, source = stacked.select(real), np.flatnonzero(real) // len(table)

    def place(cell: int) -> str:
        return f'{stacked.place(cell)}, column "{columns[source[cell]].header}"'

    day = parts["day"][real] if "day" in parts else None
    date = dates_from_parts(parts["year"][real], parts["month"][real], day, place)
    tally: Counter[str] = Counter()
    depths = cells.rain_depths(stacked.columns[0], tally)
    rain = Measurements("rain", depths, months_across.unit_of(table, columns))
    return Readings(table.path, "table of rain", place, date, rain, {}, tally=tally)


def _parts_down(
    table: Table, across: str, roles: ColumnRoles, climate: RecordClimate
) -> dict[str, Floats]:
    """Return the parts of each row's date that do not run `across`."""
    year = roles.find(table, "year") or roles.find(table, "water_year")
    column = roles.find(table, "date") or roles.find(table, "month")
    has_years = column is not None and column.matches(r"\d\d\W|\W\d\d|\d{4}").any()
    if across == "day" and column and has_years and not (year and roles.find(table, "month")):
        roles.use("date", column)
        months = parse_dates(list(column.text()), table.place, climate.date_order)
        return {"year": year_of(months).astype(float), "month": month_of(months).astype(float)}
    parts = {}
    if across != "month":
        parts["month"] = cells.month_numbers(roles.use("month", roles.require(table, "month")))
    if across == "day":
        parts["year"] = cells.years_of_months(table, parts["month"], roles)
    elif across == "month":
        parts["year"] = _years(table, roles)
    if across != "day" and (day := roles.take(table, "day")):
        parts["day"] = cells.rewritten(day, r"(?i)(\d)(st|nd|rd|th)$", r"\1").numbers()
    return parts


def _years(table: Table, roles: ColumnRoles) -> Floats:
    """Return each row's year: from its column or, on one year's calendar, from the title."""
    if column := roles.take(table, "year"):
        return column.numbers()
    in_title = set(re.findall(r"\b(?:18|19|20)\d\d\b", table.preamble))
    if len(in_title) != 1:
        raise ShrublandError(
            f"{table.path.name} does not say which calendar year each row is of. Add a column "
            f"for it, or name one with {roles.how_to_name('year', 'HEADER')}."
        )
    return np.full(len(table), float(in_title.pop()))


def _stacked(table: Table, columns: list[Column]) -> Table:
    """Return a table of one column: these, one below another."""
    header = f"{columns[0].header} to {columns[-1].header}"
    joined = Cells.joined(header, [column.cells for column in columns])
    return replace(table, cells=[joined], lines=np.tile(table.lines, len(columns)), sheets=None)


def _past_the_month(parts: dict[str, Floats]) -> Mask:
    """Return which cells are for days such as 31 June, which only fill out the page."""
    year, month, day = parts["year"], parts["month"], parts.get("day", 1)
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    length = np.select([month == 2, np.isin(month, (4, 6, 9, 11))], [28 + leap, 30], 31)
    return (day > length) & (day <= 31)
