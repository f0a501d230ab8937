"""The top level of a scenario, and the checks that span its tables."""

from collections.abc import Collection, Iterable
from typing import Annotated, Any, Literal, get_args

from pydantic import ConfigDict, Field, SerializeAsAny, field_validator

from abm.core.limits import MAX_YEARS
from abm.core.parameters import Parameters, check, kind_unless_given, setting
from abm.environment.events import Drought, RainEvent, Trend
from abm.environment.rain.classes import ClassClimate
from abm.environment.rain.record import RecordClimate
from abm.environment.rain.yearly import NormalClimate
from abm.environment.soil import Soil
from abm.environment.terrain import Terrain
from abm.environment.zones import Zone
from abm.processes.base import Process
from abm.processes.browsing import Browsing
from abm.processes.disturbance import Clearing, Fire, Planting, Sowing
from abm.processes.runoff import Runoff
from abm.processes.splash.mounds import Splash
from abm.scenario.plot import PlotSettings
from abm.scenario.writing import to_toml
from abm.species.annual import AnnualSpecies
from abm.species.census import CensusShrub
from abm.species.classed import ClassedShrub
from abm.species.fitted import FittedShrub
from abm.species.life_history import ShrubLife
from abm.species.moisture import MoistureShrub

FORMAT = 1
DEFAULT_YEARS = 100

Phase = Literal["mortality", "growth", "recruitment"]
PHASES: tuple[Phase, ...] = get_args(Phase)


Climate = Annotated[
    NormalClimate | ClassClimate | RecordClimate,
    Field(discriminator="kind"),
    kind_unless_given("normal"),
]
Species = Annotated[
    MoistureShrub | FittedShrub | ClassedShrub | CensusShrub | AnnualSpecies,
    Field(discriminator="kind"),
    kind_unless_given("shrub"),
]
AnyEvent = Annotated[
    Drought | Trend | Fire | Clearing | Planting | Sowing, Field(discriminator="kind")
]


class StoredProcess(Process):
    """The values of a user's process without its code: enough to open a run, but not to step it."""

    model_config = ConfigDict(extra="allow")


class Output(Parameters):
    """What a run keeps."""

    every: int | None = setting(
        None,
        "Years between stored maps; 0 keeps only the first and the last; unset, it suits the plot",
        ge=0,
    )


