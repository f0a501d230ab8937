"""A kind of shrub."""

from typing import Literal

from abm.scenario.life_history import ShrubLife


class FittedShrub(ShrubLife):
    kind: Literal["fitted"] = "fitted"
