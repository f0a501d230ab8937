"""What the user has chosen to see, and the frames that show it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from abm.browser.map.colouring import Colouring, colour_shrubs, colourings_on_offer
from abm.browser.map.frames import canopy_layers, image_layer, mark_layers
from abm.browser.map.grounds import (
    FIELD,
    ground_colours,
    ground_of,
    grounds_on_offer,
    usual_ground,
)
from abm.browser.map.scales import Scales, exact_scale
from abm.browser.map.window import Window
from abm.browser.scene import Scene
from abm.populations.declared import Column
from abm.viz.maps.stand import usual_colouring

Json = dict[str, Any]

_LAYERS = {
    "cells": "Cells",
    "effective_areas": "Effective areas",
    "recruits": "Recruits",
    "deaths": "Deaths",
}


def layers_on_offer(scene: Scene) -> dict[str, str]:
    return _LAYERS if scene.scenario.shrubs else {}


class MapChoices(NamedTuple):
    """What the user has chosen to see."""

    colouring: str
    ground: str
    layers: list[str]

    @classmethod
    def of(cls, scene: Scene, display: Mapping[str, Any]) -> "MapChoices":
        """Return the choices in `display`, with the usual one for any that is not on offer."""
        colouring, ground = str(display.get("colouring")), str(display.get("ground"))
        return cls(
            colouring
            if colouring in colourings_on_offer(scene)
            else usual_colouring(scene.scenario),
            ground if ground in grounds_on_offer(scene) else usual_ground(scene),
            [name for name in layers_on_offer(scene) if name in display.get("layers", ["cells"])],
        )


class Drawing:
    """The colours and grounds of the scenes on screen, which a zoom or a pan leaves as they are."""

    def __init__(self, scenes: Sequence[Scene], choices: MapChoices, scales: Scales) -> None:
        self.scenes, self.choices, name = list(scenes), choices, choices.ground
        self.colouring: Colouring = colour_shrubs(scenes, choices.colouring, scales)
        self.grounds = [ground_of(scene, name) for scene in scenes]
        self.colours, self.bar = ground_colours(scenes[0], name), None
        if known := [ground for ground in self.grounds if ground]:
            values, layout = [ground.values for ground in known], known[0].layout
            self.scale = exact_scale(values) if layout.fixed else scales.spanning(name, values)
            column = Column(float, meaning=layout.meaning, unit=layout.unit)
            self.bar = self.scale.describe(column.label(name.removeprefix(FIELD)), self.colours)

    def frame(self, index: int, view: Mapping[str, Any], picked: int | None) -> Json:
        """Return the layers of one scene within a view."""
        scene, colouring, chosen = self.scenes[index], self.colouring, self.choices.layers
        window = Window.of(scene.plot, view)
        layers = canopy_layers(scene, window, colouring.shades[index], colouring.palette, chosen)
        if ground := self.grounds[index]:
            layers["ground"] = image_layer(*ground.image(window, self.scale, self.colours))
            layers["ground"]["extent"] = [*map(float, ground.layout.grid.bounds)]
        if "annuals" in grounds_on_offer(scene) and not scene.annuals:
            layers.setdefault("note", "A saved run has the annuals' totals, but not their places.")
        return layers | mark_layers(scene, window, None if index else picked, chosen)
