"""What the page's map is sent."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from abm.browser.scene import Scene
from abm.viz.maps.stand import draw_map


class MapPanel:
    def options(self, scenes: Sequence[Scene]) -> dict[str, Any]:
        return {}

    def answer(
        self, scenes: Sequence[Scene], picked: int | None, request: Any
    ) -> tuple[dict[str, Any], list[bytes]]:
        return {}, []

    def figure(
        self, scene: Scene, picked: int | None, display: Mapping[str, Any], title: str
    ) -> Axes:
        return draw_map(scene.plants, scene.plot, scene.scenario.weighted_cells, title=title)
