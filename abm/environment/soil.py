"""Two layers of soil: summer rain wets the upper one, winter rain the lower (Worman 2010)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator

from abm.core.arrays import Floats
from abm.core.parameters import Parameters, parameter, setting
from abm.environment.rain.yearly import Rain


class Soil(Parameters):
    """The soil, the same over the whole plot. The defaults are a loamy sand."""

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
    summer_retention: float = parameter(
        0.5,
        "Share of summer rain that stays in the soil",
        origin="published",
        usual=(0.1, 1),
        ge=0,
        le=1,
    )
    winter_carry_over: float = parameter(
        0.0,
        "Share of a winter's rain that lasts a second year",
        origin="published",
        usual=(0, 0.5),
        ge=0,
        le=1,
    )
    grass_cover: float = parameter(
        0.0,
        "Share of the ground under grass, which a species' interactions.grass feels",
        origin="assumed",
        usual=(0, 1),
        ge=0,
        le=1,
    )
    cap_summer: bool = setting(
        False,
        "Cap the upper layer at field capacity, as in the published text but not its program",
    )

    @model_validator(mode="after")
    def _holds_water(self) -> Self:
        if self.field_capacity <= self.wilting_point:
            raise ValueError(
                f"field_capacity ({self.field_capacity}) must be above wilting_point "
                f"({self.wilting_point}). Set both for your soil"
            )
        return self

    def wetted_by(self, rain: Rain, winter_before_mm: float) -> "Moisture":
        """θS = W + Ω·Ps / U, an index of supply that may exceed the field capacity."""
        upper = (
            self.wilting_point + self.summer_retention * rain.summer_mm / 1000 / self.upper_depth
        )
        winter_water = (rain.winter_mm + self.winter_carry_over * winter_before_mm) / 1000
        return Moisture(
            self, min(upper, self.field_capacity) if self.cap_summer else upper, winter_water
        )


@dataclass(frozen=True)
class Moisture:
    """The soil's water in one year."""

    soil: Soil
    upper: float  # θS
    winter_water: float  # Pw*, in metres

    @property
    def wetness(self) -> float:
        """(θS − W)/θS, by which seedlings establish."""
        return 1 - self.soil.wilting_point / self.upper

    def winter_gain(self, final_root_depth: float) -> float:
        """θW = min(Pw* / L, F − W), where the lower layer L ends at the final root depth."""
        room = self.soil.field_capacity - self.soil.wilting_point
        return min(self.winter_water / (final_root_depth - self.soil.upper_depth), room)

    def at_depth(self, depth: Floats, final_root_depth: float) -> Floats:
        """θS in the upper layer, then a line to W + θW at the final root depth; never below W."""
        bottom = self.soil.wilting_point + self.winter_gain(final_root_depth)
        slope = (bottom - self.upper) / (final_root_depth - self.soil.upper_depth)
        below = np.maximum(depth - self.soil.upper_depth, 0.0)
        return np.maximum(self.upper + slope * below, self.soil.wilting_point)
