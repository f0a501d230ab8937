"""Size classes for a census: given, or chosen from its sizes and flowering."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError, option
from abm.scenario.loading import load_scenario
from abm.scenario.schema import Scenario
from abm.species.classed import ClassedShrub

MAX_CLASSES = 20
_ROUNDING = 1e-9  # a size on a cut goes up, even after a change of units
_BINS = 100
_LEAST_SHARE = 0.05  # of a stage, in a class that we choose
_CUTS, _ADULT = option("cuts"), option("adult")


@dataclass(frozen=True)
class ClassLimits:
    """The size classes of a census."""

    cuts: Floats  # the sizes at which one class ends and the next begins, in rising order
    first_adult: int  # the first class of adults, counting from 0

    def __len__(self) -> int:
        return len(self.cuts) + 1

    @property
    def adult_size(self) -> float:
        return float(self.cuts[self.first_adult - 1])

    @property
    def names(self) -> list[str]:
        """J1, J2... for the classes of juveniles, then R1, R2... for reproductive adults."""
        juveniles = [f"J{number + 1}" for number in range(self.first_adult)]
        return juveniles + [f"R{number + 1}" for number in range(len(self) - self.first_adult)]

    @property
    def states(self) -> list[str]:
        """Each class with a neighbour (N_J1...), then each class isolated (I_J1...)."""
        return [f"{status}_{name}" for status in "NI" for name in self.names]

    def of(self, sizes: Floats) -> Ints:
        """Return each size's class, counting from 0."""
        return np.searchsorted(self.cuts * (1 - _ROUNDING), sizes, side="right")


def given_limits(
    cuts: list[float] | str | Path | Scenario | None, adult: float | None, shrub: object, unit: str
) -> tuple[list[float], float | None]:
    """Return the cuts and the adult size that the user gave, or that a classed species has.

    That species is the one in the scenario that `cuts` names, or else the simulated `shrub`. Text
    that cannot name a scenario is a list of sizes, such as "700,1500".
    """
    if isinstance(cuts, str) and not (cuts[:1].isalpha() or cuts.endswith(".toml")):
        try:
            cuts = [float(size) for size in cuts.split(",")]
        except ValueError:
            message = f"{option('cuts', cuts)}: give sizes such as 700,1500,30000."
            raise ShrublandError(message) from None
    if isinstance(cuts, str | Path | Scenario):
        lives = load_scenario(cuts).species.values()
        shrub, cuts = next((life for life in lives if isinstance(life, ClassedShrub)), None), None
        if shrub is None or unit != "cm³":
            raise ShrublandError(
                f'A scenario for {_CUTS} needs a species of kind = "classed", and a census with '
                f"heights. Give the sizes in {unit} instead."
            )
    if not isinstance(shrub, ClassedShrub):
        return cuts or [], adult
    volumes = [2.0**cut for cut in shrub.class_cuts]
    return cuts or volumes, volumes[shrub.adult_class - 1] if adult is None else adult


def choose_limits(
    sizes: Floats, flowering: Floats, cuts: Sequence[float], adult: float | None
) -> ClassLimits:
    """Return size classes, choosing from the plants whatever the user did not give.

    `adult` is the smallest size of an adult, and always becomes a cut. Without it, adults begin
    where flowering stops rising. Without `cuts`, juveniles and adults are each split in thirds.
    """
    given = np.array([*cuts, *(() if adult is None else (adult,))])
    if not (np.isfinite(given) & (given > 0)).all() or (np.diff(cuts) <= 0).any():
        raise ShrublandError(f"{_CUTS} and {_ADULT} take sizes above 0, the cuts in rising order.")
    if len(given) > MAX_CLASSES:
        raise ShrublandError(f"There can be {MAX_CLASSES} size classes. Give fewer {_CUTS}.")
    if adult is None:
        adult = _adult_size(sizes, flowering)
        if cuts:
            adult = cuts[int(np.abs(np.log(cuts) - np.log(adult)).argmin())]
            notices.note(f"The nearest of the cuts, {adult:,g}, marks adults.")
    if not cuts:
        sizes = _rounded(sizes)
        cuts = [*_thirds(sizes[sizes < adult]), *_thirds(sizes[sizes >= adult])]
    edges = np.unique([*cuts, adult])
    return ClassLimits(edges, int(np.searchsorted(edges, adult)) + 1)


