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
from abm.io.maps.coordinates import standard_name
from abm.io.maps.options import MapOptions
from abm.io.maps.outside import count_outside, outside_error, rectangle_to_hold
from abm.io.maps.plants.reader import PlantMap, read_maps
from abm.io.maps.plants.rows import rows_by_species
from abm.io.maps.positions.projection import CoordinateSystems
from abm.scenario.plot import PlotSettings
from abm.simulation.inputs import MappedPlants
from abm.space.plot import Plot
from abm.species.start import Start


def read_ground(
    settings: PlotSettings, starts: Mapping[str, Start]
) -> tuple[Plot, dict[str, MappedPlants]]:
    """Return the plot, and the plants of each species whose start names a map."""
    crs = standard_name(settings.crs, f"plot.crs ({option('crs')})") if settings.crs else None
    species_by_file = _species_by_file(starts)
    files = [(path, _options(names, starts)) for path, names in species_by_file]
    maps, outlined, systems = read_maps(files, settings.boundary, crs, settings.origin)
    plot = outlined or _rectangle(settings, systems)

    plants = {}
    for (_, names), mapped in zip(species_by_file, _with_distinct_ids(maps), strict=True):
        source = mapped.source
        inside = plot.contains(mapped.x - plot.origin[0], mapped.y - plot.origin[1])
        may_clip = np.zeros(len(inside), bool)
        for name, rows in rows_by_species(source.table, names, source.options).items():
            may_clip[rows] = starts[name].outside == "clip"
            plants[name] = _from_corner(mapped, rows & inside, plot)
        # A plot that clipping would leave bare is in the wrong place.
        refused = ~inside & ~may_clip if inside.any() else ~inside
        if refused.any():
            rectangle = rectangle_to_hold([other.source for other in maps], crs)
            raise outside_error(source, refused, settings, rectangle)
        if not inside.all():
            notices.warn(f"{count_outside(source.table, ~inside)} They were left out.")
    if not np.isfinite(plot.origin).all():
        raise ShrublandError("plot.origin is too far from the map's place on Earth. Correct it.")
    if settings.crs and not settings.boundary and settings.origin == (0, 0):
        notices.warn(
            "plot.crs is set but plot.origin is [0, 0], so exports will put the plot at the zero "
            f"point of {settings.crs[:40]}. Set plot.origin to its real corner, or leave plot.crs "
            "out for a local plot."
        )
    return plot, {name: plants[name] for name in starts if name in plants}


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
    return MapOptions(**settings, species=names[0])


def _rectangle(settings: PlotSettings, systems: CoordinateSystems) -> Plot:
    origin, torus = systems.origin_in_metres(settings.origin), settings.edges == "torus"
    return Plot(settings.width, settings.height, origin, torus, None, systems.metric, systems.user)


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
