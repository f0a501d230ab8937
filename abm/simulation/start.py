"""The stand of year 0: mapped plants first, then those placed at random."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely

from abm.core import notices
from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError
from abm.core.limits import require_room_for, require_room_for_cells, require_room_for_runoff
from abm.core.parameters import declaration
from abm.core.wording import counted
from abm.environment.hillslope import Hillslope
from abm.environment.microsites import SOIL_CLASS
from abm.environment.rain.yearly import Rain
from abm.environment.soil import Soil, soil_field
from abm.numerics.randomness import Stream
from abm.populations.fields import Field
from abm.populations.stand import Shrubs, Stand
from abm.populations.tallies import YearTally
from abm.processes.recruitment import round_half_up
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted
from abm.simulation.inputs import MappedPlants
from abm.space.placement import most_that_fit, place, random_points
from abm.space.plot import Plot
from abm.space.raster import Raster, RasterGrid
from abm.species.annual import AnnualSpecies
from abm.species.life_history import ShrubLife


def empty_stand(scenario: Scenario, plot: Plot, mean_rain: Rain) -> Stand:
    """Return a bare plot, ready for the scenario's species."""
    traits = {name: life.traits(scenario.soil, mean_rain) for name, life in scenario.shrubs.items()}
    stand = Stand(
        plot, traits, scenario.seed_ages, scenario.plot.patch, scenario.plot.shared_ground
    )
    for name, seeds in stand.seeds.items():
        seeds.parameters = scenario.species[name]
    for name, life in scenario.shrubs.items():
        stand.species[name].parameters = life
        if life.interactions.nurses or life.interactions.grass:
            stand.species[name].establishment_filter = life.interactions.establishment_filter
    return stand


def lay_ground(stand: Stand, scenario: Scenario, rasters: Mapping[str, Floats]) -> None:
    """Give the stand its terrain, and the fixed fields of its elevation and soil."""
    heights: Floats | float = 0.0
    if scenario.runoff:
        cell = (scenario.terrain or stand.terrain).cell
        require_room_for_runoff(RasterGrid.over(stand.plot, cell).cells)
    if (terrain := scenario.terrain) is not None:
        stand.terrain, stand.fields.cell = terrain, terrain.cell
        grid = RasterGrid.over(stand.plot, terrain.cell)
        require_room_for_cells("elevation", grid.cells)
        heights = rasters["elevation"] if terrain.elevation else terrain.plane(grid)
        stand.fields.declare("elevation", Field(meaning="Elevation", unit="m"), heights)
    if scenario.runoff:
        stand.hillslope = Hillslope(stand.plot, stand.terrain, heights, scenario.runoff.window)
    for key in scenario.soil.rasters:
        declared = Soil.model_fields[key]
        unit = getattr(declaration(declared), "unit", "")
        field = Field(meaning=str(declared.description).partition(",")[0], unit=unit)
        stand.fields.declare(soil_field(key), field, rasters[soil_field(key)])
    deepest = rasters["upper_depth"].max() if "upper_depth" in scenario.soil.rasters else 0
    if any(deepest >= shrubs.traits.final_root_depth for shrubs in stand.species.values()):
        raise ShrublandError(
            f"soil.rasters.upper_depth reaches {deepest:g} m, which leaves no lower layer above "
            "the roots' end. Give it in metres, and less deep."
        )
    if SOIL_CLASS in rasters:
        field = Field(meaning="Class of soil in the daily balance")
        stand.fields.declare(SOIL_CLASS, field, rasters[SOIL_CLASS])


def plant_start(stand: Stand, scenario: Scenario, maps: Mapping[str, MappedPlants]) -> None:
    """Fill an empty stand with the shrubs and seeds of year 0, none of which count as recruits."""
    for name, mapped in maps.items():
        _plant_mapped(stand.species[name], scenario.shrubs[name], mapped, scenario.seed)
    if maps:
        _warn_of_coincident(stand)
    for name, life in scenario.species.items():
        move = getattr(life, "second_move", None)
        if move and move.drift and "elevation" in stand.fields:
            _warn_of_other_slope(name, move.downslope, stand.fields["elevation"])
        if isinstance(life, AnnualSpecies):
            expected = np.outer(life.bank.profile(life.start.crop), stand.patches.area)
            stand.seeds[name].require_bounded(expected)
            random = Stream.at(scenario.seed, 0, "seed bank", name).generator()
            stand.seeds[name].counts[:] = random.poisson(expected)
    for name, species in scenario.shrubs.items():
        if unused := species.unused_tables:
            kinds = '"seed_rain" or "seedlings"' if unused[0] == "dispersal" else '"seed_rain"'
            notices.warn(
                f"{dotted('species', name, unused[0])} has no effect unless recruitment.kind = "
                f"{kinds}."
            )
        if name not in maps:
            _plant_at_random(stand.species[name], species, scenario.seed)
        stand.species[name].tally = YearTally()


