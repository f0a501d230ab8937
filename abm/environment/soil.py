"""Two layers of soil: summer rain wets the upper one, winter rain the lower (Worman 2010).

Moisture θ is a volume of water per volume of soil. W is the wilting point, F the field capacity,
and U the depth of the upper layer. Depths of soil and of rain are in metres in the equations.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from abm.core.arrays import Floats
from abm.core.parameters import Parameters, check, parameter, proportion, setting
from abm.environment.rain.yearly import Rain

# The keys that can differ from place to place: those of the shrubs' two layers, and those that only
# the daily balance uses.
LayerKey = Literal[
    "wilting_point",
    "field_capacity",
    "upper_depth",
    "summer_retention",
    "winter_carry_over",
    "grass_cover",
]
DailyKey = Literal["sand", "clay", "organic_matter", "cover"]


def soil_field(key: str) -> str:
    """Return the name of the field that holds a key's raster. Runoff has the name `cover`."""
    return "soil_cover" if key == "cover" else key


class Soil(Parameters):
    """The soil, wherever no zone has its own. The defaults are a loamy sand."""

    wilting_point: float = parameter(
        0.06,
        "Water content at which plants wilt",
        origin="published",
        usual=(0.03, 0.13),
        ge=1e-6,
        lt=1,
    )
    field_capacity: float = parameter(
        0.14,
        "Water content that the soil can hold",
        origin="published",
        usual=(0.135, 0.35),
        gt=0,
        le=1,
    )
    upper_depth: float = parameter(
        0.2,
        "Depth of the layer that summer rain wets",
        unit="m",
        origin="published",
        usual=(0.1, 0.4),
        ge=0.001,
    )
    summer_retention: float = proportion(
        0.5, "Share of summer rain that stays in the soil", origin="published", usual=(0.1, 1)
    )
    winter_carry_over: float = proportion(
        0.0, "Share of a winter's rain that lasts a second year", origin="published", usual=(0, 0.5)
    )
    grass_cover: float = proportion(
        0.0,
        "Share of the ground under grass, which a species' interactions.grass feels",
        origin="assumed",
    )
    cap_summer: bool = setting(
        False,
        "Cap the upper layer at field capacity, as in the published text but not its program",
    )
    water: Literal["seasonal", "daily"] = setting(
        "seasonal",
        'Wet the soil by each season\'s rain, or by a "daily" balance (not in the source)',
    )
    sand: float = proportion(
        0.65, "Share of sand, for the daily balance", origin="assumed", usual=(0.2, 0.85)
    )
    clay: float = proportion(
        0.1, "Share of clay, for the daily balance", origin="assumed", usual=(0.05, 0.35)
    )
    organic_matter: float = parameter(
        0.5,
        "Organic matter, for the daily balance",
        unit="%",
        origin="assumed",
        usual=(0, 3),
        ge=0,
        le=8,
    )
    cover: float = proportion(
        0.3,
        "Fixed plant cover that takes up water in the daily balance",
        origin="assumed",
        usual=(0.1, 0.6),
    )
    rasters: dict[Literal[LayerKey, DailyKey], Path] = setting(
        {}, 'A raster in place of any of these numbers, such as { sand = "sand.tif" }'
    )

    @check
    def _holds_water(self) -> None:
        if self.field_capacity <= self.wilting_point:
            raise ValueError(
                f"field_capacity ({self.field_capacity}) must be above wilting_point "
                f"({self.wilting_point}). Set both for your soil"
            )

    def wetted_by(self, rain: Rain, winter_before_mm: float) -> "Moisture":
        """Return the soil's moisture in a year with this rain.

        The upper layer has θS = W + Ω·Ps/U, where Ps is the summer's rain and Ω is
        `summer_retention`. This is an index of supply, and may exceed F unless `cap_summer`.

        The lower layer receives Pw* = Pw + φ·Pw′, where Pw is the winter's rain, Pw′ that of the
        winter before, and φ is `winter_carry_over`.

        With daily water, the effective rains stand for Ps and Pw, and nothing is carried over.
        """
        summer_mm, winter_mm = rain.summer_mm, rain.winter_mm
        if rain.effective_summer_mm is not None and rain.effective_winter_mm is not None:
            summer_mm, winter_mm = rain.effective_summer_mm, rain.effective_winter_mm
        if self.water == "seasonal":
            winter_mm = winter_mm + self.winter_carry_over * winter_before_mm
        upper = self.wilting_point + self.summer_retention * summer_mm / 1000 / self.upper_depth
        if self.cap_summer:
            upper = np.minimum(upper, self.field_capacity)
        winter_water = winter_mm / 1000
        return Moisture(self, upper, winter_water)


@dataclass(frozen=True)
class Moisture:
    """The soil's water in one year, as `Soil.wetted_by` gives it.

    Where the ground differs from point to point, the numbers here and in `soil` are arrays.
    """

    soil: Soil
    upper: float  # θS, the upper layer's moisture
    winter_water: float  # Pw*, the rain that reaches the lower layer, in metres

    @property
    def wetness(self) -> float:
        """The share of the upper layer's water that seedlings can use: (θS − W)/θS."""
        return 1 - self.soil.wilting_point / self.upper

    def winter_gain(self, final_root_depth: float) -> float:
        """Return the moisture that winter adds to the lower layer: θW = min(Pw*/L, F − W).

        L is that layer's thickness, from U down to the final root depth.
        """
        room = self.soil.field_capacity - self.soil.wilting_point
        return np.minimum(self.winter_water / (final_root_depth - self.soil.upper_depth), room)

    def at_depth(self, depth: Floats, final_root_depth: float) -> Floats:
        """Return the moisture at each depth, in metres.

        It is θS throughout the upper layer. Below that it follows a straight line through W + θW at
        the final root depth, but never falls below W.
        """
        bottom = self.soil.wilting_point + self.winter_gain(final_root_depth)
        slope = (bottom - self.upper) / (final_root_depth - self.soil.upper_depth)
        below = np.maximum(depth - self.soil.upper_depth, 0.0)
        return np.maximum(self.upper + slope * below, self.soil.wilting_point)
