"""The kinds of soil on a plot, for each of which the daily balance is run once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Ints
from abm.core.errors import option
from abm.environment.soil import DailyKey, Soil, soil_field
from abm.environment.water.texture import water_limits

_KEYS = get_args(DailyKey)
_MOST_CLASSES, _MOST_STEPS = 36, 12  # in all, and for one key
_DISAGREEMENT = 0.02  # m³ per m³


@dataclass(frozen=True)
class SoilClasses:
    """The values of each class of soil, its share of the plot, and each cell's class."""

    values: Floats  # by class: sand, clay, organic matter and cover
    shares: Floats  # of the cells
    of_cell: Ints | None = None  # counted from 1; None where the plot has one soil

    @classmethod
    def of(cls, soil: Soil, rasters: Mapping[str, Floats]) -> "SoilClasses":
        """Group cells with like values. Each class has the mean of its cells."""
        usual = np.array([getattr(soil, key) for key in _KEYS])
        mapped = {
            at: rasters[soil_field(key)]
            for at, key in enumerate(_KEYS)
            if soil_field(key) in rasters
        }
        if not mapped:
            return cls(usual[None], np.ones(1))
        label = _class_labels([cells.ravel() for cells in mapped.values()])
        counts = np.bincount(label)
        values = np.tile(usual, (len(counts), 1))
        for at, cells in mapped.items():
            values[:, at] = np.bincount(label, cells.ravel()) / counts
        return cls(values, counts / counts.sum(), 1 + label.reshape(cells.shape))


def _class_labels(rasters: list[Floats]) -> Ints:
    """Return each cell's class: one for each set of values, or if those are many, equal steps."""

    def labels(columns: list[np.ndarray]) -> Ints:
        label = np.zeros(len(columns[0]), np.int64)
        for column in columns:
            distinct, rank = np.unique(column, return_inverse=True)
            label = np.unique(label * len(distinct) + rank, return_inverse=True)[1]
        return label

    if (label := labels(rasters)).max() >= _MOST_CLASSES:
        steps = min(int(_MOST_CLASSES ** (1 / len(rasters))), _MOST_STEPS)
        edges = (np.linspace(cells.min(), cells.max(), steps + 1)[1:-1] for cells in rasters)
        label = labels(
            [np.digitize(cells, cuts) for cells, cuts in zip(rasters, edges, strict=True)]
        )
        notices.note(
            f"For daily water, the soil's rasters are grouped into {label.max() + 1} classes."
        )
    return label


def warn_of_other_limits(soil: Soil, soils: SoilClasses) -> None:
    """Warn if the shrubs' wilting point and field capacity are not those of the plot's texture."""
    limits = [water_limits(*values[:3]) for values in soils.values.tolist()]
    wilting, capacity = np.average(limits, axis=0, weights=soils.shares).round(3).tolist()
    wanted = {"wilting_point": wilting, "field_capacity": capacity}
    if any(
        abs(getattr(soil, key) - value) > _DISAGREEMENT and key not in soil.rasters
        for key, value in wanted.items()
    ):
        notices.warn(
            f"The shrubs have a wilting point of {soil.wilting_point:g} and a field capacity of "
            f"{soil.field_capacity:g}, but the daily balance has {wilting:g} and {capacity:g}, "
            "from its sand and clay. The shrubs' death rates depend strongly on the first, and "
            "were published for a loamy sand. To make them agree all the same, use "
            f"{option('set', {f'soil.{key}': value for key, value in wanted.items()})}."
        )
