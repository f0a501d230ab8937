"""Tables with a row of twelve months for each year, as the US regional climate centres give."""

import re
from collections import Counter

import numpy as np

from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.tables import Column, Table
from abm.io.tables.dates import dates_from_parts
from abm.io.weather import cells, names
from abm.io.weather.readings import Readings
from abm.io.weather.units import Measure

# The Western Regional Climate Center follows a total with a for one missing day, b for two and so
# on, or with A for an accumulation. It makes no use of a month that lacks over five.
_FEW_DAYS_MISSING, _MANY_DAYS_MISSING = "[a-eA]", "[f-z]"
_LETTERED = "([0-9-]) ?[a-zA]$"
_UNIT_IN_TITLE = re.compile(
    r"\b(?:(?:tenths?|hundredths?) (?:of )?(?:an? )?|0[.,]0?1 ?|1/100? ?)?"
    r"(?:inches|mm|millimet(?:er|re)s|(?<!\d[ -])(?:inch|cm))"  # but not "8-inch gauge"
    r"\b(?: ?(?:/|per ) ?day)?"
)
_OTHER_ELEMENT = re.compile(r"temperature|\bsnow(?:fall)?\b|evapo\w+|degree days|humidity")
# The centres offer these of rain too, in the same layout.
_NO_TOTAL = re.compile(
    r"number of days|(?:average|maximum|minimum) of (?:daily )?precip\w*"
    r"|(?:highest|lowest) precip\w*"
)


def month_columns(table: Table) -> list[Column]:
    """January to December, or none if the table lacks any."""
    months = [column for spellings in names.MONTHS if (column := table.find(*spellings))]
    return months if len(months) == 12 else []


def read_months_across(table: Table) -> Readings:
    _check_rain_totals(table)
    months, year_column = month_columns(table), table.require("the year", *names.ANY_YEAR)
    year = cells.years(year_column)[:, None] - _years_back(months, year_column)
    tally: Counter[str] = Counter()
    rain = np.transpose([_totals(month, tally) for month in months]).ravel()

    def place(cell: int) -> str:
        return f"{table.place(cell // 12)}, {months[cell % 12].header}"

    month = np.tile(np.arange(1.0, 13), len(year))
    date = dates_from_parts(year.ravel().astype(np.float64), month, None, place)
    measure = Measure("rain", rain, _unit(table, months))
    return Readings(table.path, "table of rain", place, date, measure, {}, tally=tally)


def _check_rain_totals(table: Table) -> None:
    """The headers name only months, so the title or a column must tell what the numbers are."""
    title = table.preamble.lower()
    other = None if re.search("rain|precip", title) else _OTHER_ELEMENT.search(title)
    if other := other or _NO_TOTAL.search(title):
        raise ShrublandError(
            f"{table.path.name} is a table of {other[0]}, by its title. "
            "Use one of total precipitation."
        )
    if variable := table.find("parameter", "element", "variable"):
        variable.refuse(
            ~(
                variable.is_one_of(names.RAIN)
                | variable.matches("(?i)^prec|rain")
                | variable.missing()
            ),
            "is not rain. Keep only the rows of total precipitation.",
        )
        variable.refuse(
            variable.matches("(?i)^prectot(corr)?$"),
            "is NASA POWER's mean in mm/day. Download daily values, or PRECTOTCORR_SUM.",
        )


def _unit(table: Table, months: list[Column]) -> str | None:
    headed = {month.unit for month in months if month.unit}
    if len(headed) > 1:
        raise ShrublandError(
            f"{table.path.name}: the months are in different units ({listing(sorted(headed))}). "
            "Convert them to one."
        )
    stated = headed or set(_UNIT_IN_TITLE.findall(table.preamble.lower()))
    return stated.pop() if len(stated) == 1 else None


def _years_back(months: list[Column], year: Column) -> Ints:
    """1 for the months that a row such as October to September has before its January."""
    position = np.array([year.table.columns.index(month) for month in months])
    if np.count_nonzero(np.diff(position) < 0) != 1 or position[-1] > position[0]:
        return np.zeros(12, np.int64)
    if year is not year.table.find(*names.WATER_YEAR) and not year.matches(cells.YEAR_SPAN).all():
        raise ShrublandError(
            f"{year.table.path.name}: each row begins in {months[position.argmin()].header}, so it "
            f'spans two years. Rename "{year.header}" to water_year if it is the later of them, '
            "or write the years like 1990-91."
        )
    return (position < position[0]).astype(np.int64)


def _totals(month: Column, tally: Counter[str]) -> Floats:
    """A month's column, whose letters may follow the numbers or have a column of their own."""
    after = month.table.columns[month.table.columns.index(month) + 1 :][:1]

    def marked(letters: str) -> Mask:
        found = month.matches(f"[0-9] ?{letters}$")
        if after and re.fullmatch(r"column \d+", after[0].header):
            found |= after[0].matches(f"^{letters}$")
        return found

    few, many = marked(_FEW_DAYS_MISSING), marked(_MANY_DAYS_MISSING)
    tally["months marked a to e lack up to 5 days, and stand as they are"] += int(few.sum())
    tally["months marked f to z lack over 5 days, and are missing"] += int(many.sum())
    return np.where(
        many, np.nan, cells.rain_depths(cells.rewritten(month, _LETTERED, r"\1"), tally)
    )
