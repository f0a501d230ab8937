"""Distances along a transect or a seed's fall, in whatever unit their table states."""

from collections.abc import Sequence

from abm.core.arrays import Floats
from abm.io.plants.units import METRES_IN, lengths_in_metres, unit_elsewhere
from abm.io.tables import Column
from abm.io.tables.roles import ColumnRoles


def read_lengths(columns: Sequence[Column], roles: ColumnRoles, role: str) -> list[Floats]:
    """Return each column in metres, by its header, a column of units or the table's title."""
    factor: Floats | float
    unit, factor, sure = None, 1.0, False
    if not all(column.unit for column in columns):
        unit, factor, sure = unit_elsewhere(columns[0].table, roles, "positions")
    if not (sure and unit in METRES_IN):
        unit, factor = None, 1.0
    units = dict.fromkeys(column.unit or unit or "m (assumed)" for column in columns)
    roles.use_all(role, columns, ", ".join(units))
    elsewhere = factor * METRES_IN[unit or "m"]
    return [lengths_in_metres(column) * (1 if column.unit else elsewhere) for column in columns]
