"""A winter annual's season, from seedlings to the seed crop (Wilcott 1973, Model 3)."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from abm.core.arrays import Floats, Ints
from abm.core.parameters import Parameters, parameter, setting
from abm.numerics.binomial import thin_rows
from abm.numerics.compiling import inlined, kernel
from abm.numerics.threads import over_rows
from abm.populations.stand import Seeds
from abm.processes.base import Year
from abm.processes.curves import Amount, Share, on_curve, require_curve
from abm.processes.establishment import Establishment
from abm.processes.seeds.bank import SeedBank
from abm.processes.seeds.fall import SeedFall


class Curves(NamedTuple):
    """By class of rain and knot of density."""

    densities: Floats
    survival: Floats
    seeds: Floats


@inlined
def survival(curves: Curves, rain_class: int, seedlings_per_m2: float) -> float:
    return on_curve(curves.densities, curves.survival[rain_class], seedlings_per_m2)


@inlined
def seeds_per_plant(curves: Curves, rain_class: int, plants_per_m2: float) -> int:
    return math.floor(on_curve(curves.densities, curves.seeds[rain_class], plants_per_m2))


class Season(Parameters):
    """Survival and seed set fall with crowding, on one curve for each class of growing rain."""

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

    @model_validator(mode="after")
    def _curves_fit_their_knots(self) -> Self:
        for key, table in {"survival": self.survival, "seeds": self.seeds}.items():
            require_curve("rain_from_mm", self.rain_from_mm, **{key: [0.0] * len(table)})
            for curve in table:
                require_curve("densities", self.densities, **{f"a curve of {key}": curve})
        return self

    @property
    def curves(self) -> Curves:
        living = np.minimum(self.survival_factor * np.array(self.survival), 1.0)
        return Curves(
            np.array(self.densities, float), living, self.seeds_factor * np.array(self.seeds)
        )

    def rain_class(self, growing_mm: Floats | float) -> Ints:
        classes = np.zeros(np.shape(growing_mm), np.int64)
        for lowest in self.rain_from_mm[1:]:  # for so few, quicker than a search
            classes += growing_mm >= lowest
        return classes


@dataclass(frozen=True)
class AnnualCycle:
    """Model 3 on the plot (ours): whole seeds, and crowding within each patch."""

    bank: SeedBank
    season: Season
    fall: SeedFall
    interactions: Establishment

    def __call__(self, seeds: Seeds, year: Year) -> None:
        plants, patches = self.bank.germinate(seeds, year), seeds.patches
        rain_class = self.season.rain_class(
            year.by_place(patches.x, patches.y, lambda place: place.rain.growing_season_mm)
        )
        ground = rain_class, self.interactions.on_patches(seeds, year), patches.area
        chance, crop = np.zeros((2, len(patches)))
        key = year.draws("maturing", seeds.species).key
        over_rows(len(patches), _mature, key, self.season.curves, *ground, chance, plants, crop)
        seeds.plants = int(plants.sum())
        self.bank.lose(seeds, year)
        seeds.grow_older()
        self.fall.deposit(
            seeds, np.arange(len(patches)), crop, np.full(len(patches), self.season.height), year
        )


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
    """Thin `plants` from seedlings to mature plants, and fill in their chance and crop."""
    for patch in range(start, stop):
        if plants[patch]:
            density = plants[patch] / area[patch]
            chance[patch] = shelter[patch] * survival(curves, rain_class[patch], density)
    thin_rows(start, stop, key, plants, chance)
    for patch in range(start, stop):
        if plants[patch]:
            density = plants[patch] / area[patch]
            crop[patch] = plants[patch] * seeds_per_plant(curves, rain_class[patch], density)
