"""Tables with a row of twelve months for each year, as the US regional climate centres give."""

import re
from collections import Counter

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.files import with_line_feeds
from abm.io.tables import Column, Table
from abm.io.tables.dates import dates_from_parts
from abm.io.tables.roles import ColumnRoles
from abm.io.weather import cells, guesses, headers
from abm.io.weather.readings import Readings
from abm.io.weather.units import UNIT_IN_TITLE, Measurements

# The Western Regional Climate Center follows a total with a for one missing day, b for two and so
# on, or with A for an accumulation. It makes no use of a month that lacks over five.
_FEW_DAYS_MISSING, _MANY_DAYS_MISSING = "[a-eA]", "[f-z]"
_LETTERED = "([0-9-]) ?[a-zA]$"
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
    if len(months) < 12:  # perhaps in another language, or with a word for rain
        by_month = {guesses.month_named(column.header): column for column in table.columns[::-1]}
        months = [by_month[month] for month in range(1, 13) if month in by_month]
    return months if len(months) == 12 else []


def read_months_across(table: Table, roles: ColumnRoles) -> Readings:
    """Read a table with a row for each year and a column for each month's rain."""
    table, months = rain_rows(table, roles, month_columns(table))
    year = _years(months, roles)
    tally: Counter[str] = Counter()
    rain = np.transpose([_totals(month, tally) for month in months]).ravel()

    def place(cell: int) -> str:
        return f"{table.place(cell // 12)}, {months[cell % 12].header}"

    month = np.tile(np.arange(1.0, 13), len(year))
    date = dates_from_parts(year.ravel().astype(np.float64), month, None, place)
    measure = Measurements("rain", rain, unit_of(table, months))
    return Readings(table.path, "table of rain", place, date, measure, {}, tally=tally)


def rain_rows(
    table: Table, roles: ColumnRoles, columns: list[Column]
) -> tuple[Table, list[Column]]:
    """Return the table's rows of total rain, and these columns of them, which count as read.

    A table whose title, or column of variables, shows that it has no such rows is refused.
    """
    title = table.preamble.lower()
    other = None if re.search("rain|precip", title) else _OTHER_ELEMENT.search(title)
    if other := other or _NO_TOTAL.search(title):
        raise ShrublandError(
            f"{table.path.name} is a table of {other[0]}, by its title. "
            "Use one of total precipitation."
        )
    positions = [table.columns.index(roles.use_also("rain", column)) for column in columns]
    table = of_rain_alone(table, roles)
    return table, [table.columns[position] for position in positions]


def of_rain_alone(table: Table, roles: ColumnRoles) -> Table:
    """Return the rows that are of rain, where a column says which variable each row has."""
    if not (variable := roles.take(table, "variable")):
        return table
    mean = variable.matches("(?i)^prectot(corr)?$")
    labels = [label for label in variable.coded()[1] if guesses.names_rain(label)]
    rain = (variable.is_one_of([*headers.RAIN, *labels]) | variable.missing()) & ~mean
    if not rain.any():
        variable.refuse(
            mean, "is NASA POWER's mean in mm/day. Download daily values, or PRECTOTCORR_SUM."
        )
        variable.refuse(~rain, "is not rain. Use a table of total precipitation.")
    if len(kinds := set(variable.labels()[rain & ~variable.missing()])) > 1:
        raise ShrublandError(
            f"{table.path.name} has rows for several kinds of rain: {listing(sorted(kinds))}. "
            "Keep only those of total precipitation."
        )
    if not rain.all():
        notices.warn(
            f"{table.path.name}: only the rows of rain are read, and not the {(~rain).sum():,} of "
            f'other variables in "{variable.header}". Temperatures need columns of their own.'
        )
    return table.select(rain)


def unit_of(table: Table, columns: list[Column]) -> str | None:
    """Return the unit that the columns' headers state, or else the title, or None."""
    headed = {column.unit for column in columns if column.unit}
    if len(headed) > 1:
        raise ShrublandError(
            f"{table.path.name}: the columns are in different units ({listing(sorted(headed))}). "
            "Convert them to one."
        )
    stated = headed or set(UNIT_IN_TITLE.findall(table.preamble.lower()))
    return stated.pop() if len(stated) == 1 else None


def _years(months: list[Column], roles: ColumnRoles) -> Ints:
    """Return each cell's calendar year. In a row of October to September, three are a year back."""
    table = months[0].table
    order = ("water_year", "year") if roles.is_named("water_year") else ("year", "water_year")
    role = next((role for role in order if roles.find(table, role)), "year")
    column = roles.find(table, role) or table.find(*headers.ANY_YEAR) or roles.require(table, role)
    year = cells.years(roles.use(role, column))[:, None]
    position = np.array([table.columns.index(month) for month in months])
    if np.count_nonzero(np.diff(position) < 0) != 1 or position[-1] > position[0]:
        return year - np.zeros(12, np.int64)
    if role == "year" and not column.matches(cells.YEAR_SPAN).all():
        raise ShrublandError(
            f"{table.path.name}: each row begins in {months[position.argmin()].header}, so it "
            f'spans two years. If "{column.header}" is the later of them, add '
            f"{roles.how_to_name('water_year', column.header)}; or write the years like 1990-91."
        )
    return year - (position < position[0])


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
