"""What a scenario holds."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from abm.core.limits import MAX_YEARS
from abm.core.parameters import Parameters, kind_unless_given, setting
from abm.environment.events import Drought, Trend
from abm.environment.rain.classes import ClassClimate
from abm.environment.rain.record import RecordClimate
from abm.environment.rain.yearly import NormalClimate
from abm.environment.soil import Soil
from abm.environment.zones import Zone
from abm.processes.disturbance import Clearing, Disturbance, Fire, Planting, Sowing
from abm.scenario.plot import PlotSettings
from abm.scenario.writing import to_toml
from abm.species.annual import AnnualSpecies
from abm.species.kinds import Species
from abm.species.life_history import ShrubLife

FORMAT = 1
DEFAULT_YEARS = 100

Phase = Literal["mortality", "growth", "recruitment"]
PHASES: tuple[Phase, ...] = get_args(Phase)


Climate = Annotated[
    NormalClimate | ClassClimate | RecordClimate,
    Field(discriminator="kind"),
    kind_unless_given("normal"),
]


AnyEvent = Annotated[
    Drought | Trend | Fire | Clearing | Planting | Sowing, Field(discriminator="kind")
]


class Output(Parameters):
    """What a run keeps."""

    every: int | None = setting(
        None,
        "Years between stored maps; 0 keeps only the first and the last; unset, it suits the plot",
        ge=0,
    )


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
    zones: dict[str, Zone] = setting({}, "Parts of the plot with a soil or water of their own")
    events: dict[str, AnyEvent] = setting({}, "What befalls the plot, in this order")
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
        if {"power", "voronoi"} <= {own.effective_area.kind for own in self.shrubs.values()}:
            raise ValueError(
                "species share one set of cells, so effective_area.kind cannot be "
                '"power" for one and "voronoi" for another'
            )
        return self

    @model_validator(mode="after")
    def _names_its_own_species(self) -> Self:
        uses = {
            f"species.{name}.interactions.nurses": (own.interactions.nurses, self.shrubs)
            for name, own in self.species.items()
        }
        named: dict[str, tuple[Iterable[str], Iterable[str]]] = dict(uses)
        for name, event in self.events.items():
            if isinstance(event, Disturbance):
                named[f"events.{name}.species"] = (
                    event.named_species,
                    self.shrubs if event.kind in ("planting", "clearing") else self.species,
                )
        for key, (given, known) in named.items():
            if unknown := [species for species in given if species not in known]:
                raise ValueError(
                    f"{key} cannot be {unknown[0]}. Choose from "
                    f"{', '.join(known) or 'shrubs, and add some'}"
                )
        return self

    @model_validator(mode="after")
    def _zones_hold_water(self) -> Self:
        for name, zone in self.zones.items():
            soil = zone.soil_within(self.soil)
            if soil.field_capacity <= soil.wilting_point:
                raise ValueError(
                    f"zones.{name}: field_capacity must be above wilting_point. Set both"
                )
        return self

    def to_toml(self) -> str:
        """Return the text of a scenario file that gives every key, with its meaning and unit."""
        return to_toml(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the keys that have a value, as nested dictionaries of JSON's plain types."""
        return self.model_dump(mode="json", exclude_none=True)

    @property
    def shrubs(self) -> dict[str, ShrubLife]:
        """The species that stand on the plot as individuals."""
        return {
            name: own for name, own in self.species.items() if not isinstance(own, AnnualSpecies)
        }

    @property
    def seed_ages(self) -> dict[str, int]:
        """The number of cohorts in a patch, for each species with seeds in the soil."""
        return {name: own.bank.cohorts for name, own in self.species.items() if own.bank}

    def map_interval(self, plot_area: float) -> int:
        """Years between stored maps, by the rows that one may have."""
        if self.output.every is not None:
            return self.output.every
        rows = plot_area * max(1, sum(self.seed_ages.values()) / self.plot.patch**2)
        return 1 if rows <= 20_000 else 10 if rows <= 200_000 else 50

    @property
    def weighted_cells(self) -> bool:
        return any(own.effective_area.kind == "power" for own in self.shrubs.values())
