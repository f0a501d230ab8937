"""A climate model's rain and temperatures on real dates, in the place of a station's record."""

from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.errors import option
from abm.environment.rain.daily import DAY, MONTH, DailyRecord, from_readings
from abm.environment.rain.record import RecordClimate
from abm.io.weather import plausibility
from abm.io.weather.climate_models import series


def is_netcdf(path: Path) -> bool:
    """Tell whether a file is named as NetCDF is."""
    return path.suffix.lower() in (".nc", ".nc4", ".cdf")


def read_model_record(climate: RecordClimate, for_a_run: bool) -> DailyRecord:
    """Return the site's cell of `climate.file` as consecutive days. Months keep their totals."""
    setting = series.SITE_KEYS if for_a_run else f"{option('at')} ({series.SITE_KEYS})"
    model = series.read_series(climate, setting)
    steps = pd.DataFrame(model.temperatures_c | {"rain": model.rain_mm_a_day})
    steps = steps.reindex(columns=["rain", "tmean", "tmax", "tmin"])
    steps["tmean"] = steps.tmean.fillna((steps.tmax + steps.tmin) / 2)
    if model.monthly:
        totals = model.rain_mm_a_day * model.month_days
        record = from_readings(model.month, totals, steps.tmean.to_numpy())
    else:
        record = _on_real_days(steps, model)
    plausibility.check_rain(record, "the rain", series.UNITS_REMEDY, climate)
    plausibility.check_temperatures(record, 'Correct their attribute "units".', climate)
    notices.warn(
        "A climate model's raw rain is biased: it drizzles, and a cell can have several times a "
        "site's rain. For a site's future, alter a station's record with climate.projection."
    )
    return record


def _on_real_days(steps: pd.DataFrame, model: series.ModelSeries) -> DailyRecord:
    """Lay a model's days on real ones. The 30th of February joins the month's last real day.

    A real day that the model lacks, such as a 31st, is dry, and as warm as the day before.
    """
    first = model.month.astype("datetime64[D]")
    real_days = (model.month + MONTH - first) // DAY
    steps.index = pd.Index((first - first[0]) // DAY + np.minimum(model.day, real_days) - 1)
    before_a_gap = steps[(model.day == model.month_days) & (model.month_days < real_days)]
    added = before_a_gap.assign(rain=0.0).set_axis(before_a_gap.index + 1)
    by_day = pd.concat([steps, added]).groupby(level=0)
    days = by_day.mean().assign(rain=by_day.rain.sum(min_count=1))
    days = days.reindex(range(days.index[0], days.index[-1] + 1))
    extremes = {f"{r}_c": days[r].to_numpy() for r in ("tmax", "tmin") if r in model.temperatures_c}
    date = first[0] + days.index.to_numpy() * DAY
    return DailyRecord(date, days.rain.to_numpy(), days.tmean.to_numpy(), **extremes)
