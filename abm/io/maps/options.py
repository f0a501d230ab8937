"""What a user says about a map that its file leaves open: units, system, layer and headers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

from abm.core.errors import option
from abm.io.maps.headers import HEADERS
from abm.io.tables import Column, Table
from abm.io.tables.roles import ColumnRoles


@dataclass(frozen=True)
class MapOptions:
    """How to read a map. The fields are the keys of a species' `start`.

    `species` names the species whose `start` they came from, so that a remedy can give the whole
    key. It is None where they came from a command's own options.
    """

    map_units: str | None = None
    size_units: str | None = None
    map_crs: str | None = None
    map_layer: str | None = None
    map_columns: Mapping[str, str] = field(default_factory=dict)
    species: str | None = None

    usual: ClassVar[Mapping[str, Sequence[str]]] = HEADERS
    # A remedy names only what the user can set for this kind of file.
    takes_crs: ClassVar[bool] = True
    takes_settings: ClassVar[bool] = True

    def option(self, key: str, value: str) -> str:
        """Return the mark that tells the user how to set `key`, such as "map_columns.x"."""
        if self.species:
            return option("set", {f"species.{self.species}.start.{key}": value})
        role = key.partition(".")[2]
        return option("column", {role: value}) if role else option("layer", value)

    @cached_property
    def roles(self) -> ColumnRoles:
        """The file's columns by their roles, with the account of those that were read."""
        return ColumnRoles(
            self.usual,
            self.map_columns,
            lambda role, header: self.option(f"map_columns.{role}", header),
        )

    def column(self, table: Table, role: str) -> Column | None:
        """Return the column that plays `role`, if any, and record that it is read."""
        column = self.roles.find(table, role)
        return column and self.roles.use(role, column)


class BoundaryOptions(MapOptions):
    """The options of a boundary file, for which the user can set only the coordinate system."""

    takes_settings = False
