"""The state of a run, and its yearly step."""

import math
from collections.abc import Callable
from typing import Any

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.environment.rain.yearly import Rain
from abm.environment.weather import Weather
from abm.populations.columns import columns_of
from abm.populations.stand import Stand
from abm.populations.tallies import Ledger, YearTally
from abm.processes.base import Year
from abm.scenario.rainfall import RECORD_ENDS, rainfall_for, run_length
from abm.simulation.checkpoint import Checkpoint, SavedSeeds
from abm.simulation.events import Events
from abm.simulation.inputs import Inputs
from abm.simulation.schedule import Schedule
from abm.simulation.start import plant_start
from abm.simulation.yearly_record import Lives, yearly_row
from abm.species.life_history import ShrubLife

_OVERFILLED = "The plot filled up:"
# How the notices begin that speak of the whole run, and are given anew when it is extended.
WHOLE_RUN_NOTICES = _OVERFILLED, RECORD_ENDS

_NO_RAIN = Rain(math.nan, math.nan)


class Engine:
    """A stand and its weather, stepped a year at a time. It opens no file.

    It plants year 0 from the inputs, or goes on from a checkpoint.
    """

    def __init__(self, inputs: Inputs, checkpoint: Checkpoint | None = None) -> None:
        scenario, plot = inputs.scenario, inputs.plot
        self.seasons, self.places = inputs.seasons, inputs.places
        rainfall = rainfall_for(scenario, self.seasons)
        self.last_year = run_length(scenario.years, rainfall)
        self.scenario = scenario.model_copy(update={"years": self.last_year})
        self.events = Events(scenario, self.places)
        self.weather = Weather(rainfall, scenario.soil, scenario.seed, self.events.over_the_plot)
        self.schedule = Schedule(scenario)
        traits = {
            name: own.traits(scenario.soil, rainfall.mean) for name, own in scenario.shrubs.items()
        }
        self.stand = Stand(
            plot, traits, scenario.seed_ages, scenario.plot.patch, scenario.plot.shared_ground
        )
        for name, own in scenario.shrubs.items():
            if own.interactions.nurses or own.interactions.grass:
                self.stand.species[
                    name
                ].establishment_filter = own.interactions.establishment_filter
        self.history: list[dict[str, Any]] = []  # the rows of years.csv
        self.dead: list[Lives] = []  # of the latest year
        if checkpoint is None:
            plant_start(self.stand, scenario, inputs.maps)
            self._record(_NO_RAIN)
        else:
            self._restore(checkpoint)

    def require_whole_year(self) -> None:
        if self.history[-1]["year"] != self.stand.year:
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
        number, weather = self.stand.year, self.weather
        year = Year(
            number,
            self.scenario.seed,
            *weather.of_year(number),
            weather,
            self.events.overlays(number),
        )
        self.events.apply(self.stand, year)
        self.schedule.run(self.stand, year)
        if before_recording:
            before_recording()
        self._record(year.rain)

    def _record(self, rain: Rain) -> None:
        stand = self.stand
        for shrubs in stand.species.values():
            shrubs.compact()
        source = {} if self.seasons is None else {"record_year": rain.record_year}
        for name, own in self.scenario.species.items():
            measures = own.measures(stand.species[name]) if isinstance(own, ShrubLife) else {}
            self.history.append(yearly_row(stand, name, rain) | source | measures)
        self.dead = [
            Lives(name, columns_of(block), stand.year)
            for name, shrubs in stand.species.items()
            for block in shrubs.tally.dead
        ]
        self._reset_tallies()

    def record_start_again(self) -> None:
        """Take the stand as it is now for year 0."""
        self.history.clear()
        self._reset_tallies()
        self._record(_NO_RAIN)

    def checkpoint(self) -> Checkpoint:
        stand = self.stand
        shrubs = {name: columns_of(own.block().copy()) for name, own in stand.species.items()}
        seeds = {
            name: SavedSeeds(own.counts.copy(), own.crop_year, own.plants)
            for name, own in stand.seeds.items()
        }
        return Checkpoint(
            stand.year,
            stand.next_id,
            stand.plot,
            self.seasons,
            shrubs,
            seeds,
            self.places,
            stand.labels,
            self.history,
        )

    def _restore(self, checkpoint: Checkpoint) -> None:
        self.stand.year, self.stand.next_id = checkpoint.year, checkpoint.next_id
        self.stand.labels, self.history = checkpoint.labels, checkpoint.history
        for name, columns in checkpoint.shrubs.items():
            self.stand.species[name].append(columns)
        for name, saved in checkpoint.seeds.items():
            seeds = self.stand.seeds[name]
            seeds.counts[:], seeds.crop_year, seeds.plants = saved
        self._reset_tallies()

    def _reset_tallies(self) -> None:
        for shrubs in self.stand.species.values():
            shrubs.compact()
            shrubs.tally = YearTally()
        for seeds in self.stand.seeds.values():
            seeds.ledger, seeds.plants_before = Ledger(), seeds.plants
        self.stand.edited = False


def warn_of_unplaced(history: list[dict[str, Any]]) -> bool:
    """Say so if recruits found no room, and return whether any did not."""
    crowded = [row for row in history if row["unplaced"]]
    if crowded:
        notices.warn(
            f"{_OVERFILLED} {sum(row['unplaced'] for row in crowded):,} recruits could not "
            f"be placed, the first in year {crowded[0]['year']:,}. The column `unplaced` counts "
            "them by year. A lower recruitment.rate avoids this."
        )
    return bool(crowded)
