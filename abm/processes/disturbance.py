"""Events that kill or add plants. All ours."""

import math
from pathlib import Path
from typing import Literal

import numpy as np
import shapely

from abm.core.arrays import Floats, Mask
from abm.core.limits import MAX_PLOT_SIDE, MAX_RADIUS, require_room_for
from abm.core.parameters import parameter, setting
from abm.environment.events import Event
from abm.numerics.binomial import thinned
from abm.numerics.randomness import Stream
from abm.populations.stand import Seeds, Shrubs, Stand
from abm.processes.base import Year
from abm.space.placement import random_points
from abm.space.plot import Plot


class Disturbance(Event):
    """`ground` is the event's part of the plot, measured from the plot's corner."""

    @property
    def named_species(self) -> tuple[str, ...]:
        raise NotImplementedError

    def apply(self, name: str, stand: Stand, year: Year, ground: shapely.Geometry) -> None:
        raise NotImplementedError


class Removal(Disturbance):
    species: tuple[str, ...] = setting((), "The species that it affects; unset, all")
    min_radius: float = parameter(
        0.0,
        "Smaller shrubs are spared",
        unit="m",
        origin="assumed",
        usual=(0, 1),
        ge=0,
        le=MAX_RADIUS,
    )
    max_radius: float | None = setting(None, "Larger shrubs are spared", gt=0)
    kills: float = parameter(
        1.0, "Share of the shrubs that it kills", origin="assumed", usual=(0, 1), ge=0, le=1
    )

    @property
    def named_species(self) -> tuple[str, ...]:
        return self.species

    def apply(self, name: str, stand: Stand, year: Year, ground: shapely.Geometry) -> None:
        for species, shrubs in stand.species.items():
            if species in (self.species or stand.species):
                radius = shrubs.read("radius")
                exposed = shapely.intersects_xy(ground, shrubs.read("x"), shrubs.read("y"))
                exposed &= (radius >= self.min_radius) & (radius <= (self.max_radius or math.inf))
                shrubs.remove(
                    exposed & (year.draws("removal", name).uniform(shrubs.id) < self.kills)
                )


class Clearing(Removal):
    kind: Literal["clearing"] = "clearing"


class Fire(Removal):
    kind: Literal["fire"] = "fire"
    kills: float = parameter(
        0.7, "Share of the shrubs that it kills", origin="assumed", usual=(0, 1), ge=0, le=1
    )
    kills_seeds: float = parameter(
        0.5,
        "Share of the seeds in the soil that it kills",
        origin="assumed",
        usual=(0, 1),
        ge=0,
        le=1,
    )

    def apply(self, name: str, stand: Stand, year: Year, ground: shapely.Geometry) -> None:
        super().apply(name, stand, year, ground)
        for species, seeds in stand.seeds.items():
            if species in (self.species or stand.seeds):
                burning = shapely.intersects_xy(ground, seeds.patches.x, seeds.patches.y)
                burnt = thinned(
                    seeds.counts, self.kills_seeds * burning, year.draws("burning", name, species)
                )
                seeds.counts -= burnt
                seeds.record_outside_change(-int(burnt.sum()))


class Addition(Disturbance):
    species: str = setting(..., "The species that is added")

    @property
    def named_species(self) -> tuple[str, ...]:
        return (self.species,)


class Planting(Addition):
    """On a square grid, or at the points of a map. Then `ground` is those points; z is radius."""

    kind: Literal["planting"] = "planting"
    spacing: float = parameter(
        2.0,
        "Between the plants of the grid",
        unit="m",
        origin="assumed",
        usual=(0.5, 10),
        ge=0.01,
        le=MAX_PLOT_SIDE,
    )
    radius: float = parameter(
        0.15,
        "Canopy radius of the planted stock",
        unit="m",
        origin="assumed",
        usual=(0.05, 0.5),
        gt=0,
        le=MAX_RADIUS,
    )
    age: int = setting(1, "Its age in years", ge=0, le=1000)
    map: Path | None = setting(None, "File of positions, and perhaps sizes; wins over spacing")

    def apply(self, name: str, stand: Stand, year: Year, ground: shapely.Geometry) -> None:
        if self.map:
            x, y, radius = np.array(shapely.get_coordinates(ground, include_z=True).T)
        else:
            x, y = self._grid(ground)
            radius = np.full(len(x), self.radius)
        stand.species[self.species].establish(x, y, radius, self.age)

    def _grid(self, ground: shapely.Geometry) -> tuple[Floats, Floats]:
        west, south, east, north = ground.bounds
        require_room_for((east - west) * (north - south) / self.spacing**2)
        lines = (
            np.arange(low + self.spacing / 2, high, self.spacing)
            for low, high in ((west, east), (south, north))
        )
        x, y = (axis.ravel() for axis in np.meshgrid(*lines))
        inside: Mask = shapely.intersects_xy(ground, x, y)
        return x[inside], y[inside]


class Sowing(Addition):
    """An annual's seeds join its bank. A shrub's come up at once, on ground that no shrub holds."""

    kind: Literal["sowing"] = "sowing"
    density: float = parameter(
        100.0, "Seeds sown", unit="per m²", origin="assumed", usual=(10, 2000), ge=0, le=1e7
    )
    establishment: float = parameter(
        0.002,
        "Share of a shrub's seeds that establishes in wet soil",
        origin="assumed",
        usual=(0.0001, 0.02),
        ge=0,
        le=1,
    )

    def apply(self, name: str, stand: Stand, year: Year, ground: shapely.Geometry) -> None:
        draws = year.draws("sowing", name)
        if self.species in stand.species:
            self._raise_seedlings(name, stand.species[self.species], year, ground, draws)
        else:
            self._add_to_bank(stand.seeds[self.species], ground, draws)

    def _add_to_bank(self, seeds: Seeds, ground: shapely.Geometry, draws: Stream) -> None:
        patches = seeds.patches
        expected = self.density * patches.area * shapely.intersects_xy(ground, patches.x, patches.y)
        seeds.require_bounded(expected)
        seeds.counts[0] += (sown := draws.generator().poisson(expected))
        seeds.record_outside_change(int(sown.sum()))

    def _raise_seedlings(
        self, name: str, shrubs: Shrubs, year: Year, ground: shapely.Geometry, draws: Stream
    ) -> None:
        stand, expected = shrubs.stand, self.density * self.establishment * ground.area
        require_room_for(len(stand) + expected)
        sown_on = Plot(stand.plot.width, stand.plot.height, polygon=ground)
        x, y = random_points(sown_on, int(draws.generator().poisson(expected)), draws)
        wetness = year.by_place(x, y, lambda place: place.moisture.wetness)
        rooted = year.draws("sown", name).uniform(np.arange(len(x))) < wetness
        rooted &= ~stand.snapshot().competitors_of(self.species).is_occupied(x, y)
        with shrubs.recruiting(year):
            shrubs.establish(x[rooted], y[rooted], shrubs.traits.seedling_radius, 0)