def without_empty_classes(limits: ClassLimits, sizes: Floats, unit: str) -> ClassLimits:
    """Return the classes with each empty one merged into another of the same stage.

    `sizes` are those of the plants that start an interval.
    """
    filled = np.bincount(limits.of(sizes), minlength=len(limits)) > 0
    juveniles, adults = map(np.flatnonzero, np.split(filled, [limits.first_adult]))
    if not (len(juveniles) and len(adults)):
        raise ShrublandError(
            f"No {'adult' if len(juveniles) else 'juvenile'} starts an interval: sizes run from "
            f"{sizes.min():,g} to {sizes.max():,g} {unit}, and adults begin at "
            f"{limits.adult_size:,g}. Set {_ADULT} between them, or check {option('size_units')}."
        )
    if not filled.all():
        empty = [name for name, has in zip(limits.names, filled, strict=True) if not has]
        notices.warn(
            f"Empty size classes: {', '.join(empty)}. No rates can be measured there, so each was "
            f"merged with a class beside it and the rest renumbered. Change {_CUTS} to avoid this."
        )
    kept = [*(juveniles[1:] - 1), limits.first_adult - 1, *(adults[1:] + limits.first_adult - 1)]
    return ClassLimits(limits.cuts[kept], len(juveniles))


def flowering_plateau(sizes: Floats, flowering: Floats) -> float | None:
    """Return the size at which the share in flower stops rising, or None if it does not rise.

    A line that is level, then climbs, then is level again is fitted against log size, by least
    squares. Its two corners are tried at every pair of percentiles of size.
    """
    if len(np.unique(sizes)) < 2 or np.ptp(flowering) == 0:
        return None
    lows = np.unique(np.quantile(sizes, np.arange(_BINS) / _BINS, method="lower"))
    lows = np.unique([*lows, sizes[flowering > 0].min()])
    member = np.searchsorted(lows, sizes, side="right") - 1
    plants = np.bincount(member)
    excess = np.bincount(member, flowering) / plants - flowering.mean()
    place, (foot, top) = np.log(lows), np.triu_indices(len(lows), 1)
    if not len(top):
        return None
    ramps = np.clip((place - place[foot, None]) / (place[top] - place[foot])[:, None], 0, 1)
    ramps -= np.average(ramps, axis=1, weights=plants)[:, None]
    fit = (ramps @ (plants * excess)) / np.sqrt(ramps**2 @ plants)
    return float(lows[top[fit.argmax()]]) if fit.max() > 0 else None


def _adult_size(sizes: Floats, flowering: Floats) -> float:
    """Return the size at which flowering stops rising, or else the median size."""
    known = ~np.isnan(flowering) & (sizes > 0)
    if (plateau := flowering_plateau(sizes[known], flowering[known])) is not None:
        notices.note(f"Adults begin at a size of {plateau:,g}, where flowering stops rising.")
        return plateau
    sizes = _rounded(sizes)
    larger = sizes[sizes > sizes.min()]  # the least is often a stand-in for all tiny plants
    if not len(larger):
        raise ShrublandError("All plants have one size, so there are no classes. Check the sizes.")
    middle = float(np.quantile(larger, 0.5, method="lower"))
    notices.warn(
        f"No record shows flowering to rise with size, so adults are assumed to begin at the "
        f"middle size, {middle:,g}. Every result depends on this: set it with {_ADULT}."
    )
    return middle


def _rounded(sizes: Floats) -> Floats:
    """Round to three figures, so that a cut is easy to quote and never splits near-equal sizes."""
    scale = 10.0 ** (2 - np.floor(np.log10(np.maximum(sizes, 1e-100))))
    return np.round(sizes * scale) / scale


def _thirds(sizes: Floats) -> list[float]:
    """Return cuts that split the sizes in thirds.

    A cut is left out if only a handful would lie below it, as when many plants share one size.
    """
    cuts, below = [], 0.0
    for cut in np.quantile(sizes, [1 / 3, 2 / 3], method="lower") if len(sizes) else ():
        if (share := float(np.mean(sizes < cut))) - below >= _LEAST_SHARE:
            cuts.append(cut)
            below = share
    return cuts
