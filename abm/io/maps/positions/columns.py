"""Which columns of a table give its positions, and the numbers in them."""

import numpy as np

from abm.core.arrays import Floats
from abm.io.maps.map_roles import GLOBE, GRID, POLAR
from abm.io.maps.options import MapOptions
from abm.io.maps.positions.angles import decimal_degrees
from abm.io.plants.plots import groups_of
from abm.io.plants.units import DEGREES
from abm.io.tables import Column, Table
from abm.scenario.plot import MAX_COORDINATE

Pair = tuple[Column, Column]


def position_roles(table: Table, options: MapOptions) -> tuple[str, str] | None:
    """Return the pair of roles that gives a table's positions, if any does.

    The user's choice comes first, and then x and y, unless they are only a stake's or the
    degrees serve better.
    """
    pairs = {roles: pair for roles in (GRID, GLOBE, POLAR) if (pair := options.pair(table, roles))}
    if named := [roles for roles in pairs if any(map(options.roles.is_named, roles))]:
        return POLAR if POLAR in named else named[0]
    if stake_positions(table, options):
        return POLAR
    both = GRID in pairs and GLOBE in pairs
    if both and (options.map_units == DEGREES or _degrees_serve_better(pairs[GRID], pairs[GLOBE])):
        return GLOBE
    return next(iter(pairs), None)


def position_columns(table: Table, options: MapOptions) -> list[Column]:
    """Return the two columns that give a table's positions, or none."""
    roles = position_roles(table, options)
    return list((roles and options.pair(table, roles)) or [])


def stake_positions(table: Table, options: MapOptions) -> list[Column]:
    """Return the columns beside tape and compass that hold too few positions to be the plants'."""
    tape = options.pair(table, POLAR)
    given = options.pair(table, GRID) or options.pair(table, GLOBE)
    if not (tape and given) or (tape[0].missing() | tape[1].missing()).any():
        return []
    spots, readings = (groups_of(pair).max(initial=0) + 1 for pair in (given, tape))
    return list(given) if 4 * spots <= readings else []


def coordinates(column: Column, hemispheres: str | None = None) -> Floats:
    """Read one coordinate of every row. `hemispheres` is "EW" or "NS" if it is an angle."""
    if hemispheres:
        values = decimal_degrees(column, hemispheres)
    else:
        values = column.numbers(
            remedy="Give a plain number, or remove the row. Degrees with minutes or a hemisphere "
            "need the headers longitude and latitude."
        )
    column.refuse(np.isnan(values), "gives no position. Fill it in, or remove the row.")
    column.refuse(np.abs(values) > MAX_COORDINATE, "is too large for a position. Correct it.")
    return values


def _degrees_serve_better(grid: Pair, globe: Pair) -> bool:
    """Return whether x and y have gaps, only zeros or the same degrees, and the degrees are whole.

    Degrees that are only those of the site, and so the same in many rows, do not serve.
    """
    if (globe[0].missing() | globe[1].missing()).any():
        return False
    if (grid[0].missing() | grid[1].missing()).any():
        return bool(groups_of(globe).max() >= groups_of(grid).max())
    starts = [
        [text[:6] for text in column.cells.text[:20].to_pylist()] for column in (*grid, *globe)
    ]
    return starts[:2] == starts[2:] or all(column.matches("^0[.,]?0*$").all() for column in grid)
