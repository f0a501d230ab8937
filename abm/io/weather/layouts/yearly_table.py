"""Tables with a row for each year: of its seasons, or of one total."""

from collections import Counter

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_SEASON_RAIN
from abm.core.wording import listing
from abm.environment.rain.rain_unit import checked_unit, unit_in_header
from abm.environment.rain.record import RecordClimate, YearlyRain
from abm.io.tables import Column, Table
from abm.io.tables.roles import ColumnRoles
from abm.io.weather.columns import cells, guesses, headers
from abm.io.weather.columns.choosing import find_rain
from abm.io.weather.readings import Measurements, merge_repeats, report_tally, without_codes
from abm.io.weather.units.rain import RAIN_OPTION, stated_rain_units

_MONTHS_OPTION = f"{option('summer_months')} (climate.summer_months)"
_NEW_YEAR, _YEARS_END = r"0?1\W0?1", r"(?:12\W31|31\W12)"  # as pandas dates yearly totals
_OTHER_SEASONS = "spring|primavera|fruhling|printemps|autumn|fall|otono|herbst|automne"
_LIKE_INCHES = 25  # a wettest season under this many mm is unlikely even in a desert
_LIKE_TENTHS = 2_000


def is_yearly(table: Table, roles: ColumnRoles) -> bool:
    """Tell whether the table has seasons, or else nothing finer than years."""

    def has(*any_of: str) -> bool:
        return any(roles.find(table, role) for role in any_of)

    if date := roles.find(table, "date"):
        return bool(_dates_as_years(date).matches(r"^\d{4}$").all())
    if has("summer", "winter"):
        return not has("month")
    months = table.find(*(name for spellings in headers.MONTHS for name in spellings))
    across = months and not roles.is_named("rain")
    return not (across or has("month", "day", "day_of_year", "time")) and has("year", "water_year")


def _dates_as_years(column: Column) -> Column:
    """Return one date a year, on its first or its last day, as that year; or else the column."""
    for day in _NEW_YEAR, _YEARS_END:
        dated = rf"^(\d{{4}})\W{day}(?:[ T].*)?$|^{day}\W(\d{{4}})(?: .*)?$"
        if column.matches(dated).all():
            years = cells.rewritten(column, dated, r"\1\2")
            if len(years.coded()[1]) == len(column.coded()[1]) > 1:
                return years
    return column


def read_yearly_table(table: Table, roles: ColumnRoles, climate: RecordClimate) -> YearlyRain:
    """Read years as they stand. Rows that repeat a year, as a run's do per species, must agree."""
    years = (roles.take(table, role) for role in ("year", "water_year", "date"))
    year = cells.years(
        _dates_as_years(next(filter(None, years), None) or roles.require(table, "year"))
    )
    found = {key: roles.find(table, key.removesuffix("_mm")) for key in headers.SEASONS}
    if not any(column for key, column in found.items() if key != "annual_mm"):
        total = found["annual_mm"] or find_rain(table, roles)
        found |= {"annual_mm": None, _season_of(total, climate): total}

    absent = np.full(len(table), np.nan)
    tally: Counter[str] = Counter()
    columns = {
        key: _rain(c, key.removesuffix("_mm"), roles, climate, tally) if c else absent
        for key, c in found.items()
    }
    missing_days = roles.take(table, "missing_days")
    columns["missing_days"] = _days(missing_days) if missing_days else absent
    if germinating := found["germinating_mm"]:
        germinating.refuse(
            columns["germinating_mm"] > columns["growing_mm"],
            "is more than the growing season's rain, which includes it. Correct one of the two.",
        )

    values = np.array(list(columns.values()))
    remedy = (
        "If a year's rows are its months or days, add a column for the date, or name it with "
        f"{roles.how_to_name('month', 'HEADER')} or {roles.how_to_name('date', 'HEADER')}. If they "
        f"are stations, add {roles.how_to_name('station', 'HEADER')}."
    )
    # A gap counts as a value here, so repeats must have the same gaps too.
    kept, _ = merge_repeats(year, np.vstack([values, np.isnan(values)]), table.place, remedy)
    repeats = len(kept) < len(year)
    if year[kept[0]] == 0 and len(kept) > 1 and np.isnan(values[:, kept[0]]).all():
        kept = kept[1:]  # the start of a run, before any rain

    first, last = year[kept[[0, -1]]]
    span = f"{table.path.name}: a yearly table, {first} to {last}."
    if skipped := last - first + 1 - len(kept):
        span += f" Years with no row ({skipped:,}) are skipped."
    notices.note(span + " Rows that repeat a year count once." * repeats)
    _warn_of_other_seasons(table, roles)
    _check_order({column: columns[key] for key, column in found.items() if column}, climate)
    report_tally(tally)
    return YearlyRain(year=year[kept], **{key: column[kept] for key, column in columns.items()})


