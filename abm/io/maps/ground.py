"""The plot and the mapped plants that a scenario starts from."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.errors import ShrublandError
from abm.core.options import option
from abm.io.maps.boundary import open_boundary, plot_within
from abm.io.maps.coordinates import standard_name
from abm.io.maps.options import MapOptions
from abm.io.maps.outside import corner_in_metres, count_outside, outside_error, rectangle_to_hold
from abm.io.maps.plants.reader import PlantMap, measure_plants, open_map
from abm.io.maps.plants.rows import rows_by_species
from abm.io.maps.positions.projection import CoordinateSystems, choose_systems
from abm.io.text import check_file
from abm.scenario.plot import PlotSettings
from abm.simulation.inputs import MappedPlants
from abm.space.plot import Plot
from abm.species.start import Start


def read_ground(
    plot: PlotSettings, starts: Mapping[str, Start]
) -> tuple[Plot, dict[str, MappedPlants]]:
    """The plot, and the plants of each species whose start names a map."""
    if plot.boundary or plot.crs or any(start.map for start in starts.values()):
        site, maps = _read_site(plot, starts)
        if plot.crs and not plot.boundary and plot.origin == (0, 0):
            notices.warn(
                "plot.crs is set but plot.origin is [0, 0], so exports will put the plot at "
                f"the zero point of {plot.crs[:40]}. Set plot.origin to its real corner, or leave "
                "plot.crs out for a local plot."
            )
        return site, maps
    return Plot(plot.width, plot.height, plot.origin, torus=plot.edges == "torus"), {}


def _read_site(
    settings: PlotSettings, starts: Mapping[str, Start]
) -> tuple[Plot, dict[str, MappedPlants]]:
    plot_crs = standard_name(settings.crs, f"plot.crs ({option('crs')})") if settings.crs else None
    files = _species_by_file(starts)
    opened = [open_map(path, _options(names, starts), plot_crs) for path, names in files]
    boundary = [open_boundary(settings.boundary, plot_crs)] if settings.boundary else []
    systems = choose_systems([*(one.layer for one in opened), *boundary], plot_crs, settings.origin)
    plot = plot_within(boundary[0], systems) if boundary else _rectangle(settings, systems)
    maps = _with_distinct_ids([measure_plants(one, systems) for one in opened])

    plants = {}
    for (_, names), one, mapped in zip(files, opened, maps, strict=True):
        inside = plot.contains(mapped.x - plot.origin[0], mapped.y - plot.origin[1])
        species_rows = rows_by_species(mapped.table, names, one.options)
        may_clip = np.zeros(len(inside), bool)
        for name, rows in species_rows.items():
            may_clip[rows] = starts[name].outside == "clip"
            plants[name] = _from_corner(mapped, rows & inside, plot)
        # A plot that clipping would leave bare is in the wrong place.
        refused = ~inside & ~may_clip if inside.any() else ~inside
        if refused.any():
            rectangle = rectangle_to_hold([other.layer for other in opened], plot_crs)
            raise outside_error(one.layer, refused, settings, rectangle)
        if not inside.all():
            notices.warn(f"{count_outside(mapped.table, ~inside)} They were left out.")
    if not np.isfinite(plot.origin).all():
        raise ShrublandError("plot.origin is too far from the map's place on Earth. Correct it.")
    return plot, {name: plants[name] for name in starts if name in plants}


def _species_by_file(starts: Mapping[str, Start]) -> list[tuple[Path, list[str]]]:
    files: dict[tuple[Path, str | None], tuple[Path, list[str]]] = {}
    for name, start in starts.items():
        if start.map:
            check_file(start.map)
            _, names = files.setdefault((start.map.resolve(), start.map_layer), (start.map, []))
            names.append(name)
    return list(files.values())


def _options(names: list[str], starts: Mapping[str, Start]) -> MapOptions:
    """How to read a file, which any of the species that share it may say."""
    settings: dict[str, Any] = {}
    for key in ("map_units", "size_units", "map_crs", "map_layer", "map_columns"):
        for name in names:
            value = getattr(starts[name], key)
            if value and settings.setdefault(key, value) != value:
                raise ShrublandError(
                    f"species.{name}.start.{key} differs from that of another species with the "
                    "same map. Make them equal."
                )
    return MapOptions(**settings, species=names[0])


def _rectangle(settings: PlotSettings, systems: CoordinateSystems) -> Plot:
    return Plot(
        settings.width,
        settings.height,
        corner_in_metres(settings.origin, systems),
        torus=settings.edges == "torus",
        crs=systems.metric,
        user_crs=systems.user,
    )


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
                f"{mapped.table.path.name} repeats ids of another map, so its plants were "
                "numbered afresh and keep their own as labels."
            )
        taken = np.concatenate((taken, mapped.id))
        distinct.append(mapped)
    return distinct


def _from_corner(mapped: PlantMap, chosen: Mask, plot: Plot) -> MappedPlants:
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
