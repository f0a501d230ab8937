"""The default scenario as one would first write it: an object per shrub, Mesa's space, shapely.

Shapely has no weighted cells, so this peer has the lighter job of ordinary ones.
"""

import math

import mesa
import numpy as np
import pandas as pd
import shapely
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent

TAU, DEEPEST, ADULT_RADIUS = 4.5135, 1.5584, 0.3026


class PlainShrub(ContinuousSpaceAgent):
    def __init__(self, model: "PlainModel", x: float, y: float, radius: float, age: int) -> None:
        super().__init__(model.space, model)
        self.position, self.radius, self.age = np.array([x, y]), radius, age

    def step(self, upper: float, bottom: float) -> None:
        below = max(DEEPEST * (self.radius / 0.6) ** 3 - 0.2, 0)
        moisture = max(upper + (bottom - upper) * below / (DEEPEST - 0.2), 0.06)
        if self.random.random() < (0.3 if below else 0.4) * (0.06 / moisture) ** 2:
            self.remove()
            return
        self.age += 1
        self.radius += 0.55 * math.exp(-self.age / TAU) / TAU * max(self.random.gauss(1, 0.15), 0)


class PlainModel(mesa.Model):
    def __init__(self, side: float, plants: pd.DataFrame) -> None:
        super().__init__(rng=1)
        self.side = side
        self.space = ContinuousSpace(
            [[0, side], [0, side]], random=self.random, n_agents=2 * len(plants)
        )
        for plant in plants.itertuples():
            PlainShrub(self, plant.x, plant.y, plant.radius, plant.age)

    def step(self) -> None:
        summer, winter = np.maximum(self.rng.normal(0.125, 0.025, 2), 0)
        upper = 0.06 + 0.5 * summer / 0.2
        self.agents.do("step", upper, 0.06 + min(winter / (DEEPEST - 0.2), 0.08))
        radius = np.array(self.agents.get("radius"))
        open_ground = 1 - self._effective_area(radius) / self.side**2
        adults = np.count_nonzero(radius > ADULT_RADIUS)
        for _ in range(round(1.1 * adults * open_ground * (1 - 0.06 / upper))):
            self._recruit(radius.max())

    def _effective_area(self, radius: np.ndarray) -> float:
        points = shapely.points(self.agents.get("position"))
        cells = shapely.get_parts(
            shapely.voronoi_polygons(shapely.multipoints(points), ordered=True)
        )
        cells = shapely.clip_by_rect(cells, 0, 0, self.side, self.side)
        return shapely.area(shapely.intersection(cells, shapely.buffer(points, 2.2 * radius))).sum()

    def _recruit(self, largest: float) -> None:
        for _ in range(1000):
            spot = self.rng.uniform(0, self.side, 2)
            near, distances = self.space.get_agents_in_radius(spot, largest + 0.25)
            if all(
                apart > other.radius + 0.25 for other, apart in zip(near, distances, strict=True)
            ):
                PlainShrub(self, *spot, 0.05, 0)
                return
