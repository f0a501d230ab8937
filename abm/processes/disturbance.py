"""Events that kill or add plants: clearing, fire, planting and sowing. All are ours."""

import math
from pathlib import Path
from typing import Any, Literal

import numpy as np
import shapely
from pydantic import SerializerFunctionWrapHandler, model_serializer

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.core.lengths import LengthUnit
from abm.core.limits import MAX_PLOT_SIDE, MAX_RADIUS, require_room_for
from abm.core.parameters import check, parameter, proportion, setting
from abm.environment.events import Event
from abm.numerics.binomial import thinned
from abm.numerics.randomness import Stream
from abm.populations.columns import Origin
from abm.populations.stand import Seeds, Shrubs, Stand
from abm.processes.base import Year
from abm.space.layouts import Layout, Pattern
from abm.space.placement import random_points
from abm.space.plot import Plot

_OF_A_COUNT = "pattern", "clump_size", "spacing_within", "bearing"


class Disturbance(Event):
    """An event that acts on the plants or seeds of an area."""

    def apply(self, name: str, stand: Stand, year: Year, ground: shapely.Geometry) -> None:
        """Carry out the event called `name`.

        `ground` is its part of the plot, in metres from the plot's lower left corner.
        """
        raise NotImplementedError


class Removal(Disturbance):
    """An event that kills each shrub in its area and range of radii with the chance `kills`."""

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
    kills: float = proportion(1.0, "Share of the shrubs that it kills", origin="assumed")

    def apply(self, name: str, stand: Stand, year: Year, ground: shapely.Geometry) -> None:
        for species, shrubs in stand.species.items():
            if species in (self.species or stand.species):
                radius = shrubs.read("radius")
                exposed = shapely.intersects_xy(ground, shrubs.read("x"), shrubs.read("y"))
                exposed &= (radius >= self.min_radius) & (radius <= (self.max_radius or math.inf))
                killed = year.draws("removal", name).uniform(shrubs.id) < self.kills
                shrubs.remove(exposed & killed)


class Clearing(Removal):
    """Shrubs are removed, and seeds in the soil are spared."""

    kind: Literal["clearing"] = "clearing"


class Fire(Removal):
    """Shrubs are killed, and so is a share of the seeds in the soil."""

    kind: Literal["fire"] = "fire"
    kills: float = proportion(0.7, "Share of the shrubs that it kills", origin="assumed")
    kills_seeds: float = proportion(
        0.5, "Share of the seeds in the soil that it kills", origin="assumed"
    )

    def apply(self, name: str, stand: Stand, year: Year, ground: shapely.Geometry) -> None:
        super().apply(name, stand, year, ground)
        for species, seeds in stand.seeds.items():
            if species in (self.species or stand.seeds):
                burning = shapely.intersects_xy(ground, seeds.patches.x, seeds.patches.y)
                draws = year.draws("burning", name, species)
                burnt = thinned(seeds.counts, self.kills_seeds * burning, draws)
                seeds.counts -= burnt
                seeds.record_outside_change(-int(burnt.sum()))


class Addition(Disturbance):
    """An event that adds plants or seeds of one species."""

    species: str = setting(..., "The species that is added")


