"""What is worth charting of a scenario, and in which colours."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.browser.scene import Scene
from abm.core.arrays import Floats, Ints
from abm.scenario.felt import Felt, felt_in
from abm.scenario.schema import Scenario
from abm.simulation.yearly_record import starts_in_strip
from abm.species.fitted import FittedShrub
from abm.viz import style

_RAINS = {
    "summer_mm": ("Summer", style.SUMMER),
    "winter_mm": ("Winter", style.WINTER),
    "germinating_mm": ("Germinating", style.INK),
}


class Series(NamedTuple):
    """One line of a chart, or one layer of its bars."""

    name: str
    colour: str
    values: Floats


class Classed(NamedTuple):
    """Ages or sizes to count in classes, each with the place of its group among `colours`."""

    values: Floats | Ints
    groups: Ints
    colours: dict[str, str]
    weights: Floats | None = None

    def counted(self, edges: Floats) -> list[Series]:
        """Return each group's count from each edge up to, but not including, the next."""
        classes = len(edges) - 1
        places = self.groups * np.int64(classes) + edges.searchsorted(self.values, "right") - 1
        counts = np.bincount(places, self.weights, len(self.colours) * classes).astype(float)
        rows = zip(self.colours.items(), counts.reshape(-1, classes), strict=True)
        return [Series(name, colour, row) for (name, colour), row in rows]


def yearly_series(scene: Scene, record: pd.DataFrame) -> Iterator[tuple[str, Series]]:
    """Yield series with a value for each year from 0, each with the title of its chart."""
    scenario, colours = scene.scenario, _colours(scene.scenario)
    names = record["species"].iloc[: len(colours)].tolist()  # every year has a row for each

    def column(key: str) -> Floats:
        return record[key].to_numpy(float, na_value=np.nan).reshape(-1, len(names)).T

    def each(title: str, table: Floats, species: Iterable[str]) -> list[tuple[str, Series]]:
        return [(title, Series(one, colours[one], table[names.index(one)])) for one in species]

    if advancing := [name for name in scenario.shrubs if _has_front(scene, name)]:
        yield from each("Front (m from the west edge)", column("front"), advancing)
    yield from each("Cover (share of the plot)", column("cover"), scenario.shrubs)
    if len(scenario.shrubs) == 1:
        row = names.index(*scenario.shrubs)
        yield "Shrubs", Series("All", style.INK, column("plants")[row])
        yield "Shrubs", Series("Adults", style.ADULT, column("adults")[row])
        yield "Shrubs", Series("Juveniles", style.JUVENILE, column("juveniles")[row])
    else:
        yield from each("Shrubs", column("plants"), scenario.shrubs)
    yield from each("Mature annuals", column("plants"), list(colours)[len(scenario.shrubs) :])
    yield from each("Seeds per m²", column("seeds") / scene.plot.area, scenario.seed_ages)
    for key, declared in scene.measures.items():
        title, table = " ".join(declared.label(key).split()), column(key)
        if np.array_equal(table[1:], table[:-1], equal_nan=True):
            name = "Every species alike" if len(names) > 1 else "Whole plot"
            yield title, Series(name, style.BLUE, table[0])
        else:
            known = [one for one, row in zip(names, table, strict=True) if np.isfinite(row).any()]
            yield from each(title, table, known)
    for key, (name, colour) in _RAINS.items():
        if key in _rains_felt(scenario):
            yield "Rain (mm)", Series(name, colour, column(key)[0])


def classed_series(scene: Scene) -> dict[tuple[str, str], Classed]:
    """Return the shrubs' ages and sizes, or else the seeds' ages, by title and axis."""
    shrubs, colours = scene.shrubs, _colours(scene.scenario)
    if not scene.scenario.shrubs:
        seeds = scene.seeds
        groups = pd.Index(list(colours)).get_indexer(seeds["species"])
        density = seeds["count"].to_numpy(float) / scene.plot.area
        ages = Classed(seeds["age"].to_numpy(int), groups, colours, density)
        return {("Seeds per m² by age", "Age (years)"): ages}
    groups, colours = shrubs.species, {name: colours[name] for name in scene.scenario.shrubs}
    if len(colours) == 1:
        groups, colours = ~shrubs.adult, {"Adults": style.ADULT, "Juveniles": style.JUVENILE}
    return {
        ("Shrubs by age", "Age (years)"): Classed(shrubs.age, groups, colours),
        ("Shrubs by size", "Canopy radius (m)"): Classed(shrubs.radius, groups, colours),
    }


def _colours(scenario: Scenario) -> dict[str, str]:
    """Return each species' colour. Shrubs come first, as on the map."""
    return style.species_colours([*scenario.shrubs, *scenario.species])


def _has_front(scene: Scene, name: str) -> bool:
    """Return whether a species may have open ground to its east. A map on a torus has no east."""
    life = scene.scenario.shrubs[name]
    if isinstance(life, FittedShrub) and life.start.map:
        return not scene.plot.torus
    return starts_in_strip(life, scene.plot)


def _rains_felt(scenario: Scenario) -> set[str]:
    """Return the columns of rain that can change the run."""
    felt = felt_in(scenario)
    seasons = {"summer_mm": Felt.SUMMER, "winter_mm": Felt.WINTER}
    seasons |= {"germinating_mm": Felt.STORM} if scenario.seed_ages else {}
    return {column for column, season in seasons.items() if season in felt}
