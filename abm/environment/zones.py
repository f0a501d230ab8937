"""Ground that differs across the plot, in its soil, run-on water, grass or drought.

Zones are our own addition to the published models, whose plots are uniform.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from abm.core.arrays import Floats, Mask
from abm.core.parameters import Parameters, check, parameter, setting
from abm.environment.rain.yearly import Rain
from abm.environment.soil import Moisture, Soil


class Area(Parameters):
    """Part of the plot, given by its corners or by a file. With neither, it is the whole plot."""

    polygon: tuple[tuple[float, float], ...] | None = setting(
        None, "Corners, in the map's coordinates; unset, the whole plot", min_length=3
    )
    boundary: Path | None = setting(None, "File of the outline, in place of corners")
    boundary_columns: dict[str, str] = setting({}, "The header for a role in that file")

    @check
    def _is_one_shape(self) -> None:
        if self.polygon and self.boundary:
            raise ValueError("give polygon or boundary, not both")
        if self.polygon and not shapely.Polygon(self.polygon).is_valid:
            raise ValueError("the polygon crosses itself or has no area. List its corners in order")


class Zone(Area):
    """Part of the plot with its own soil or water; where zones overlap, the later one holds."""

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
        """Return the plot's `soil`, with the values that this zone sets in place of its own."""
        return soil.model_copy(
            update=self.model_dump(include=set(Soil.model_fields), exclude_none=True)
        )


@dataclass(frozen=True)
class Microsite:
    """The rain and soil moisture that one part of the plot has in one year."""

    rain: Rain
    moisture: Moisture


@dataclass(frozen=True)
class Overlay:
    """A zone, or a local drought, laid on the plot."""

    shape: shapely.Geometry  # in metres from the plot's lower left corner
    water: float  # multiplies the rain
    soil: Soil | None = None  # a zone's; a drought has none


def microsites_at(
    overlays: Sequence[Overlay],
    rain: Rain,
    winter_before_mm: float,
    soil: Soil,
    x: Floats,
    y: Floats,
) -> Iterator[tuple[Mask, Microsite]]:
    """Group points by the conditions at them, and yield each group's mask with its conditions.

    A point takes the soil and run-on of the last zone that covers it, or else `soil` and plain
    rain. The factors of all the local droughts that cover it multiply.
    """
    zone, drought = np.full(len(x), -1), np.ones(len(x))
    for number, overlay in enumerate(overlays):
        inside = shapely.intersects_xy(overlay.shape, x, y)
        if overlay.soil is None:
            drought[inside] *= overlay.water
        else:
            zone[inside] = number
    for number in np.unique(zone).tolist():
        run_on, local_soil = 1.0, soil
        if number >= 0:
            run_on, local_soil = overlays[number].water, overlays[number].soil or soil
        for factor in np.unique(drought[zone == number]).tolist():
            local_rain = rain.scaled(run_on * factor)
            moisture = local_soil.wetted_by(local_rain, run_on * winter_before_mm)
            yield (zone == number) & (drought == factor), Microsite(local_rain, moisture)
