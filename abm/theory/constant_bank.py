"""A seed bank in a constant environment (Wilcott 1973, Models 1 and 2).

G is the share of seeds that germinates, P the share of the rest that is lost, and KS the seeds that
one seedling leaves: its survival K times the seeds S of a mature plant. In Model 1 these are single
numbers. In Model 2 they depend on the seeds' age, as a `SeedBank` describes.
"""

import numpy as np

from abm.core.arrays import Floats
from abm.processes.seeds.bank import SeedBank


def growth_rate(germinable: float, loss: float, seeds_per_seedling: float) -> float:
    """Return the yearly growth rate of a bank whose seeds' age does not matter.

    Parameters
    ----------
    germinable : float
        G, the share of seeds that germinates in a year.
    loss : float
        P, the share of the ungerminated seeds that is lost in a year.
    seeds_per_seedling : float
        KS, the seeds that one seedling leaves.

    Returns
    -------
    float
        λ = (1 − G)(1 − P) + G·KS.

    Examples
    --------
    >>> growth_rate(germinable=0.5, loss=0.2, seeds_per_seedling=4)
    2.4
    """
    return (1 - germinable) * (1 - loss) + germinable * seeds_per_seedling


def balancing_seeds(germinable: float, loss: float) -> float:
    """Return the seeds that each seedling must leave for the bank to hold steady.

    Parameters
    ----------
    germinable : float
        G, the share of seeds that germinates in a year.
    loss : float
        P, the share of the ungerminated seeds that is lost in a year.

    Returns
    -------
    float
        The KS at which λ = 1, which is (P + G − P·G) / G.

    Examples
    --------
    >>> round(balancing_seeds(germinable=0.05, loss=0.95), 2)
    19.05
    """
    return (loss + germinable - loss * germinable) / germinable


def balancing_germinable(loss: float, seeds_per_seedling: float) -> float:
    """Return the share of seeds that must germinate each year for the bank to hold steady.

    Parameters
    ----------
    loss : float
        P, the share of the ungerminated seeds that is lost in a year.
    seeds_per_seedling : float
        KS, the seeds that one seedling leaves.

    Returns
    -------
    float
        The G at which λ = 1, which is P / (P + KS − 1). If KS is below 1 the bank shrinks whatever
        G is, and the result is not a share.

    Examples
    --------
    >>> balancing_germinable(loss=0.5, seeds_per_seedling=2.5)
    0.25
    """
    return loss / (loss + seeds_per_seedling - 1)


def balancing_loss(germinable: float, seeds_per_seedling: float) -> float:
    """Return the yearly loss of seeds at which the bank holds steady.

    Parameters
    ----------
    germinable : float
        G, the share of seeds that germinates in a year.
    seeds_per_seedling : float
        KS, the seeds that one seedling leaves.

    Returns
    -------
    float
        The P at which λ = 1, which is G(KS − 1) / (1 − G). A result above 1 means that no loss of
        seeds can stop the bank growing.

    Examples
    --------
    >>> balancing_loss(germinable=0.25, seeds_per_seedling=2.5)
    0.5
    """
    return germinable * (seeds_per_seedling - 1) / (1 - germinable)


def seedlings_by_age(bank: SeedBank, crop: float) -> Floats:
    """Return the seedlings that come each year from seeds of each age, under a constant crop.

    Parameters
    ----------
    bank : SeedBank
        Germinability and loss by age, such as an annual's `seed_bank` in a scenario.
    crop : float
        The fresh seeds that are shed every year.

    Returns
    -------
    ndarray
        One value for each cohort, from age 0, in the units of `crop`.

    Examples
    --------
    >>> bank = SeedBank(cohorts=3, ages=(0,), germinable=(0.5,), loss=(0.2,))
    >>> seedlings_by_age(bank, crop=1000).round().tolist()
    [500.0, 200.0, 80.0]
    """
    return bank.profile(crop) * bank.germinable_by_age


def production_ratio(bank: SeedBank, seeds_per_seedling: Floats | float) -> float:
    """Return the seeds that one fresh seed leaves, over all its years in the soil.

    Parameters
    ----------
    bank : SeedBank
        Germinability and loss by age, such as an annual's `seed_bank` in a scenario.
    seeds_per_seedling : float or array
        KS, the seeds that one seedling leaves; or one value for each age of the seed it came from.

    Returns
    -------
    float
        The net reproductive rate R₀, per generation and not per year. Above 1, the bank grows.

    Examples
    --------
    >>> bank = SeedBank(cohorts=3, ages=(0,), germinable=(0.5,), loss=(0.2,))
    >>> round(production_ratio(bank, seeds_per_seedling=4), 2)
    3.12
    """
    return float((seedlings_by_age(bank, 1.0) * seeds_per_seedling).sum())


def leslie_growth_rate(bank: SeedBank, seeds_per_seedling: Floats | float) -> float:
    """Return the yearly growth rate of a bank that has reached its stable age distribution.

    Parameters
    ----------
    bank : SeedBank
        Germinability and loss by age, such as an annual's `seed_bank` in a scenario.
    seeds_per_seedling : float or array
        KS, the seeds that one seedling leaves; or one value for each age of the seed it came from.

    Returns
    -------
    float
        λ, the dominant eigenvalue of the bank's Leslie matrix.

    Examples
    --------
    >>> bank = SeedBank(cohorts=3, ages=(0,), germinable=(0.5,), loss=(0.2,))
    >>> round(leslie_growth_rate(bank, seeds_per_seedling=4), 2)
    2.39
    """
    leslie = np.diag(bank.staying_by_age[:-1], k=-1)
    leslie[0] = bank.germinable_by_age * seeds_per_seedling
    return float(np.abs(np.linalg.eigvals(leslie)).max())
