"""Life table response experiments: which entries make λ differ (Caswell 2001, chapter 10)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats
from abm.theory.matrices import analyse, growth_rates

INTERACTION = "interaction"


@dataclass(frozen=True)
class Effect:
    """The `exact` change in λ, and each entry's contribution to its linear estimate."""

    term: str
    levels: tuple[str, ...]
    exact: float
    contributions: Floats


def variance_contributions(matrices: Floats, reference: Floats) -> Floats:
    """The random design: each entry's share of the variance of λ among two or more matrices."""
    # Summing over the second entry first spares the covariance of every pair of entries.
    weighted = (matrices - matrices.mean(axis=0)) * analyse(reference).sensitivity
    return np.tensordot(weighted.sum(axis=(1, 2)), weighted, 1) / (len(matrices) - 1)


def effect_of(term: str, levels: tuple[str, ...], treatment: Floats, reference: Floats) -> Effect:
    """The fixed design, with sensitivities taken halfway between the two matrices."""
    midway = analyse((treatment + reference) / 2)
    exact = float(growth_rates(treatment) - growth_rates(reference))
    return Effect(term, levels, exact, (treatment - reference) * midway.sensitivity)


def two_way_effects(
    cells: Mapping[tuple[str, str], Floats],
    factors: Mapping[str, Mapping[str, Floats]],
    reference: Floats,
) -> list[Effect]:
    """Main effects and interactions. `factors` holds the matrix of each level, for both."""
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
    """The mean matrix of each level of the first (0) or second (1) factor."""
    return {
        level: np.mean([own for levels, own in cells.items() if levels[factor] == level], axis=0)
        for level in dict.fromkeys(levels[factor] for levels in cells)
    }
