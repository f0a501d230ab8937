"""Size classes for a census: given, or chosen from its sizes and flowering."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Ints
from abm.core.errors import ShrublandError

MAX_CLASSES = 20
_ROUNDING = 1e-9  # a size on a cut goes up, even after a change of units
_BINS = 100
_LEAST_SHARE = 0.05  # of a stage, in a class that we choose


@dataclass(frozen=True)
class ClassLimits:
    """`cuts` rise; classes from `first_adult` on, counting from 0, hold adults."""

    cuts: Floats
    first_adult: int

    def __len__(self) -> int:
        return len(self.cuts) + 1

    @property
    def adult_size(self) -> float:
        return float(self.cuts[self.first_adult - 1])

    @property
    def names(self) -> list[str]:
        juveniles = [f"J{number + 1}" for number in range(self.first_adult)]
        return juveniles + [f"R{number + 1}" for number in range(len(self) - self.first_adult)]

    @property
    def states(self) -> list[str]:
        return [f"{status}_{name}" for status in "NI" for name in self.names]

    def of(self, sizes: Floats) -> Ints:
        return np.searchsorted(self.cuts * (1 - _ROUNDING), sizes, side="right")


def choose_limits(
    sizes: Floats, flowering: Floats, cuts: Sequence[float] | None, adult: float | None
) -> ClassLimits:
    """The adult threshold is always a cut. Without `cuts`, each stage is split in thirds."""
    given = np.array([*(cuts or ()), *(() if adult is None else (adult,))])
    if not (np.isfinite(given) & (given > 0)).all() or (np.diff(cuts or ()) <= 0).any():
        raise ShrublandError("--cuts and --adult take sizes above 0, the cuts in rising order.")
    if len(given) > MAX_CLASSES:
        raise ShrublandError(f"There can be {MAX_CLASSES} size classes. Give fewer --cuts.")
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
    """Merge each class in which no plant starts an interval with the next of its stage."""
    filled = np.bincount(limits.of(sizes), minlength=len(limits)) > 0
    juveniles, adults = (np.flatnonzero(own) for own in np.split(filled, [limits.first_adult]))
    if not (len(juveniles) and len(adults)):
        raise ShrublandError(
            f"No {'adult' if len(juveniles) else 'juvenile'} starts an interval: sizes run from "
            f"{sizes.min():,g} to {sizes.max():,g} {unit}, and adults begin at "
            f"{limits.adult_size:,g}. Set --adult between them, or check --size-units."
        )
    if not filled.all():
        empty = [name for name, has in zip(limits.names, filled, strict=True) if not has]
        notices.warn(
            f"Empty size classes: {', '.join(empty)}. No rates can be measured there, so each was "
            "merged with a class beside it and the rest renumbered. Change --cuts to avoid this."
        )
    kept = [*(juveniles[1:] - 1), limits.first_adult - 1, *(adults[1:] + limits.first_adult - 1)]
    return ClassLimits(limits.cuts[kept], len(juveniles))


def flowering_bend(sizes: Floats, flowering: Floats) -> float | None:
    """The size at which the share in flower stops rising, or None if it does not rise.

    A line that is level, then climbs, then is level again is fitted against log size.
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
    known = ~np.isnan(flowering) & (sizes > 0)
    if (bend := flowering_bend(sizes[known], flowering[known])) is not None:
        notices.note(f"Adults begin at a size of {bend:,g}, where flowering stops rising.")
        return bend
    sizes = _rounded(sizes)
    larger = sizes[sizes > sizes.min()]  # the least is often a stand-in for all tiny plants
    if not len(larger):
        raise ShrublandError("All plants have one size, so there are no classes. Check the sizes.")
    middle = float(np.quantile(larger, 0.5, method="lower"))
    notices.warn(
        f"No record shows flowering to rise with size, so adults are assumed to begin at the "
        f"middle size, {middle:,g}. Every result depends on this: set it with --adult."
    )
    return middle


def _rounded(sizes: Floats) -> Floats:
    """To three figures, so that a cut is easy to quote and never splits sizes that are as one."""
    scale = 10.0 ** (2 - np.floor(np.log10(np.maximum(sizes, 1e-100))))
    return np.round(sizes * scale) / scale


def _thirds(sizes: Floats) -> list[float]:
    """Where many plants share one size, a cut there would leave only a handful below it."""
    cuts, below = [], 0.0
    for cut in np.quantile(sizes, [1 / 3, 2 / 3], method="lower") if len(sizes) else ():
        if (share := float(np.mean(sizes < cut))) - below >= _LEAST_SHARE:
            cuts.append(cut)
            below = share
    return cuts
