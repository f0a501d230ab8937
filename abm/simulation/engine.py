"""The state of a run, and its yearly step."""

import math
from collections.abc import Callable
from typing import Any

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.environment.microsites import FELT_FIELDS, Microsites
from abm.environment.rain.yearly import Rain
from abm.environment.weather import Weather
from abm.populations.columns import columns_of
from abm.populations.tallies import SeedBudget, YearTally
from abm.processes.base import Year
from abm.scenario.loading import load_scenario
from abm.scenario.processes import is_process, require_code
from abm.scenario.rainfall import RECORD_ENDS, rainfall_for, run_length
from abm.scenario.schema import Scenario
from abm.simulation.events import Events
from abm.simulation.inputs import Checkpoint, Inputs, SavedSeeds
from abm.simulation.schedule import Schedule
from abm.simulation.start import empty_stand, lay_ground, plant_start
from abm.simulation.yearly_record import Lives, Row, planted_alive, yearly_row
from abm.species.life_history import ShrubLife

_OVERFILLED = "The plot filled up:"
# The first words of the notices about a whole run, which are replaced when the run is extended.
WHOLE_RUN_NOTICES = _OVERFILLED, RECORD_ENDS

_NO_RAIN = Rain(math.nan, math.nan)  # year 0 has no weather


