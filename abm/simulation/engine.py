"""The state of a run, and its yearly step."""

import math
from typing import Any

import numpy as np

from abm import notices
from abm.environment.rain import Rain, Rainfall, RecordedRain
from abm.environment.record import RecordClimate, Seasons
from abm.environment.weather import Weather
from abm.errors import ShrublandError
from abm.io.checkpoint import Checkpoint
from abm.io.frames import Lives
from abm.io.ground import read_ground
from abm.io.weather import read_seasons
from abm.populations.shrubs import Shrubs, Tally, columns_of
from abm.populations.stand import Stand
from abm.processes.year import Year
from abm.scenario.schema import DEFAULT_YEARS, Scenario
from abm.simulation.schedule import Schedule
from abm.simulation.start import plant_start

# How the notices begin that speak of the whole run, and are given anew when it is extended.
WHOLE_RUN_NOTICES = _OVERFILLED, _RECORD_ENDS = "The plot filled up:", "The weather record has"

_NO_RAIN = Rain(math.nan, math.nan)
_DECIMALS = 10  # of a share; beyond them, its value depends on the order of a sum


class Engine:
    """Starts from the scenario's files, or goes on from a checkpoint."""

    def __init__(self, scenario: Scenario, checkpoint: Checkpoint | None = None) -> None:
        climate = scenario.climate
        self.seasons: Seasons | None = None
        if checkpoint is None:
            starts = {name: species.start for name, species in scenario.species.items()}
            plot, maps = read_ground(scenario.plot, starts)
        else:
            plot = checkpoint.plot
        rainfall: Rainfall
        if isinstance(climate, RecordClimate):
            self.seasons = (checkpoint and checkpoint.seasons) or read_seasons(climate)
            rainfall = RecordedRain(self.seasons, climate.order == "replay")
        else:
            rainfall = climate
        self.last_year = _length(scenario.years, rainfall)
        self.scenario = scenario.model_copy(update={"years": self.last_year})
        self.weather = Weather(rainfall, scenario.soil, scenario.seed)
        self.schedule = Schedule(scenario)
        mean = rainfall.mean
        self.stand = Stand(
            plot, {name: own.traits(scenario.soil, mean) for name, own in scenario.species.items()}
        )
        self.history: list[dict[str, Any]] = []  # the rows of years.csv
        self.dead: list[Lives] = []  # of the latest year
        if checkpoint is None:
            plant_start(self.stand, scenario, maps)
            self.record(_NO_RAIN)
        else:
            self._restore(checkpoint)

    def live_a_year(self) -> Year:
        """Run the next year's processes; `record` then closes it."""
        if self.history[-1]["year"] != self.stand.year:
            raise ShrublandError(
                f"Year {self.stand.year} was broken off part-way, so this model cannot go on. "
                "Make a new one."
            )
        self.stand.year += 1
        year = Year(self.stand.year, self.scenario.seed, *self.weather.of_year(self.stand.year))
        self.schedule.run(self.stand, year)
        return year

    def record(self, rain: Rain) -> None:
        cover, self.dead = self.stand.cover(), []
        for name, shrubs in self.stand.species.items():
            self.history.append(self._row(shrubs, rain, cover[name]))
            self.dead += [
                Lives(name, columns_of(block), self.stand.year) for block in shrubs.tally.dead
            ]
            shrubs.tally = Tally()
        self.stand.edited = False

    def record_start_again(self) -> None:
        """Take the stand as it is now for year 0."""
        self.history.clear()
        for shrubs in self.stand.species.values():
            shrubs.settle()
            shrubs.tally = Tally()
        self.record(_NO_RAIN)

    def checkpoint(self) -> Checkpoint:
        stand = self.stand
        shrubs = {name: columns_of(own.block().copy()) for name, own in stand.species.items()}
        return Checkpoint(
            stand.year, stand.next_id, stand.plot, self.seasons, shrubs, stand.labels, self.history
        )

    def _restore(self, checkpoint: Checkpoint) -> None:
        self.stand.year, self.stand.next_id = checkpoint.year, checkpoint.next_id
        self.stand.labels, self.history = checkpoint.labels, checkpoint.history
        for name, columns in checkpoint.shrubs.items():
            self.stand.species[name].append(columns)

    def _row(self, shrubs: Shrubs, rain: Rain, cover: float) -> dict[str, Any]:
        plants, adults, tally = len(shrubs), int(np.count_nonzero(shrubs.adult)), shrubs.tally
        if (occupied := tally.occupied) is None:
            occupied = float(shrubs.effective_area.sum()) / self.stand.plot.area
        row = {
            "year": self.stand.year,
            "species": shrubs.species,
            "summer_mm": rain.summer_mm,
            "winter_mm": rain.winter_mm,
            "plants": plants,
            "juveniles": plants - adults,
            "adults": adults,
            "recruits": tally.recruits,
            "deaths": tally.deaths,
            "cover": round(cover, _DECIMALS),
            "occupied": round(occupied, _DECIMALS),
            "seeds": 0,
            "unplaced": tally.unplaced,
            "mean_age": float(np.add.reduce(shrubs.read("age"))) / plants if plants else math.nan,
            "mean_radius": float(np.add.reduce(shrubs.read("radius"))) / plants
            if plants
            else math.nan,
        }
        if self.seasons is not None:
            row["record_year"] = rain.record_year
        return row


def _length(years: int | None, rainfall: Rainfall) -> int:
    if not (isinstance(rainfall, RecordedRain) and rainfall.replay):
        return DEFAULT_YEARS if years is None else years
    recorded = len(rainfall.seasons.year)
    if years is not None and years > recorded:
        notices.warn(
            f"{_RECORD_ENDS} {recorded:,} usable years and the run has {years:,}. "
            f"From year {recorded + 1:,} on, the record's years are resampled at random."
        )
    return recorded if years is None else years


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
