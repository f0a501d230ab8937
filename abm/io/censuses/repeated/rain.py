"""The rain of the twelve months before each census."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.wording import spans
from abm.environment.rain.daily import DailyRecord, month_of, year_of
from abm.environment.rain.record import RecordClimate
from abm.io.weather.reader import read_record
from abm.scenario.validation import validated

MOST_MISSING_DAYS = 45  # in twelve months
_SUMMER = 5, 9  # its first and last month


def read_census_rain(
    path: Path, census_month: int, *, rain_units: str | None = None, column: Mapping[str, str] = {}
) -> pd.DataFrame:
    """Return the rain of the 12 months that end with `census_month` of each year, by that year.

    `total_mm` is all of it, and `summer_mm` the part in May to September. Missing days count as
    dry, since filling them from other years would let later weather into earlier totals. A year
    with too many of them is left out, as is one that the record does not span.
    """
    if census_month not in range(1, 13):
        raise ShrublandError(f"Set {option('census_month')} to a month from 1 to 12.")
    keys = {"file": path, "rain_units": rain_units, "columns": dict(column)}
    record = read_record(validated(RecordClimate, keys, "The weather options"))
    if not isinstance(record, DailyRecord):
        raise ShrublandError(
            f"{path.name} has totals by year, which cannot be split at the month of the census. "
            "Give daily or monthly rain."
        )
    first, last = record.date[[0, -1]].astype("datetime64[M]")
    record = record.padded()
    month, rain = month_of(record.date), pd.Series(record.rain_mm)
    months = record.date.astype("datetime64[M]")
    days = {
        "total_mm": rain,
        "summer_mm": rain.where((month >= _SUMMER[0]) & (month <= _SUMMER[1])),
        "missing": record.lacking,
        "beyond": (months < first) | (months > last),
    }
    years = pd.DataFrame(days).groupby(year_of(record.date) + (month > census_month)).sum()
    years = years[years["beyond"] == 0].rename_axis("year")
    usable = years["missing"] <= MOST_MISSING_DAYS
    if not usable.any():
        raise ShrublandError(
            f"{path.name} has no 12 months that end with month {census_month} and lack at most "
            f"{MOST_MISSING_DAYS} days. Give a longer or fuller record."
        )
    if len(gappy := years.index[usable & (years["missing"] > 0)]):
        notices.note(f"{path.name}: missing days count as dry in the totals of {spans(gappy)}.")
    if not usable.all():
        notices.note(
            f"{path.name}: no total for {spans(years.index[~usable])}, with over "
            f"{MOST_MISSING_DAYS} days missing."
        )
    return years.loc[usable, ["total_mm", "summer_mm"]]
