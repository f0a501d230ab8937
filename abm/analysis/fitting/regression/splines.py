"""Thin plate regression splines (Wood 2003), and the terms of an additive model made of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag, null_space

from abm.core.arrays import Floats, Ints, Mask

_FUNCTIONS, _INTERACTION_FUNCTIONS = 10, 5  # most basis functions for one covariate
_ROWS_PER_FUNCTION = 3
_KNOTS, _KNOT_DECIMALS = 100, 4
# Of subspace iteration. Each gains a factor of about 16, as eigenvalues fall with the fourth power.
_SWEEPS = 5


class Spline:
    """A basis of smooth functions that sum to zero over `values`, and are straight beyond them.

    The first is a straight line. For a weighted sum of them, the integral of squared curvature is
    in proportion to the sum of `roughness` times the squared coefficients, so that every penalty is
    diagonal.
    """

    def __init__(self, values: Floats, most_functions: int) -> None:
        distinct = np.unique(values)
        self._low, self._span = distinct[0], np.ptp(distinct)
        shares = np.linspace(0, 1, min(len(distinct), _KNOTS))
        knots = np.unique(np.quantile(self._scaled(distinct), shares).round(_KNOT_DECIMALS))
        count = max(2, min(most_functions, len(knots), len(values) // _ROWS_PER_FUNCTION))
        # Wood's steps: truncate the matrix |x − x′|³, remove straight lines, and diagonalise.
        bending = np.abs(knots[:, None] - knots) ** 3
        modes = _leading_eigenvectors(bending, knots, count)
        modes = modes @ null_space(np.vander(knots, 2).T @ modes)[:, : count - 2]
        roughness, rotation = np.linalg.eigh(modes.T @ bending @ modes)
        at_knots = np.column_stack([knots, bending @ modes @ rotation])
        at_data = CubicSpline(knots, at_knots, bc_type="natural")(self._scaled(values))
        spread = at_data.std(axis=0)
        self.roughness = np.r_[0, roughness.clip(1e-15)] / spread**2
        self.roughness /= self.roughness[1:].min() if count > 2 else 1
        standard = (at_knots - at_data.mean(axis=0)) / spread
        self._curves = CubicSpline(knots, standard, bc_type="natural")

    def __call__(self, values: Floats) -> Floats:
        """Return the basis at `values`: a row for each value, and a column for each function."""
        scaled = self._scaled(values)
        inside = scaled.clip(0, 1)
        return self._curves(inside) + (scaled - inside)[:, None] * self._curves(inside, 1)

    def _scaled(self, values: Floats) -> Floats:
        return (values - self._low) / self._span


@dataclass(frozen=True)
class Term:
    """Some columns of a design matrix, with their penalties.

    `columns` are those for the data, and `columns_at(size, crowding)` makes them for prediction.
    Each row of `penalties` is the diagonal of one penalty, whose strength is to be estimated.
    """

    columns: Floats
    penalties: Floats
    columns_at: Callable[[Floats, Floats], Floats]

    def only_for(self, rows: Mask, *, predicts: bool) -> "Term":
        """Return the term with zeros outside `rows`, and in predictions too unless `predicts`."""
        columns_at = self.columns_at if predicts else _zero_columns(self.columns.shape[1])
        return Term(self.columns * rows[:, None], self.penalties, columns_at)


def intercept(rows: int) -> Term:
    """Return a column of ones, with no penalty."""
    return Term(np.ones((rows, 1)), np.empty((0, 1)), lambda size, _: np.ones((len(size), 1)))


def group_effects(group: Ints) -> Term:
    """Return a random intercept for each group. It is zero in predictions."""
    levels = np.unique(group)
    if len(levels) < 2:
        return Term(np.empty((len(group), 0)), np.empty((0, 0)), _zero_columns(0))
    members = (group[:, None] == levels).astype(float)
    return Term(members, np.ones((1, len(levels))), _zero_columns(len(levels)))


def size_curve(size: Floats) -> Term:
    """Return a smooth function of size."""
    spline = Spline(size, _FUNCTIONS)
    return Term(spline(size), _penalties([spline.roughness]), lambda size, _: spline(size))


def crowding_curve(crowding: Floats) -> Term:
    """Return a smooth function of crowding."""
    spline = Spline(crowding, _FUNCTIONS)
    return Term(
        spline(crowding), _penalties([spline.roughness]), lambda _, crowding: spline(crowding)
    )


def interaction(size: Floats, crowding: Floats) -> Term:
    """Return a tensor product smooth: what size and crowding do beyond their separate curves."""
    first, second = Spline(size, _INTERACTION_FUNCTIONS), Spline(crowding, _INTERACTION_FUNCTIONS)

    def products(size: Floats, crowding: Floats) -> Floats:
        return (first(size)[:, :, None] * second(crowding)[:, None, :]).reshape(len(size), -1)

    penalties = [
        np.repeat(first.roughness, len(second.roughness)),
        np.tile(second.roughness, len(first.roughness)),
    ]
    return Term(products(size, crowding), _penalties(penalties), products)


def joined(terms: Sequence[Term]) -> Term:
    """Return one term with the columns and penalties of all these, in order."""
    return Term(
        np.hstack([term.columns for term in terms]),
        block_diag(*(term.penalties for term in terms)),
        lambda size, crowding: np.hstack([term.columns_at(size, crowding) for term in terms]),
    )


def _leading_eigenvectors(bending: Floats, knots: Floats, count: int) -> Floats:
    """Return the `count` eigenvectors of `bending` with the largest absolute eigenvalues.

    They are found by subspace iteration, since a full solve starts threads that stall on busy
    cores.
    """
    space = np.polynomial.chebyshev.chebvander(2 * knots - 1, min(2 * count, len(knots)) - 1)
    for _ in range(_SWEEPS):
        space = np.linalg.qr(bending @ space).Q
    eigenvalues, rotation = np.linalg.eigh(space.T @ bending @ space)
    return space @ rotation[:, np.argsort(-np.abs(eigenvalues))[:count]]


def _penalties(penalties: list[Floats]) -> Floats:
    """Return the penalties as rows, without any that is all zero, as that of a straight line is."""
    rows = np.array(penalties)
    return rows[rows.any(axis=1)]


def _zero_columns(width: int) -> Callable[[Floats, Floats], Floats]:
    return lambda size, _: np.zeros((len(size), width))
