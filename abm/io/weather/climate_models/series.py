"""One cell's rain and temperatures, in mm and °C and in the model's own calendar."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError, option
from abm.core.wording import listing
from abm.environment.rain.daily import MONTH, Dates
from abm.environment.rain.rain_unit import checked_unit, rain_unit
from abm.environment.rain.record import RecordClimate, WeatherColumn
from abm.io.files import check_file
from abm.io.weather.climate_models.cells import site_cell
from abm.io.weather.readings import Measurements
from abm.io.weather.units.temperature import in_celsius

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

SITE_KEYS = "climate.latitude and climate.longitude"
UNITS_REMEDY = f'Correct its attribute "units", or set {option("rain_units")} for a record.'

# The names of each variable, or its standard name.
_NAMES: dict[WeatherColumn, str] = {
    "rain": "pr(adjust)?|tp|ppt|prcp|prate|rain(fall)?|precip(itation(_flux|_amount|_rate)?)?",
    "tmean": "tas(adjust)?|t2m|tmean|tavg",
    "tmax": "tasmax(adjust)?|tmax",
    "tmin": "tasmin(adjust)?|tmin",
}
_LONGEST_GAP_YEARS = 1_000  # a longer one comes of a damaged date
_FILL_BELOW, _FILL_ABOVE = -99, 9_999  # for codes such as 1e20, which a file may not declare


@dataclass(frozen=True)
class ModelSeries:
    """A cell's days or months, in order, with NaN for what is missing.

    `day` of the month counts from 1, and `month_days` is that month's length to the model.
    """

    month: Dates
    day: Ints
    month_days: Ints
    monthly: bool
    rain_mm_a_day: Floats
    temperatures_c: dict[str, Floats]  # by role: "tmean", "tmax" or "tmin"


def read_series(climate: RecordClimate, setting: str = SITE_KEYS) -> ModelSeries:
    """Read the site's cell of `climate.file`. `setting` is what messages call the site's."""
    import xarray as xr

    path = climate.file
    check_file(path, limit=2**63)  # only one cell is read
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_times=False) as data:
            # The classic format is not compressed, and reads as zeros past a broken end.
            stored = (v for v in data.variables.values() if "contiguous" not in v.encoding)
            size = sum(v.size * v.encoding["dtype"].itemsize for v in stored)
            if size > path.stat().st_size or not data.variables:
                raise OSError("it is cut short")
            return _series(data, climate, setting)
    except ShrublandError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, AttributeError, OverflowError) as error:
        raise ShrublandError(
            f"{path.name} cannot be read as NetCDF ({getattr(error, 'strerror', None) or error}). "
            "Download it again, or use a climate model's file that follows the CF conventions."
        ) from error


def _series(data: Dataset, climate: RecordClimate, setting: str) -> ModelSeries:
    name, north, east = climate.file.name, climate.latitude, climate.longitude
    found = {role: key for role in _NAMES if (key := _variable(data, role, climate))}
    dimensions = data[found["rain"]].dims if "rain" in found else ()
    times = [dim for dim in dimensions if " since " in str(data[dim].attrs.get("units"))]
    if not times:
        raise ShrublandError(
            f'{name} has no rain by date, only {listing([*map(str, data)])}. Use a file with "pr", '
            'whose time has units such as "days since 1850-01-01".'
        )
    cell = site_cell(data, found["rain"], (north, east), name, setting)
    month, day, month_days, monthly = _dates(data, data[times[0]], name)
    order = np.lexsort((day, month))
    found = {role: key for role, key in found.items() if times[0] in data[key].dims}
    values = {role: _values(cell[key], times[0], order, name) for role, key in found.items()}
    rain = values.pop("rain")
    if np.isnan(rain.values).all():
        raise ShrublandError(
            f"{name} has no values of {rain.name} at the site, which may be sea to the model. "
            f"Check {setting}; south and west are negative."
        )
    unit = checked_unit(climate.rain_units) if climate.rain_units else rain_unit(rain.unit or "")
    if unit is None or re.search("year|yr", climate.rain_units or str(rain.unit)):
        raise ShrublandError(f"{name}: {rain.name} has the unit {rain.unit!r}. {UNITS_REMEDY}")
    notices.note(
        f"{name}: {'monthly' if monthly else 'daily'} {', '.join(found.values())}, {month.min()} "
        f"to {month.max()}. Rain is in {unit.name}, and any below zero counts as none."
    )
    days_of_a_value = month_days[order] if monthly and not unit.seconds else 1
    mm_a_day = rain.values.clip(0) * unit.mm_a_day / days_of_a_value
    celsius: dict[str, Floats] = {
        role: in_celsius(column, climate.temperature_units, climate.file)
        for role, column in values.items()
        if np.isfinite(column.values).any()
    }
    return ModelSeries(month[order], day[order], month_days[order], monthly, mm_a_day, celsius)


def _variable(data: Dataset, role: WeatherColumn, climate: RecordClimate) -> str | None:
    """Return the variable that has a role: by the user's choice, its name or its standard name."""
    if chosen := climate.columns.get(role):
        if chosen not in ("none", *data):
            name = climate.file.name
            raise ShrublandError(f"{name} has no variable {chosen!r}. Check {option('column')}.")
        return None if chosen == "none" else chosen
    names = [(key, key) for key in data]
    names += [(data[key].attrs.get("standard_name"), key) for key in data]
    return next((str(key) for n, key in names if re.fullmatch(_NAMES[role], str(n).lower())), None)


def _dates(data: Dataset, time: DataArray, name: str) -> tuple[Dates, Ints, Ints, bool]:
    """Return each step's month, its day and the month's length, and whether steps are months."""
    import cftime

    # Some models stamp a month with its end, which is in the next. Its bounds leave no doubt.
    bounds = time.attrs.get("bounds")
    middle = data[bounds].values.mean(axis=-1) if bounds in data.variables else time.values
    calendar = time.attrs.get("calendar", "standard").lower()
    dates = cftime.num2date(middle.astype(float), time.attrs["units"], calendar)
    year, month, day, month_days = np.transpose(
        [(date.year, date.month, date.day, date.daysinmonth) for date in dates]
    )
    months = 12 * (year - 1970) + month - 1
    monthly = len(np.unique(months)) == len(months)
    steps = np.diff(np.sort(months if monthly else 31 * months + day))
    regular = len(steps) and steps.min() == np.median(steps) == 1
    if not regular or np.diff(np.sort(year)).max() > _LONGEST_GAP_YEARS:
        raise ShrublandError(
            f"{name} does not hold one value for each day or each month. Use the model's daily or "
            "monthly file, with no date repeated or damaged."
        )
    return np.datetime64("1970-01") + months * MONTH, day, month_days, monthly


def _values(variable: DataArray, time: object, order: Ints, name: str) -> Measurements:
    """Read one cell of a variable, which must have a single value for each date."""
    for dim, size in variable.sizes.items():
        if dim != time and size > 1:
            raise ShrublandError(
                f"{name}: {variable.name} has {size:,} values of {dim!r} for each date. Save one "
                f"to a file of its own, as xarray's isel({dim}=0).to_netcdf(FILE) does."
            )
    values = variable.values.astype(float).reshape(len(order))[order]
    values[(values <= _FILL_BELOW) | (values >= _FILL_ABOVE)] = np.nan
    return Measurements(str(variable.name), values, str(variable.attrs.get("units", "")))
