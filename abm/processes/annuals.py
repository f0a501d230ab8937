"""A winter annual's season, from seedlings to the seed crop (Wilcott 1973, Model 3)."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import InstanceOf

from abm.core.arrays import Floats, Ints
from abm.core.parameters import Parameters, check, parameter, setting
from abm.numerics.binomial import thin_rows
from abm.numerics.compiling import inlined, kernel
from abm.numerics.threads import over_rows
from abm.populations.stand import Seeds
from abm.processes.base import Process, Year
from abm.processes.curves import Amount, Share, on_curve, require_curve
from abm.processes.establishment import Establishment
from abm.processes.seeds.bank import SeedBank
from abm.processes.seeds.fall import SeedFall


class Curves(NamedTuple):
    """A `Season`'s curves as arrays, with a row for each class of rain and a column per density."""

    densities: Floats
    survival: Floats
    seeds: Floats


@inlined
def survival(curves: Curves, rain_class: int, seedlings_per_m2: float) -> float:
    """Return K, the share of seedlings that mature."""
    return on_curve(curves.densities, curves.survival[rain_class], seedlings_per_m2)


@inlined
def seeds_per_plant(curves: Curves, rain_class: int, plants_per_m2: float) -> int:
    """Return S, the seeds of one mature plant, rounded down as in the published model."""
    return math.floor(on_curve(curves.densities, curves.seeds[rain_class], plants_per_m2))


class Season(Parameters):
    """An annual's survival and seed set, against crowding, for each class of rain (Wilcott 1973).

    L seedlings per m² leave M = L·K(T, L) mature plants, which make M·floor(S(T, M)) seeds. T is
    the class of the growing season's rain. K and S are interpolated between `densities`, but not
    between classes.
    """

    rain_from_mm: tuple[Amount, ...] = setting(
        (0, 50, 100, 150, 200, 250), "Where each class of growing-season rain begins"
    )
    densities: tuple[Amount, ...] = setting(
        (0, 100, 200, 400, 800), "Plants per m² at which the curves are given"
    )
    survival: tuple[tuple[Share, ...], ...] = setting(
        ..., "Share of seedlings that mature: a curve for each class, against seedlings"
    )
    seeds: tuple[tuple[Amount, ...], ...] = setting(
        ..., "Seeds of one plant: a curve for each class, against mature plants"
    )
    survival_factor: float = parameter(
        1.0, "Multiplies survival, up to 1", origin="published", usual=(0.5, 1.5), ge=0, le=1000
    )
    seeds_factor: float = parameter(
        1.0, "Multiplies seeds", origin="published", usual=(0.5, 1.5), ge=0, le=1000
    )
    height: float = parameter(
        0.3,
        "Height of a mature plant, for wind dispersal",
        unit="m",
        origin="assumed",
        usual=(0.05, 1),
        gt=0,
        le=100,
    )

    @check
    def _curves_fit_their_knots(self) -> None:
        for key, table in {"survival": self.survival, "seeds": self.seeds}.items():
            require_curve("rain_from_mm", self.rain_from_mm, **{key: [0.0] * len(table)})
            for curve in table:
                require_curve("densities", self.densities, **{f"a curve of {key}": curve})

    @property
    def curves(self) -> Curves:
        """The curves, multiplied by `survival_factor` and `seeds_factor`."""
        living = np.minimum(self.survival_factor * np.array(self.survival), 1.0)
        seeds = self.seeds_factor * np.array(self.seeds)
        return Curves(np.array(self.densities, float), living, seeds)

    def rain_class(self, growing_mm: Floats | float) -> Ints:
        """Return the class of each depth of rain, counted from 0."""
        classes = np.zeros(np.shape(growing_mm), np.int64)
        for lowest in self.rain_from_mm[1:]:  # for so few, quicker than a search
            classes += growing_mm >= lowest
        return classes


class AnnualCycle(Process):
    """An annual's year on the plot: germination, maturing, loss from the bank, and seed fall.

    The order and the rates are those of the published model. Counting whole seeds, with crowding
    measured in each patch, is ours.
    """

    after = "recruitment"

    bank: SeedBank
    season: Season
    fall: InstanceOf[SeedFall]
    interactions: Establishment

    def step(self, seeds: Seeds, year: Year) -> None:
        plants, patches = self.bank.germinate(seeds, year), seeds.patches
        rain = year.at_points(patches.x, patches.y, lambda site: site.rain.growing_season_mm)
        shelter = self.interactions.patch_factors(seeds, year)
        ground = self.season.rain_class(rain), shelter, patches.area
        chance, crop = np.zeros((2, len(patches)))
        key = year.draws("maturing", seeds.species).key
        over_rows(len(patches), _mature, key, self.season.curves, *ground, chance, plants, crop)
        seeds.plants, seeds.plants_by_patch = int(plants.sum()), plants
        self.bank.lose(seeds, year)
        seeds.grow_older()
        heights = np.full(len(patches), self.season.height)
        self.fall.deposit(seeds, np.arange(len(patches)), crop, heights, year)


@kernel
def _mature(
    start: int,
    stop: int,
    key: int,
    curves: Curves,
    rain_class: Ints,
    shelter: Floats,
    area: Floats,
    chance: Floats,
    plants: Ints,
    crop: Floats,
) -> None:
    """Turn each patch's `plants` from seedlings into mature plants, and fill in its `crop`.

    `shelter` multiplies survival, for nurses and grass. `chance` is room to work in.
    """
    for patch in range(start, stop):
        if plants[patch]:
            density = plants[patch] / area[patch]
            chance[patch] = shelter[patch] * survival(curves, rain_class[patch], density)
    thin_rows(start, stop, key, plants, chance)
    for patch in range(start, stop):
        if plants[patch]:
            density = plants[patch] / area[patch]
            crop[patch] = plants[patch] * seeds_per_plant(curves, rain_class[patch], density)
