"""The rain and soil at each point of a plot that has zones, local droughts, rasters or run-on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import shapely

from abm.core.arrays import Floats
from abm.environment.rain.yearly import Rain
from abm.environment.soil import LayerKey, Moisture
from abm.environment.weather import Weather
from abm.space.raster import Raster

# The fields that change what a plant feels, besides those named as a key of the soil.
WATER, SOIL_CLASS = "water", "soil_class"
_LAYER_KEYS = get_args(LayerKey)
FELT_FIELDS = frozenset([WATER, SOIL_CLASS, *_LAYER_KEYS])


@dataclass(frozen=True)
class Microsite:
    """A year's rain and soil moisture: numbers for a whole plot, or arrays for its points."""

    rain: Rain
    moisture: Moisture


@dataclass(frozen=True)
class Overlay:
    """A zone, or a local drought, laid on the plot."""

    shape: shapely.Geometry  # in metres from the plot's lower left corner
    water: float  # multiplies the rain
    soil: Mapping[str, float] | None = None  # the keys that a zone sets; a drought has none


@dataclass(frozen=True)
class Microsites:
    """What makes the ground differ from place to place in one year."""

    weather: Weather
    year: int
    overlays: Sequence[Overlay]
    fields: Mapping[str, Raster]

    def at(self, x: Floats, y: Floats) -> Microsite:
        """Return the conditions at each point.

        The last zone that covers a point gives its run-on, and any soil keys that the zone sets.
        Rasters give the others. The `water` field and every local drought multiply the rain
        further.
        """
        weather, fields = self.weather, self.fields
        zone, drought = np.full(len(x), -1), np.ones(len(x))
        for number, overlay in enumerate(self.overlays):
            inside = shapely.intersects_xy(overlay.shape, x, y)
            if overlay.soil is None:
                drought[inside] *= overlay.water
            else:
                zone[inside] = number
        run_on = np.array([*(overlay.water for overlay in self.overlays), 1.0])[zone]
        if WATER in fields:
            run_on *= fields[WATER].at(x, y, missing=1.0)
        local: dict[str, Any] = {
            key: fields[key].at(x, y, missing=getattr(weather.soil, key))
            for key in _LAYER_KEYS
            if key in fields
        }
        for number, overlay in enumerate(self.overlays):
            for key, value in (overlay.soil or {}).items():
                elsewhere = local.get(key, getattr(weather.soil, key))
                local[key] = np.where(zone == number, value, elsewhere)
        rain = weather.rain_in(self.year)
        if SOIL_CLASS in fields:
            soil_class = fields[SOIL_CLASS].at(x, y, missing=0).astype(np.int64)
            rain = weather.rain_on(soil_class, self.year)
        rain, before = rain.scaled(run_on * drought), run_on * weather.winter_before(self.year)
        return Microsite(rain, weather.soil.model_copy(update=local).wetted_by(rain, before))

    def wettest(self) -> Moisture:
        """Return a moisture that is at least as good for seedlings as that of any point."""
        weather, fields = self.weather, self.fields
        rain, soil = weather.rain_in(self.year), weather.soil
        if SOIL_CLASS in fields:
            classes = np.arange(int(np.nanmax(fields[SOIL_CLASS].values)) + 1)
            by_class: Any = weather.rain_on(classes, self.year).effective_summer_mm
            rain = replace(rain, effective_summer_mm=float(by_class.max()))
        best = {}
        for key in fields.keys() & _LAYER_KEYS:
            extreme = np.nanmin if key in ("wilting_point", "upper_depth") else np.nanmax
            best[key] = float(extreme(fields[key].values, initial=getattr(soil, key)))
        watering = math.prod(max(area.water, 1) for area in self.overlays if area.soil is None)
        if WATER in fields:
            watering *= float(np.nanmax(fields[WATER].values, initial=1.0))
        zones = [(area.soil, area.water) for area in self.overlays if area.soil is not None]
        moistures = (
            soil.model_copy(update={**best, **keys}).wetted_by(rain.scaled(run_on * watering), 0.0)
            for keys, run_on in [({}, 1.0), *zones]
        )
        return max(moistures, key=lambda moisture: moisture.wetness)
