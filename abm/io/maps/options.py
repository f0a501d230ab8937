"""What a user says about a map that its file leaves open: units, system, layer and headers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from abm.core.errors import ShrublandError, option
from abm.core.wording import listing
from abm.io.maps.headers import HEADERS, NO_COLUMN
from abm.io.tables import Column, Table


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

    # A remedy names only what the user can set for this kind of file.
    takes_crs: ClassVar[bool] = True
    takes_settings: ClassVar[bool] = True

    def option(self, key: str, value: str) -> str:
        """Return the mark that tells the user how to set `key`, such as "map_columns.x"."""
        if self.species:
            return option("set", {f"species.{self.species}.start.{key}": value})
        role = key.partition(".")[2]
        return option("column", {role: value}) if role else option("layer", value)

    def names_column(self, role: str) -> bool:
        """Return whether the user chose a column for `role`."""
        return self.map_columns.get(role, "").lower() not in ("", NO_COLUMN)

    def option_to_ignore(self, role: str) -> str:
        """Return the mark that tells the user how to leave `role` without a column."""
        return self.option(f"map_columns.{role}", NO_COLUMN)

    def column(self, table: Table, role: str) -> Column | None:
        """Return the column that plays `role`: the user's choice, or one with a usual header."""
        if role not in self.map_columns:
            return table.find(*HEADERS[role])
        header = self.map_columns[role]
        column = table.find(header)
        if column is None and self.names_column(role):
            setting = "map_columns" if self.species else option("column")
            raise ShrublandError(
                f'{table.path.name} has no column "{header}", which {setting} gives for {role}. '
                f"Choose from: {listing(table.headers)}."
            )
        return column


class BoundaryOptions(MapOptions):
    """The options of a boundary file, for which the user can set only the coordinate system."""

    takes_settings = False
