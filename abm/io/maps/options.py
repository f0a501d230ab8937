"""What a user says about a map that its file leaves open: units, system, layer and headers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

from abm.core.errors import option
from abm.io.maps.map_roles import HEADERS, POSITION_ROLES
from abm.io.tables import Column, Table
from abm.io.tables.roles import ColumnRoles

BOUNDARY_PREFIX = "boundary."  # before a role, where one option names the columns of several files


@dataclass(frozen=True)
class MapOptions:
    """How to read one map. The first five fields are the keys of a species' `start`.

    The others let a remedy give the whole key. `species` is the one whose `start` they came from,
    if any. `columns_key` is the scenario's key for the columns, if no option can name them.
    """

    map_units: str | None = None
    size_units: str | None = None
    map_crs: str | None = None
    map_layer: str | None = None
    map_columns: Mapping[str, str] = field(default_factory=dict)
    species: str | None = None
    columns_key: str | None = None

    usual: ClassVar[Mapping[str, Sequence[str]]] = HEADERS
    # A remedy names only what the user can set for this kind of file.
    takes_units: ClassVar[bool] = True

    @cached_property
    def roles(self) -> ColumnRoles:
        """The file's columns by their roles, with the account of those that were read."""
        return ColumnRoles({**POSITION_ROLES, **self.usual}, self.map_columns, self._column_option)

    def pair(self, table: Table, roles: tuple[str, str]) -> tuple[Column, Column] | None:
        """Return the columns of both roles, or None if one is lacking or both are empty."""
        first, second = (self.roles.find(table, role) for role in roles)
        if not (first and second) or (len(table) and (first.missing() & second.missing()).all()):
            return None
        return first, second

    def layer_option(self, layer: str) -> str:
        """Return the mark that tells the user how to choose a layer."""
        if self.species:
            return option("set", {f"species.{self.species}.start.map_layer": layer})
        return option("layer", layer)

    def _column_option(self, role: str, header: str) -> str:
        if self.columns_key:
            return option("set", {f"{self.columns_key}.{role}": header})
        return option("column", {role: header})


class BoundaryOptions(MapOptions):
    """The options of a boundary file, for which the user can set only columns and the system."""

    usual = POSITION_ROLES
    takes_units = False

    def _column_option(self, role: str, header: str) -> str:
        return super()._column_option(BOUNDARY_PREFIX + role, header)


def split_boundary_columns(column: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """Return the headers chosen for a map and those for its boundary, or refuse an unknown role."""
    of_map = {role: h for role, h in column.items() if not role.startswith(BOUNDARY_PREFIX)}
    of_boundary = {r.removeprefix(BOUNDARY_PREFIX): h for r, h in column.items() if r not in of_map}
    for options in MapOptions(map_columns=of_map), BoundaryOptions(map_columns=of_boundary):
        _ = options.roles
    return of_map, of_boundary
