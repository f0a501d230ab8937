"""How shrubs are stored: a row for each, in columns that share one block of memory."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any

import numpy as np

from abm.core.arrays import Ints
from abm.numerics.compiling import kernel
from abm.populations.declared import Column
from abm.populations.tallies import YearTally


class Origin(IntEnum):
    """How a shrub came to the plot. Checkpoints hold these numbers, and tables the names."""

    UNKNOWN = -1  # it comes from a checkpoint that did not say
    START = 0
    RECRUIT = 1
    PLANTED = 2
    SOWN = 3


ORIGINS = [origin.name.lower() for origin in Origin if origin >= 0]  # by number
# What every shrub has. Any other column is declared by the process that uses it.
BASIC_COLUMNS = {
    "id": Column(int),
    "x": Column(float),
    "y": Column(float),
    "radius": Column(float),
    "age": Column(int),
    "birth_year": Column(int),
    "origin_code": Column(int, Origin.START.value),
}
# Names that a declared column cannot take, since tables, GIS layers or agents use them.
RESERVED_NAMES = {
    *BASIC_COLUMNS,
    *("species", "stage", "effective_area", "thiessen_area", "year", "death_year", "label"),
    *("longitude", "latitude", "map_x", "map_y", "origin", "fid", "geom", "geometry"),
    *("unique_id", "pos", "position", "alive", "model", "neighbours", "step", "advance"),
    *("random", "rng", "scenario", "space", "create_agents", "from_dataframe"),
}
Columns = dict[str, np.ndarray]


def columns_of(block: Ints, layout: Mapping[str, Column]) -> Columns:
    """Return a view of each column of a block, by name and with its proper type.

    A block is an array of 8-byte cells, indexed by column and then by shrub, so that one call can
    copy or compact every column. A true or false value takes the first byte of its cell.
    """
    views: dict[type, np.ndarray] = {int: block, float: block.view(np.float64)}
    if len(layout) > len(BASIC_COLUMNS):
        views[bool] = block.view(np.bool_)[:, ::8]
    return {name: views[column.kind][row] for row, (name, column) in enumerate(layout.items())}


class ShrubColumns:
    """The rows of one species' living shrubs, in order of id. It checks no values.

    `layout` holds all the columns, and `declared` those that processes have added.

    Agents add and remove one shrub at a time, so columns keep spare room at the end, and a
    single removal only marks its row until a whole column is next asked for.
    """

    def __init__(self) -> None:
        self.declared: dict[str, Column] = {}
        self.layout = dict(BASIC_COLUMNS)
        self.tally = YearTally()
        self._hold(np.empty((len(self.layout), 0), np.int64))
        self._rows = 0  # in use, with the marked ones
        self._marked: set[int] = set()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Make the columns views of the block again, since copying makes them separate arrays."""
        self.__dict__.update(state)
        self._hold(self._block)

    def _hold(self, block: Ints) -> None:
        self._block, self._columns = block, columns_of(block, self.layout)

    def add_column(self, name: str, column: Column) -> None:
        """Give every shrub a new column, at its default."""
        self.declared[name] = self.layout[name] = column

        def widened(block: Ints) -> Ints:
            block = np.vstack([block, np.zeros((1, block.shape[1]), np.int64)])
            columns_of(block, self.layout)[name][:] = column.default
            return block

        self._hold(widened(self._block))
        self.tally.dead = [widened(block) for block in self.tally.dead]

    def __len__(self) -> int:
        return self._rows - len(self._marked)

    def read(self, name: str) -> np.ndarray:
        """Return a view of one column, which the caller must not change."""
        if self._marked:
            self.compact()
        return self._columns[name][: self._rows]

    def copies_of(self, names: Iterable[str]) -> Columns:
        """Return a copy of each of these columns that the species has."""
        return {name: self.read(name).copy() for name in names if name in self.layout}

    def block(self) -> Ints:
        """Return a view of all the columns, for `columns_of`. The caller must not change it."""
        self.compact()
        return self._block[:, : self._rows]

    def value(self, plant: int, name: str) -> Any:
        """Return one column's value for the living shrub whose id is `plant`."""
        return self._columns[name][self._row_of(plant)].item()

    def append(self, rows: dict[str, Any]) -> None:
        """Append rows, by column, with ids above all others. A missing column is its default."""
        start, stop = self._rows, self._rows + len(rows["id"])
        if stop > self._block.shape[1]:
            roomier = np.empty((len(self.layout), stop + stop // 8), np.int64)
            roomier[:, :start] = self._block[:, :start]
            self._hold(roomier)
        for name, column in self._columns.items():
            column[start:stop] = rows[name] if name in rows else self.layout[name].default
        self._rows = stop

    def compact(self) -> None:
        """Delete the rows that single removals have marked."""
        if self._marked:
            self._drop(np.array(sorted(self._marked), np.int64))
            self._marked.clear()

    def _row_of(self, plant: int) -> int:
        return int(self._columns["id"][: self._rows].searchsorted(plant))

    def _drop(self, rows: Ints) -> Ints:
        """Move rows, given in rising order, to the tally of the dead, and return their ids."""
        dead = self._block.take(rows, axis=1)
        _close_gaps(self._block, rows, self._rows)
        self._rows -= len(rows)
        self.tally.dead.append(dead)
        return dead[0]


@kernel
def _close_gaps(block: Ints, gaps: Ints, length: int) -> None:
    """Delete the rows `gaps` from the first `length`, by moving the later ones forward."""
    for column in range(len(block)):
        for gap in range(len(gaps)):
            stop = gaps[gap + 1] if gap + 1 < len(gaps) else length
            for row in range(np.uint64(gaps[gap] + 1), np.uint64(stop)):
                block[column, row - np.uint64(gap + 1)] = block[column, row]
