"""Ground that differs across the plot: soil, run-on water, grass and local drought. All ours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import shapely
from pydantic import model_validator

from abm.core.arrays import Floats, Mask
from abm.core.parameters import Parameters, parameter, setting
from abm.environment.rain.yearly import Rain
from abm.environment.soil import Moisture, Soil


class Area(Parameters):
    """Part of the plot; with neither key, all of it."""

    polygon: tuple[tuple[float, float], ...] | None = setting(
        None, "Corners, in the plot's coordinates; unset, the whole plot", min_length=3
    )
    boundary: Path | None = setting(None, "File of the outline, in place of corners")

    @model_validator(mode="after")
    def _is_one_shape(self) -> Self:
        if self.polygon and self.boundary:
            raise ValueError("give polygon or boundary, not both")
        if self.polygon and not shapely.Polygon(self.polygon).is_valid:
            raise ValueError("the polygon crosses itself or has no area. List its corners in order")
        return self


class Zone(Area):
    """Where zones overlap, the later one holds."""

    run_on: float = parameter(
        1.0,
        "Water that the ground gets, as a multiple of the rain",
        origin="assumed",
        usual=(0.5, 3),
        ge=0,
        le=100,
    )
    wilting_point: float | None = setting(None, "Unset, that of [soil]", ge=1e-6, lt=1)
    field_capacity: float | None = setting(None, "Unset, that of [soil]", gt=0, le=1)
    summer_retention: float | None = setting(None, "Unset, that of [soil]", ge=0, le=1)
    grass_cover: float | None = setting(None, "Unset, that of [soil]", ge=0, le=1)

    def soil_within(self, soil: Soil) -> Soil:
        return soil.model_copy(
            update=self.model_dump(include=set(Soil.model_fields), exclude_none=True)
        )


@dataclass(frozen=True)
class Place:
    """What one kind of ground gets in one year."""

    rain: Rain
    moisture: Moisture


@dataclass(frozen=True)
class Overlay:
    """A shape, measured from the plot's corner, that multiplies the water and may have a soil."""

    shape: shapely.Geometry
    water: float
    soil: Soil | None = None


def wetter(rain: Rain, factor: float) -> Rain:
    depths = ("summer_mm", "winter_mm", "germinating_mm", "growing_mm")
    if factor == 1:
        return rain
    return replace(rain, **{name: factor * getattr(rain, name) for name in depths})


def places(
    overlays: Sequence[Overlay],
    rain: Rain,
    winter_before_mm: float,
    soil: Soil,
    x: Floats,
    y: Floats,
) -> Iterator[tuple[Mask, Place]]:
    """Each kind of ground among the points, and which of them stand on it."""
    zone, drought = np.zeros(len(x), np.int64), np.ones(len(x))
    for number, overlay in enumerate(overlays, start=1):
        inside = shapely.intersects_xy(overlay.shape, x, y)
        if overlay.soil is None:
            drought[inside] *= overlay.water
        else:
            zone[inside] = number
    for number in np.unique(zone).tolist():
        run_on, own = (
            (overlays[number - 1].water, overlays[number - 1].soil or soil)
            if number
            else (1.0, soil)
        )
        for factor in np.unique(drought[zone == number]).tolist():
            local = wetter(rain, run_on * factor)
            yield (
                (zone == number) & (drought == factor),
                Place(local, own.wetted_by(local, run_on * winter_before_mm)),
            )
