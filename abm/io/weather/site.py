"""What a weather file says of its site: the latitude, and any measured soil water."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from abm.environment.rain.daily import DailyRecord, Dates
from abm.io.tables import Table
from abm.io.tables.roles import ColumnRoles
from abm.io.weather.columns.guesses import amounts

_LATITUDE = re.compile(r"(?i)\blat(?:itude)?[\s:=]+(-?\d\d?\.\d+)(?!\d|\W*S\b)")
_SOIL_WATER = re.compile(r"soil_moisture_(\d+)_daily")  # USCRN's, in m³/m³ at so many cm


def latitude_in_title(table: Table) -> float | None:
    """Return the latitude above a table, where Daymet, PRISM and NASA POWER write it."""
    found = _LATITUDE.search(table.preamble)
    return float(found[1]) if found else None


def with_site(record: DailyRecord, table: Table, date: Dates, roles: ColumnRoles) -> DailyRecord:
    """Return the record with what its table says of the site. `date` is that of each row."""
    latitude, soil_water = latitude_in_title(table), {}
    for column in table.columns:
        if column.name in ("latitude", "lat") and (known := abs(amounts(column)) <= 90).any():
            latitude = float(np.median(amounts(column)[known]))
        elif (depth := _SOIL_WATER.fullmatch(column.name)) and len(date) == len(table):
            values = pd.Series(amounts(roles.use_also("soil_water", column)), date)
            if len(values := values[values.between(0, 1)].groupby(level=0).mean()):
                soil_water[int(depth[1])] = values.reindex(record.date).to_numpy()
    return replace(record, latitude=latitude, soil_water=soil_water)
