"""Random numbers that are addressed, not consumed.

Each draw is a hash of (seed, year, purpose, plant). It depends on no other draw, so results are
the same on any number of threads and across a resume, and one seed gives every scenario the same
rain. The hash is SplitMix64 (Steele, Lea and Flood 2014).
"""

import functools
import hashlib
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from abm.core.arrays import Floats, Ints
from abm.numerics.compiling import inlined, kernel

_NORMAL = NormalDist()
_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform_at(key: int, address: int, draw: int) -> float:
    """The `draw`th number for one plant or patch, strictly between 0 and 1."""
    own_key = _mix(np.uint64(key) + np.uint64(address) * _GOLDEN_GAMMA)
    bits = _mix(own_key + np.uint64(draw + 1) * _GOLDEN_GAMMA)
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def _fill_uniform(key: int, addresses: Ints, out: Floats) -> None:
    for row in range(len(out)):
        out[row] = uniform_at(key, addresses[row], 0)


@kernel
def _year_key(key: int, year: int) -> np.int64:
    return np.int64(_mix(np.uint64(key) + np.uint64(year) * _GOLDEN_GAMMA))


@functools.lru_cache(maxsize=4096)
def _key_for(seed: int, purpose: tuple[str, ...]) -> int:
    digest = hashlib.blake2b(ascii((int(seed), purpose)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


class Stream(NamedTuple):
    """The draws for one purpose in one year. The same id always gets the same number."""

    key: int

    @classmethod
    def at(cls, seed: int, year: int, *purpose: str) -> "Stream":
        return cls(int(_year_key(_key_for(seed, purpose), year)))

    def uniform(self, ids: Ints) -> Floats:
        """One number between 0 and 1 for each id."""
        out = np.empty(len(ids))
        _fill_uniform(self.key, np.array(ids, np.int64), out)
        return out

    def normal(self, ids: Ints) -> Floats:
        """One standard normal number for each id."""
        return ndtri(self.uniform(ids))

    def one_uniform(self) -> float:
        return (self.key % 2**52 + 0.5) * 2.0**-52

    def one_normal(self) -> float:
        return _NORMAL.inv_cdf(self.one_uniform())

    def generator(self) -> np.random.Generator:
        """For draws that have no id, taken in a fixed order."""
        return np.random.default_rng(self.key % 2**64)
