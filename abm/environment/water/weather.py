"""The days that drive the water balance: rain and the extremes of temperature, with no gaps."""

import calendar
from dataclasses import dataclass, replace

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted, spans
from abm.environment.rain.daily import DailyRecord, Dates, month_of, normal_temperature, year_of
from abm.environment.rain.record import YearlyRain

_LONG_GAP = 30  # days of one year, which change its balance


@dataclass(frozen=True)
class DailyWeather:
    """Consecutive days, each with its rain in mm and its highest and lowest temperature in °C."""

    date: Dates
    rain_mm: Floats
    tmax_c: Floats
    tmin_c: Floats

    def warmed(self, degrees: float | Floats) -> "DailyWeather":
        """Return the weather with so many °C added to both temperatures."""
        return replace(self, tmax_c=self.tmax_c + degrees, tmin_c=self.tmin_c + degrees)


def daily_weather(record: DailyRecord | YearlyRain, name: str) -> DailyWeather:
    """Fill the gaps in the record of the file `name`, and say what was filled.

    Missing rain is zero. A missing temperature takes the record's mean for that time of year, as
    do both on a day whose lowest is above its highest.
    """
    needs = "The daily water balance needs each day's rain, Tmax and Tmin"
    if isinstance(record, YearlyRain) or record.monthly:
        step = "yearly" if isinstance(record, YearlyRain) else "monthly"
        raise ShrublandError(f"{name} is a {step} record. {needs}: use a daily one.")
    if record.tmax_c is None or record.tmin_c is None:
        raise ShrublandError(
            f"{name} lacks the highest and lowest temperatures. {needs}: use a record with them, "
            f"or name their columns with {option('column', {'tmax': 'HEADER', 'tmin': 'HEADER'})}."
        )
    date, extremes = record.date, np.array([record.tmax_c, record.tmin_c])
    crossed = extremes[1] > extremes[0]
    if crossed.any():
        problem = f"{name}: Tmin is above Tmax on {counted(crossed.sum(), 'day')}"
        problem += f", first on {date[crossed][0]}."
        if crossed.sum() >= np.isfinite(extremes).all(axis=0).sum() / 2:
            raise ShrublandError(f"{problem} Exchange the headers of the two columns.")
        notices.warn(f"{problem} Both are taken as missing there.")
    extremes[:, crossed] = np.nan
    _require_a_year_of_ranges(name, date, extremes)
    normal = np.array([normal_temperature(date, celsius) for celsius in extremes])
    filled = np.where(np.isnan(extremes), normal, extremes)
    tmax, tmin = np.where(filled[1] > filled[0], np.sort(normal, axis=0)[::-1], filled)
    _report(name, date, np.isnan(record.rain_mm), "rain is taken as zero")
    unmeasured = np.isnan(extremes).any(axis=0)
    _report(name, date, unmeasured, "temperatures take the mean for the time of year")
    return DailyWeather(date, np.nan_to_num(record.rain_mm), tmax, tmin)


def _require_a_year_of_ranges(name: str, date: Dates, extremes: Floats) -> None:
    """Refuse temperatures from which the demand cannot be known, nor their gaps be filled."""
    measured = np.isfinite(extremes).all(axis=0)
    if (extremes[0] == extremes[1]).sum() > measured.sum() / 2:
        raise ShrublandError(
            f"{name}: Tmax equals Tmin on most days. The demand for water comes from their "
            "difference, so a mean cannot stand for both. Use a record that has the two."
        )
    month = month_of(date)
    if len(unknown := np.setdiff1d(month, month[measured])):
        months = ", ".join(calendar.month_name[number] for number in unknown.tolist())
        problem = f"{name} has no Tmax and Tmin in {months} of any year"
        if len(unknown) > 1:
            raise ShrublandError(f"{problem}. Fill those days in from a station nearby.")
        notices.warn(f"{problem}. They are interpolated from the months on either side.")


def _report(name: str, date: Dates, missing: Mask, rule: str) -> None:
    """Say how many days were filled by a rule, and warn of the years that have many."""
    text = f"{name}: for soil water, missing {rule} ({missing.sum():,} of {len(date):,} days)."
    years, days = np.unique(year_of(date[missing]), return_counts=True)
    if (long := days > _LONG_GAP).any():
        notices.warn(f"{text} Over {_LONG_GAP} days are filled in {spans(years[long])}.")
    elif missing.any():
        notices.note(text)
