"""Fields: named rasters on the plot, which processes declare, read at a plant, and write to."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from abm.core.errors import ShrublandError
from abm.core.limits import require_room_for_cells
from abm.space.plot import Plot
from abm.space.raster import Bounds, Raster, RasterGrid


@dataclass(frozen=True)
class Field:
    """A raster on the plot, which a `Process` declares in its `fields`.

    Parameters
    ----------
    default : float
        The value of every cell at the start.
    meaning, unit : str
        For legends and exported files.
    cell : float, optional
        The side of a cell, in metres. By default, the scenario's ``terrain.cell``, or else 1.
    bounds : (west, south, east, north), optional
        The part of the plot that it covers, in metres from the plot's corner. By default, all.

    Examples
    --------
    >>> import abm
    >>> class Litter(abm.Process):
    ...     "Each shrub drops leaves."
    ...     fields = {"litter": abm.Field(unit="kg", cell=2)}
    ...     def step(self, shrubs, year):
    ...         shrubs.fields["litter"].add(shrubs.x, shrubs.y, 0.5)
    >>> run = abm.run("rabbitbrush", years=1, processes=[Litter])
    >>> run.field("litter").shape, float(run.field("litter").sum()) == len(run.plants()) / 2
    ((10, 10), True)
    """

    default: float = 0.0
    meaning: str = ""
    unit: str = ""
    cell: float | None = None
    bounds: Bounds | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.default, int | float):
            raise ShrublandError("A Field holds numbers, and its first argument is their default.")
        if self.cell is not None and not 0 < self.cell < math.inf:
            raise ShrublandError(f"A Field's cell cannot be {self.cell}. Give its side in metres.")


@dataclass(frozen=True)
class FieldLayout:
    """What a run records of a field besides its values. A `fixed` one is stored only once."""

    meaning: str
    unit: str
    grid: RasterGrid
    fixed: bool


class Fields(Mapping[str, Raster]):
    """The fields of one run, by name. `cell` is the side of the cells of those that give none."""

    def __init__(self, plot: Plot, cell: float = 1.0) -> None:
        self._plot, self.cell = plot, cell
        self.layouts: dict[str, FieldLayout] = {}
        self._rasters: dict[str, Raster] = {}
        self._declared: dict[str, str] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Make fixed fields read-only again, which copying undoes."""
        self.__dict__.update(state)
        for name, layout in self.layouts.items():
            self[name].values.flags.writeable = not layout.fixed

    def __getitem__(self, name: str) -> Raster:
        if name not in self._rasters:
            raise ShrublandError(
                f"There is no field {name}. This run has {', '.join(self) or 'none'}; a process "
                "declares its own in `fields`."
            )
        return self._rasters[name]

    def __setitem__(self, name: str, values: Any) -> None:
        self[name].values = values

    def __contains__(self, name: object) -> bool:
        return name in self._rasters

    def __iter__(self) -> Iterator[str]:
        return iter(self._rasters)

    def __len__(self) -> int:
        return len(self._rasters)

    @property
    def changing(self) -> dict[str, Raster]:
        """The fields that a process may change."""
        return {name: self[name] for name, layout in self.layouts.items() if not layout.fixed}

    def declare(self, name: str, field: Field, fixed_at: ArrayLike | None = None) -> None:
        """Make a field, unless it is there. With `fixed_at` it has those values throughout."""
        if self._declared.setdefault(name, repr(field)) != repr(field):
            raise ShrublandError(f"The field {name} is already declared differently. Rename one.")
        if name in self:
            return
        grid = grid_of(field, self._plot, self.cell)
        require_room_for_cells(name, grid.cells + sum(one.grid.cells for one in self.values()))
        raster = Raster(grid, field.default if fixed_at is None else fixed_at, self._plot)
        raster.values.flags.writeable = fixed_at is None
        self._rasters[name] = raster
        self.layouts[name] = FieldLayout(field.meaning, field.unit, grid, fixed_at is not None)


def grid_of(field: Field, plot: Plot, usual_cell: float) -> RasterGrid:
    """Return a field's grid on a plot, or refuse bounds that do not lie within it."""
    west, south, east, north = field.bounds or (0, 0, plot.width, plot.height)
    if not (0 <= west < east <= plot.width + 1e-6 and 0 <= south < north <= plot.height + 1e-6):
        raise ShrublandError(
            f"A field cannot span {field.bounds}. Give west, south, east and north in metres from "
            f"the plot's corner, within its {plot.width:g} × {plot.height:g} m."
        )
    return RasterGrid.over(plot, field.cell or usual_cell, (west, south, east, north))