class Planting(Addition):
    """Shrubs are planted by number, on a square grid, or at the points of a map.

    Those that do not survive transplanting never join the stand.
    With a map, the `ground` given to `apply` is those points, with each radius as z.
    """

    kind: Literal["planting"] = "planting"
    count: int | None = parameter(
        None,
        "Plants set out, clear of canopies; unset, spacing or map decides",
        origin="assumed",
        usual=(10, 2000),
        ge=0,
        le=100_000_000,
    )
    pattern: Pattern = setting("grid", "How a count of plants is spread over the area")
    clump_size: int = parameter(
        5, "Plants in a clump", origin="assumed", usual=(2, 20), ge=1, le=10_000
    )
    spacing_within: float | None = parameter(
        None,
        "Between the plants of a row or clump; unset, a quarter of that between rows, or 4 radii",
        unit="m",
        origin="assumed",
        usual=(0.4, 3),
        ge=0.01,
        le=MAX_PLOT_SIDE,
    )
    bearing: float = parameter(
        0.0,
        "Of a count's lines of plants or clumps, clockwise from north",
        unit="degrees",
        origin="assumed",
        usual=(0, 180),
        ge=0,
        le=360,
    )
    survival: float = proportion(1.0, "Chance of living through transplanting", origin="assumed")
    spacing: float = parameter(
        2.0,
        "Between the plants of the grid, without a count",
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
    map_columns: dict[str, str] = setting({}, "The header for a role in that file, as in a start")
    map_units: LengthUnit | Literal["degrees"] | None = setting(None, "Unit of its positions")
    size_units: LengthUnit | None = setting(None, "Unit of its sizes")
    map_layer: str | None = setting(None, "Its layer or sheet of plants")

    @check
    def _has_one_plan(self) -> None:
        if self.count is None:
            if unused := self._changed(*_OF_A_COUNT):
                raise ValueError(f"{unused[0]} needs a count of plants. Give count, or remove it")
        elif self.map:
            raise ValueError("count and map each decide where plants go. Remove one of them")
        elif self._changed("spacing"):
            raise ValueError(
                "count and spacing each decide how far apart plants are. Remove one of them; "
                "spacing_within sets the distance within a row or a clump"
            )
        elif self.spacing_within and self.spacing_within <= 2 * self.radius:
            raise ValueError(
                f"canopies of radius {self.radius:g} m would touch. Raise spacing_within above "
                f"{2 * self.radius:g}, or lower radius"
            )

    def _changed(self, *keys: str) -> list[str]:
        """Return the keys that differ from their defaults. A run's scenario.toml gives them all."""
        return [key for key in keys if getattr(self, key) != Planting.model_fields[key].default]

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out unused keys, since an experiment finds its saved runs by those that remain."""
        keys = {*_OF_A_COUNT, "survival"}
        unused = keys.difference(self._changed(*keys)) if self.count is None else ()
        return {key: value for key, value in dump(self).items() if key not in unused}

    def apply(self, name: str, stand: Stand, year: Year, ground: shapely.Geometry) -> None:
        if self.map:
            x, y, radius = np.array(shapely.get_coordinates(ground, include_z=True).T)
        else:
            x, y = (
                self._grid(ground)
                if self.count is None
                else self._set_out(name, stand, year, ground)
            )
            radius = np.full(len(x), self.radius)
        lives = year.draws("transplanting", name).uniform(np.arange(len(x))) < self.survival
        shrubs = stand.species[self.species]
        ids = shrubs.establish(x[lives], y[lives], radius[lives], self.age, origin=Origin.PLANTED)
        shrubs.tally.planted += len(ids)

    def require_room(self, key: str, plot: Plot, ground: shapely.Geometry) -> None:
        """Refuse a count that would not fit on `ground` even if no shrub stood there."""
        if self.count and (room := self._layout(plot, ground).room()) < self.count:
            closer = " or spacing_within" * (self.pattern == "clumps" or bool(self.spacing_within))
            raise ShrublandError(
                f"{key}.count asks for {self.count:,} seedlings, but only {room:,} fit on its "
                f'{ground.area:,.6g} m² with pattern = "{self.pattern}". Lower count or '
                f"radius{closer}, or plant a larger area."
            )

    def _layout(self, plot: Plot, ground: shapely.Geometry) -> Layout:
        shape = self.pattern, self.clump_size, self.spacing_within, self.bearing
        return Layout(plot, ground, self.count or 0, self.radius, *shape)

    def _set_out(
        self, name: str, stand: Stand, year: Year, ground: shapely.Geometry
    ) -> tuple[Floats, Floats]:
        """Return the places of a count of seedlings, and tally those that find none."""
        layout, standing = self._layout(stand.plot, ground), stand.snapshot()
        canopies = np.array([standing.x, standing.y, standing.radius])
        x, y = layout.positions(canopies, year.draws("planting", name))
        if unplaced := layout.count - len(x):
            stand.species[self.species].tally.unplaced += unplaced
            # Worded alike in every run, so that an experiment says it once.
            notices.warn(
                f"Standing shrubs left no room for some of the {layout.count:,} seedlings of the "
                f'planting "{name}". The column `unplaced` counts them. Lower its count, plant a '
                "larger area, or clear it first."
            )
        return x, y

    def _grid(self, ground: shapely.Geometry) -> tuple[Floats, Floats]:
        """Return the grid's points within `ground`, half a spacing in from its west and south."""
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
    """Seeds are sown: an annual's join its bank, and a shrub's come up at once or never.

    An annual gets a Poisson number of seeds in each patch. A shrub's seed establishes with the
    chance `establishment`·(θS − W)/θS, if it falls outside every effective area. θS is the upper
    soil's moisture and W the wilting point.
    """

    kind: Literal["sowing"] = "sowing"
    density: float = parameter(
        100.0, "Seeds sown", unit="per m²", origin="assumed", usual=(10, 2000), ge=0, le=1e7
    )
    establishment: float = proportion(
        0.002,
        "Share of a shrub's seeds that establishes in wet soil",
        origin="assumed",
        usual=(0.0001, 0.02),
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
        rooted = year.draws("sown", name).uniform(np.arange(len(x))) < year.wetness_at(x, y)
        rooted &= ~stand.snapshot().competitors_of(self.species).is_occupied(x, y)
        with shrubs.recruiting(year):
            shrubs.establish(
                x[rooted], y[rooted], shrubs.traits.seedling_radius, 0, origin=Origin.SOWN
            )
