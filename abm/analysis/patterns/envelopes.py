"""Simulation envelopes and Monte Carlo tests: a map's statistics beside simulated maps'."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.analysis.patterns.statistics import Pattern, Scales, measure
from abm.core import notices
from abm.core.arrays import Floats

_PER_TAIL = 40  # one map in so many lies beyond each side of the band


@dataclass(frozen=True)
class Envelope:
    """One statistic of the observed map, and of the simulated maps.

    A curve has a value `at` each distance or area; a single number is an array of one, with no
    `at`. `simulated` has a row for each simulated map on which the statistic is defined.
    """

    observed: Floats
    simulated: Floats
    at: Floats | None = None

    @property
    def band(self) -> Floats:
        """The pointwise envelope, as three rows: its low end, the mean and its high end.

        It holds 95% of maps when the simulations are one short of a multiple of 40, a little more
        otherwise, and is their whole range when they are fewer than 79.
        """
        if not (count := len(self.simulated)):
            return np.full((3, len(self.observed)), np.nan)
        rank, ordered = max((count + 1) // _PER_TAIL, 1), np.sort(self.simulated, axis=0)
        return np.array([ordered[rank - 1], ordered.mean(axis=0), ordered[-rank]])

    @property
    def columns(self) -> dict[str, Floats]:
        """A curve's `at`, then the `observed` values and the `low`, `mean` and `high` of `band`."""
        low, mean, high = self.band
        columns = {} if self.at is None else {"at": self.at}
        return columns | {"observed": self.observed, "low": low, "mean": mean, "high": high}

    @property
    def p(self) -> float:
        """The Monte Carlo p: the share of all maps, this one included, that deviate as far.

        A curve leaves the band somewhere far more often than 5% of the time, so each is judged by
        its greatest deviation, in standard deviations (Myllymäki et al. 2017).
        """
        if not len(self.simulated) or np.isnan(self.observed).any():
            return math.nan
        furthest = np.abs(self._deviations).max(axis=1)
        return float(np.mean(furthest >= furthest[0] - 1e-9))

    @property
    def furthest_point(self) -> int:
        """The index at which the observed curve deviates most, which decides `p`."""
        return int(np.abs(self._deviations[0]).argmax())

    @property
    def _deviations(self) -> Floats:
        """Each map's standard scores, the observed map's first; 0 where all maps agree."""
        curves = np.vstack([self.observed, self.simulated])
        varies = np.ptp(curves, axis=0) > 1e-9 * np.abs(curves).max()
        return (curves - curves.mean(axis=0)) / np.where(varies, curves.std(axis=0), np.inf)


def envelopes(
    pattern: Pattern,
    scales: Scales,
    simulated_maps: Iterable[Pattern],
    progress: Callable[[int], object] = lambda _: None,
) -> dict[str, Envelope]:
    """Measure a map and the simulated ones alike, and return each statistic's envelope by name.

    `progress` is called with the number of simulated maps measured so far.
    """
    observed, simulated = measure(pattern, scales), []
    for simulated_map in simulated_maps:
        simulated.append(measure(simulated_map, scales))
        progress(len(simulated))
    found, undefined, maps_dropped = {}, [], {}
    for name, values in observed.items():
        rows = np.array([measures[name] for measures in simulated]).reshape(-1, len(values))
        defined = ~np.isnan(rows).any(axis=1)
        found[name] = Envelope(values, rows[defined], scales.at.get(name))
        if np.isnan(values).any():
            undefined.append(name)
        elif not defined.all():
            maps_dropped[name] = np.count_nonzero(~defined)
    if undefined:
        notices.warn(
            f"Too few plants stand clear of the border to give {', '.join(undefined)}. "
            "Map a larger plot."
        )
    if maps_dropped:
        notices.warn(
            f"Up to {max(maps_dropped.values()):,} of the {len(simulated):,} simulated maps had "
            f"too few plants, and are left out of the envelopes of {', '.join(maps_dropped)}."
        )
    return found


def summary_table(found: dict[str, Envelope]) -> pd.DataFrame:
    """Return a row for each statistic with its p, and for a single number its envelope too."""
    tests = pd.DataFrame({"statistic": list(found), "p": [one.p for one in found.values()]})
    numbers = _stacked({name: one for name, one in found.items() if one.at is None})
    return numbers.merge(tests, how="right")


def curve_table(found: dict[str, Envelope]) -> pd.DataFrame:
    """Return a row for each point of each curve, with its envelope."""
    return _stacked({name: one for name, one in found.items() if one.at is not None})


def _stacked(found: dict[str, Envelope]) -> pd.DataFrame:
    tables = (pd.DataFrame({"statistic": name, **one.columns}) for name, one in found.items())
    return pd.concat(tables, ignore_index=True)
