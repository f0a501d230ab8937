"""The algebra of projection matrices (Caswell 2001). Columns are origins, rows destinations."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components

from abm.core.arrays import Floats, Mask

_TIE = 1e-9  # relative difference below which two eigenvalues count as one
_CHAINS, _STEPS, _BURN_IN = 100, 3_000, 500  # for the simulated stochastic growth rate


@dataclass(frozen=True)
class Eigen:
    """The eigen-analysis of one projection matrix.

    `unique` says whether a single life cycle sets λ. If not, everything but λ and the damping ratio
    is NaN. `core` marks the stages of that cycle, which is all of them unless the matrix is
    reducible. The stable structure sums to 1, and the first reproductive value above 0 is 1.
    """

    growth_rate: float
    damping_ratio: float
    stable_structure: Floats
    reproductive_value: Floats
    sensitivity: Floats
    elasticity: Floats
    core: Mask
    unique: bool

    @property
    def reducible(self) -> bool:
        """Whether some stage cannot be reached from some other."""
        return not self.core.all()

    @property
    def periodic(self) -> bool:
        """Whether the structure cycles for ever, since another eigenvalue is as large as λ."""
        return self.unique and self.damping_ratio < 1 + _TIE


def growth_rates(matrices: Floats) -> Floats:
    """Return λ of each matrix in a stack, or NaN for one with unknown entries."""
    known = np.isfinite(matrices).all(axis=(-2, -1))
    moduli = np.abs(np.linalg.eigvals(np.nan_to_num(matrices)))
    return np.where(known, moduli.max(axis=-1), np.nan)


def analyse(matrix: Floats) -> Eigen:
    """Return λ, the stable structure and the sensitivities of a square, non-negative matrix.

    A matrix with unknown entries gives NaN throughout.
    """
    size = len(matrix)
    vector, square = np.full(size, np.nan), np.full((size, size), np.nan)
    if np.isnan(matrix).any():
        return Eigen(np.nan, np.nan, vector, vector, square, square, np.ones(size, bool), False)

    # Solving each strongly connected set of stages alone keeps ties and zeros exact.
    count, cycle = connected_components(matrix > 0, connection="strong")
    blocks = (matrix[np.ix_(cycle == each, cycle == each)] for each in range(count))
    moduli = [np.abs(np.linalg.eigvals(block)) for block in blocks]
    rates = np.array([of_block.max() for of_block in moduli])
    rate, core = float(rates.max()), cycle == rates.argmax()
    second = float(np.sort(np.concatenate([[0.0], *moduli]))[-2])
    damping = rate / second if second > _TIE * rate else np.inf if rate else np.nan
    if rate == 0 or np.count_nonzero(rates > rate * (1 - _TIE)) > 1:
        return Eigen(rate, damping, vector, vector, square, square, core, False)

    stable, value = _eigenvector(matrix, core), _eigenvector(matrix.T, core)
    stable, value = stable / stable.sum(), value / value[np.flatnonzero(value)[0]]
    sensitivity = np.outer(value, stable) / (value @ stable)
    return Eigen(rate, damping, stable, value, sensitivity, matrix * sensitivity / rate, core, True)


def _eigenvector(matrix: Floats, core: Mask) -> Floats:
    """Return the dominant right eigenvector, exactly 0 in stages that `core` never leads to."""
    values, vectors = np.linalg.eig(matrix)
    reached = breadth_first_order(matrix.T > 0, int(core.argmax()), return_predecessors=False)
    vector = np.zeros(len(matrix))
    vector[reached] = np.abs(vectors[reached, values.real.argmax()])
    return vector


def elasticity_by_process(
    transitions: Floats, fecundity: Floats, size_class: Floats | None = None
) -> dict[str, float]:
    """Return the elasticities of λ summed for stasis, growth, shrinkage and fecundity.

    Stages are taken to rise in size, unless `size_class` gives the rank of each.
    """
    eigen = analyse(transitions + fecundity)
    weight = eigen.sensitivity / (eigen.growth_rate or np.nan)
    rank = np.arange(len(transitions)) if size_class is None else size_class
    change, of_transitions = np.subtract.outer(rank, rank), transitions * weight
    return {
        "stasis": float(of_transitions[change == 0].sum()),
        "growth": float(of_transitions[change > 0].sum()),
        "shrinkage": float(of_transitions[change < 0].sum()),
        "fecundity": float((fecundity * weight).sum()),
    }


def structure_distance(stable: Floats, observed: Floats) -> tuple[float, float]:
    """Return the Kolmogorov-Smirnov D between a stable structure and observed counts.

    The second value is the critical D for P < 0.01, which is 1.63/√n.
    """
    plants = observed.sum()
    if not plants:
        return np.nan, np.nan
    return float(np.abs(np.cumsum(stable - observed / plants)).max()), float(1.63 / plants**0.5)


def approximate_log_growth(matrices: Floats) -> float:
    """Return Tuljapurkar's approximation to the stochastic log growth rate.

    It is ln λ − τ²/2λ², where λ is that of the mean matrix and τ² the variance of λ by its
    sensitivities. Matrices are taken to be equally likely, and independent from year to year.
    """
    mean = analyse(matrices.mean(axis=0))
    if not mean.unique:
        return np.nan
    variance = (matrices * mean.sensitivity).sum(axis=(1, 2)).var(ddof=1)
    return float(np.log(mean.growth_rate) - variance / (2 * mean.growth_rate**2))


def simulated_log_growth(matrices: Floats, seed: int) -> tuple[float, float]:
    """Return the stochastic log growth rate and its standard error, by simulation.

    Each of many populations is projected by matrices drawn at random. The rate is -inf if one of
    them dies out.
    """
    random, size = np.random.default_rng(seed), matrices.shape[1]
    structure, growth = np.full((_CHAINS, size), 1 / size), np.zeros(_CHAINS)
    for step in range(-_BURN_IN, _STEPS):
        drawn = random.integers(len(matrices), size=_CHAINS)
        for each in np.unique(drawn):
            structure[drawn == each] = structure[drawn == each] @ matrices[each].T
        total = structure.sum(axis=1)
        if not total.all():
            return -np.inf, np.nan
        structure /= total[:, None]
        if step >= 0:
            growth += np.log(total) / _STEPS
    return float(growth.mean()), float(growth.std(ddof=1) / _CHAINS**0.5)
