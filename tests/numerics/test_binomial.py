import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from abm.numerics.binomial import thinned
from abm.numerics.randomness import Stream

DRAWS = Stream.at(1, 1, "test")


@pytest.mark.parametrize(
    ("count", "chance"),
    [
        (1, 0.3),
        (7, 0.9),
        (39, 0.5),
        (41, 0.5),
        (2000, 0.0099),
        (2000, 0.011),
        (500, 0.9),
        (10**14, 0.2),
        (10**12, 1e-11),
    ],
)
def test_draws_are_binomial(count, chance):
    drawn, law = thinned(np.full(200_000, count), chance, DRAWS), stats.binom(count, chance)
    edges = np.unique(np.floor(law.mean() + law.std() * np.linspace(-3, 3, 40)).clip(0, count - 1))
    observed = np.bincount(np.searchsorted(edges, drawn), minlength=len(edges) + 1)
    expected = len(drawn) * np.diff(law.cdf(edges), prepend=0, append=1)
    assert stats.chisquare(observed, expected).pvalue > 0.0001


@given(st.integers(0, 10**15), st.floats(0, 1))
def test_a_draw_is_within_its_count(count, chance):
    low, drawn, high = thinned(np.full(3, count), np.array([0, chance, 1]), DRAWS)
    assert 0 == low <= drawn <= high == count
