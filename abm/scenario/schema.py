"""What a scenario holds."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, field_validator, model_validator

from abm.environment.rain import NormalClimate, Rain
from abm.environment.record import RecordClimate
from abm.environment.soil import Soil
from abm.errors import ShrublandError
from abm.limits import MAX_YEARS
from abm.parameters import Parameters, setting
from abm.populations.traits import Traits
from abm.processes.growth import SaturatingGrowth
from abm.processes.mortality import MoistureMortality
from abm.processes.recruitment import OpenGroundRecruitment
from abm.processes.roots import EffectiveArea, final_root_depth
from abm.scenario.ground import PlotSettings, Start

FORMAT = 1
DEFAULT_YEARS = 100

Phase = Literal["mortality", "growth", "recruitment"]
PHASES: tuple[Phase, ...] = get_args(Phase)


def _kind_unless_given(kind: str) -> BeforeValidator:
    return BeforeValidator(
        lambda table: {"kind": kind} | table if isinstance(table, dict) else table
    )


Climate = Annotated[
    NormalClimate | RecordClimate, Field(discriminator="kind"), _kind_unless_given("normal")
]


class Species(Parameters):
    """A shrub's life history."""

    start: Start = Start()
    growth: SaturatingGrowth
    mortality: MoistureMortality
    effective_area: EffectiveArea = EffectiveArea()
    recruitment: OpenGroundRecruitment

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
        )


class Output(Parameters):
    """What a run keeps."""

    every: int | None = setting(
        None,
        "Years between stored maps; 0 keeps only the first and the last; unset, it suits the plot",
        ge=0,
    )

    def interval(self, plot_area: float) -> int:
        if self.every is not None:
            return self.every
        return 1 if plot_area <= 20_000 else 10 if plot_area <= 200_000 else 50


class Scenario(Parameters):
    """Everything that decides a run. Make one with `abm.load_scenario`."""

    format: int = setting(FORMAT, "Version of this file format")
    description: str = setting("", "What the scenario is for")
    years: int | None = setting(
        None, "Years to run; unset, those of a replayed record, or else 100", ge=0, le=MAX_YEARS
    )
    seed: int = setting(1, "The same seed gives the same run", ge=0, lt=2**63)
    order: tuple[Phase, ...] = setting(PHASES, "Order of the phases in a year")
    plot: PlotSettings = PlotSettings()
    climate: Climate = NormalClimate()
    soil: Soil = Soil()
    species: dict[str, Species]
    output: Output = Output()

    @field_validator("order")
    @classmethod
    def _each_phase_once(cls, order: tuple[Phase, ...]) -> tuple[Phase, ...]:
        if sorted(order) != sorted(PHASES):
            raise ValueError(f"list each of {', '.join(PHASES)} once")
        return order

    @field_validator("species")
    @classmethod
    def _named(cls, species: dict[str, Any]) -> dict[str, Any]:
        if not species or not all(name.strip() and name.isprintable() for name in species):
            raise ValueError("give at least one table [species.NAME], with a printable name")
        return species

    @model_validator(mode="after")
    def _one_tessellation(self) -> Self:
        if {"power", "voronoi"} <= {own.effective_area.kind for own in self.species.values()}:
            raise ValueError(
                "species share one set of cells, so effective_area.kind cannot be "
                '"power" for one and "voronoi" for another'
            )
        return self

    @property
    def weighted_cells(self) -> bool:
        return any(own.effective_area.kind == "power" for own in self.species.values())
