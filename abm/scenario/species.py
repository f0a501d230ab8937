"""The kinds of life history, and the processes that make up each."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import Field

from abm.environment.rain import Rain
from abm.environment.soil import Soil
from abm.errors import ShrublandError
from abm.parameters import Parameters, kind_unless_given, parameter
from abm.populations.traits import Traits
from abm.processes.annuals import AnnualCycle, Season
from abm.processes.dispersal import (
    ExponentialKernel,
    GaussianKernel,
    LognormalKernel,
    TwoDtKernel,
    UniformDispersal,
)
from abm.processes.growth import SaturatingGrowth
from abm.processes.mortality import MoistureMortality
from abm.processes.recruitment import OpenGroundRecruitment, SeedRainRecruitment
from abm.processes.roots import EffectiveArea, final_root_depth
from abm.processes.seed_bank import NO_DORMANCY, SeedBank
from abm.processes.seed_fall import SecondMove, SeedFall
from abm.processes.wind import WaldKernel
from abm.processes.year import Year
from abm.scenario.ground import Start

Processes = dict[str, Callable[[Any, Year], None]]  # by phase

AnyDispersal = Annotated[
    UniformDispersal
    | ExponentialKernel
    | GaussianKernel
    | LognormalKernel
    | TwoDtKernel
    | WaldKernel,
    Field(discriminator="kind"),
    kind_unless_given("uniform"),
]
AnyRecruitment = Annotated[
    OpenGroundRecruitment | SeedRainRecruitment,
    Field(discriminator="kind"),
    kind_unless_given("open_ground"),
]


class ShrubSpecies(Parameters):
    """A shrub that lives by the soil's moisture."""

    kind: Literal["shrub"] = "shrub"
    start: Start = Start()
    growth: SaturatingGrowth
    mortality: MoistureMortality
    effective_area: EffectiveArea = EffectiveArea()
    recruitment: AnyRecruitment
    dispersal: AnyDispersal | None = None
    second_move: SecondMove | None = None
    seed_bank: SeedBank | None = None

    @property
    def bank(self) -> SeedBank | None:
        """The seed bank that is in use."""
        return (self.seed_bank or NO_DORMANCY) if self.recruitment.kind == "seed_rain" else None

    @property
    def unused_tables(self) -> list[str]:
        return [
            key
            for key in ("dispersal", "second_move", "seed_bank")
            if getattr(self, key) and not self.bank
        ]

    def processes(self) -> Processes:
        recruit: Any = self.recruitment
        if self.bank:
            fall = SeedFall(self.dispersal or UniformDispersal(), self.second_move)
            recruit = partial(recruit, bank=self.bank, fall=fall)
        return {"mortality": self.mortality, "growth": self.growth, "recruitment": recruit}

    def traits(self, soil: Soil, mean_rain: Rain) -> Traits:
        """A shrub is adult once its roots pass the upper layer."""
        annual_mm = mean_rain.summer_mm + mean_rain.winter_mm
        depth = final_root_depth(annual_mm)
        if depth <= soil.upper_depth:
            raise ShrublandError(
                f"soil.upper_depth = {soil.upper_depth:g} leaves no lower layer: under "
                f"{annual_mm:g} mm of rain a year, roots end at {depth:.2f} m. Give less than that."
            )
        return Traits(
            seedling_radius=self.growth.seedling_radius,
            adult_radius=self.growth.max_radius * (soil.upper_depth / depth) ** (1 / 3),
            max_radius=self.growth.max_radius,
            final_root_depth=depth,
            root_reach=self.effective_area.root_reach,
            sharing=self.effective_area.kind,
            height_ratio=self.growth.height_ratio,
        )


class SeedStart(Parameters):
    """The seed bank of year 0: what a constant crop would have left."""

    crop: float = parameter(
        2000.0, "Seeds of age 0", unit="per m²", origin="published", usual=(0, 5000), ge=0, le=1e8
    )


class AnnualSpecies(Parameters):
    """A winter annual, which lasts from year to year as seed."""

    kind: Literal["annual"] = "annual"
    start: SeedStart = SeedStart()
    seed_bank: SeedBank = SeedBank()
    season: Season
    dispersal: AnyDispersal = UniformDispersal()
    second_move: SecondMove | None = None

    @property
    def bank(self) -> SeedBank:
        return self.seed_bank

    def processes(self) -> Processes:
        return {
            "recruitment": AnnualCycle(
                self.seed_bank, self.season, SeedFall(self.dispersal, self.second_move)
            )
        }


Species = Annotated[
    ShrubSpecies | AnnualSpecies, Field(discriminator="kind"), kind_unless_given("shrub")
]
