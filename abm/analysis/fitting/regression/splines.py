"""Thin plate regression splines (Wood 2003), and the terms of an additive model made of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag, null_space

from abm.core.arrays import Floats, Ints, Mask

_FUNCTIONS, _INTERACTION_FUNCTIONS = 10, 5
_ROWS_PER_FUNCTION = 3
_KNOTS, _KNOT_DECIMALS = 100, 4
_SWEEPS = 5  # each gains a factor of about 16, as the eigenvalues fall with the fourth power


class Spline:
    """Functions that sum to zero over `values`, and go on straight beyond them.

    The first is a straight line. The integral of a sum's squared curvature is the sum of
    `roughness` times the squared coefficients, so that every penalty is diagonal.
    """

    def __init__(self, values: Floats, most_functions: int) -> None:
        distinct = np.unique(values)
        self._low, self._span = distinct[0], np.ptp(distinct)
        shares = np.linspace(0, 1, min(len(distinct), _KNOTS))
        knots = np.unique(np.quantile(self._scaled(distinct), shares).round(_KNOT_DECIMALS))
        count = max(2, min(most_functions, len(knots), len(values) // _ROWS_PER_FUNCTION))
        bending = np.abs(knots[:, None] - knots) ** 3
        modes = _leading_modes(bending, knots, count)
        modes = modes @ null_space(np.vander(knots, 2).T @ modes)[:, : count - 2]
        roughness, turn = np.linalg.eigh(modes.T @ bending @ modes)
        at_knots = np.column_stack([knots, bending @ modes @ turn])
        at_data = CubicSpline(knots, at_knots, bc_type="natural")(self._scaled(values))
        spread = at_data.std(axis=0)
        self.roughness = np.r_[0, roughness.clip(1e-15)] / spread**2
        self.roughness /= self.roughness[1:].min() if count > 2 else 1
        standard = (at_knots - at_data.mean(axis=0)) / spread
        self._curves = CubicSpline(knots, standard, bc_type="natural")

    def __call__(self, values: Floats) -> Floats:
        scaled = self._scaled(values)
        inside = scaled.clip(0, 1)
        return self._curves(inside) + (scaled - inside)[:, None] * self._curves(inside, 1)

    def _scaled(self, values: Floats) -> Floats:
        return (values - self._low) / self._span


@dataclass(frozen=True)
class Term:
    """`fitted` holds its columns for the data, and `at` makes them for prediction.

    Each row of `penalties` is the diagonal of one penalty, whose strength is to be estimated.
    """

    fitted: Floats
    penalties: Floats
    at: Callable[[Floats, Floats], Floats]

    def only_for(self, rows: Mask, *, predicts: bool) -> "Term":
        """The term for some of the data, and zero for the rest."""
        at = self.at if predicts else _zeros(self.fitted.shape[1])
        return Term(self.fitted * rows[:, None], self.penalties, at)


def intercept(rows: int) -> Term:
    return Term(np.ones((rows, 1)), np.empty((0, 1)), lambda size, _: np.ones((len(size), 1)))


def group_effects(group: Ints) -> Term:
    """A random intercept, which is zero in predictions."""
    levels = np.unique(group)
    if len(levels) < 2:
        return Term(np.empty((len(group), 0)), np.empty((0, 0)), _zeros(0))
    members = (group[:, None] == levels).astype(float)
    return Term(members, np.ones((1, len(levels))), _zeros(len(levels)))


def size_curve(size: Floats) -> Term:
    spline = Spline(size, _FUNCTIONS)
    return Term(spline(size), _used([spline.roughness]), lambda size, _: spline(size))


def crowding_curve(crowding: Floats) -> Term:
    spline = Spline(crowding, _FUNCTIONS)
    return Term(spline(crowding), _used([spline.roughness]), lambda _, crowding: spline(crowding))


def interaction(size: Floats, crowding: Floats) -> Term:
    """What size and crowding do together, beyond the sum of their own curves."""
    first, second = Spline(size, _INTERACTION_FUNCTIONS), Spline(crowding, _INTERACTION_FUNCTIONS)

    def products(size: Floats, crowding: Floats) -> Floats:
        return (first(size)[:, :, None] * second(crowding)[:, None, :]).reshape(len(size), -1)

    penalties = [
        np.repeat(first.roughness, len(second.roughness)),
        np.tile(second.roughness, len(first.roughness)),
    ]
    return Term(products(size, crowding), _used(penalties), products)


def joined(terms: Sequence[Term]) -> Term:
    return Term(
        np.hstack([term.fitted for term in terms]),
        block_diag(*(term.penalties for term in terms)),
        lambda size, crowding: np.hstack([term.at(size, crowding) for term in terms]),
    )


def _leading_modes(bending: Floats, knots: Floats, count: int) -> Floats:
    """Eigenvectors by subspace iteration. A full solve starts threads that stall on busy cores."""
    space = np.polynomial.chebyshev.chebvander(2 * knots - 1, min(2 * count, len(knots)) - 1)
    for _ in range(_SWEEPS):
        space = np.linalg.qr(bending @ space).Q
    energy, turn = np.linalg.eigh(space.T @ bending @ space)
    return space @ turn[:, np.argsort(-np.abs(energy))[:count]]


def _used(penalties: list[Floats]) -> Floats:
    """With two functions there is only the straight line, and nothing to penalise."""
    rows = np.array(penalties)
    return rows[rows.any(axis=1)]


def _zeros(columns: int) -> Callable[[Floats, Floats], Floats]:
    return lambda size, _: np.zeros((len(size), columns))
