"""Binomial draws by address (see `randomness`), at a cost that does not grow with the count.

Each step is taken for a whole block of rows, and lists those that need the next. One draw at a time
would spend most of its time on branches that the processor fails to predict.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import inlined, kernel, subroutine
from abm.numerics.randomness import Stream, uniform_at
from abm.numerics.simd import LANES, bits_less, broadcast, if_less, load, smaller, store
from abm.numerics.threads import over_rows

BLOCK = 512  # rows, which stay in the fastest cache
_SMALL_MEAN = 20.0  # below which inversion is quicker than rejection
_NEAR_THE_MODE = 18  # steps, whose product is quicker than logarithms and cannot overflow


class _Draws(NamedTuple):
    """A block of binomial draws in the making, one to a row."""

    key: int
    addresses: Ints
    counts: Ints
    chances: Floats  # of the rarer outcome
    picked: Ints  # how often the rarer outcome comes


def thinned(counts: Ints, chance: Floats | float, draws: Stream) -> Ints:
    """Return a binomial draw for each count: how many are picked, each with this chance.

    A count's address is its place in the flattened array.
    """
    flat = np.array(counts, np.int64).ravel()
    chances = np.full(counts.shape, chance, np.float64)
    over_rows(len(flat), thin_rows, draws.key, flat, chances.ravel())
    return flat.reshape(counts.shape)


@kernel
def thin_rows(start: int, stop: int, key: int, counts: Ints, chances: Floats) -> None:
    """Replace each of `counts[start:stop]` by a binomial draw, addressed by its row."""
    for first in range(start, stop, BLOCK):
        last = min(first + BLOCK, stop)
        block = counts[first:last]
        draw_binomials(key, np.arange(first, last), block, chances[first:last], block)


@kernel
def draw_binomials(key: int, addresses: Ints, counts: Ints, chances: Floats, out: Ints) -> None:
    """Fill `out` with a binomial draw for each count. `out` may be `counts` itself."""
    rows = len(counts)
    draws = _Draws(key, addresses, counts, np.empty(rows), np.zeros(rows, np.int64))
    small, large, n_small, n_large = np.empty(rows, np.int64), np.empty(rows, np.int64), 0, 0
    for row in range(rows):
        draws.chances[row] = min(chances[row], 1.0 - chances[row])
        mean = counts[row] * draws.chances[row]
        small[n_small] = large[n_large] = row
        n_small += (mean > 0.0) & (mean < _SMALL_MEAN)
        n_large += mean >= _SMALL_MEAN
    _by_inversion(draws, small[:n_small], np.zeros((4, n_small + LANES)))
    _by_rejection(draws, large[:n_large], np.empty(n_large))
    for row in range(rows):
        out[row] = counts[row] - draws.picked[row] if chances[row] > 0.5 else draws.picked[row]


@subroutine
def _by_inversion(draws: _Draws, rows: Ints, work: Floats) -> None:
    """Draw the listed rows by inverting the distribution function, for small means.

    The chances of 0, 1, 2 and so on are subtracted from a uniform number until it runs out. `rows`
    and `work` are overwritten.
    """
    shares, masses, odds, counts = work[0], work[1], work[2], work[3]
    left = 0
    for row in rows:
        share = uniform_at(draws.key, draws.addresses[row], 0)
        rows[left], shares[left] = row, share
        # A share below 1 − np is also below the chance of 0, (1 − p)ⁿ, so its row is done.
        left += share >= 1.0 - draws.counts[row] * draws.chances[row]
    chance = log_of_miss = 0.0
    for at in range(left):
        if draws.chances[rows[at]] != chance:
            chance = draws.chances[rows[at]]
            log_of_miss = math.log1p(-chance)
        counts[at], odds[at] = draws.counts[rows[at]], chance / (1.0 - chance)
        masses[at] = math.exp(counts[at] * log_of_miss)
    for at in range(0, left, LANES):
        share, mass, picked, step = load(shares, at), load(masses, at), broadcast(0.0), 0.0
        while bits_less(mass, share):
            picked, share = picked + if_less(mass, share, 1.0, 0.0), share - mass
            mass = mass * (load(odds, at) * (load(counts, at) - step) / (step + 1.0))
            # Stop in the far tail, where rounding may have left a share that is never used up.
            share, step = if_less(1e-18, mass, share, 0.0), step + 1.0
        store(counts, at, smaller(picked, load(counts, at)))
    for at in range(left):
        draws.picked[rows[at]] = counts[at]


@subroutine
def _by_rejection(draws: _Draws, rows: Ints, thresholds: Floats) -> None:
    """Draw the listed rows by rejection, for large means. `rows` is overwritten.

    This is Hörmann's (1993) transformed rejection with a squeeze (BTRS), with its constants. Each
    round proposes a number for every row that is left, and keeps the rejected rows for the next.
    """
    left, draw = len(rows), 0
    while left:
        undecided = 0
        for row in rows[:left]:
            u = uniform_at(draws.key, draws.addresses[row], draw) - 0.5
            v = uniform_at(draws.key, draws.addresses[row], draw + 1)
            draws.picked[row], threshold = _proposal(u, v, draws.counts[row], draws.chances[row])
            rows[undecided], thresholds[undecided] = row, threshold
            undecided += threshold > 0.0
        left, draw = 0, draw + 2
        for at in range(undecided):
            rows[left] = row = rows[at]
            count, chance = draws.counts[row], draws.chances[row]
            mode, odds = int((count + 1) * chance), chance / (1.0 - chance)
            left += thresholds[at] > _probability_ratio(draws.picked[row], mode, count, odds)


@inlined
def _proposal(u: float, v: float, count: int, chance: float) -> tuple[int, float]:
    """Return a proposed number, and the least `_probability_ratio` at which it is accepted.

    That is 0 where the squeeze accepts it outright, and infinite where it is out of range.
    """
    deviation = math.sqrt(count * chance * (1.0 - chance))
    b = 1.15 + 2.53 * deviation
    a = -0.0873 + 0.0248 * b + 0.01 * chance
    from_edge = 0.5 - abs(u)
    proposal = (2.0 * a / from_edge + b) * u + count * chance + 0.5
    if not 0.0 <= proposal < count + 1.0:
        return 0, math.inf
    envelope = v * (2.83 + 5.1 / b) * deviation / (a / (from_edge * from_edge) + b)
    return int(proposal), envelope * ((from_edge < 0.07) | (v > 0.92 - 4.2 / b))


@inlined
def _probability_ratio(picked: int, mode: int, count: int, odds: float) -> float:
    """Return the binomial probability of `picked`, divided by that of `mode`."""
    if abs(picked - mode) > _NEAR_THE_MODE:
        log_ways = _log_factorial_ratio(mode, picked)
        log_ways += _log_factorial_ratio(count - mode, count - picked)
        return math.exp((picked - mode) * math.log(odds) + log_ways)
    above = below = 1.0
    for step in range(min(picked, mode), max(picked, mode)):
        above, below = above * (odds * (count - step)), below * (step + 1)
    return above / below if picked > mode else below / above


@inlined
def _log_factorial_ratio(top: int, bottom: int) -> float:
    """Return ln(top! / bottom!), by a form of Stirling's series that suits huge counts too."""
    high, low = top + 1.0, bottom + 1.0
    if min(high, low) < 16.0:
        return math.lgamma(high) - math.lgamma(low)
    leading = (high - 0.5) * math.log1p((high - low) / low) + (high - low) * (math.log(low) - 1.0)
    return leading + (1.0 / high - 1.0 / low) / 12.0 - (high**-3 - low**-3) / 360.0
