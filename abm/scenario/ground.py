"""The tables that say where a run starts: `[plot]` and a species' `start`."""

from pathlib import Path
from typing import Literal, Self

from pydantic import field_validator, model_validator

from abm.core.limits import MAX_PLOT_SIDE
from abm.core.parameters import Parameters, parameter, setting

MAX_COORDINATE = 1e12

LengthUnit = Literal["m", "cm", "mm", "ft", "in"]
MapColumn = Literal[
    "id", "x", "y", "radius", "diameter", "width1", "width2", "area", "age", "species"
]


class PlotSettings(Parameters):
    """The ground: a rectangle, or the polygon in a boundary file."""

    width: float = parameter(
        20.0,
        "Length along x",
        unit="m",
        origin="published",
        usual=(5, 400),
        ge=0.01,
        le=MAX_PLOT_SIDE,
    )
    height: float = parameter(
        20.0,
        "Length along y",
        unit="m",
        origin="published",
        usual=(5, 400),
        ge=0.01,
        le=MAX_PLOT_SIDE,
    )
    origin: tuple[float, float] = setting((0.0, 0.0), "Coordinates of the lower left corner")
    edges: Literal["hard", "torus"] = setting("hard", "A torus joins opposite edges")
    patch: float = parameter(
        1.0,
        "Side of the patches in which seeds are counted",
        unit="m",
        origin="assumed",
        usual=(0.25, 5),
        ge=0.01,
        le=MAX_PLOT_SIDE,
    )
    shared_ground: bool = setting(True, "Whether species take ground from one another")
    boundary: Path | None = setting(
        None, "File of the plot's outline; replaces width, height and origin"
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

    @model_validator(mode="after")
    def _torus_is_a_rectangle(self) -> Self:
        if self.boundary and self.edges == "torus":
            raise ValueError('a torus must be a rectangle: remove boundary, or set edges = "hard"')
        return self


class Start(Parameters):
    """The plants of year 0: drawn at random, or read from a map."""

    density: float = parameter(
        0.675,
        "Plants placed at random",
        unit="per m²",
        origin="published",
        usual=(0, 1.2),
        ge=0,
        le=1e6,
    )
    depth: float | None = setting(
        None, "They stand within this many metres of the plot's west edge; unset, all over", gt=0
    )
    map: Path | None = setting(None, "File of mapped plants; wins over density")
    outside: Literal["error", "clip"] = setting(
        "error", "What to do with mapped plants outside the plot"
    )
    map_units: LengthUnit | Literal["degrees"] | None = setting(
        None, "Unit of the map's coordinates, where the file does not say"
    )
    size_units: LengthUnit | None = setting(
        None, "Unit of the map's sizes (squared, for areas), where the file does not say"
    )
    map_crs: str | None = setting(None, "Coordinate system of the map, where the file does not say")
    map_layer: str | None = setting(None, "Layer or sheet that holds the plants")
    map_columns: dict[MapColumn, str] = setting(
        {}, 'Headers that are not recognised, such as { x = "Ost", y = "Nord" }'
    )
