"""Tables of rain with days, months or years across the page, and the rest down it."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.environment.rain.daily import month_of, year_of
from abm.environment.rain.rain_unit import plain
from abm.environment.rain.record import RecordClimate
from abm.io.tables import Column, Table
from abm.io.tables.dates import dates_from_parts, parse_dates
from abm.io.tables.roles import ColumnRoles
from abm.io.weather.columns import cells, guesses, headers
from abm.io.weather.columns.choosing import of_rain_alone
from abm.io.weather.layouts import wrcc
from abm.io.weather.readings import Measurements, Readings, without_codes
from abm.io.weather.units.rain import UNIT_IN_TITLE

_OTHER_ELEMENT = re.compile(r"temperature|\bsnow(?:fall)?\b|evapo\w+|degree days|humidity")
# Climate centres offer these of rain too, in the same layout.
_NO_TOTAL = re.compile(
    r"number of days|(?:average|maximum|minimum) of (?:daily )?precip\w*"
    r"|(?:highest|lowest) precip\w*"
)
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
    month, date, year = (roles.find(table, role) for role in ("month", "date", "year"))
    if months := _named_months(table):
        # Beside the months, a table of seasons has the totals that its author means.
        seasons = roles.find(table, "summer") or roles.find(table, "winter")
        return None if seasons and not roles.find(table, "day") else Across("month", months)
    series: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in table.columns:
        found = _NUMBERED.fullmatch(plain(column.header))
        if found and (found[1] in _BEFORE_A_NUMBER or guesses.names_rain(found[1])):
            series[found[1]][int(found[2])] = column
    for columns in series.values():
        numbers = sorted(columns)
        if numbers in (list(range(1, 31)), list(range(1, 32))):
            return Across("day", columns)
        if numbers == list(range(1, 13)) and not (month or date):
            return Across("month", dict(sorted(columns.items())))
        if numbers[0] > 1700 and numbers[-1] < 2400 and month and not year:
            return Across("year", columns)
    return None


def _named_months(table: Table) -> dict[int, Column]:
    """Return the columns of January to December by their numbers, or none if any is lacking."""
    guessed = {guesses.month_named(column.header): column for column in table.columns[::-1]}
    months = {
        number: column
        for number, spellings in enumerate(headers.MONTHS, 1)
        if (column := table.find(*spellings) or guessed.get(number))
    }
    return months if len(months) == 12 else {}


def read_wide_table(
    table: Table, across: Across, roles: ColumnRoles, climate: RecordClimate
) -> Readings:
    """Read each cell of the columns `across` as the rain of a day, or a month."""
    _check_title(table)
    positions = [table.columns.index(column) for column in across.columns.values()]
    table = of_rain_alone(table, roles)
    columns = [roles.use_also("rain", table.columns[position]) for position in positions]
    # From here on, arrays have the shape (columns, rows).
    parts = _parts_down(table, across, roles, climate)
    parts[across.part] = np.array(list(across.columns), float)[:, None]
    parts = dict(zip(parts, np.broadcast_arrays(*parts.values()), strict=True))
    real = ~_past_the_month(parts)

    tally: Counter[str] = Counter()
    if "day" in parts:
        for column, exists in zip(columns, real, strict=True):
            column.refuse(
                ~exists & (guesses.amounts(column) > 0) & ~column.matches("^99"),
                "is rain on a day that its month lacks. Move the values under their own days.",
            )
        depths = [
            cells.rain_depths(_within(c, days), tally)
            for c, days in zip(columns, real, strict=True)
        ]
        rain = without_codes(np.concatenate(depths), tally)
    else:
        rain = np.concatenate([without_codes(wrcc.month_totals(c, tally), tally) for c in columns])
    source, row = np.nonzero(real)

    def place(cell: int) -> str:
        return f"{table.place(row[cell])}, {columns[source[cell]].header}"

    day = parts["day"][real] if "day" in parts else None
    date = dates_from_parts(parts["year"][real], parts["month"][real], day, place)
    measured = Measurements("rain", rain, _unit(table, columns))
    return Readings(table.path, place, date, measured, {}, tally=tally)


def _within(column: Column, rows: Mask) -> Column:
    """Return these rows of a column."""
    return column.table.select(rows).columns[column.table.columns.index(column)]


def _check_title(table: Table) -> None:
    """Refuse a table whose title shows that it is not of total rain. Its headers cannot tell."""
    title = table.preamble.lower()
    other = None if re.search("rain|precip", title) else _OTHER_ELEMENT.search(title)
    if other := other or _NO_TOTAL.search(title):
        raise ShrublandError(
            f"{table.path.name} is a table of {other[0]}, by its title. "
            "Use one of total precipitation."
        )


def _unit(table: Table, columns: list[Column]) -> str | None:
    """Return the unit that the columns' headers state, or else the title, or None."""
    headed = {column.unit for column in columns if column.unit}
    if len(headed) > 1:
        raise ShrublandError(
            f"{table.path.name}: the columns are in different units ({listing(sorted(headed))}). "
            "Convert them to one."
        )
    stated = headed or set(UNIT_IN_TITLE.findall(table.preamble.lower()))
    return stated.pop() if len(stated) == 1 else None


