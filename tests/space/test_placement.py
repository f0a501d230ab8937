import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from abm.numerics.randomness import Stream
from abm.space.placement import most_that_fit, place
from abm.space.plot import Plot
from tests.space import twins

NOBODY = (np.empty(0),) * 3


@given(twins.stands(), st.sampled_from([0.0, 0.2]), st.integers(0, 1000))
def test_new_plants_are_inside_and_keep_their_gap(stand, gap, seed):
    plot, x, y, radius = stand
    sizes = np.random.default_rng(seed).uniform(0.03, 0.3, 150)
    new_x, new_y = place(plot, x, y, radius, sizes, gap, Stream.at(seed, 0, "test"))
    sizes = sizes[: len(new_x)]
    assert plot.contains(new_x, new_y).all()
    apart = twins.distances(plot, new_x, new_y, np.append(new_x, x), np.append(new_y, y))
    np.fill_diagonal(apart, np.inf)
    assert (apart - sizes[:, None] - np.append(sizes, radius) > gap).all()


def test_points_spread_evenly_over_a_polygon():
    plot = twins.HOLED
    x, y = place(plot, *NOBODY, np.full(20_000, 1e-6), 0.0, Stream.at(1, 0, "test"))
    strips = shapely.area(plot.outline.intersection(shapely.box(range(12), 0, range(1, 13), 9)))
    counts = np.bincount(x.astype(int))
    assert stats.chisquare(counts, len(y) * strips / plot.area).pvalue > 0.001


def fill_plainly(plot, rng):
    """Discs of radius 0.05 m, 0.2 m apart, until one fails a thousand times."""
    x, y = np.empty(0), np.empty(0)
    while True:
        tries = rng.uniform(0, plot.width, 1000), rng.uniform(0, plot.height, 1000)
        free = np.flatnonzero((twins.distances(plot, *tries, x, y) > 0.3).all(axis=1))
        if not len(free):
            return len(x)
        x, y = np.append(x, tries[0][free[0]]), np.append(y, tries[1][free[0]])


def test_a_plot_fills_as_far_as_under_the_plain_rule():
    plot, rng = Plot(3.0, 2.0), np.random.default_rng(1)
    wanted = np.full(most_that_fit(plot, 0.05, 0.2), 0.05)
    ours = [len(place(plot, *NOBODY, wanted, 0.2, Stream(key))[0]) for key in range(200)]
    assert max(ours) < len(wanted)
    assert stats.ttest_ind(ours, [fill_plainly(plot, rng) for _ in range(20)]).pvalue > 0.001
