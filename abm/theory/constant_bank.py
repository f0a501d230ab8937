"""A seed bank in a constant environment (Wilcott 1973, Models 1 and 2).

G is the share of seeds that germinates, P the share of the rest that is lost, and KS the seeds
that one seedling leaves: its survival K times the seeds S of a mature plant.
"""

import numpy as np

from abm.core.arrays import Floats
from abm.processes.seeds.bank import SeedBank


def growth_rate(germinable: float, loss: float, seeds_per_seedling: float) -> float:
    """λ = (1 − G)(1 − P) + G·KS, for seeds whose age does not matter."""
    return (1 - germinable) * (1 - loss) + germinable * seeds_per_seedling


def balancing_seeds(germinable: float, loss: float) -> float:
    """The KS at which λ = 1."""
    return (loss + germinable - loss * germinable) / germinable


def balancing_germinable(loss: float, seeds_per_seedling: float) -> float:
    return loss / (loss + seeds_per_seedling - 1)


def balancing_loss(germinable: float, seeds_per_seedling: float) -> float:
    """Above 1, no loss of seeds can hold the population down."""
    return germinable * (seeds_per_seedling - 1) / (1 - germinable)


def seedlings_by_age(bank: SeedBank, crop: float) -> Floats:
    return bank.profile(crop) * bank.germinable_by_age


def production_ratio(bank: SeedBank, seeds_per_seedling: Floats | float) -> float:
    """R₀: the seeds that one seed leaves. It is a rate per generation, not per year."""
    return float((seedlings_by_age(bank, 1.0) * seeds_per_seedling).sum())


def leslie_growth_rate(bank: SeedBank, seeds_per_seedling: Floats | float) -> float:
    """The yearly λ once the ages have settled."""
    leslie = np.diag(bank.staying_by_age[:-1], k=-1)
    leslie[0] = bank.germinable_by_age * seeds_per_seedling
    return float(np.abs(np.linalg.eigvals(leslie)).max())
