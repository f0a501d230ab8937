import numpy as np
import pytest
from scipy import stats

from abm.numerics.randomness import Stream

IDS = np.arange(50_000)


def test_draws_follow_their_distributions():
    stream = Stream.at(1, 1, "test")
    assert stats.kstest(stream.uniform(IDS), "uniform").pvalue > 0.001
    assert stats.kstest(stream.normal(IDS), "norm").pvalue > 0.001
    yearly = [Stream.at(1, year, "test").one_normal() for year in range(5000)]
    assert stats.kstest(yearly, "norm").pvalue > 0.001


@pytest.mark.parametrize("other", [(2, 1, "test"), (1, 2, "test"), (1, 1, "other")])
@pytest.mark.parametrize("shift", [0, 1])
def test_another_seed_year_or_purpose_is_independent(other, shift):
    ours, theirs = Stream.at(1, 1, "test").uniform(IDS), Stream.at(*other).uniform(IDS + shift)
    assert abs(np.corrcoef(ours, theirs)[0, 1]) < 4 / np.sqrt(len(IDS))


def test_a_plants_draw_does_not_depend_on_the_others():
    stream = Stream.at(1, 1, "test")
    assert np.array_equal(stream.uniform(IDS[::-7]), stream.uniform(IDS)[::-7])
