"""How shrubs are stored: a row for each, in columns that share one block of memory."""

from typing import Any

import numpy as np

from abm.core.arrays import Ints
from abm.numerics.compiling import kernel
from abm.populations.tallies import YearTally

COLUMNS: dict[str, type] = {
    "id": np.int64,
    "x": np.float64,
    "y": np.float64,
    "radius": np.float64,
    "age": np.int64,
    "birth_year": np.int64,
    # Read only by processes/class_fates.py: a shrub's radius at the next census, or −k if it is to
    # die in year k of the interval. 0 means that nothing has been drawn for it.
    "fate": np.float64,
}
Columns = dict[str, np.ndarray]


def columns_of(block: Ints) -> Columns:
    """Return a view of each column of a block, by name and with its proper type.

    A block is an array of 8-byte cells, indexed by column and then by shrub, so that one call can
    copy or compact every column.
    """
    real = block.view(np.float64)
    return {  # written out, since a loop over COLUMNS takes three times as long
        "id": block[0],
        "x": real[1],
        "y": real[2],
        "radius": real[3],
        "age": block[4],
        "birth_year": block[5],
        "fate": real[6],
    }


class ShrubColumns:
    """The rows of one species' living shrubs, in order of id. It checks no values.

    Agents add and remove one shrub at a time, so columns keep spare room at the end, and a
    single removal only marks its row until a whole column is next asked for.
    """

    def __init__(self) -> None:
        self.tally = YearTally()
        self._block = np.empty((len(COLUMNS), 0), np.int64)
        self._columns = columns_of(self._block)
        self._rows = 0  # in use, with the marked ones
        self._marked: set[int] = set()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Make the columns views of the block again, since copying makes them separate arrays."""
        self.__dict__.update(state)
        self._columns = columns_of(self._block)

    def __len__(self) -> int:
        return self._rows - len(self._marked)

    def read(self, name: str) -> np.ndarray:
        """Return a view of one column, which the caller must not change."""
        if self._marked:
            self.compact()
        return self._columns[name][: self._rows]

    def block(self) -> Ints:
        """Return a view of all the columns, for `columns_of`. The caller must not change it."""
        self.compact()
        return self._block[:, : self._rows]

    def value(self, plant: int, name: str) -> Any:
        """Return one column's value for the living shrub whose id is `plant`."""
        return self._columns[name][self._row_of(plant)].item()

    def append(self, rows: dict[str, Any]) -> None:
        """Append rows, given by column, with ids above all others. A missing column is 0."""
        start, stop = self._rows, self._rows + len(rows["id"])
        if stop > self._block.shape[1]:
            roomier = np.empty((len(COLUMNS), stop + stop // 8), np.int64)
            roomier[:, :start] = self._block[:, :start]
            self._block, self._columns = roomier, columns_of(roomier)
        for name, column in self._columns.items():
            column[start:stop] = rows.get(name, 0)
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
