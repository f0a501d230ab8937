"""The plot and the mapped plants that a scenario starts from."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.errors import ShrublandError, option
from abm.io.files import check_file
from abm.io.maps.boundary import read_outline
from abm.io.maps.coordinates import is_geographic, standard_name, transform
from abm.io.maps.options import MapOptions
from abm.io.maps.outside import count_outside, outside_error, rectangle_to_hold
from abm.io.maps.plant_map import PlantMap, read_maps
from abm.io.maps.rectangles import is_turned, rectangular_plot, squared_up
from abm.io.maps.rows import rows_by_species
from abm.processes.disturbance import Planting
from abm.scenario.plot import PlotSettings
from abm.scenario.writing import dotted
from abm.simulation.inputs import MappedPlants
from abm.space.plot import Plot
from abm.species.start import Start


def read_ground(
    settings: PlotSettings, starts: Mapping[str, Start]
) -> tuple[Plot, dict[str, MappedPlants]]:
    """Return the plot, and the plants of each species whose start names a map."""
    crs = stated_system(settings)
    species_by_file = _species_by_file(starts)
    files = [(path, _options(names, starts)) for path, names in species_by_file]
    maps, outlined, systems = read_maps(
        files, settings.boundary, crs, settings.origin, settings.boundary_columns
    )
    plot = given = outlined or rectangular_plot(settings, systems)
    on_the_map = np.isfinite(given.origin).all()
    if on_the_map and not outlined and is_turned(systems) and _needs_square_sides(settings, starts):
        plot = squared_up(given, settings, systems)

    plants = {}
    for (_, names), mapped in zip(species_by_file, _with_distinct_ids(maps), strict=True):
        source = mapped.source
        inside = given.contains(mapped.x - given.origin[0], mapped.y - given.origin[1])
        on_plot = _in_system(mapped, given.crs, plot.crs)
        may_clip = np.zeros(len(inside), bool)
        for name, rows in rows_by_species(source.table, names, source.options).items():
            may_clip[rows] = starts[name].outside == "clip"
            plants[name] = _from_corner(on_plot, rows & inside, plot)
        # A plot that clipping would leave bare is in the wrong place.
        refused = ~inside & ~may_clip if inside.any() else ~inside
        if refused.any():
            rectangle = rectangle_to_hold([other.source for other in maps], crs)
            raise outside_error(source, refused, settings, rectangle)
        if not inside.all():
            notices.warn(f"{count_outside(source.table, ~inside)} They were left out.")
    if not on_the_map:
        raise ShrublandError("plot.origin is too far from the map's place on Earth. Correct it.")
    if settings.crs and not settings.boundary and settings.origin == (0, 0):
        notices.warn(
            "plot.crs is set but plot.origin is [0, 0], so exports will put the plot at the zero "
            f"point of {settings.crs[:40]}. Set plot.origin to its real corner, or leave plot.crs "
            "out for a local plot."
        )
    return plot, {name: plants[name] for name in starts if name in plants}


def read_planting(planting: Planting, settings: PlotSettings, plot: Plot) -> MappedPlants:
    """Return the plants of a map that an event adds to `plot`, which `settings` gave."""
    assert planting.map
    options = MapOptions(
        planting.map_units, planting.size_units, None, planting.map_layer, planting.map_columns
    )
    crs = stated_system(settings)
    with notices.silenced():  # it has been read before
        has_system = crs or (
            settings.boundary
            and read_outline(settings.boundary, None, settings.boundary_columns).crs
        )
    if not has_system and plot.user_crs and not is_geographic(plot.user_crs):
        crs = plot.user_crs  # that of the starting map
    (mapped,), _, systems = read_maps(
        [(planting.map, options)],
        settings.boundary,
        crs,
        settings.origin,
        settings.boundary_columns,
    )
    mapped, table = _in_system(mapped, systems.metric, plot.crs), mapped.source.table
    inside = plot.contains(mapped.x - plot.origin[0], mapped.y - plot.origin[1])
    if not inside.all():
        remedy = "Remove them from the planting's map, or give them in the plot's coordinates."
        if systems.metric and not plot.crs:
            remedy = f"Name the coordinate system of the plot: {option('crs', 'CODE')}."
        raise ShrublandError(f"{count_outside(table, ~inside)} {remedy}")
    (rows,) = rows_by_species(table, [planting.species], options).values()
    return _from_corner(mapped, rows, plot)


def stated_system(settings: PlotSettings) -> str | None:
    """Return the standard name of `plot.crs`, or None if it is unset or local."""
    return standard_name(settings.crs, f"plot.crs ({option('crs')})") if settings.crs else None


def _species_by_file(starts: Mapping[str, Start]) -> list[tuple[Path, list[str]]]:
    """Return each map, or layer of one, with the species that start from it."""
    files: dict[tuple[Path, str | None], tuple[Path, list[str]]] = {}
    for name, start in starts.items():
        if start.map:
            check_file(start.map)
            _, names = files.setdefault((start.map.resolve(), start.map_layer), (start.map, []))
            names.append(name)
    return list(files.values())


def _options(names: list[str], starts: Mapping[str, Start]) -> MapOptions:
    """Return how to read a map, which any of the species that share it may say."""
    settings: dict[str, Any] = {}
    for key in ("map_units", "size_units", "map_crs", "map_layer", "map_columns"):
        for name in names:
            value = getattr(starts[name], key)
            if value and settings.setdefault(key, value) != value:
                raise ShrublandError(
                    f"species.{name}.start.{key} differs from that of another species with the "
                    "same map. Make them equal."
                )
    # The option for columns would apply to every map, so it only suits a lone one.
    several = any(start.map for name, start in starts.items() if name not in names)
    columns_key = dotted("species", names[0], "start", "map_columns") if several else None
    return MapOptions(**settings, species=names[0], columns_key=columns_key)


def _needs_square_sides(settings: PlotSettings, starts: Mapping[str, Start]) -> bool:
    """Return whether the plot's sides must follow x and y: to wrap, or for a front to cross it."""
    depths = [start.depth for start in starts.values() if start.depth]
    return settings.edges == "torus" or any(depth < settings.width for depth in depths)


