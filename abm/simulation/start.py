"""The stand of year 0: mapped plants first, then those placed at random."""

from collections.abc import Mapping

import numpy as np
from scipy.special import gammainc, gammaincinv

from abm import notices
from abm.arrays import Floats, Ints
from abm.errors import ShrublandError
from abm.io.ground import MappedPlants
from abm.limits import require_room_for
from abm.populations.shrubs import Shrubs, Tally
from abm.populations.stand import Stand
from abm.processes.recruitment import half_up
from abm.randomness import Stream
from abm.scenario.schema import Scenario
from abm.scenario.species import AnnualSpecies, ShrubSpecies
from abm.scenario.writing import dotted
from abm.space.placement import most_that_fit, place


def plant_start(stand: Stand, scenario: Scenario, maps: Mapping[str, MappedPlants]) -> None:
    for name, mapped in maps.items():
        _plant_mapped(stand.species[name], scenario.shrubs[name], mapped, scenario.seed)
    if maps:
        _warn_of_coincident(stand)
    for name, own in scenario.species.items():
        if isinstance(own, AnnualSpecies):
            seeds, expected = (
                stand.seeds[name],
                np.outer(own.bank.profile(own.start.crop), stand.patches.area),
            )
            seeds.require_bounded(expected)
            seeds.counts[:] = (
                Stream.at(scenario.seed, 0, "seed bank", name).generator().poisson(expected)
            )
    for name, species in scenario.shrubs.items():
        if unused := species.unused_tables:
            notices.warn(
                f"{dotted('species', name, unused[0])} has no effect unless recruitment.kind = "
                '"seed_rain".'
            )
        if name not in maps:
            _plant_at_random(stand.species[name], species, scenario.seed)
        stand.species[name].tally = Tally()


def _draw_radii(name: str, species: ShrubSpecies, ids: Ints, seed: int) -> Floats:
    """From the gamma distribution, cut to the range of the growth curve."""
    shape, scale = species.start.radius_shape, species.start.radius_scale
    ends = np.array([species.growth.seedling_radius, species.growth.max_radius])
    low, high = gammainc(shape, ends / scale)
    if len(ids) and high - low < 1e-9:
        raise ShrublandError(
            f"{dotted('species', name, 'start')} draws radii near {shape * scale:g} m, but the "
            f"growth curve runs from {ends[0]:g} to {ends[1]:g} m. Change radius_scale."
        )
    share = low + (high - low) * Stream.at(seed, 0, "radius").uniform(ids)
    return np.clip(scale * gammaincinv(shape, share), *ends)


def _plant_at_random(shrubs: Shrubs, species: ShrubSpecies, seed: int) -> None:
    stand, gap = shrubs.stand, species.recruitment.canopy_gap
    count = half_up(species.start.density * stand.plot.area)
    require_room_for(len(stand) + count)
    tried = min(count, most_that_fit(stand.plot, shrubs.traits.seedling_radius, gap))
    radius = _draw_radii(shrubs.species, species, stand.next_id + np.arange(tried), seed)
    others, draws = stand.census(), Stream.at(seed, 0, "placement", shrubs.species)
    x, y = place(stand.plot, others.x, others.y, others.radius, radius, gap, draws)
    if len(x) < count:
        raise ShrublandError(
            f"{dotted('species', shrubs.species, 'start', 'density')} = {species.start.density:g} "
            f"asks for {count:,} shrubs, but only {len(x):,} fit with {gap:g} m between canopies. "
            f"Lower it below {len(x) / stand.plot.area:.2g}, or lower recruitment.canopy_gap."
        )
    shrubs.establish(x, y, radius, species.growth.age_at(radius))


def _plant_mapped(shrubs: Shrubs, species: ShrubSpecies, mapped: MappedPlants, seed: int) -> None:
    stand, name, growth = shrubs.stand, shrubs.species, species.growth
    require_room_for(len(stand) + len(mapped.id))
    unsized, unaged = np.isnan(mapped.radius), np.isnan(mapped.age)
    radius = mapped.radius.copy()
    if (drawn := unsized & unaged).any():
        radius[drawn] = _draw_radii(name, species, mapped.id[drawn], seed)
        notices.note(
            f"{drawn.sum():,} of the {len(radius):,} mapped {name} plants have no size. "
            "Their radii were drawn from the scenario's starting distribution."
        )
    if (by_age := unsized & ~unaged).any():
        radius[by_age] = growth.radius_at(mapped.age[by_age])
        notices.note(
            f"{by_age.sum():,} mapped {name} plants have an age but no size. "
            "Their radii were taken from the growth curve."
        )
    small = np.count_nonzero(mapped.radius < growth.seedling_radius)
    large = np.count_nonzero(mapped.radius >= growth.max_radius)
    if small or large:
        notices.warn(
            f"{small + large:,} mapped {name} plants lie outside the growth curve: {small:,} below "
            f"its seedling_radius of {growth.seedling_radius:g} m, and {large:,} at or above its "
            f"max_radius of {growth.max_radius:g} m. Their sizes are kept, and ages inferred "
            f"from size are clamped to the curve. {dotted('species', name, 'growth')} sets both."
        )
    age = np.where(unaged, growth.age_at(radius), np.floor(mapped.age + 0.5)).astype(np.int64)
    shrubs.append(
        {
            "id": mapped.id,
            "x": mapped.x,
            "y": mapped.y,
            "radius": radius,
            "age": age,
            "birth_year": -age,
        }
    )
    stand.next_id = max(stand.next_id, int(mapped.id.max(initial=0)) + 1)
    if mapped.label is not None:
        stand.labels.update(zip(mapped.id.tolist(), map(str, mapped.label), strict=True))


def _warn_of_coincident(stand: Stand) -> None:
    census = stand.census()
    _, spot, sharers = np.unique(census.x + 1j * census.y, return_inverse=True, return_counts=True)
    if len(together := census.id[sharers[spot] > 1]):
        named = ", ".join(stand.labels.get(plant, str(plant)) for plant in together[:8].tolist())
        notices.warn(
            f"{len(together):,} mapped plants stand at the same spot as another (ids {named}"
            f"{' and more' if len(together) > 8 else ''}). All are kept; coincident plants of "
            "equal size share their cell equally."
        )