class Engine:
    """A stand and its weather, stepped a year at a time. It opens no file.

    It plants year 0 from the inputs, or goes on from a checkpoint. `history` holds the rows of
    years.csv so far, and `dead` the shrubs that died in the latest year.
    """

    def __init__(self, inputs: Inputs, checkpoint: Checkpoint | None = None) -> None:
        scenario, self.seasons, self.places = inputs.scenario, inputs.seasons, inputs.places
        require_code(scenario)
        rainfall = rainfall_for(scenario, self.seasons)
        self.last_year = run_length(scenario.years, rainfall)
        self.scenario = scenario.model_copy(update={"years": self.last_year})
        self.events = Events(scenario, self.places)
        self.weather = Weather(rainfall, scenario.soil, scenario.seed, self.events.plot_wide_rain)
        self.stand = empty_stand(scenario, inputs.plot, self.weather.reference)
        lay_ground(
            self.stand, scenario, inputs.rasters if checkpoint is None else checkpoint.fields
        )
        self.schedule = Schedule(scenario, self.stand, self.events.disturbances)
        self.is_recorded = False  # whether `abm.run` is keeping its years
        self.history: list[Row] = []
        self.dead: list[Lives] = []
        if checkpoint is None:
            plant_start(self.stand, scenario, inputs.maps)
            self.schedule.start()
            self._record(_NO_RAIN)
        else:
            self._restore(checkpoint)

    def add_process(self, process: Any, after: str | None, species: str | None) -> None:
        """Add a user's function or `Process` to the schedule. See `Model.add_process`."""
        if not is_process(process):
            self.schedule.add_function(process, after, species)
            return
        if after or species:
            raise ShrublandError(
                f"A Process has its own place. Set `after` and `species` in the class of "
                f"{process.name}."
            )
        if self.is_recorded and (process.columns or process.fields or process.measures):
            raise ShrublandError(
                f"The process {process.name} adds to the tables, which cannot change during a run. "
                "Add it before the run, and let it look at year.number."
            )
        if process.name in self.scenario.processes:
            raise ShrublandError(f"This model already has the process {process.name}.")
        with notices.silenced():  # its other keys were checked when it was loaded
            added = load_scenario(self.scenario, processes=[process]).processes
        scenario = self.scenario.model_copy(update={"processes": added})
        self.schedule.arrange(scenario)
        self.scenario, was_edited = scenario, self.stand.edited
        self.schedule.start(process.name)
        if self.stand.year == 0 and not was_edited:
            self.record_start_again()  # with its measures

    @property
    def map_interval(self) -> int:
        """The years between stored maps."""
        cells = sum(raster.grid.cells for raster in self.stand.fields.changing.values())
        return self.scenario.map_interval(self.stand.plot.area, cells)

    @property
    def is_between_years(self) -> bool:
        """Whether the latest year is recorded, and was not broken off by an exception."""
        return bool(self.history[-1]["year"] == self.stand.year)

    def require_whole_year(self) -> None:
        """Refuse to go on if an exception left a year half simulated."""
        if not self.is_between_years:
            raise ShrublandError(
                f"Year {self.stand.year} was broken off part-way, so this model cannot go on. "
                "Make a new one."
            )

    def step(self, before_recording: Callable[[], None] | None = None) -> None:
        """Simulate the next year, and add its rows to `history`.

        `before_recording` is called after the year's processes; Mesa's agents take their turn then.
        """
        self.require_whole_year()
        self.stand.year += 1
        number = self.stand.year
        (rain, moisture), overlays = self.weather.of_year(number), self.events.overlays(number)
        microsites = None
        if overlays or not FELT_FIELDS.isdisjoint(self.stand.fields):
            microsites = Microsites(self.weather, number, overlays, self.stand.fields)
        year = Year(
            number, self.scenario.seed, rain, moisture, self.weather, microsites, self.events.fenced
        )
        self.schedule.run(year)
        if before_recording:
            before_recording()
        self._record(rain)

    def _record(self, rain: Rain) -> None:
        """Add the year's rows to `history`, note who died, and begin the next year's tallies."""
        stand = self.stand
        for shrubs in stand.species.values():
            shrubs.compact()
        of_record: Row = {} if self.seasons is None else {"record_year": rain.record_year}
        if self.scenario.soil.water == "daily":
            for key in "effective_summer_mm", "effective_winter_mm":
                of_record[key] = getattr(rain, key) if stand.year else math.nan
        rows = []
        for name, life in self.scenario.species.items():
            measures = life.measures(stand.species[name]) if isinstance(life, ShrubLife) else {}
            rows.append(yearly_row(stand, name, rain) | of_record | measures)
        rows = self.schedule.with_measures(rows)
        for row in rows if self.scenario.plantings else ():
            row["planted_alive"] = planted_alive(stand, row["species"])
        self.history += rows
        self.dead = [
            Lives(name, columns_of(block, shrubs.layout), stand.year)
            for name, shrubs in stand.species.items()
            for block in shrubs.tally.dead
        ]
        self._reset_tallies()

    def record_start_again(self) -> None:
        """Record year 0 anew, after a user has edited the starting stand."""
        self.history.clear()
        self._reset_tallies()
        self._record(_NO_RAIN)

    def checkpoint(self) -> Checkpoint:
        """Return the present state, with copies of the shrubs and seeds."""
        stand = self.stand
        return Checkpoint(
            year=stand.year,
            next_id=stand.next_id,
            plot=stand.plot,
            seasons=self.seasons,
            shrubs={
                name: columns_of(rows.block().copy(), rows.layout)
                for name, rows in stand.species.items()
            },
            seeds={
                name: SavedSeeds(seeds.counts.copy(), seeds.crop_year, seeds.plants)
                for name, seeds in stand.seeds.items()
            },
            places=self.places,
            labels=stand.labels,
            history=self.history,
            fields={
                name: raster.values if stand.fields.layouts[name].fixed else raster.values.copy()
                for name, raster in stand.fields.items()
            },
        )

    def _restore(self, checkpoint: Checkpoint) -> None:
        self.stand.year, self.stand.next_id = checkpoint.year, checkpoint.next_id
        self.stand.labels, self.history = checkpoint.labels, checkpoint.history
        for name, columns in checkpoint.shrubs.items():
            self.stand.species[name].append(columns)
        for name, raster in self.stand.fields.changing.items():
            raster.values = checkpoint.fields[name]
        for name, saved in checkpoint.seeds.items():
            seeds = self.stand.seeds[name]
            seeds.counts[:], seeds.crop_year, seeds.plants = saved
        self._reset_tallies()

    def _reset_tallies(self) -> None:
        """Start counting recruits, deaths and the gains and losses of seeds from zero."""
        for shrubs in self.stand.species.values():
            shrubs.compact()
            shrubs.tally = YearTally()
        for seeds in self.stand.seeds.values():
            seeds.budget, seeds.plants_before = SeedBudget(), seeds.plants
        self.stand.edited = False


def warn_of_unplaced(history: list[Row], scenario: Scenario) -> bool:
    """Warn if some recruits found no room in these years, and return whether that happened.

    A planting warns of its own seedlings, so all that it may have lost are left out.
    """
    crowded = []
    for row in (row for row in history if row["unplaced"]):
        ordered = sum(
            planting.count or 0
            for name, planting in scenario.plantings.items()
            if planting.species == row["species"]
            and planting.happens(name, scenario.seed, row["year"])
        )
        if (recruits := row["unplaced"] - max(ordered - row.get("planted", 0), 0)) > 0:
            crowded.append(row | {"unplaced": recruits})
    if crowded:
        notices.warn(
            f"{_OVERFILLED} {sum(row['unplaced'] for row in crowded):,} recruits could not "
            f"be placed, the first in year {crowded[0]['year']:,}. The column `unplaced` counts "
            "them by year. A lower recruitment.rate avoids this."
        )
    return bool(crowded)