def _in_system(mapped: PlantMap, source_crs: str | None, target_crs: str | None) -> PlantMap:
    x, y = transform(mapped.x, mapped.y, source_crs, target_crs)
    return replace(mapped, x=x, y=y)


def _with_distinct_ids(maps: list[PlantMap]) -> list[PlantMap]:
    """Renumber each map whose ids an earlier one has used, keeping the old ones as labels."""
    taken: Ints = np.empty(0, np.int64)
    distinct = []
    for mapped in maps:
        if taken.size and np.isin(mapped.id, taken).any():
            free = np.setdiff1d(np.arange(1, len(taken) + len(mapped.id) + 1), taken)
            label = mapped.id.astype(str).astype(object) if mapped.label is None else mapped.label
            mapped = replace(mapped, id=free[mapped.id.argsort().argsort()], label=label)
            notices.note(
                f"{mapped.source.name} repeats ids of another map, so its plants were "
                "numbered afresh and keep their own as labels."
            )
        taken = np.concatenate((taken, mapped.id))
        distinct.append(mapped)
    return distinct


def _from_corner(mapped: PlantMap, chosen: Mask, plot: Plot) -> MappedPlants:
    """Return the chosen plants in order of id, measured from the plot's corner."""
    rows = np.flatnonzero(chosen)
    rows = rows[mapped.id[rows].argsort()]
    return MappedPlants(
        id=mapped.id[rows],
        label=None if mapped.label is None else mapped.label[rows],
        x=np.clip(mapped.x[rows] - plot.origin[0], 0, plot.width),
        y=np.clip(mapped.y[rows] - plot.origin[1], 0, plot.height),
        radius=mapped.radius[rows],
        age=mapped.age[rows],
    )
