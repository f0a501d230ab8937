"""Snow that a table records apart from its rain. A run counts the two together."""

import re
from collections import Counter

import numpy as np

from abm.core.arrays import Floats
from abm.environment.rain.rain_unit import plain, unit_in_header
from abm.io.tables import Column
from abm.io.tables.roles import ColumnRoles
from abm.io.weather import cells, guesses

_WATER_IN_FRESH_SNOW = 0.1  # the customary ratio


def left_out(ignored: list[Column], rain: Column) -> tuple[Column, int] | None:
    """Return a column of snowfall that the rain does not include, and its number of snowy rows."""
    if not guesses.names_rain_alone(rain.header):
        return None
    for column in ignored:
        if not guesses.names_snow(column.header):
            continue
        depth = np.nan_to_num(guesses.amounts(column))
        snowy = depth > 0
        # A gauge that catches the snow is seldom dry when it snows, and a snowpack lasts.
        uncaught = (snowy & ~(guesses.amounts(rain) > 0)).sum() > snowy.sum() / 4
        lasting = (snowy[1:] & (np.abs(np.diff(depth)) < depth[1:] / 10)).sum() > snowy.sum() / 2
        if uncaught and not lasting:
            return column, int(snowy.sum())
    return None


def taken_as(snow: Column) -> str:
    """Return how a column of snow is read, in words."""
    return "as fresh snow that melts to a tenth" if _is_fresh(snow) else "as a depth of water"


def added(depths: Floats, rain: Column, roles: ColumnRoles, tally: Counter[str]) -> Floats:
    """Return the depths of rain with the water of any column of snow that the user has named."""
    if not (snow := roles.take(rain.table, "snow")):
        return depths
    roles.state_unit("snow", "depths of fresh snow" if _is_fresh(snow) else "depths of water")
    ours, theirs = unit_in_header(snow.header), unit_in_header(rain.header)
    ratio = ours.mm_a_day / theirs.mm_a_day if ours and theirs else 1
    water = (
        cells.rain_depths(snow, tally) * ratio * (_WATER_IN_FRESH_SNOW if _is_fresh(snow) else 1)
    )
    # Where it snowed, or did not, observers often leave the other column empty.
    return np.where(rain.missing() & (water > 0), 0, depths) + np.nan_to_num(water)


def _is_fresh(snow: Column) -> bool:
    """Tell whether snow was measured unmelted, as it is in cm or inches unless the header says."""
    unit = unit_in_header(snow.header)
    melted = re.search(r"water|melt|equiv|liquid|swe|\bw ?e\b", plain(snow.header))
    return not melted and unit is not None and unit.name in ("cm", "inches")
