"""The life history of a shrub whose rates go by size class and neighbours (Miriti et al. 2001)."""

from typing import Literal

import numpy as np

from abm.core.arrays import Floats
from abm.core.limits import MAX_RADIUS
from abm.core.parameters import check, parameter, setting
from abm.environment.rain.yearly import Rain, rain_depth
from abm.environment.soil import Soil
from abm.populations.traits import Traits
from abm.processes.base import Process
from abm.processes.class_fates import ClassFates
from abm.processes.curves import Amount
from abm.processes.size_classes import Regime, SizeClasses
from abm.species.life_history import ShrubLife
from abm.species.start import Start


class ClassStart(Start):
    """The shrubs of year 0, with sizes spread evenly in log volume within each class."""

    classes: tuple[Amount, ...] | None = setting(
        None, "Plants of each class, as counts or shares; unset, all classes are equally common"
    )


class ClassedShrub(ShrubLife):
    """A shrub whose fate depends on its class of volume, and on whether an adult stands near.

    Its rates come from a census repeated every `interval` years, with one set for normal intervals
    and one for droughts. `ClassFates` applies them.
    """

    kind: Literal["classed"] = "classed"
    start: ClassStart = ClassStart()
    interval: int = setting(5, "Years between the censuses that gave the rates", ge=1, le=100)
    class_cuts: tuple[float, ...] = setting(
        ..., "Volumes at which one class ends and the next begins, as log₂ of cm³", max_length=100
    )
    adult_class: int = setting(..., "The first class of adults, counting from 0", ge=1)
    smallest: float = parameter(
        7.5,
        "Volume at which the first class begins",
        unit="log₂ cm³",
        origin="assumed",
        usual=(5, 9),
        ge=-20,
    )
    largest: float = parameter(
        18.5,
        "Volume at which the last class ends",
        unit="log₂ cm³",
        origin="assumed",
        usual=(18, 20),
        le=50,
    )
    height_ratio: float = parameter(
        0.8, "Height, in canopy radii", origin="assumed", usual=(0.5, 2), ge=0.01, le=100
    )
    drought_below_mm: float = rain_depth(
        90.0,
        "An interval whose winters bring less rain than this, on average, is a drought",
        origin="assumed",
        usual=(0, 200),
    )
    normal: Regime
    drought: Regime

    @check
    def _one_set_of_classes(self) -> None:
        count, edges = len(self.class_cuts) + 1, self.classes.edges
        if (np.diff(edges) <= 0).any():
            raise ValueError("smallest, class_cuts and largest must rise, in that order")
        if self.classes.radius(edges)[-1] > MAX_RADIUS:
            raise ValueError(f"largest gives a canopy radius over {MAX_RADIUS:g} m: lower it")
        if self.adult_class >= count:
            raise ValueError(f"class_cuts makes {count} classes: give adult_class below {count}")
        lists = {"start.classes": self.start.classes}
        for name, regime in ("normal", self.normal), ("drought", self.drought):
            lists[f"{name}.recruits"] = regime.recruits
            lists[f"{name}.with_neighbour.survival"] = regime.with_neighbour.survival
            lists[f"{name}.isolated.survival"] = regime.isolated.survival
        for key, values in lists.items():
            if values is not None and len(values) != count:
                raise ValueError(f"class_cuts makes {count} classes: give {key} a value for each")
        if self.start.classes and not any(self.start.classes):
            raise ValueError("start.classes is all zero: for an empty plot, set start.density = 0")

    @property
    def classes(self) -> SizeClasses:
        """The size classes, from `smallest` through `class_cuts` to `largest`."""
        edges = np.array([self.smallest, *self.class_cuts, self.largest])
        return SizeClasses(edges, self.height_ratio)

    def volume(self, radius: Floats) -> Floats:
        """Return the canopy volume in cm³, for each radius in metres."""
        return self.classes.volume(radius)

    def processes(self) -> list[Process]:
        fates = ClassFates(
            classes=self.classes,
            interval=self.interval,
            normal=self.normal,
            drought=self.drought,
            drought_below_mm=self.drought_below_mm,
        )
        return [fates]

    def traits(self, soil: Soil, mean_rain: Rain) -> Traits:
        radii = self.classes.radius(self.classes.edges)
        adult = np.nextafter(radii[self.adult_class], 0)  # so that a plant on the cut is adult
        return self._traits((radii[0], adult, radii[-1]), height_ratio=self.height_ratio)

    def starting_radii(self, shares: Floats) -> Floats:
        counts = self.start.classes or (1.0,) * (len(self.class_cuts) + 1)
        below = np.cumsum([0.0, *counts])
        return self.classes.radius(np.interp(shares * below[-1], below, self.classes.edges))
