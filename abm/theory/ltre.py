"""Life table response experiments: which entries make λ differ (Caswell 2001, chapter 10)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats
from abm.theory.matrices import analyse, growth_rates

INTERACTION = "interaction"


@dataclass(frozen=True)
class Effect:
    """The effect on λ of one level of a factor, or of an interaction of two.

    `term` names the factor. `exact` is the change in λ. `contributions` holds each matrix entry's
    part in the linear estimate of that change.
    """

    term: str
    levels: tuple[str, ...]
    exact: float
    contributions: Floats


def variance_contributions(matrices: Floats, reference: Floats) -> Floats:
    """Return each entry's contribution to the variance of λ among matrices (a random design).

    It is the sum over entries kl of cov(a_ij, a_kl)·s_ij·s_kl, where s is the sensitivity of
    `reference`. At least two matrices are needed.
    """
    # Summing over the second entry first spares the covariance of every pair of entries.
    weighted = (matrices - matrices.mean(axis=0)) * analyse(reference).sensitivity
    return np.tensordot(weighted.sum(axis=(1, 2)), weighted, 1) / (len(matrices) - 1)


def effect_of(term: str, levels: tuple[str, ...], treatment: Floats, reference: Floats) -> Effect:
    """Return a treatment's effect on λ (a fixed design), by sensitivities at the midway matrix."""
    midway = analyse((treatment + reference) / 2)
    exact = float(growth_rates(treatment) - growth_rates(reference))
    return Effect(term, levels, exact, (treatment - reference) * midway.sensitivity)


def two_way_effects(
    cells: Mapping[tuple[str, str], Floats],
    factors: Mapping[str, Mapping[str, Floats]],
    reference: Floats,
) -> list[Effect]:
    """Return the main effects of two factors, and then their interactions.

    `cells` holds the matrix of each pair of levels, and `factors` that of each level of each
    factor. An interaction is what is left of a cell's effect after both main effects.
    """
    first, second = (
        {level: effect_of(term, (level,), matrix, reference) for level, matrix in levels.items()}
        for term, levels in factors.items()
    )
    effects = [*first.values(), *second.values()]
    for levels, matrix in cells.items():
        cell = effect_of(INTERACTION, levels, matrix, reference)
        one, other = first[levels[0]], second[levels[1]]
        exact = cell.exact - one.exact - other.exact
        remainder = cell.contributions - one.contributions - other.contributions
        effects.append(Effect(INTERACTION, levels, exact, remainder))
    return effects


def level_means(cells: Mapping[tuple[str, str], Floats], factor: int) -> dict[str, Floats]:
    """Return the mean matrix of each level of the first (0) or second (1) factor."""
    return {
        level: np.mean([cell for levels, cell in cells.items() if levels[factor] == level], axis=0)
        for level in dict.fromkeys(levels[factor] for levels in cells)
    }
