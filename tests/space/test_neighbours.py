import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm.core.errors import ShrublandError
from abm.numerics.threads import using_threads
from abm.space.neighbours import Neighbours
from abm.space.plot import Plot
from tests.space import twins


@given(twins.stands(most=80), st.sampled_from([0.0, 0.3, 2.0, 12.0]))
def test_radius_search_equals_brute_force(stand, radius):
    plot, x, y, _ = stand
    first, rows = Neighbours(plot, x, y).within(x, y, radius)
    near = twins.distances(plot, x, y, x, y) <= radius
    for point in range(len(x)):
        assert sorted(rows[first[point] : first[point + 1]]) == np.flatnonzero(near[point]).tolist()


@given(twins.stands(most=80))
def test_nearest_equals_brute_force(stand):
    plot, x, y, _ = stand
    apart = twins.distances(plot, x, y, x, y)
    np.fill_diagonal(apart, np.inf)
    rows, distances = Neighbours(plot, x, y).nearest()
    assert distances == pytest.approx(apart.min(axis=1))
    assert rows.tolist() == (apart.argmin(axis=1).tolist() if len(x) > 1 else [-1])


def test_an_empty_index_and_a_bad_radius():
    nobody, spot = Neighbours(Plot(5.0, 5.0), np.empty(0), np.empty(0)), np.ones(1)
    assert nobody.within(spot, spot, 3.0)[0].tolist() == [0, 0]
    with pytest.raises(ShrublandError, match="radius"):
        nobody.within(spot, spot, np.nan)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_search_with_too_many_pairs_is_refused(monkeypatch, threads):
    x = np.random.default_rng(0).uniform(0, 1, 5000)
    index = Neighbours(Plot(1.0, 1.0), x, x[::-1].copy())
    pairs = len(index.within(x, x, 0.05)[1])
    with using_threads(threads):
        monkeypatch.setattr("abm.space.neighbours.most_pairs", lambda: pairs)
        assert len(index.within(x, x, 0.05)[1]) == pairs
        for most in (pairs - 1, 100):
            monkeypatch.setattr("abm.space.neighbours.most_pairs", lambda most=most: most)
            with pytest.raises(ShrublandError, match="so crowded"):
                index.within(x, x, 0.05)
