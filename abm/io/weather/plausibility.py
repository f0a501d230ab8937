"""Whether a record's rain and temperatures could be true, once they are in mm and °C."""

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_SEASON_RAIN
from abm.environment.rain.daily import DailyRecord, year_of
from abm.environment.rain.record import RecordClimate
from abm.io.weather.readings import Measurements, Readings

_Fault = tuple[str, bool]  # what was found, and whether it is impossible

_LONGEST_RECORD = 2_000  # years
_TOLERATED_IMPOSSIBLE = 0.05  # share of a column; more means wrong units, not typing errors
_FEWEST_DEPTHS = 10  # that show what is usual
_FAR_ABOVE = 5  # times the next depth
_NEARLY_A_YEAR = 300  # days
_WETTEST_CLIMATE_MM = 13_000  # a year, just past the world's record for a mean
FAR_FROM_DRY_MM = 2_500  # a year: a semi-desert's rain in tenths of a mm


def check_span(readings: Readings) -> None:
    """Refuse a record so long that one of its years must be mistyped."""
    year = year_of(readings.date)
    if np.ptp(year) >= _LONGEST_RECORD:
        row = int(np.abs(year - np.median(year)).argmax())
        raise ShrublandError(
            f"{readings.place(row)}: the year {year[row]} makes the record longer than "
            f"{_LONGEST_RECORD:,} years. Correct the date, or give a table of yearly seasons."
        )


def possible(
    readings: Readings,
    column: Measurements,
    values: Floats,
    limits: tuple[float, float],
    remedy: str,
    trust: bool,
) -> Floats:
    """Return the converted `values` of a column, with any beyond `limits` made missing.

    If many are too high the units must be wrong, and the error gives the `remedy`.
    """
    impossible = (values < limits[0]) | (values > limits[1])
    if not impossible.any():
        return values
    row, count = int(impossible.argmax()), int(impossible.sum())
    problem = f"{readings.place(row)}: {column.name} cannot be {column.values[row]:g}"
    too_high = int((values > limits[1]).sum())
    if too_high > max(3, _TOLERATED_IMPOSSIBLE * np.isfinite(values).sum()):
        many = f"{problem}, and {count:,} values are like it. {remedy} Leave missing values empty."
        _cannot_be_true(many, trust)
    notices.warn(f"{problem}. Such values ({count:,}) are taken as missing.")
    return np.where(impossible, np.nan, values)


def check_rain(record: DailyRecord, rain: str, remedy: str, climate: RecordClimate) -> None:
    """Warn of rain of an unlikely order, and refuse the impossible. `rain` says how it was read."""
    years = year_of(record.date)
    by_year = np.bincount(years - years[0], np.nan_to_num(record.rain_mm))
    if by_year.max() > MAX_SEASON_RAIN:  # more than a run can take, so there is no override
        raise ShrublandError(
            f"{climate.file.name}: {rain} gives {years[0] + by_year.argmax()} over "
            f"{MAX_SEASON_RAIN:,.0f} mm. The unit may be wrong. {remedy}"
        )
    _warn_of_code(record, climate)
    _report(_rain_fault(record), rain, remedy, climate)


def _warn_of_code(record: DailyRecord, climate: RecordClimate) -> None:
    """Warn if one depth, far above all others, comes again and again."""
    depths = np.unique(record.rain_mm[record.rain_mm > 0])
    if len(depths) < _FEWEST_DEPTHS or depths[-1] < _FAR_ABOVE * depths[-2]:
        return
    days = np.flatnonzero(record.rain_mm == depths[-1])
    # One month's total, or one reading's, may have been shared among its days.
    if days[-1] - days[0] < max(len(days), 31 * record.monthly):
        return
    notices.warn(
        f"{climate.file.name}: {len(days):,} days from {record.date[days[0]]} have exactly "
        f"{depths[-1]:g} mm, and no other has over {depths[-2]:g}. That is used as rain; if it "
        "is a code or a fault, write M in its place."
    )


def check_temperatures(record: DailyRecord, remedy: str, climate: RecordClimate) -> None:
    """Warn of temperatures of an unlikely order, and refuse the impossible."""
    _report(_temperature_fault(record), "the temperatures", remedy, climate)


def _cannot_be_true(message: str, trust: bool) -> None:
    """Refuse a record, or only warn of it if the user says to `trust` it."""
    if not trust:
        override = f"{option('trust', True)} (climate.trust)"
        raise ShrublandError(f"{message} {override} makes this a warning.")
    notices.warn(message)


def _report(fault: _Fault | None, subject: str, remedy: str, climate: RecordClimate) -> None:
    if fault:
        finding, impossible = fault
        message = f"{climate.file.name}: {subject} {finding}. The unit may be wrong. {remedy}"
        _cannot_be_true(message, climate.trust or not impossible)


def _rain_fault(record: DailyRecord) -> _Fault | None:
    """Return what is unlikely about the order of the rain, and whether it is impossible."""
    rain = record.rain_mm[np.isfinite(record.rain_mm)]
    wet = rain[rain > 0]
    if len(wet) < 3:
        return None
    yearly, long = 365.25 * rain.mean(), len(rain) >= _NEARLY_A_YEAR
    if yearly > _WETTEST_CLIMATE_MM and len(wet) >= 5:
        return f"comes to {yearly:,.0f} mm a year, more than any climate has", long
    if yearly > FAR_FROM_DRY_MM and long:
        return f"comes to {yearly:,.0f} mm a year, as in a rain forest", False

    # The driest deserts have little rain because it is rare, not because each fall is tiny.
    too_little = f"comes to only {yearly:.2g} mm a year, though it often rains"
    if record.monthly:
        return (
            (too_little, yearly < 1) if long and yearly < 25 and len(wet) > len(rain) / 2 else None
        )
    usual = np.average(wet, weights=wet)  # which the drizzle of a gridded product does not lower
    if usual < 0.1:
        certain = bool(usual < (0.05 if len(wet) >= 20 else 0.001))
        return f"is at most {wet.max():.2g} mm in a day, less than a gauge can show", certain
    return (too_little, False) if usual < 1.5 and yearly < 60 and len(wet) >= 15 else None


def _temperature_fault(record: DailyRecord) -> _Fault | None:
    """Return what is unlikely about the temperatures, and whether it is impossible."""
    celsius = record.temperature_c[np.isfinite(record.temperature_c)]
    long = len(celsius) >= _NEARLY_A_YEAR
    # The hottest year on record had a mean of 35 °C, and the hottest month of 42 °C.
    if len(celsius) and celsius.mean() > (35 if long else 43):
        mean = celsius.mean()
        return f"average {mean:.0f} °C, hotter than any climate", long and mean > 40
    if long and celsius.max() < 5:
        return f"never pass {celsius.max():.0f} °C, too cold for any shrub", False
    return None
