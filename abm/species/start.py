"""A species' `start` table: where its plants of year 0 come from."""

from pathlib import Path
from typing import Literal

from abm.core.lengths import LengthUnit
from abm.core.parameters import Parameters, parameter, setting

PositionColumn = Literal[
    "x", "y", "longitude", "latitude", "geometry", "distance", "bearing", "unit",
]  # fmt: skip
MapColumn = Literal[
    PositionColumn,
    "id", "radius", "diameter", "width1", "width2", "area", "age", "species", "stage",
    "status", "alive", "dead", "skip", "plot", "year",
]  # fmt: skip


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
        {}, 'The header for a role, or "none", such as { x = "Ost", status = "Zustand" }'
    )
