"""A map's statistics beside those of simulated maps."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.analysis.patterns.statistics import NUMBERS, Pattern, Scales, measure
from abm.core import notices
from abm.core.arrays import Floats

_PER_TAIL = 40  # one map in so many lies beyond each side of the band


@dataclass(frozen=True)
class Envelope:
    """`simulated` has a row for each simulated map on which the statistic is defined."""

    observed: Floats
    simulated: Floats

    @property
    def band(self) -> Floats:
        """The low end, the mean and the high end, point by point.

        It holds 95% of maps when the simulations are one short of a multiple of 40, a little
        more otherwise, and is their whole range when they are fewer than 79.
        """
        if not (count := len(self.simulated)):
            return np.full((3, len(self.observed)), np.nan)
        rank, ordered = max((count + 1) // _PER_TAIL, 1), np.sort(self.simulated, axis=0)
        return np.array([ordered[rank - 1], ordered.mean(axis=0), ordered[-rank]])

    @property
    def p(self) -> float:
        """The share of all the maps, this one included, that stray at least as far.

        A curve leaves the band somewhere far more often than 5% of the time, so each is judged
        by its greatest deviation, in standard deviations (Myllymäki et al. 2017).
        """
        if not len(self.simulated) or np.isnan(self.observed).any():
            return math.nan
        furthest = np.abs(self._deviations).max(axis=1)
        return float(np.mean(furthest >= furthest[0] - 1e-9))

    @property
    def strays_most_at(self) -> int:
        """The point of the curve that decides `p`."""
        return int(np.abs(self._deviations[0]).argmax())

    @property
    def _deviations(self) -> Floats:
        curves = np.vstack([self.observed, self.simulated])
        varies = np.ptp(curves, axis=0) > 1e-9 * np.abs(curves).max()
        return (curves - curves.mean(axis=0)) / np.where(varies, curves.std(axis=0), np.inf)


def envelopes(pattern: Pattern, scales: Scales, others: Iterable[Pattern]) -> dict[str, Envelope]:
    observed, simulated = measure(pattern, scales), [measure(other, scales) for other in others]
    found, lacking = {}, {}
    for name, own in observed.items():
        rows = np.array([one[name] for one in simulated]).reshape(-1, len(own))
        defined = ~np.isnan(rows).any(axis=1)
        found[name] = Envelope(own, rows[defined])
        if np.isnan(own).any():
            lacking[name] = 0
        elif not defined.all():
            lacking[name] = int(np.count_nonzero(~defined))
    if undefined := [name for name, count in lacking.items() if not count]:
        notices.warn(
            f"Too few plants stand clear of the border to give {', '.join(undefined)}. "
            "Map a larger plot."
        )
    if short := [name for name, count in lacking.items() if count]:
        notices.warn(
            f"Up to {max(lacking.values()):,} of the {len(simulated):,} simulated maps had too few "
            f"plants, and are left out of the envelopes of {', '.join(short)}."
        )
    return found


def summary_table(found: dict[str, Envelope]) -> pd.DataFrame:
    """Each number in its envelope, and the p of every statistic."""
    numbers = pd.concat([_rows(name, found[name]) for name in NUMBERS])
    tests = pd.DataFrame({"statistic": list(found), "p": [own.p for own in found.values()]})
    return numbers.merge(tests, how="right")


def curve_table(found: dict[str, Envelope], scales: Scales) -> pd.DataFrame:
    return pd.concat(
        [_rows(name, found[name], at=at) for name, at in scales.at.items()], ignore_index=True
    )


def _rows(name: str, envelope: Envelope, **places: Floats) -> pd.DataFrame:
    band = dict(zip(("low", "mean", "high"), envelope.band, strict=True))
    return pd.DataFrame({"statistic": name, **places, "observed": envelope.observed, **band})