def _warn_of_other_slope(species: str, downslope: float, elevation: Raster) -> None:
    """Warn if seeds drift more than 10° away from the mean fall of the ground."""
    rises = np.diff(elevation.values, axis=1), np.diff(elevation.values, axis=0)
    east, north = (
        -np.nansum(rise) / max(np.isfinite(rise).sum(), 1) / side
        for rise, side in zip(rises, elevation.grid.size, strict=True)
    )
    bearing = round(math.degrees(math.atan2(east, north))) % 360
    if (east or north) and abs((downslope - bearing + 180) % 360 - 180) > 10:
        notices.warn(
            f"{dotted('species', species, 'second_move', 'downslope')} = {downslope:g}, but the "
            f"terrain falls towards {bearing}°. Seeds do not follow the terrain: set it to "
            f"{bearing} if they should drift downhill."
        )


def _draw_radii(name: str, species: ShrubLife, ids: Ints, seed: int) -> Floats:
    """Return a radius (m) for each id, from the species' starting distribution."""
    try:
        return species.starting_radii(Stream.at(seed, 0, "radius").uniform(ids))
    except ValueError as error:
        raise ShrublandError(f"{dotted('species', name, 'start')}: {error}.") from None


def _starting_ground(plot: Plot, depth: float | None) -> Plot:
    """Return the part of the plot within `depth` metres of its west edge; for None, all of it."""
    if depth is None or depth >= plot.width:
        return plot
    strip = plot.outline.intersection(shapely.box(0, 0, depth, plot.height)).buffer(0)
    return replace(plot, polygon=strip, torus=False)


def _plant_at_random(shrubs: Shrubs, species: ShrubLife, seed: int) -> None:
    """Plant shrubs at the starting density, with any gap between canopies that they need."""
    stand, gap, name = shrubs.stand, species.starting_gap, shrubs.species
    ground = _starting_ground(stand.plot, species.start.depth)
    count = round_half_up(species.start.density * ground.area)
    require_room_for(len(stand) + count)
    room = count if gap is None else most_that_fit(ground, shrubs.traits.seedling_radius, gap)
    radius = _draw_radii(name, species, stand.next_id + np.arange(min(count, room)), seed)
    others, draws = stand.snapshot().competitors_of(name), Stream.at(seed, 0, "placement", name)
    if gap is None:
        x, y = random_points(ground, count, draws)
    else:
        x, y = place(ground, others.x, others.y, others.radius, radius, gap, draws)
    if len(x) < count:
        raise ShrublandError(
            f"{dotted('species', name, 'start', 'density')} = {species.start.density:g} "
            f"asks for {count:,} shrubs, but only {len(x):,} fit with {gap:g} m between canopies. "
            f"Lower it below {len(x) / ground.area:.2g}, or lower recruitment.canopy_gap."
        )
    shrubs.establish(x, y, radius, species.ages_at(radius))


def _plant_mapped(shrubs: Shrubs, species: ShrubLife, mapped: MappedPlants, seed: int) -> None:
    """Plant a map's shrubs. A missing size or age follows from the other, by the growth curve."""
    stand, name, traits = shrubs.stand, shrubs.species, shrubs.traits
    require_room_for(len(stand) + len(mapped.id))
    unsized, unaged = np.isnan(mapped.radius), np.isnan(mapped.age)
    radius = np.where(unsized, species.radii_at(mapped.age), mapped.radius)
    if (drawn := np.isnan(radius)).any():
        radius[drawn] = _draw_radii(name, species, mapped.id[drawn], seed)
        notices.note(
            f"{drawn.sum():,} of the {len(radius):,} mapped {name} plants have no size. "
            "Their radii were drawn from the scenario's starting distribution."
        )
    if (by_age := unsized & ~drawn).any():
        notices.note(
            f"{by_age.sum():,} mapped {name} plants have an age but no size. "
            "Their radii were taken from the growth curve."
        )
    small = np.count_nonzero(mapped.radius < traits.seedling_radius)
    large = np.count_nonzero(mapped.radius >= traits.max_radius)
    if outside := int(small + large):
        notices.warn(
            f"{counted(outside, f'mapped {name} plant')} lie{'s' * (outside == 1)} "
            f"outside the growth curve: {small:,} below "
            f"its least radius of {traits.seedling_radius:.3g} m, and {large:,} at or above its "
            f"greatest of {traits.max_radius:.3g} m. Their sizes are kept, and ages inferred "
            "from size are clamped to the curve."
        )
    age = np.where(unaged, species.ages_at(radius), np.floor(mapped.age + 0.5)).astype(np.int64)
    shrubs.append(
        {"id": mapped.id, "x": mapped.x, "y": mapped.y}
        | {"radius": radius, "age": age, "birth_year": -age}
    )
    stand.next_id = max(stand.next_id, int(mapped.id.max(initial=0)) + 1)
    if mapped.label is not None:
        stand.labels.update(zip(mapped.id.tolist(), map(str, mapped.label), strict=True))


def _warn_of_coincident(stand: Stand) -> None:
    """Warn of mapped plants that have the same coordinates, which may be a typing mistake."""
    snapshot = stand.snapshot()
    _, spot, sharers = np.unique(
        snapshot.x + 1j * snapshot.y, return_inverse=True, return_counts=True
    )
    if len(together := snapshot.id[sharers[spot] > 1]):
        named = ", ".join(stand.labels.get(plant, str(plant)) for plant in together[:8].tolist())
        notices.warn(
            f"{len(together):,} mapped plants stand at the same spot as another (ids {named}"
            f"{' and more' if len(together) > 8 else ''}). All are kept; coincident plants of "
            "equal size share their cell equally."
        )
