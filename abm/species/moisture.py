"""The life history of a shrub that lives by the soil's moisture (Worman 2010)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import gammainc, gammaincinv

from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_AGE
from abm.core.parameters import kind_unless_given, parameter, setting
from abm.environment.rain.yearly import Rain
from abm.environment.soil import Soil
from abm.populations.traits import Traits
from abm.processes.base import Process
from abm.processes.growth import SaturatingGrowth
from abm.processes.mortality import MoistureMortality
from abm.processes.recruitment import (
    OpenGroundRecruitment,
    SeedlingRecruitment,
    SeedRainRecruitment,
)
from abm.processes.roots import final_root_depth
from abm.processes.seeds.bank import NO_DORMANCY, SeedBank
from abm.processes.seeds.dispersal import UniformDispersal
from abm.processes.seeds.fall import SecondMove, SeedFall
from abm.species.life_history import AnyDispersal, ShrubLife
from abm.species.start import Start

AnyRecruitment = Annotated[
    OpenGroundRecruitment | SeedRainRecruitment | SeedlingRecruitment,
    Field(discriminator="kind"),
    kind_unless_given("open_ground"),
]


class GammaStart(Start):
    """The shrubs of year 0, with radii from a gamma distribution cut to the growth curve."""

    radius_shape: float = parameter(
        5.0,
        "Shape of the gamma distribution of radii",
        origin="published",
        usual=(1, 10),
        gt=0,
        le=1e6,
    )
    radius_scale: float = parameter(
        0.04,
        "Scale of the gamma distribution of radii",
        unit="m",
        origin="published",
        usual=(0.01, 0.08),
        gt=0,
    )
    oldest: int | None = setting(
        None, "Draw ages evenly from 0 to this instead, with radii on the curve", ge=0, le=MAX_AGE
    )


class MoistureShrub(ShrubLife):
    """A shrub whose survival and recruitment depend on the soil's moisture (Worman 2010).

    `dispersal`, `second_move` and `seed_bank` are ours, and act only with recruitment by
    "seed_rain". Recruitment by "seedlings" uses `dispersal` alone.
    """

    kind: Literal["shrub"] = "shrub"
    start: GammaStart = GammaStart()
    growth: SaturatingGrowth
    mortality: MoistureMortality
    recruitment: AnyRecruitment
    dispersal: AnyDispersal | None = None
    second_move: SecondMove | None = None
    seed_bank: SeedBank | None = None

    @property
    def bank(self) -> SeedBank | None:
        return (self.seed_bank or NO_DORMANCY) if self.recruitment.kind == "seed_rain" else None

    @property
    def unused_tables(self) -> list[str]:
        unused = {
            "open_ground": ("dispersal", "second_move", "seed_bank"),
            "seedlings": ("second_move", "seed_bank"),
        }
        return [key for key in unused.get(self.recruitment.kind, ()) if getattr(self, key)]

    @property
    def seed_fall(self) -> SeedFall:
        return SeedFall(self.dispersal or UniformDispersal(), self.second_move)

    def processes(self) -> list[Process]:
        return [self.mortality, self.growth, self.recruitment]

    def traits(self, soil: Soil, mean_rain: Rain) -> Traits:
        """Return the traits. A shrub is adult once its roots pass the upper layer of soil.

        Roots reach Df·(R/Rf)³, so that happens at R = Rf·(U/Df)^⅓. Df is the final root depth, Rf
        the `max_radius` and U the upper layer's depth.
        """
        annual_mm = mean_rain.summer_mm + mean_rain.winter_mm
        depth = final_root_depth(annual_mm)
        if depth <= soil.upper_depth:
            raise ShrublandError(
                f"soil.upper_depth = {soil.upper_depth:g} leaves no lower layer: under "
                f"{annual_mm:g} mm of rain a year, roots end at {depth:.2f} m. Give less than that."
            )
        growth = self.growth
        adult = growth.max_radius * (soil.upper_depth / depth) ** (1 / 3)
        radii = growth.seedling_radius, adult, growth.max_radius
        return self._traits(radii, height_ratio=growth.height_ratio, final_root_depth=depth)

    def starting_radii(self, shares: Floats) -> Floats:
        if self.start.oldest is not None:
            return self.radii_at(np.floor(shares * (self.start.oldest + 1)))
        shape, scale = self.start.radius_shape, self.start.radius_scale
        ends = np.array([self.growth.seedling_radius, self.growth.max_radius])
        with np.errstate(over="ignore"):  # a vanishing scale is refused below
            low, high = gammainc(shape, ends / scale)
        if len(shares) and high - low < 1e-9:
            raise ValueError(
                f"it draws radii near {shape * scale:g} m, but the growth curve runs from "
                f"{ends[0]:g} to {ends[1]:g} m. Change radius_scale"
            )
        return np.clip(scale * gammaincinv(shape, low + (high - low) * shares), *ends)

    @property
    def starting_gap(self) -> float:
        return self.recruitment.canopy_gap

    def ages_at(self, radius: Floats) -> Ints:
        return self.growth.age_at(radius)

    def radii_at(self, age: Floats) -> Floats:
        return self.growth.radius_at(age)
