"""Random numbers that are computed from what they are for, not taken in turn from a sequence.

Each draw is a hash of (seed, year, purpose, address), where the address is a plant's id or a
patch's number. It depends on no other draw, so results are the same on any number of threads and
across a resume, and one seed gives every scenario the same rain. The hash is SplitMix64 (Steele,
Lea and Flood 2014).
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
    """Scramble 64 bits with SplitMix64's output function."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform_at(key: int, address: int, draw: int) -> float:
    """Return a uniform number strictly between 0 and 1, inside a kernel.

    `key` is a `Stream`'s. `draw` counts from 0, for an address that needs several numbers.
    """
    address_key = _mix(np.uint64(key) + np.uint64(address) * _GOLDEN_GAMMA)
    bits = _mix(address_key + np.uint64(draw + 1) * _GOLDEN_GAMMA)
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def _fill_uniform(key: int, addresses: Ints, out: Floats) -> None:
    for row in range(len(out)):
        out[row] = uniform_at(key, addresses[row], 0)


@kernel
def key_within(key: int, part: int) -> int:
    """Return the key of one part of a stream, such as a year or a member of an ensemble."""
    return np.int64(_mix(np.uint64(key) + np.uint64(part) * _GOLDEN_GAMMA))  # type: ignore[return-value]


@functools.lru_cache(maxsize=4096)
def _key_for(seed: int, purpose: tuple[str, ...]) -> int:
    """Return a hash of a seed and a purpose, as a signed 64-bit integer."""
    digest = hashlib.blake2b(ascii((int(seed), purpose)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


class Stream(NamedTuple):
    """The draws for one purpose in one year. The same id always gets the same number."""

    key: int

    @classmethod
    def at(cls, seed: int, year: int, *purpose: str) -> "Stream":
        """Return the stream for a seed, a year and a purpose. Rewording a purpose changes it."""
        return cls(int(key_within(_key_for(seed, purpose), year)))

    def uniform(self, ids: Ints) -> Floats:
        """Return a uniform number between 0 and 1 for each id."""
        out = np.empty(len(ids))
        _fill_uniform(self.key, np.array(ids, np.int64), out)
        return out

    def normal(self, ids: Ints) -> Floats:
        """Return a standard normal number for each id: the quantile of its uniform number."""
        return ndtri(self.uniform(ids))

    def one_uniform(self) -> float:
        """Return the stream's single uniform number, for something that happens once a year."""
        return (self.key % 2**52 + 0.5) * 2.0**-52

    def one_normal(self) -> float:
        """Return the standard normal quantile of `one_uniform`."""
        return _NORMAL.inv_cdf(self.one_uniform())

    def generator(self) -> np.random.Generator:
        """Return a NumPy generator, for draws that have no id and are taken in a fixed order."""
        return np.random.default_rng(self.key % 2**64)