def _parts_down(
    table: Table, across: Across, roles: ColumnRoles, climate: RecordClimate
) -> dict[str, Floats]:
    """Return the parts of each row's date that do not run `across`."""
    year = roles.find(table, "year") or roles.find(table, "water_year")
    column = roles.find(table, "date") or roles.find(table, "month")
    has_years = column is not None and column.matches(r"\d\d\W|\W\d\d|\d{4}").any()
    if across.part == "day" and column and has_years and not (year and roles.find(table, "month")):
        roles.use("date", column)
        months = parse_dates(list(column.text()), table.place, climate.date_order)
        return {"year": year_of(months).astype(float), "month": month_of(months).astype(float)}
    parts = {}
    if across.part != "month":
        parts["month"] = cells.month_numbers(roles.use("month", roles.require(table, "month")))
    if across.part == "day":
        parts["year"] = cells.years_of_months(table, parts["month"], roles)
    elif across.part == "month":
        parts["year"] = _years_of_months_across(table, across, roles)
    if across.part != "day" and (day := roles.take(table, "day")):
        parts["day"] = cells.rewritten(day, r"(?i)(\d)(st|nd|rd|th)$", r"\1").numbers()
    return parts


def _years_of_months_across(table: Table, months: Across, roles: ColumnRoles) -> Floats:
    """Return each cell's calendar year. In a row of October to September, three are a year back."""
    order = ("water_year", "year") if roles.is_named("water_year") else ("year", "water_year")
    role = next((role for role in order if roles.find(table, role)), "year")
    column = roles.find(table, role) or table.find(*headers.ANY_YEAR) or roles.require(table, role)
    year = cells.years(roles.use(role, column)).astype(np.float64)
    position = np.array([table.headers.index(month.header) for month in months.columns.values()])
    if np.count_nonzero(np.diff(position) < 0) != 1 or position[-1] > position[0]:
        return year
    if role == "year" and not column.matches(cells.YEAR_SPAN).all():
        raise ShrublandError(
            f"{table.path.name}: each row begins in {table.headers[position.min()]}, so it "
            f'spans two years. If "{column.header}" is the later of them, add '
            f"{roles.how_to_name('water_year', column.header)}; or write the years like 1990-91."
        )
    return year - (position < position[0])[:, None]


def _past_the_month(parts: dict[str, Floats]) -> Mask:
    """Return which cells are for days such as 31 June, which only fill out the page."""
    year, month, day = parts["year"], parts["month"], parts.get("day", 1)
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    length = np.select([month == 2, np.isin(month, (4, 6, 9, 11))], [28 + leap, 30], 31)
    return (day > length) & (day <= 31)
