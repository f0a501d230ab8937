"""From a station's readings to a checked daily record in mm and °C."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.environment.rain.daily import DAY, DailyRecord, from_readings
from abm.environment.rain.record import RecordClimate
from abm.io.tables.roles import ColumnRoles
from abm.io.weather import plausibility
from abm.io.weather.days import blank_days, depths, running_totals, within_days
from abm.io.weather.readings import STATED, MultiDayTotal, Readings, report_tally
from abm.io.weather.units.rain import RAIN_OPTION, rain_units, units_that_fit
from abm.io.weather.units.temperature import TEMPERATURE_REMEDY, temperatures

# Just past the world's records.
_WETTEST_DAY_MM = 1_900.0
_WETTEST_MONTH_MM = 9_400.0


_LONGEST_UNSTATED_TOTAL = 62  # days; after a longer gap, the station had more likely been closed


def daily_record(readings: Readings, climate: RecordClimate, roles: ColumnRoles) -> DailyRecord:
    """Convert to mm and °C, set impossible values aside, and say how the file was read."""
    plausibility.check_span(readings)
    readings = running_totals.with_rain_of_each_row(readings, roles)
    measured, step = readings.rain, "monthly" if readings.monthly else "daily"
    first, last = readings.date.min(), readings.date.max()
    notices.note(f"{readings.path.name}: a {step} record, {first} to {last}.")
    if np.isnan(measured.values).all() and not readings.multi_day:
        raise ShrublandError(
            f"{readings.path.name}: {measured.name} has no values. Use a record with rain."
        )

    celsius, scale, about_temperature = temperatures(readings, climate, roles)
    by_day = replace(measured, values=within_days.wet_day_totals(readings))
    monthly = readings.monthly or blank_days.is_read_monthly(readings)
    years = (np.ptp(readings.date).astype(int) + 1) / (12 if readings.monthly else 365.25)
    unit, evidence = rain_units(
        by_day, climate.rain_units, readings.path, monthly=monthly, years=years, temperature=scale
    )
    roles.state_unit("rain", unit.name)
    notices.note(f"Rain is in {unit.name} ({evidence}).{about_temperature}")
    change = "Correct the unit in the file" if evidence == STATED else f"Set {RAIN_OPTION}"
    remedy = f"{change} to {units_that_fit(by_day.values, monthly, years, but=unit.name)}."

    rain, rate = depths.in_mm(readings, unit)
    wettest = _WETTEST_MONTH_MM if readings.monthly else _WETTEST_DAY_MM * (24 if rate else 1)
    rain = plausibility.possible(readings, measured, rain, (0, wettest), remedy, climate.trust)
    record = _day_by_day(readings, rain, celsius, unit.mm_a_day, climate, rate=rate)
    plausibility.check_rain(record, f"{measured.name}, read as {unit.name},", remedy, climate)
    plausibility.check_temperatures(record, TEMPERATURE_REMEDY, climate)
    return record


def _day_by_day(
    readings: Readings,
    rain_mm: Floats,
    celsius: dict[str, Floats],
    to_mm: float,
    climate: RecordClimate,
    *,
    rate: bool,
) -> DailyRecord:
    """Lay the rows out as consecutive days, and settle what the days with no reading mean."""
    tally = Counter(readings.tally)
    days = within_days.as_days(readings, rain_mm, celsius["tmean"], tally, rate=rate)
    record = from_readings(days.date, days.rain_mm, days.temperature_c)
    if not record.monthly:
        record = _with_extremes(record, readings, celsius, from_logger=days.from_logger)
    if days.unobserved.any():
        unobserved = np.zeros(len(record.date))
        unobserved[(days.date - record.date[0]) // DAY] = days.unobserved
        record = replace(record, unobserved=unobserved)
    closed = _add_multi_day_totals(record, readings.multi_day, to_mm)
    tally["days totalled in a later reading are no gaps"] = closed
    report_tally(tally)
    if record.monthly:
        return record
    return blank_days.with_blank_days(
        record,
        _blank(record, readings),
        climate.blank_days,
        readings.path,
        from_logger=days.from_logger,
    )


def _with_extremes(
    record: DailyRecord, readings: Readings, celsius: dict[str, Floats], *, from_logger: bool
) -> DailyRecord:
    """Return the record with each day's highest and lowest temperature, if the rows give them.

    A logger's come from all its readings, on the days that have enough of them for a mean.
    """
    day, extremes = (readings.date - record.date[0]) // DAY, {}
    for role, extreme in {"tmax": "max", "tmin": "min"}.items():
        if (values := celsius.get(role, celsius["tmean"] if from_logger else None)) is not None:
            by_day = pd.Series(values).groupby(day).agg(extreme).reindex(range(len(record.date)))
            by_day = by_day.mask(from_logger & np.isnan(record.temperature_c))
            extremes[role] = by_day.to_numpy() if by_day.notna().any() else None
    return replace(record, tmax_c=extremes.get("tmax"), tmin_c=extremes.get("tmin"))


def _blank(record: DailyRecord, readings: Readings) -> Mask:
    """Return the days on which the file is silent: by having no row, or by an empty cell.

    A file keeps to one of the two ways. The rarer one, like a code or a flag, marks lost readings.
    """
    absent = ~np.isin(record.date, readings.date)
    written = readings.date if readings.blank is None else readings.date[~readings.blank]
    empty = ~absent & ~np.isin(record.date, written)
    return np.isnan(record.rain_mm) & (empty if empty.sum() > absent.sum() else absent)


def _add_multi_day_totals(
    record: DailyRecord, totals: Sequence[MultiDayTotal], to_mm: float
) -> int:
    """Put each total on its last day, in place, and return how many gaps that closes."""
    gaps = np.isnan(record.rain_mm).sum()
    for reading in sorted(totals, key=lambda total: total.last_day):
        end = int(np.searchsorted(record.date, reading.last_day)) + 1
        covered = reading.days or 1 + _missing_before(record, end - 1)
        days = record.rain_mm[max(0, end - covered) : end]
        if 0 <= reading.amount * to_mm <= _WETTEST_DAY_MM:
            days[np.isnan(days)] = 0
            # Days of the period that have readings of their own are part of the total.
            days[-1] += max(0, reading.amount * to_mm - days.sum())
    return int(gaps - np.isnan(record.rain_mm).sum())


def _missing_before(record: DailyRecord, day: int) -> int:
    """Return the length of the gap that ends just before a day, or 0 if no total could cover it."""
    before = record.rain_mm[max(0, day - _LONGEST_UNSTATED_TOTAL - 1) : day]
    gap = int(np.isnan(before[::-1]).cumprod().sum())
    if gap <= _LONGEST_UNSTATED_TOTAL:
        return gap
    notices.warn(
        f"The total of several days on {record.date[day]} does not say how many, and follows over "
        f"{_LONGEST_UNSTATED_TOTAL} missing days. They stay missing, unless you give it a DAPR."
    )
    return 0
