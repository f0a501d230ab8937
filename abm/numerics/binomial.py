"""Binomial draws by address, at a cost that does not grow with the count.

Each step is taken for a whole block of rows, and lists those that need the next. One draw at a time
would be mostly the processor's wrong guesses at branches.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import inlined, kernel, subroutine
from abm.numerics.randomness import Stream, uniform_at
from abm.numerics.simd import LANES, bits_less, if_less, load, smaller, spread, store
from abm.numerics.threads import over_rows

BLOCK = 512  # rows, which stay in the fastest cache
_SMALL_MEAN = 20.0
_NEAR_THE_MODE = 18  # steps, whose product is quicker than logarithms and cannot overflow


class _Block(NamedTuple):
    key: int
    addresses: Ints
    counts: Ints
    chances: Floats  # of the rarer outcome
    picked: Ints


def thinned(counts: Ints, chance: Floats | float, draws: Stream) -> Ints:
    """How many of each count are picked. A count's address is its place in the array."""
    flat = np.array(counts, np.int64).ravel()
    chances = np.empty(counts.shape)
    chances[...] = chance
    over_rows(len(flat), thin_rows, draws.key, flat, chances.ravel())
    return flat.reshape(counts.shape)


@kernel
def thin_rows(start: int, stop: int, key: int, counts: Ints, chances: Floats) -> None:
    for first in range(start, stop, BLOCK):
        last = min(first + BLOCK, stop)
        own = counts[first:last]
        draw_binomials(key, np.arange(first, last), own, chances[first:last], own)


@kernel
def draw_binomials(key: int, addresses: Ints, counts: Ints, chances: Floats, out: Ints) -> None:
    """Fill `out`, which may be `counts` itself."""
    rows = len(counts)
    block = _Block(key, addresses, counts, np.empty(rows), np.zeros(rows, np.int64))
    small, large, smalls, larges = np.empty(rows, np.int64), np.empty(rows, np.int64), 0, 0
    for row in range(rows):
        block.chances[row] = min(chances[row], 1.0 - chances[row])
        mean = counts[row] * block.chances[row]
        small[smalls] = large[larges] = row
        smalls += (mean > 0.0) & (mean < _SMALL_MEAN)
        larges += mean >= _SMALL_MEAN
    _by_inversion(block, small[:smalls], np.zeros((4, smalls + LANES)))
    _by_rejection(block, large[:larges], np.empty(larges))
    for row in range(rows):
        out[row] = counts[row] - block.picked[row] if chances[row] > 0.5 else block.picked[row]


@subroutine
def _by_inversion(block: _Block, rows: Ints, work: Floats) -> None:
    """Take the chances of 0, 1, 2 and so on from a uniform share, until it runs out."""
    shares, masses, odds, counts = work[0], work[1], work[2], work[3]
    left = 0
    for row in rows:
        share = uniform_at(block.key, block.addresses[row], 0)
        rows[left], shares[left] = row, share
        # That is at most the chance of none, and cheaper to find.
        left += share >= 1.0 - block.counts[row] * block.chances[row]
    chance = log_of_miss = 0.0
    for at in range(left):
        if block.chances[rows[at]] != chance:
            chance = block.chances[rows[at]]
            log_of_miss = math.log1p(-chance)
        counts[at], odds[at] = block.counts[rows[at]], chance / (1.0 - chance)
        masses[at] = math.exp(counts[at] * log_of_miss)
    for at in range(0, left, LANES):
        share, mass, picked, step = load(shares, at), load(masses, at), spread(0.0), 0.0
        while bits_less(mass, share):
            picked, share = picked + if_less(mass, share, 1.0, 0.0), share - mass
            mass = mass * (load(odds, at) * (load(counts, at) - step) / (step + 1.0))
            share, step = if_less(1e-18, mass, share, 0.0), step + 1.0  # rounding may leave a crumb
        store(counts, at, smaller(picked, load(counts, at)))
    for at in range(left):
        block.picked[rows[at]] = counts[at]


@subroutine
def _by_rejection(block: _Block, rows: Ints, envelopes: Floats) -> None:
    """Transformed rejection with a squeeze: Hörmann's (1993) BTRS, with its constants."""
    left, draw = len(rows), 0
    while left:
        doubtful = 0
        for row in rows[:left]:
            u = uniform_at(block.key, block.addresses[row], draw) - 0.5
            v = uniform_at(block.key, block.addresses[row], draw + 1)
            block.picked[row], envelope = _proposal(u, v, block.counts[row], block.chances[row])
            rows[doubtful], envelopes[doubtful] = row, envelope
            doubtful += envelope > 0.0
        left, draw = 0, draw + 2
        for at in range(doubtful):
            rows[left] = row = rows[at]
            count, chance = block.counts[row], block.chances[row]
            mode, odds = int((count + 1) * chance), chance / (1.0 - chance)
            left += envelopes[at] > _likelihood(block.picked[row], mode, count, odds)


@inlined
def _proposal(u: float, v: float, count: int, chance: float) -> tuple[int, float]:
    """A number, and the likelihood that it needs to be accepted."""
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
def _likelihood(picked: int, mode: int, count: int, odds: float) -> float:
    """The chance of `picked` over that of `mode`."""
    if abs(picked - mode) > _NEAR_THE_MODE:
        orders = _log_factorial_ratio(mode, picked)
        orders += _log_factorial_ratio(count - mode, count - picked)
        return math.exp((picked - mode) * math.log(odds) + orders)
    above = below = 1.0
    for step in range(min(picked, mode), max(picked, mode)):
        above, below = above * (odds * (count - step)), below * (step + 1)
    return above / below if picked > mode else below / above


@inlined
def _log_factorial_ratio(top: int, bottom: int) -> float:
    """ln(top! / bottom!), by Stirling's series in a form that stays exact for huge counts."""
    high, low = top + 1.0, bottom + 1.0
    if min(high, low) < 16.0:
        return math.lgamma(high) - math.lgamma(low)
    leading = (high - 0.5) * math.log1p((high - low) / low) + (high - low) * (math.log(low) - 1.0)
    return leading + (1.0 / high - 1.0 / low) / 12.0 - (high**-3 - low**-3) / 360.0
