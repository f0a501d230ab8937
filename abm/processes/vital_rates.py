"""Vital rates against size and crowding, as tables that any fitting method can fill.

The rates are those of the integral projection model of Drees et al. (2023).
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import expit

from abm.core.arrays import Floats, Ints
from abm.core.parameters import Parameters, check, parameter, setting
from abm.processes.curves import require_curve

MAX_NODES = 200

Size = Annotated[float, Field(ge=-30, le=30)]
Logit = Annotated[float, Field(ge=-1000, le=1000)]
Logarithm = Annotated[float, Field(ge=-1000, le=100)]
Crowding = Annotated[float, Field(ge=0, le=1e9)]

_BY_SIZE = ("survival_logit", "growth", "growth_log_sd", "flowering_logit", "fruits_log")
_BY_CROWDING = ("recruitment_logit", "recruit_size", "recruit_size_log_sd")


@dataclass(frozen=True)
class Rates:
    """A year's rates on their natural scales, one value for each plant."""

    survival: Floats
    growth_mean: Floats  # next year's size
    growth_sd: Floats
    flowering: Floats
    fruits: Floats  # of a plant that flowers
    recruitment: Floats  # recruits per seed
    recruit_size_mean: Floats
    recruit_size_sd: Floats
    seeds_per_fruit: float

    @property
    def recruits(self) -> Floats:
        """A plant's expected recruits: P(flowering)·fruits·seeds per fruit·recruits per seed."""
        return self.flowering * self.fruits * self.seeds_per_fruit * self.recruitment


class RateTables(Parameters):
    """Each rate on its link scale, linear between the nodes and constant beyond the last.

    Size is ln(canopy volume in cm³). Crowding is the sum of the sizes in a plant's
    neighbourhood. A table has one row for each of `crowdings`, and in each row one value for each
    of `sizes`. The recruits' rates have one value for each of `crowdings`. A single row, or a
    single value, stands for all crowdings.
    """

    sizes: tuple[Size, ...] = Field(
        description="Rising, in ln cm³; the first and last are the size bounds",
        min_length=2,
        max_length=MAX_NODES,
    )
    crowdings: tuple[Crowding, ...] = Field(
        description="Rising from 0 to the largest crowding", min_length=2, max_length=MAX_NODES
    )
    survival_logit: tuple[tuple[Logit, ...], ...] = setting(..., "Chance of surviving a year")
    growth: tuple[tuple[Logit, ...], ...] = setting(..., "Mean change of size in a year")
    growth_log_sd: tuple[tuple[Logarithm, ...], ...] = setting(..., "Its standard deviation")
    flowering_logit: tuple[tuple[Logit, ...], ...] = setting(..., "Chance of flowering")
    fruits_log: tuple[tuple[Logarithm, ...], ...] = setting(..., "Fruits of a flowering plant")
    recruitment_logit: tuple[Logit, ...] = setting(..., "Recruits per seed")
    recruit_size: tuple[Logit, ...] = setting(..., "Mean size of recruits")
    recruit_size_log_sd: tuple[Logarithm, ...] = setting(..., "Its standard deviation")
    seeds_per_fruit: float = parameter(
        5.0, "Seeds in a fruit", origin="published", usual=(1, 20), gt=0, le=1e6
    )

    @check
    def _fit_the_grid(self) -> None:
        require_curve("sizes", self.sizes)
        require_curve("crowdings", self.crowdings)
        if self.crowdings[0] != 0:
            raise ValueError("crowdings must start at 0, where the front is")
        for name in _BY_SIZE + _BY_CROWDING:
            if len(getattr(self, name)) not in (1, len(self.crowdings)):
                raise ValueError(
                    f"{name} needs one entry for each of the {len(self.crowdings)} crowdings, "
                    "or one for all"
                )
        for name in _BY_SIZE:
            if any(len(row) != len(self.sizes) for row in getattr(self, name)):
                raise ValueError(
                    f"each row of {name} needs one value for each of the {len(self.sizes)} sizes"
                )

    def functions(self) -> "RateFunctions":
        """Return the tables as a function of size and crowding."""
        return RateFunctions(self)


class RateFunctions:
    """The rates at any size and crowding, interpolated in `RateTables`.

    Call it with sizes (ln cm³) and crowdings that broadcast together, to get `Rates`.
    """

    def __init__(self, tables: RateTables) -> None:
        self.sizes, self.crowdings = np.array(tables.sizes), np.array(tables.crowdings)
        self.seeds_per_fruit = tables.seeds_per_fruit
        grids = [np.array(getattr(tables, name)) for name in _BY_SIZE]
        grids += [np.array(getattr(tables, name))[:, None] for name in _BY_CROWDING]
        shape = len(self.crowdings), len(self.sizes)
        self._nodes = np.stack([np.broadcast_to(grid, shape).ravel() for grid in grids])

    def clamp(self, size: ArrayLike) -> Floats:
        """Return the sizes, limited to the range of the tables."""
        return np.clip(np.asarray(size, np.float64), self.sizes[0], self.sizes[-1])

    def __call__(self, size: ArrayLike, crowding: ArrayLike) -> Rates:
        size = self.clamp(size)
        column, across = _between(self.sizes, size)
        row, up = _between(self.crowdings, np.asarray(crowding, np.float64))

        # Bilinear interpolation: along the sizes in two rows, and then between the rows.
        def along(first: Ints) -> Floats:
            left = self._nodes.take(first, axis=1)
            return left + across * (self._nodes.take(first + 1, axis=1) - left)

        corner = row * len(self.sizes) + column
        low = along(corner)
        link = low + up * (along(corner + len(self.sizes)) - low)
        return Rates(
            survival=expit(link[0]),
            growth_mean=size + link[1],
            growth_sd=np.exp(link[2]),
            flowering=expit(link[3]),
            fruits=np.exp(link[4]),
            recruitment=expit(link[5]),
            recruit_size_mean=link[6],
            recruit_size_sd=np.exp(link[7]),
            seeds_per_fruit=self.seeds_per_fruit,
        )


def _between(nodes: Floats, values: Floats) -> tuple[Ints, Floats]:
    """Return the index of the node below each value, and the share of the way to the next."""
    position = np.interp(values, nodes, np.arange(len(nodes)))
    below = np.minimum(position.astype(np.int64), len(nodes) - 2)
    return below, position - below
