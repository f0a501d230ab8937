"""The colour of each shrub: by stage, by species, or by a quantity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.browser.map.scales import SHADES, Scale, Scales
from abm.browser.scene import Scene
from abm.core.arrays import Floats
from abm.populations.declared import Column
from abm.viz import style
from abm.viz.maps.canopies import QUANTITIES


@dataclass(frozen=True)
class Colouring:
    """A palette, each scene's shrubs' places in it, and the legend's keys and colour bar."""

    palette: list[str]
    shades: list[np.ndarray]
    keys: dict[str, str]
    label: str = ""  # of a quantity
    bar: dict[str, Any] | None = None


def colourings_on_offer(scene: Scene) -> dict[str, str]:
    """Return the label of each colouring that suits the scenario, by name."""
    if not (shrubs := scene.scenario.shrubs):
        return {}
    names = ["stage", "age", *["species"] * (len(shrubs) > 1), "effective_area", *scene.columns]
    return {name: name.replace("_", " ").capitalize() for name in names}


def quantity_of(scene: Scene, name: str) -> Column | None:
    return {**QUANTITIES, **scene.columns}.get(name)


def values_of(scene: Scene, name: str) -> Floats:
    """Return a quantity for each shrub, which is NaN where it has none."""
    if name == "age":
        return scene.shrubs.age.astype(float)
    if quantity_of(scene, name) is None:  # a kept run may lack the column
        return np.full(len(scene.shrubs.id), np.nan)
    return np.asarray(scene.plants[name].to_numpy(float, na_value=np.nan))


def colour_shrubs(scenes: Sequence[Scene], name: str, scales: Scales) -> Colouring:
    """Colour the shrubs of all the scenes alike."""
    if name == "species":
        colours = style.species_colours(kind for one in scenes for kind in one.scenario.shrubs)
        places = [[[*colours].index(kind) for kind in one.scenario.shrubs] for one in scenes]
        shades = [
            np.array(p, int)[one.shrubs.species] for p, one in zip(places, scenes, strict=True)
        ]
        return Colouring([*colours.values()], shades, colours)
    if (quantity := quantity_of(scenes[0], name)) is None:
        keys = {stage.capitalize(): colour for stage, colour in style.STAGES.items()}
        return Colouring([style.JUVENILE, style.ADULT], [one.shrubs.adult for one in scenes], keys)
    values, label = [values_of(scene, name) for scene in scenes], quantity.label(name)
    scale = scales.spanning(name, values) if quantity.kind is not bool else Scale(0, 1)
    bar = scale.describe(label, style.QUANTITY)
    shades = [
        np.nan_to_num(np.rint(scale.shares(some) * (SHADES - 1)), nan=SHADES).astype(np.uint8)
        for some in values
    ]
    palette = [*bar["colours"], style.CELL]
    keys = {"No value": style.CELL} if any(SHADES in some for some in shades) else {}
    if quantity.kind is bool:
        keys = {f"{label}: yes": palette[SHADES - 1], f"{label}: no": palette[0]} | keys
    return Colouring(palette, shades, keys, label, None if quantity.kind is bool else bar)
