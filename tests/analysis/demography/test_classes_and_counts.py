import numpy as np
import pytest

from abm.analysis.demography.class_limits import ClassLimits, flowering_plateau
from abm.analysis.demography.state_counts import StateCounts
from abm.theory.matrices import growth_rates


def test_a_size_on_a_cut_goes_up():
    assert ClassLimits(np.array([8.0, 64]), 1).of(np.array([7.99, 8, 64])).tolist() == [0, 1, 2]


def test_adults_begin_where_flowering_levels_off():
    random = np.random.default_rng(1)
    log_size = random.uniform(8, 19, 20_000)
    flowering = (random.random(20_000) < np.interp(log_size, [12, 15], [0, 0.9])).astype(float)
    assert np.log2(flowering_plateau(2**log_size, flowering)) == pytest.approx(15, abs=0.25)
    assert flowering_plateau(2**log_size, (log_size < 10).astype(float)) is None


def test_bootstrap_intervals_cover_the_truth():
    fates = 100.0 * np.array([[4, 0, 1, 0], [1, 6, 0, 1], [1, 0, 3, 1], [0, 2, 1, 7], [4, 2, 5, 1]])
    truth = StateCounts(fates, np.array([300.0, 200]), np.array([0, 1.0]), np.ones(4), 1)
    random, covered = np.random.default_rng(1), 0

    def rate(counts):
        return growth_rates(counts.projections()["megamatrix"].matrix)

    for _ in range(200):
        seen = np.array([random.multinomial(1000, column / 1000) for column in fates.T]).T
        sample = StateCounts(seen, random.poisson(truth.recruits), truth.surface, truth.observed, 1)
        low, high = np.quantile(rate(sample.resampled(200, random)), [0.025, 0.975])
        covered += low < rate(truth) < high
    assert abs(covered - 190) < 3 * (200 * 0.95 * 0.05) ** 0.5
