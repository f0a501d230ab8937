"""The census model's kernels, against twins that are written another way."""

import itertools

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import erf, expit

import abm
from abm.processes.census.coefficients import CensusRates
from abm.processes.census.crowding import crowding, edges_of, shares_inside
from abm.processes.census.fates import Conditions, fates
from abm.processes.census.terms import plant_terms, rain_terms
from abm.space.plot import Plot

SEEDS, RARE = st.integers(0, 2**32), 1e-4
SQUARE = Plot(1.0, 1.0)


def by_brute_force(x, y, area, species, scale, share, shifts=((0, 0),)):
    weights = 0
    for east, north in shifts:
        squared = (x[:, None] - x - east) ** 2 + (y[:, None] - y - north) ** 2
        near = area * np.exp(-squared / scale[:, None] ** 2)
        weights = weights + near * (1 - np.eye(len(x)) * (east == north == 0))
    weights = weights / (1e4 * np.pi * scale**2 * share)[:, None]
    same = species[:, None] == species
    return (weights * same).sum(axis=1), (weights * ~same).sum(axis=1)


@given(SEEDS, st.integers(0, 80), st.sampled_from([(1, 1), (200, 0.5), (0, 3), (0, 0)]))
def test_crowding_is_the_sum_over_every_pair(seed, count, sides):
    random = np.random.default_rng(seed)
    x, y = (random.uniform(0, side, count).round(2) - 1e-7 for side in sides)
    species, area = random.integers(3, size=count), random.lognormal(2, 1, count)
    plants = x, y, area, species, random.lognormal(-2, 1, 3)[species], random.uniform(0.2, 1, count)
    assert_allclose(np.square(crowding(*plants)), by_brute_force(*plants), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("scale", [0.1, 0.6, 2])
def test_on_a_torus_crowding_comes_from_every_copy_of_the_plot(scale):
    # Growth is the crowding itself, with no scatter, so a run shows what its plants felt.
    growth = {"size": [0] * 4, "crowding": [1, 1], "other_species": [10, 10], "cover": 0}
    life = {"kind": "census", "start": {"density": 4}, "crowding_scale": scale}
    life["growth"] = growth | {"year_sd": [0] * 3, "log_sd": [-30] * 4}
    life |= {"survival": {"size": [99] * 4}, "recruitment": {"most": 0}, "knots": [1, 3]}
    plot = {"width": 3, "height": 2, "edges": "torus"}
    run = abm.run(abm.Scenario(plot=plot, species={"a": life, "b": life}, years=1))
    before, after = (run.plants(year).sort_values("id") for year in (0, 1))
    x, y, radius = before[["x", "y", "radius"]].to_numpy().T
    ones, shifts = np.ones(len(x)), np.array([*itertools.product(range(-6, 7), repeat=2)]) * (3, 2)
    species = before["species"].to_numpy(str)
    felt = by_brute_force(x, y, 1e4 * np.pi * radius**2, species, scale * ones, ones, shifts)
    change = 2 * np.log(after["radius"].to_numpy() / radius)
    assert_allclose(change, felt[0] ** 0.5 + 10 * felt[1] ** 0.5, atol=1e-4)


@given(SEEDS, st.floats(0.01, 3))
def test_the_share_inside_a_turned_plot_with_a_hole_and_an_island(seed, scale):
    random = np.random.default_rng(seed)
    boxes = np.array([(0, 0, 4, 3), (1, 1, 2, 2.5), (5, 0, 6, 1)], float)
    whole, hole, island = shapely.box(*boxes.T)
    shape = whole.difference(hole).union(island)
    along_edges = shapely.line_interpolate_point(shape.boundary, random.random(20), normalized=True)
    points = np.vstack(
        [*map(shapely.get_coordinates, (shape, along_edges)), random.random((20, 2))]
    )
    expected = sum(
        sign
        * ((erf((box[2:] - points) / scale) - erf((box[:2] - points) / scale)) / 2).prod(axis=1)
        for sign, box in zip((1, -1, 1), boxes, strict=True)
    )
    angle = random.choice([0, random.uniform(0, 7)])
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    plot = Plot.from_boundary(shapely.transform(shape, lambda corners: corners @ turn))
    x, y = np.ascontiguousarray((points @ turn - plot.origin).T)
    assert_allclose(shares_inside(edges_of(plot), scale, x, y), expected.clip(0.01), atol=1e-6)


def test_the_share_at_a_sharp_corner_is_its_angle_and_a_torus_has_no_edge():
    wedge, corner = Plot.from_boundary(shapely.Polygon([(0, 0), (9, 0), (9, 3)])), np.zeros(1)
    angle = np.arctan(1 / 3) / (2 * np.pi)
    assert_allclose(shares_inside(edges_of(wedge), 0.5, corner, corner), angle)
    assert shares_inside(edges_of(Plot(1, 1, torus=True)), 0.5, corner, corner) == 1


def test_terms_are_linear_between_knots_and_only_size_runs_on_beyond_them():
    size, random = np.linspace(-2, 10, 49), np.random.default_rng(1)
    same, others, slopes = random.random(49), random.random(49), random.normal(size=17)
    terms = plant_terms(np.array([1.0, 7]), size, same, others, 0.09, np.array([2.0, -1]))

    def between(first, count):
        return np.interp(size, np.linspace(1, 7, count), slopes[first : first + count])

    expected = between(0, 4) + (size - 1).clip(max=0) * (slopes[1] - slopes[0]) / 2
    expected += (size - 7).clip(0) * (slopes[3] - slopes[2]) / 2
    expected += between(4, 2) * same + between(6, 2) * others + 0.3 * slopes[8]
    expected += 2 * between(9, 2) - between(11, 2) + slopes[13] + between(14, 3)
    assert_allclose(terms @ slopes, expected)


def test_rain_is_in_standard_deviations_and_clipped():
    yearly = np.array([[90, 110, 120, 100, np.nan], [500, 0, 0, 0, 0]])
    assert_allclose(rain_terms(yearly, 100, 10), [[1.5, -1], [-2.5, 2.5]])


def stepper(size=(), plot=SQUARE, **keys):
    """Return what gives, for a key, the fates of uncrowded plants in an average year."""
    rates, size = CensusRates.model_validate(keys), np.array(size, float)
    vectors = (np.r_[rate.vector, np.zeros(len(rate.year_sd))] for rate in rates.rates.values())
    fixed = rates.constants[0], Conditions(*vectors, np.zeros(2)), plot.tiled, plot.area
    return lambda key: fates(*fixed, key, np.arange(len(size)), size, 0 * size, 0 * size)


@pytest.mark.parametrize(
    ("mean", "clumping"), [(0.2, 0.5), (6, 1e-6), (40, 8), (3000, 1e-6), (3000, 1e-3), (5000, 0.3)]
)
def test_recruits_are_negative_binomial(mean, clumping):
    recruitment = {"intercept": np.log(mean / 200), "cover": 0, "clumping": clumping, "most": 1e6}
    step = stepper(plot=Plot(20.0, 10.0), recruitment=recruitment)
    counts = np.array([len(step(key).recruit_x) for key in range(1000)])
    law = stats.nbinom(1 / clumping, 1 / (1 + mean * clumping))
    uniform = law.cdf(counts - 1) + np.random.default_rng(1).random(1000) * law.pmf(counts)
    assert stats.kstest(uniform, "uniform").pvalue > RARE


@pytest.mark.parametrize("clumping", [1e-6, 0.2])
@pytest.mark.parametrize("intercept", [30, 1e4])
def test_a_huge_mean_gives_the_most_recruits(intercept, clumping):
    drawn = stepper(recruitment={"intercept": intercept, "clumping": clumping, "most": 50})(1)
    assert (len(drawn.recruit_x), drawn.bounded.tolist()) == (50, [0, 0, 1, 0])


def test_recruits_fall_evenly_on_a_polygon_with_the_given_sizes():
    plot = Plot.from_boundary(shapely.box(0, 0, 30, 30).difference(shapely.box(2, 2, 15, 28)))
    drawn = stepper(plot=plot, recruitment={"intercept": 30, "most": 10, "sizes": [1, 2]})(1)
    assert plot.contains(drawn.recruit_x, drawn.recruit_y).all()
    for chosen, chance in [(drawn.recruit_x > 15, 450 / plot.area), (drawn.recruit_size == 1, 0.5)]:
        assert stats.binomtest(chosen.sum(), len(chosen), chance).pvalue > RARE


def test_survival_and_growth_have_the_stated_chance_mean_and_scatter():
    survival, growth = {"size": [0.7] * 4, "cover": 0}, {"size": [0.3] * 4, "cover": 0}
    growth["log_sd"] = [np.log(0.2)] * 4
    drawn = stepper([5] * 20_000, Plot(99.0, 99.0), survival=survival, growth=growth)(1)
    assert stats.binomtest(drawn.alive.sum(), 20_000, expit(0.7)).pvalue > RARE
    grown = drawn.size[drawn.alive]
    assert_allclose([grown.mean(), grown.std()], [5.3, 0.2], atol=4 * 0.2 / len(grown) ** 0.5)


@pytest.mark.parametrize(
    ("change", "sizes", "acts"), [(99, [6, 6, 7], [0, 3, 0, 0]), (-99, [0, 1, 1], [3, 0, 0, 0])]
)
def test_sizes_stop_at_their_bounds_but_are_not_pulled_back_to_them(change, sizes, acts):
    rates = {"survival": {"size": [99] * 4}, "growth": {"size": [change] * 4}}
    drawn = stepper([0, 3, 7], size_bounds=(1, 6), recruitment={"intercept": -99}, **rates)(1)
    assert (drawn.size.tolist(), drawn.bounded.tolist()) == (sizes, acts)


@given(SEEDS)
def test_cover_never_passes_the_plot(seed):
    size = np.random.default_rng(seed).uniform(6, 9, 30)
    drawn = stepper(size, survival={"size": [99] * 4}, recruitment={"intercept": 3})(seed)
    assert np.exp(np.r_[drawn.size, drawn.recruit_size]).sum() == pytest.approx(1e4)
    assert drawn.bounded[-1] == 1
