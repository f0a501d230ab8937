"""Tables with a row of twelve months for each year, as the US regional climate centres give."""

import re
from collections import Counter

import numpy as np

from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.files import with_line_feeds
from abm.io.tables import Column, Table
from abm.io.tables.dates import dates_from_parts
from abm.io.tables.roles import ColumnRoles
from abm.io.weather import cells, headers
from abm.io.weather.readings import Readings
from abm.io.weather.units import Measurements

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
_WRCC_HEADER = re.compile(r'(?i)[ "]*year\(s\)[\s",;]')
_YEAR_ROW = re.compile(r'[\s"]*\d')
_BEFORE_LETTER = re.compile(r"(?<=[\d-])\s+(?=[a-zA](?:\s|$))")


def wrcc_page_as_table(text: str) -> str:
    """Return a page copied from the Western Regional Climate Center with one cell a month.

    Any other text is returned as it is.
    """
    if "year(s)" not in text[:20_000].lower():
        return text
    lines = with_line_feeds(text).split("\n")
    top = next((at for at, line in enumerate(lines) if _WRCC_HEADER.match(line)), len(lines))
    years = [at for at in range(top, len(lines)) if _YEAR_ROW.match(lines[at])]
    if not years:
        return text
    # On the page each month's header spans two cells: the total, and a letter for missing days.
    tabs = {lines[at].count("\t") for at in (top, *years)}
    if not re.search('[",;]', lines[top]) and (tabs == {0} or len(tabs) > 1):
        lines[top:] = ("\t".join(_BEFORE_LETTER.sub("", line).split()) for line in lines[top:])
    return "\n".join(lines)


def month_columns(table: Table) -> list[Column]:
    """Return the columns of January to December, or none if the table lacks any."""
    months = [column for spellings in headers.MONTHS if (column := table.find(*spellings))]
    return months if len(months) == 12 else []


def read_months_across(table: Table, roles: ColumnRoles) -> Readings:
    """Read a table with a row for each year and a column for each month's rain."""
    _check_rain_totals(table)
    months = [roles.use(month.name, month) for month in month_columns(table)]
    year_column = roles.take(table, "year") or table.require("the year", *headers.ANY_YEAR)
    year = cells.years(year_column)[:, None] - _years_back(months, year_column)
    tally: Counter[str] = Counter()
    rain = np.transpose([_totals(month, tally) for month in months]).ravel()

    def place(cell: int) -> str:
        return f"{table.place(cell // 12)}, {months[cell % 12].header}"

    month = np.tile(np.arange(1.0, 13), len(year))
    date = dates_from_parts(year.ravel().astype(np.float64), month, None, place)
    measure = Measurements("rain", rain, _unit(table, months))
    return Readings(table.path, "table of rain", place, date, measure, {}, tally=tally)


def _check_rain_totals(table: Table) -> None:
    """Refuse a table whose title, or column of variables, says that it is not of total rain."""
    title = table.preamble.lower()
    other = None if re.search("rain|precip", title) else _OTHER_ELEMENT.search(title)
    if other := other or _NO_TOTAL.search(title):
        raise ShrublandError(
            f"{table.path.name} is a table of {other[0]}, by its title. "
            "Use one of total precipitation."
        )
    if variable := table.find("parameter", "element", "variable"):
        other_rows = ~(variable.is_one_of(headers.RAIN) | variable.matches("(?i)^prec|rain"))
        remedy = "Keep only the rows of total precipitation."
        variable.refuse(other_rows & ~variable.missing(), f"is not rain. {remedy}")
        variable.refuse(
            variable.matches("(?i)^prectot(corr)?$"),
            "is NASA POWER's mean in mm/day. Download daily values, or PRECTOTCORR_SUM.",
        )


def _unit(table: Table, months: list[Column]) -> str | None:
    """Return the unit that the months' headers state, or else the title, or None."""
    headed = {month.unit for month in months if month.unit}
    if len(headed) > 1:
        raise ShrublandError(
            f"{table.path.name}: the months are in different units ({listing(sorted(headed))}). "
            "Convert them to one."
        )
    stated = headed or set(_UNIT_IN_TITLE.findall(table.preamble.lower()))
    return stated.pop() if len(stated) == 1 else None


def _years_back(months: list[Column], year: Column) -> Ints:
    """Return 1 for each month that comes before January, as in a row of October to September."""
    position = np.array([year.table.columns.index(month) for month in months])
    if np.count_nonzero(np.diff(position) < 0) != 1 or position[-1] > position[0]:
        return np.zeros(12, np.int64)
    if year is not year.table.find(*headers.WATER_YEAR) and not year.matches(cells.YEAR_SPAN).all():
        raise ShrublandError(
            f"{year.table.path.name}: each row begins in {months[position.argmin()].header}, so it "
            f'spans two years. Rename "{year.header}" to water_year if it is the later of them, '
            "or write the years like 1990-91."
        )
    return (position < position[0]).astype(np.int64)


def _totals(month: Column, tally: Counter[str]) -> Floats:
    """Return a month's rain. Letters for missing days may follow it, or have the next column."""
    after = month.table.columns[month.table.columns.index(month) + 1 :][:1]

    def marked(letters: str) -> Mask:
        found = month.matches(f"[0-9] ?{letters}$")
        if after and re.fullmatch(r"column \d+", after[0].header):
            found |= after[0].matches(f"^{letters}$")
        return found

    few, many = marked(_FEW_DAYS_MISSING), marked(_MANY_DAYS_MISSING)
    tally["months marked a to e lack up to 5 days, and stand as they are"] += int(few.sum())
    tally["months marked f to z lack over 5 days, and are missing"] += int(many.sum())
    depths = cells.rain_depths(cells.rewritten(month, _LETTERED, r"\1"), tally)
    return np.where(many, np.nan, depths)
