"""One tab's map: what it offers, and its answers to the browser."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes

from abm.browser.map.colouring import colourings_on_offer, values_of
from abm.browser.map.drawing import Drawing, Json, MapChoices, layers_on_offer
from abm.browser.map.finding import next_shrub, shrub_at
from abm.browser.map.grounds import (
    FIELD,
    ground_of,
    grounds_on_offer,
)
from abm.browser.map.scales import Scales
from abm.browser.scene import Scene
from abm.core import notices
from abm.io.maps.places import shape_within
from abm.storage.fields import labelled
from abm.viz import style
from abm.viz.maps.stand import draw_map, root_reaches

_INKS = {
    "ink": style.INK,
    "ground": style.GROUND,
    "cell": style.CELL,
    "roots": style.SKY,
    "recruits": style.BLUE,
    "neighbours": style.BLUE,
    "deaths": style.VERMILION,
}


class MapPanel:
    """The map of one tab. It keeps its colour scales, and the colours of the scenes on screen."""

    def __init__(self) -> None:
        self._scales, self._subject = Scales(), ""
        self._drawing: Drawing | None = None

    def options(self, scenes: Sequence[Scene]) -> Json:
        """Return the plots and the choices on offer. Other species or fields get new scales."""
        scene = scenes[0]
        subject = repr([*scene.scenario.species, *grounds_on_offer(scene), *scene.columns])
        if subject != self._subject:
            self._scales, self._subject, self._drawing = Scales(), subject, None
        if self._drawing and self._drawing.scenes != list(scenes):
            self._drawing = None
        return {
            "subject": subject,
            "scenes": [_describe(one) for one in scenes],
            "colourings": [*colourings_on_offer(scene).items()],
            "grounds": [*grounds_on_offer(scene).items()],
            "layers": [*layers_on_offer(scene).items()],
            "usual": MapChoices.of(scene, {})._asdict(),
            "inks": _INKS,
        }

    def answer(
        self, scenes: Sequence[Scene], picked: int | None, request: Mapping[str, Any]
    ) -> tuple[Json, list[bytes]]:
        """Answer a request for "frames", for what is "at" a point, or for the "next" shrub."""
        drawing = self._drawing_of(scenes, MapChoices.of(scenes[0], request))
        buffers: list[bytes] = []
        match request:
            case {"kind": "frames", "views": [*views]}:
                frames = [drawing.frame(*one, picked) for one in enumerate(views[: len(scenes)])]
                answer: Json = {
                    "frames": [_packed(frame, buffers) for frame in frames],
                    "palette": drawing.colouring.palette,
                    "keys": [*drawing.colouring.keys.items()] if scenes[0].scenario.shrubs else [],
                    "bars": [bar for bar in (drawing.colouring.bar, drawing.bar) if bar],
                    "labels": {
                        "shrubs": drawing.colouring.label,
                        "ground": drawing.bar and drawing.bar["label"],
                    },
                }
            case {"kind": "at", "scene": int(index), "point": [x, y], "pixel": pixel}:
                scene, ground = scenes[index % len(scenes)], drawing.grounds[index % len(scenes)]
                answer = {
                    "shrub": _shrub(scene, shrub_at(scene, x, y, pixel), drawing.choices.colouring),
                    "ground": ground and ground.at(x, y),
                }
            case {"kind": "next", "point": [x, y], "direction": [across, up]}:
                scene = scenes[0]
                if (across or up) and (row := scene.row_of(picked)) is not None:
                    x, y = scene.shrubs.x[row], scene.shrubs.y[row]
                row = next_shrub(scene, x, y, across, up)
                answer = {"shrub": _shrub(scene, row, drawing.choices.colouring)}
            case _:
                raise ValueError("the map has no such request")
        return answer, buffers

    def figure(
        self, scene: Scene, picked: int | None, display: Mapping[str, Any], title: str
    ) -> Axes:
        """Draw the whole plot for a download, with the choices in `display`."""
        colouring, name, layers = MapChoices.of(scene, display)
        ground = None if name == "seeds" else ground_of(scene, name)
        name = name.removeprefix(FIELD)
        field = labelled(name, ground.values, ground.layout, scene.plot) if ground else None
        return draw_map(
            scene.plants,
            scene.plot,
            scene.scenario.weighted_cells,
            title=title,
            colour_by=colouring,
            layers=[*layers, "seeds"] if name == "seeds" else layers,
            dead=scene.dead,
            seeds=scene.seeds,
            picked=picked,
            near=scene.shrubs.id[scene.neighbours(picked)[0]].tolist(),
            reach=root_reaches(scene.scenario),
            columns=scene.columns,
            field=field,
        )

    def _drawing_of(self, scenes: Sequence[Scene], choices: MapChoices) -> Drawing:
        drawing = self._drawing
        if not (drawing and drawing.scenes == list(scenes) and drawing.choices == choices):
            drawing = self._drawing = Drawing(scenes, choices, self._scales)
        return drawing


def _describe(scene: Scene) -> Json:
    """Return a scene's plot, its year and its counts, and the outlines of its zones and events."""
    plot, areas = scene.plot, []
    for name, area in [*scene.scenario.zones.items(), *scene.scenario.events.items()]:
        if area.polygon:
            with notices.silenced():
                areas.append([name, _rings(shape_within(name, area, scene.scenario.plot, plot))])
    return {
        "size": [plot.width, plot.height],
        "origin": [*plot.origin],
        "torus": plot.torus,
        "outline": _rings(plot.outline),
        "areas": areas,
        "year": scene.year,
        "counts": scene.counts,
    }


def _rings(shape: shapely.Geometry) -> list[list[float]]:
    """Return each ring of a polygon, or of several, as x, y, x, y and so on."""
    rings = shapely.get_rings(shapely.get_parts(shape))
    return [shapely.get_coordinates(ring).round(3).ravel().tolist() for ring in rings]


def _shrub(scene: Scene, row: int | None, colouring: str) -> Json | None:
    """Return what a tip says of a shrub. Its id is text, since JavaScript rounds large numbers."""
    if row is None:
        return None
    shrub = {name: column[row].item() for name, column in scene.shrubs._asdict().items()}
    if colouring in ("effective_area", *scene.columns):
        value = values_of(scene, colouring)[row]
        shrub["value"] = float(value) if np.isfinite(value) else None
    is_mapped = any(life.start.map for life in scene.scenario.shrubs.values())
    label = is_mapped and scene.plants.iloc[row].get("label")
    shrub["name"] = label or str(shrub["id"])
    return shrub | {"id": str(shrub["id"]), "species": [*scene.scenario.shrubs][shrub["species"]]}


def _packed(layer: Any, buffers: list[bytes]) -> Any:
    """Return a layer as JSON, with each array moved to `buffers` and a reference in its place."""
    if isinstance(layer, np.ndarray):
        buffers.append(layer.tobytes())
        return {"array": layer.dtype.name, "buffer": len(buffers) - 1}
    if isinstance(layer, dict):
        return {name: _packed(part, buffers) for name, part in layer.items()}
    return layer
