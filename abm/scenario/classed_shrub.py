"""A kind of shrub."""

from typing import Literal

from abm.scenario.life_history import ShrubLife


class ClassedShrub(ShrubLife):
    kind: Literal["classed"] = "classed"
