"""A scenario's `[plot]` table."""

from functools import partial
from pathlib import Path
from typing import Literal

from pydantic import field_validator

from abm.core.limits import MAX_PLOT_SIDE, MIN_PLOT_SIDE
from abm.core.parameters import Parameters, check, parameter, setting
from abm.species.start import PositionColumn

MAX_COORDINATE = 1e12

_side = partial(parameter, unit="m", ge=MIN_PLOT_SIDE, le=MAX_PLOT_SIDE)


class PlotSettings(Parameters):
    """The ground: a rectangle, or the polygon in a boundary file."""

    width: float = _side(20.0, "Length along x", origin="published", usual=(5, 400))
    height: float = _side(20.0, "Length along y", origin="published", usual=(5, 400))
    origin: tuple[float, float] = setting(
        (0.0, 0.0), "Corner with the least x and y, in the map's coordinates"
    )
    edges: Literal["hard", "torus"] = setting("hard", "A torus joins opposite edges")
    patch: float = _side(
        1.0, "Side of the patches in which seeds are counted", origin="assumed", usual=(0.25, 5)
    )
    shared_ground: bool = setting(True, "Whether species take ground from one another")
    boundary: Path | None = setting(
        None, "File of the plot's outline; replaces width, height and origin"
    )
    boundary_columns: dict[PositionColumn, str] = setting(
        {}, 'The header for a role in a table of corners, such as { x = "Ost", y = "Nord" }'
    )
    crs: str | None = setting(
        None, 'Coordinate system, such as "EPSG:32613"; unset, that of the files'
    )

    @field_validator("origin")
    @classmethod
    def _origin_is_a_position(cls, origin: tuple[float, float]) -> tuple[float, float]:
        if max(map(abs, origin)) > MAX_COORDINATE:
            raise ValueError(f"a coordinate cannot exceed {MAX_COORDINATE:g}")
        return origin

    @check
    def _torus_is_a_rectangle(self) -> None:
        if self.boundary and self.edges == "torus":
            raise ValueError('a torus must be a rectangle: remove boundary, or set edges = "hard"')
