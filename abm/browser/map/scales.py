"""Colour scales that hold still from year to year, so that a change of colour means a change."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import Colormap, to_hex

from abm.core.arrays import Floats

SHADES = 64
_HEADROOM = 3  # how far a scale reaches beyond the values that outgrew it


@dataclass(frozen=True)
class Scale:
    """Colours for values from `low` to `high`.

    It is logarithmic above any `knee`, and has any `neutral` value in its middle. Values beyond a
    `capped` scale take its last colour, where another would be widened.
    """

    low: float
    high: float
    knee: float | None = None
    neutral: float | None = None
    capped: bool = False

    def shares(self, values: Floats) -> Floats:
        """Return how far along the scale each value is, from 0 to 1."""
        values = np.clip(values, self.low, self.high)
        if self.knee:
            return np.log1p(values / self.knee) / math.log1p(self.high / self.knee)
        return np.interp(values, self._ticks, [0, 0.5, 1])

    def describe(self, label: str, colours: Colormap) -> dict[str, Any]:
        """Return the legend's colour bar."""
        shares = self.shares(np.array(self._ticks))
        return {
            "label": label,
            "colours": [to_hex(tuple(rgba)) for rgba in colours(np.linspace(0, 1, SHADES))],
            "ticks": np.column_stack([self._ticks, shares]).tolist(),
            "capped": self.capped,
        }

    @property
    def _ticks(self) -> list[float]:
        if self.knee:
            powers = (10.0**power for power in range(19))
            return [0, *(at for at in powers if 2 * self.knee < at < self.high / 2), self.high]
        middle = self.low / 2 + self.high / 2 if self.neutral is None else self.neutral
        return [self.low, middle, self.high]


# These suit every bundled scenario, so that their maps can be compared.
_USUAL: Mapping[str, Scale] = {
    "age": Scale(0, 100, knee=3),
    "effective_area": Scale(0, 30, knee=0.1, capped=True),
    "annuals": Scale(0, 1_000, knee=3, capped=True),
    "seeds": Scale(0, 100_000, knee=100, capped=True),
    "field:water": Scale(0, 3, neutral=1, capped=True),
    "field:mound": Scale(-0.1, 0.1, neutral=0),
    "field:cover": Scale(0, 1),
}


class Scales:
    """The scales of one map, by name. Each widens rarely, in large steps, and never shrinks."""

    def __init__(self) -> None:
        self._scales = dict(_USUAL)

    def spanning(self, name: str, values: Iterable[Floats]) -> Scale:
        """Return the scale of this name, first widened if the values have outgrown it."""
        if (scale := self._scales.get(name)) and scale.capped:
            return scale
        low, high = extent(values)
        if not (scale or low or high):  # nothing yet tells how large the values will be
            return Scale(0, 1)
        old = scale or Scale(0, 0)
        room = _HEADROOM if scale else 1.5
        low = old.low if low >= old.low or old.knee else -_round_up(-low * room)
        high = old.high if high <= old.high else _round_up(high * room)
        if old.neutral == 0:
            low, high = min(low, -high), max(high, -low)
        self._scales[name] = Scale(low, high, old.knee, old.neutral)
        return self._scales[name]


def exact_scale(values: Iterable[Floats]) -> Scale:
    """Return the scale for values that never change, such as elevations."""
    low, high = extent(values)
    return Scale(low, high) if low < high else Scale(min(low, 0), max(high, 0) or 1)


def extent(arrays: Iterable[Floats]) -> tuple[float, float]:
    """Return the least and greatest finite values, or zeros if there is none."""
    known = (values[np.isfinite(values)] for values in arrays)
    ends = [float(end) for values in known if values.size for end in (values.min(), values.max())]
    return min(ends, default=0), max(ends, default=0)


def _round_up(value: float) -> float:
    """Return the least of 1, 2, 5, 10, 20 and so on, at any power of ten, that is no less."""
    value = min(max(value, 1e-300), 1e300)
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10, 20) if step * power >= value)