def _season_of(total: Column, climate: RecordClimate) -> str:
    """Return the key for a lone total: the whole year's, or summer's if its months are set."""
    where = f'{total.table.path.name}: "{total.header}"'
    if climate.summer_months and not total.name.startswith("annual"):
        notices.note(f"{where} is read as the rain of summer alone, since summer_months is set.")
        return "summer_mm"
    notices.warn(
        f"{where} is read as the rain of whole years, which cannot be split into seasons. If it "
        f"is that of summers, give their months as {_MONTHS_OPTION}."
    )
    return "annual_mm"


def _rain(
    column: Column, role: str, roles: ColumnRoles, climate: RecordClimate, tally: Counter[str]
) -> Floats:
    """Return a column of seasonal totals in mm."""
    # No doubtful codes: a season may have 99.9 mm.
    values = without_codes(cells.numbers(column), tally, doubtful=())
    measure, path = Measurements(column.header, values, column.unit), column.table.path
    stated = stated_rain_units(measure, climate.rain_units, path)
    unit = stated or checked_unit(climate.rain_units or "mm")
    if unit.seconds:
        raise ShrublandError(
            f"{path.name}: {column.header} is in {unit.name}, but is not given by day or month. "
            "Give the total of each season in mm, and head its column so."
        )
    roles.use(role, column, unit.name)
    rain = values * unit.mm
    column.refuse(
        (rain < 0) | (rain > MAX_SEASON_RAIN),
        f"is not from 0 to {MAX_SEASON_RAIN:,.0f} mm. Correct it, or leave the cell empty.",
    )
    return rain


def _days(column: Column) -> Floats:
    """Return a column that counts each year's missing days."""
    days = column.numbers()
    column.refuse(
        np.isfinite(days) & ~np.isin(days, range(367)),
        "is not a number of days in a year. Correct it, or leave the cell empty.",
    )
    return days


def _check_order(rain_mm: dict[Column, Floats], climate: RecordClimate) -> None:
    """Warn of totals so small, or so large, that their unit is in doubt."""
    depths = np.array(list(rain_mm.values()))
    bare = [mm for column, mm in rain_mm.items() if not unit_in_header(column.header)]
    if bare and not climate.rain_units and not (np.array(bare) >= _LIKE_INCHES).any():
        notices.warn(
            "Columns with no unit are read as mm, but are small enough for inches. "
            f"Set {RAIN_OPTION} to be sure."
        )
        return
    wettest = np.fmax.reduce(depths)
    wettest = wettest[wettest > 0]
    if len(wettest) and not 1 < (usual := np.median(wettest)) < _LIKE_TENTHS:
        notices.warn(
            f"{climate.file.name}: a usual year's total is {usual:,.4g} mm, which is unlike "
            f"a dry land's. Check the unit, in the header or in {RAIN_OPTION}."
        )


def _warn_of_other_seasons(table: Table, roles: ColumnRoles) -> None:
    """Warn of the rain of spring and autumn, which a run's two seasons must include."""
    others = [
        column.header
        for column in roles.ignored(table)
        if guesses.names_season(column.header, _OTHER_SEASONS)
        and (guesses.amounts(column) > 0).any()
    ]
    if others and not (roles.is_named("summer") or roles.is_named("winter")):
        notices.warn(
            f"{table.path.name}: the rain of {listing(others)} is left out. A run's summer and "
            "winter make up the whole year, so add it to theirs, or give the rain by month."
        )
