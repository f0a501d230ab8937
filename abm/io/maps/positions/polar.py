"""Positions taken with tape and compass: a distance and a bearing from one stake."""

import re

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.io.maps.options import MapOptions
from abm.io.maps.positions.columns import coordinates, stake_positions
from abm.io.maps.positions.positions import Positions
from abm.io.plants.plots import groups_of, joined, plot_columns
from abm.io.plants.units import header_unit
from abm.io.tables import Column, Table
from abm.io.tables.headers import lookup_key, words_in
from abm.io.tables.roles import NO_COLUMN

_FULL_CIRCLES = {"gon": 400.0, "grad": 400.0, "mil": 6400.0, "rad": 2 * np.pi}
_STAKE_HEADER = re.compile(
    r"(no|id)?(stake|station|stn|post|pole|from|origin|centre|center|estaca)+(no|id|number|name)?"
)


def from_stake(distance: Column, bearing: Column, options: MapOptions) -> Positions:
    """Return how far east and north of the stake each row lies, in the unit of the distances."""
    table, lengths = distance.table, coordinates(distance)
    _check_one_stake(table, options)
    distance.refuse(lengths < 0, "is negative. Correct it, or remove the row.")
    words = {word.removesuffix("s").removesuffix("ian") for word in words_in(bearing.header)}
    unit = next((name for name in _FULL_CIRCLES if name in words), "degrees")
    circle = _FULL_CIRCLES.get(unit, 360.0)
    with_sign = set(bearing.text()[bearing.matches(r"^\d+(\.\d+)? ?[°º]$")])
    angles = bearing.numbers(
        {text: float(text[:-1]) for text in with_sign}, "Write it clockwise from north, as 210."
    )
    angles[np.isnan(angles) & (lengths == 0)] = 0  # the stake itself
    bearing.refuse(
        ~(np.abs(angles) <= circle * 1.001),
        f"is no bearing in {unit}. Correct it, or put (gon), (mil) or (rad) in the header.",
    )
    if unit == "degrees" and len(angles) > 5 and np.abs(angles).max() < 6.3:
        notices.warn(
            f'{table.path.name}: all the bearings in "{bearing.header}" are under 7 degrees. If '
            "they are radians, put (rad) in the header."
        )
    options.roles.use("bearing", bearing, f"{unit}, clockwise from y")
    angles *= 2 * np.pi / circle
    x, y = lengths * np.sin(angles), lengths * np.cos(angles)
    return Positions(table, options, x, y, unit=header_unit(distance))


def _check_one_stake(table: Table, options: MapOptions) -> None:
    """Refuse distances from several stakes in one plot, which would be piled on one origin."""
    roles, stakes = options.roles, stake_positions(table, options)
    plots = plot_columns(table, roles)
    count = groups_of(plots).max(initial=0) if plots else 0
    if "plot" not in roles.named:
        stakes += [c for c in table.columns if _STAKE_HEADER.fullmatch(lookup_key(c.header))]
    for column in stakes:
        if groups_of([*plots, column]).max(initial=0) > count:
            one_spot = roles.how_to_name("plot", joined(plots))
            remedy = f"If all were measured from one spot, add {one_spot}."
            if not _STAKE_HEADER.fullmatch(lookup_key(column.header)):
                no_tape = roles.how_to_name("distance", NO_COLUMN)
                remedy = f"If that column already gives the plants' positions, add {no_tape}."
            raise ShrublandError(
                f'{table.path.name} has distances from several stakes, in "{column.header}". '
                f"Work out each plant's x and y from its stake, and give those instead. {remedy}"
            )
