"""One species' living shrubs, as columns."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError
from abm.numerics.compiling import kernel
from abm.populations.traits import Traits

if TYPE_CHECKING:
    from abm.populations.stand import Stand

COLUMNS: dict[str, type] = {
    "id": np.int64,
    "x": np.float64,
    "y": np.float64,
    "radius": np.float64,
    "age": np.int64,
    "birth_year": np.int64,
    "fate": np.float64,  # what a process has settled in advance, in its own terms; 0 for nothing
}
Columns = dict[str, np.ndarray]
Established = tuple[
    Floats, Floats, Ints
]  # seedlings' x and y, and which given one each takes after


def columns_of(block: Ints) -> Columns:
    """All columns share one block of 8-byte cells, so that one call can copy or compact them."""
    real = block.view(np.float64)
    return {
        "id": block[0],
        "x": real[1],
        "y": real[2],
        "radius": real[3],
        "age": block[4],
        "birth_year": block[5],
        "fate": real[6],
    }


@dataclass
class YearTally:
    """What has happened to a species since the last yearly record."""

    recruits: int = 0
    unplaced: int = 0
    occupied: float | None = None  # as recruitment saw it
    dead: list[Ints] = field(default_factory=list)  # blocks

    @property
    def deaths(self) -> int:
        return sum(block.shape[1] for block in self.dead)


class _Writable:
    """A column that may be changed in place, so handing it out outdates the stand's areas."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, shrubs: "Shrubs", owner: type) -> np.ndarray:
        shrubs.stand.changed()
        return shrubs.read(self.name)

    def __set__(self, shrubs: "Shrubs", values: ArrayLike) -> None:
        shrubs.stand.changed()
        column = shrubs.read(self.name)
        if column.dtype.kind == "i" and np.any(np.mod(values, 1) != 0):
            raise ShrublandError(f"A shrub's {self.name} must be a whole number. Round it first.")
        column[:] = values


class Shrubs:
    """Rows stay in order of id. `x` and `y` are metres from the plot's lower left corner.

    Agents add and remove one shrub at a time, so columns keep spare room at the end, and a
    single removal only marks its row until a whole column is next asked for.
    """

    x, y, radius, age, fate = (_Writable() for _ in range(5))

    def __init__(self, stand: "Stand", species: str, traits: Traits) -> None:
        self.stand, self.species, self.traits = stand, species, traits
        self.tally = YearTally()
        self.establishment_filter: Callable[..., Established] | None = (
            None  # the species' rule, of (shrubs, x, y, year)
        )
        self.active_filter: Callable[[Floats, Floats], Established] | None = (
            None  # that rule, while recruiting
        )
        self._block = np.empty((len(COLUMNS), 0), np.int64)
        self._columns = columns_of(self._block)
        self._rows = 0
        self._marked: set[int] = set()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Copying cuts the columns loose from their block."""
        self.__dict__.update(state)
        self._columns = columns_of(self._block)

    def __len__(self) -> int:
        return self._rows - len(self._marked)

    @property
    def id(self) -> Ints:
        ids = self.read("id")
        ids.flags.writeable = False
        return ids

    @property
    def adult(self) -> Mask:
        return self.traits.is_adult(self.read("radius"))

    @property
    def effective_area(self) -> Floats:
        snapshot = self.stand.snapshot()
        return snapshot.effective_area[snapshot.rows[self.species]].copy()

    def add(
        self, x: ArrayLike, y: ArrayLike, radius: ArrayLike | None = None, age: ArrayLike = 0
    ) -> Ints:
        """Add shrubs, seedlings unless told otherwise, and return their ids."""
        radius = self.traits.seedling_radius if radius is None else radius
        values = np.broadcast_arrays(
            *(np.array(v, np.float64, ndmin=1) for v in (x, y, radius, age))
        )
        self.stand.check(*values)
        return self.establish(*values)

    def remove(self, dying: Mask) -> None:
        """Remove the shrubs for which `dying` is true."""
        dying = np.asarray(dying)
        if dying.dtype != np.bool_ or dying.shape != (len(self),):
            raise ShrublandError(
                f"remove takes one true or false value for each of the {len(self):,} shrubs, "
                "such as shrubs.age > 30."
            )
        self.compact()
        if len(rows := dying.nonzero()[0]):
            self.stand.changed()
            self.stand.announce_deaths(self._drop(rows))

    # The rest serves the engine and the agents.

    def read(self, name: str) -> np.ndarray:
        """A column that the caller will not change."""
        if self._marked:
            self.compact()
        return self._columns[name][: self._rows]

    def block(self) -> Ints:
        """Every column, for `columns_of`; not to be changed either."""
        self.compact()
        return self._block[:, : self._rows]

    def establish(
        self, x: Floats, y: Floats, radius: Floats | float, age: np.ndarray | int
    ) -> Ints:
        """`add`, for values known to be sound."""
        if self.active_filter is not None:
            given = len(x)
            x, y, like = self.active_filter(x, y)
            radius, age = np.broadcast_to(radius, given)[like], np.broadcast_to(age, given)[like]
        ids = self.stand.new_ids(len(x))
        born = self.stand.year - age
        self.tally.recruits += len(x)
        self.append({"id": ids, "x": x, "y": y, "radius": radius, "age": age, "birth_year": born})
        return ids

    @contextmanager
    def recruiting(self, year: Any) -> Iterator[None]:
        """Meanwhile, nurses and grass decide which of the new shrubs establish."""
        self.active_filter = self.establishment_filter and partial(
            self.establishment_filter, self, year=year
        )
        try:
            yield
        finally:
            self.active_filter = None

    def append(self, rows: dict[str, Any]) -> None:
        start, stop = self._rows, self._rows + len(rows["id"])
        if stop > self._block.shape[1]:
            roomier = np.empty((len(COLUMNS), stop + stop // 8), np.int64)
            roomier[:, :start] = self._block[:, :start]
            self._block, self._columns = roomier, columns_of(roomier)
        for name, column in self._columns.items():
            column[start:stop] = rows.get(name, 0)
        self._rows = stop
        self.stand.changed()
        self.stand.announce_arrivals(self, rows["id"])

    def value(self, plant: int, name: str) -> Any:
        return self._columns[name][self._row_of(plant)].item()

    def set_value(self, plant: int, name: str, value: float) -> None:
        self._columns[name][self._row_of(plant)] = value
        self.stand.changed()

    def remove_one(self, plant: int) -> None:
        self._marked.add(self._row_of(plant))
        self.stand.changed()
        self.stand.announce_deaths(np.array([plant]))

    def compact(self) -> None:
        """Close the gaps that single removals left."""
        if self._marked:
            self._drop(np.array(sorted(self._marked), np.int64))
            self._marked.clear()

    def _row_of(self, plant: int) -> int:
        return int(self._columns["id"][: self._rows].searchsorted(plant))

    def _drop(self, rows: Ints) -> Ints:
        dead = self._block.take(rows, axis=1)
        _close_gaps(self._block, rows, self._rows)
        self._rows -= len(rows)
        self.tally.dead.append(dead)
        return dead[0]


@kernel
def _close_gaps(block: Ints, gaps: Ints, length: int) -> None:
    for column in range(len(block)):
        for gap in range(len(gaps)):
            stop = gaps[gap + 1] if gap + 1 < len(gaps) else length
            for row in range(np.uint64(gaps[gap] + 1), np.uint64(stop)):
                block[column, row - np.uint64(gap + 1)] = block[column, row]
