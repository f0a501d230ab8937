"""Curves given as values at knots: straight between the knots, and level beyond them."""

import itertools
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from abm.core.arrays import Floats
from abm.numerics.compiling import inlined

Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0, le=1e9)]


def require_curve(knots_key: str, knots: Sequence[float], **curves: Sequence[float]) -> None:
    """Raise a ValueError unless the knots rise and every curve has a value at each of them."""
    if not knots or any(left >= right for left, right in itertools.pairwise(knots)):
        raise ValueError(f"{knots_key} must rise from each value to the next")
    for key, values in curves.items():
        if len(values) != len(knots):
            raise ValueError(
                f"{key} has {len(values)} values, and needs one for each of the "
                f"{len(knots)} {knots_key}"
            )


@inlined
def on_curve(knots: Floats, values: Floats, at: float) -> float:
    """Return the curve's value at one point, as `np.interp` would, for use inside a kernel."""
    if at <= knots[0]:
        return values[0]
    for right in range(1, len(knots)):
        if at < knots[right]:
            slope = (values[right] - values[right - 1]) / (knots[right] - knots[right - 1])
            return values[right - 1] + slope * (at - knots[right - 1])
    return values[len(knots) - 1]
