import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from abm.experiments.calibration.patterns import Ruler, Target, averaged, overlap, overlap_error
from abm.space.plot import Plot
from abm.viz.maps.side_by_side import draw_side_by_side

PLOT = Plot(20, 20)
RULER = Ruler.for_map(PLOT, 270)


def random_stand(rng, plants):
    return PLOT, *rng.uniform(0, 20, (2, plants)), rng.gamma(5, 0.04, plants)


def target_of(stand):
    observed = RULER.measure(*stand)
    return Target(RULER, observed, RULER.standard_errors(*stand), tuple(observed))


def test_a_square_lattice_has_its_known_patterns():
    x, y = (np.mgrid[:20, :20] + 0.5).reshape(2, -1)
    found = RULER.measure(PLOT, x, y, np.full(400, 0.25))
    known = {"density": 1, "cover": np.pi / 16, "mean_radius": 0.25, "sizes": 0.25}
    for name, value in (known | {"clark_evans": 2, "nearest_neighbours": 1}).items():
        np.testing.assert_allclose(found[name], value)
    assert found["pair_correlation"][0] == pytest.approx(0)


def test_standard_errors_are_near_the_spread_among_random_maps():
    rng = np.random.default_rng(0)
    maps = [RULER.measure(*random_stand(rng, rng.poisson(270))) for _ in range(200)]
    for name, error in RULER.standard_errors(*random_stand(rng, 270)).items():
        ratio = np.std([found[name] for found in maps], axis=0) / error
        assert 2 / 3 < ratio.mean() < 3 / 2, name


@given(st.integers(0, 40), st.integers(0, 100))
def test_any_stand_is_a_finite_way_from_a_map_and_the_map_itself_none(plants, seed):
    rng = np.random.default_rng(seed)
    target = target_of(random_stand(rng, 270))
    assert target.distance(target.observed) == 0
    assert 1 < target.distance(RULER.measure(*random_stand(rng, plants))) < np.inf


def test_a_dead_stand_lowers_the_mean_density_and_leaves_the_mean_size():
    rng = np.random.default_rng(0)
    alive, dead = (RULER.measure(*random_stand(rng, plants)) for plants in (100, 0))
    means = averaged([alive, dead])
    assert means["density"] == 0.125 and means["mean_radius"] == alive["mean_radius"]
    assert np.isnan(averaged([dead])["sizes"]).all()


@pytest.mark.parametrize("seed", range(6))
def test_overlap_matches_shapely_inside_any_outline(seed):
    rng = np.random.default_rng(seed)
    holed = shapely.Polygon([(0, 0), (9, 1), (4, 4), (8, 9), (0, 7)]) - shapely.box(1, 2, 2, 4)
    plot = Plot.from_boundary(holed) if seed % 2 else Plot(9, 9)
    x, y, radius = *rng.uniform(0, 9, (2, 80)), rng.gamma(2, 0.05 * (seed + 1), 80)
    x[1], y[1], x[3], y[3], radius[3] = x[0], y[0], x[2], y[2], radius[2]  # mapped twice
    x, y, radius = (values[plot.contains(x, y)] for values in (x, y, radius))
    crowns = shapely.buffer(shapely.points(x, y), radius, quad_segs=128) & plot.outline
    expected = 1 - shapely.union_all(crowns).area / shapely.area(crowns).sum()
    assert overlap(plot, x, y, radius) == pytest.approx(expected, abs=1e-4)


def test_overlap_is_none_apart_a_half_for_twins_and_undefined_without_plants():
    y, radius = np.array([5.0, 5.0]), np.ones(2)
    assert overlap(PLOT, np.array([0.5, 3]), y, radius) == 0
    assert overlap(PLOT, y, y, radius) == pytest.approx(0.5)
    assert np.isnan(overlap(PLOT, *np.empty((3, 0))))


@pytest.mark.parametrize("scale", [0.5, 1, 3])
def test_the_error_of_overlap_is_near_its_spread_among_random_maps(scale):
    rng = np.random.default_rng(0)
    stands = [random_stand(rng, rng.poisson(270)) for _ in range(200)]
    spread = np.std([overlap(plot, x, y, scale * radius) for plot, x, y, radius in stands])
    assert 2 / 3 < spread / overlap_error(PLOT, scale * rng.gamma(5, 0.04, 270)) < 3 / 2


def test_large_plots_are_drawn_in_one_window_that_avoids_a_bare_middle():
    rng, plot = np.random.default_rng(0), Plot(100, 100)
    x, y = rng.uniform(0, 100, (2, 5000))
    ring = np.hypot(x - 50, y - 50) > 25
    stands = {
        "map": (plot, x[ring], y[ring], np.full(ring.sum(), 0.1)),
        "dead": (plot, *np.empty((3, 0))),
    }
    mapped, dead = draw_side_by_side(stands).figure.axes
    west, east, south, north = mapped.axis()
    assert dead.axis() == mapped.axis() and east - west < 25
    shown = ring & (west < x) & (x < east) & (south < y) & (y < north)
    assert shown.sum() / (east - west) / (north - south) == pytest.approx(ring.mean() / 2, rel=0.1)