class Scenario(Parameters):
    """Everything that decides a run. Make one with `abm.load_scenario`.

    Each key of the TOML file is an attribute, and each table is an object with attributes of its
    own. A scenario cannot be changed: pass it to `abm.load_scenario` with overrides to get another.
    docs/parameters.md lists every key.

    Attributes
    ----------
    format : int
        The version of the file format.
    description : str
        What the scenario is for.
    years : int or None
        The years to run. None means those of a replayed weather record, or else 100.
    seed : int
        The same seed gives the same run.
    order : tuple of str
        The order of "mortality", "growth" and "recruitment" within a year.
    plot, climate, soil, terrain, runoff, splash, browsing, output
        The tables of those names.
    species, zones, events, processes : dict
        The tables of each group, by name.

    Examples
    --------
    >>> import abm
    >>> scenario = abm.load_scenario("rabbitbrush")
    >>> scenario.species["rabbitbrush"].growth.max_radius
    0.6
    >>> scenario.to_dict()["plot"]["edges"]
    'hard'
    >>> print(scenario.to_toml())  # doctest: +ELLIPSIS
    # A Shrubland scenario...
    """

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
    terrain: Terrain | None = None
    runoff: Runoff | None = None
    splash: Splash | None = None
    browsing: Browsing | None = None
    species: dict[str, Species]
    zones: dict[str, Zone] = setting({}, "Parts of the plot with a soil or water of their own")
    events: dict[str, AnyEvent] = setting({}, "What befalls the plot, in this order")
    processes: dict[str, SerializeAsAny[Process]] = setting(
        {}, "The parameters of your own rules, which run in this order"
    )
    output: Output = Output()

    @field_validator("processes", mode="before")
    @classmethod
    def _without_code(cls, processes: Any) -> Any:
        """Keep the values of each table that `ScenarioDraft` has not matched with a class."""
        if not isinstance(processes, dict):
            return processes
        return {
            name: StoredProcess.model_validate(table) if isinstance(table, dict) else table
            for name, table in processes.items()
        }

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

    @check
    def _one_tessellation(self) -> None:
        if {"power", "voronoi"} <= {life.effective_area.kind for life in self.shrubs.values()}:
            raise ValueError(
                "species share one set of cells, so effective_area.kind cannot be "
                '"power" for one and "voronoi" for another'
            )

    @check
    def _refers_to_known_species(self) -> None:
        for name, life in self.species.items():
            nurses = life.interactions.nurses
            _require_among(self.shrubs, nurses, f"species.{name}.interactions.nurses")
        if self.browsing:
            _require_among(
                self.shrubs,
                self.browsing.species or self.shrubs or self.species,
                "browsing.species",
            )
        for name, event in self.events.items():
            if not isinstance(event, RainEvent):
                known = self.shrubs if isinstance(event, Planting | Clearing) else self.species
                named = [event.species] if isinstance(event.species, str) else event.species
                _require_among(known, named, f"events.{name}.species")

    @check
    def _water_and_terrain_have_their_inputs(self) -> None:
        if self.terrain and self.terrain.elevation and self.plot.edges == "torus":
            raise ValueError('the edges of terrain.elevation do not join: set plot.edges = "hard"')
        if self.soil.water == "daily":
            if not isinstance(self.climate, RecordClimate) or self.climate.order == "classes":
                raise ValueError(
                    'soil.water = "daily" needs a daily record with temperatures as climate.file, '
                    "replayed or resampled"
                )
            if self.climate.latitude is None:
                raise ValueError(
                    'soil.water = "daily" needs climate.latitude, in degrees north, such as 32.6'
                )

    @check
    def _zones_hold_water(self) -> None:
        for name, zone in self.zones.items():
            soil = zone.soil_within(self.soil)
            inherited = {"wilting_point", "field_capacity"} - zone.soil_values.keys()
            mapped = inherited & self.soil.rasters.keys()  # which are checked cell by cell
            if not mapped and soil.field_capacity <= soil.wilting_point:
                raise ValueError(
                    f"zones.{name}: field_capacity must be above wilting_point. Set both"
                )

    def to_toml(self) -> str:
        """Return the text of a scenario file that gives every key, with its meaning and unit."""
        return to_toml(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the keys that have a value, as nested dictionaries of JSON's plain types."""
        # Left out when unused, since saved runs of experiments are found by this dictionary.
        unused = None if self.processes else {"processes"}
        return self.model_dump(mode="json", exclude_none=True, exclude=unused)

    @property
    def shrubs(self) -> dict[str, ShrubLife]:
        """The species that stand on the plot as individuals."""
        return {name: life for name, life in self.species.items() if isinstance(life, ShrubLife)}

    @property
    def plantings(self) -> dict[str, Planting]:
        """The events that set out shrubs."""
        return {name: event for name, event in self.events.items() if isinstance(event, Planting)}

    @property
    def seed_ages(self) -> dict[str, int]:
        """The number of ages of seed that are kept, for each species with a seed bank."""
        return {name: life.bank.cohorts for name, life in self.species.items() if life.bank}

    @property
    def ground_processes(self) -> list[Process]:
        """The built-in processes that a table of their own turns on, and no species has."""
        return [table for table in vars(self).values() if isinstance(table, Process)]

    def map_interval(self, plot_area: float, field_cells: int = 0) -> int:
        """Return the years between stored maps: `output.every`, or more the larger a map may be."""
        if self.output.every is not None:
            return self.output.every
        rows = plot_area * max(1, sum(self.seed_ages.values()) / self.plot.patch**2) + field_cells
        return 1 if rows <= 20_000 else 10 if rows <= 200_000 else 50

    @property
    def weighted_cells(self) -> bool:
        """Whether Thiessen cells are weighted by canopy radius."""
        return any(life.effective_area.kind == "power" for life in self.shrubs.values())


def _require_among(known: Collection[str], named: Iterable[str], key: str) -> None:
    if unknown := [species for species in named if species not in known]:
        choices = ", ".join(known) or "shrubs, and add some"
        raise ValueError(f"{key} cannot be {unknown[0]}. Choose from {choices}")
