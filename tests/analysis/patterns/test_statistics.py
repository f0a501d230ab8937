"""Point-pattern statistics against spatstat, brute force and what randomness must give."""

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from abm.analysis.patterns import null_models, pairs
from abm.analysis.patterns.envelopes import Envelope, envelopes
from abm.analysis.patterns.nearest import Nearest
from abm.analysis.patterns.statistics import Pattern, Scales
from abm.core.errors import ShrublandError
from abm.numerics.randomness import Stream
from abm.numerics.threads import using_threads
from abm.space import placement
from abm.space.plot import Plot

HOLED = shapely.Polygon(
    [(0, 0), (12, 1), (11, 5), (6, 4), (7, 10), (0, 9)], [[(2, 2), (4, 2), (4, 5), (2, 4)]]
)
PLOTS = {
    "rectangle": Plot(12, 9),
    "torus": Plot(12, 9, torus=True),
    "holed": Plot.from_boundary(HOLED),
    "two parts": Plot.from_boundary(shapely.box(0, 0, 5, 9) | shapely.box(6, 0, 12, 7)),
}
RADII = np.array([0.1, 0.7, 1.3, 2.2, 3.1])


def random_points(plot, count, seed):
    return placement.random_points(plot, count, Stream.at(seed, 0, "test"))


@pytest.mark.parametrize("which", ["all", "unique"])
class TestAgainstSpatstat:
    plot = Plot(20, 20)

    @pytest.fixture
    def field(self, shared, which):
        def read(name):
            return pd.read_csv(shared / f"reference/rabbitbrush/field_{name}.csv")

        plants = read("map")
        plants = plants if which == "all" else plants[~plants.id.isin([9, 181])]
        return plants.x_m.to_numpy(), plants.y_m.to_numpy(), read

    def test_clark_evans(self, field, which):
        x, y, read = field
        ours, theirs = Nearest(self.plot, x, y), read("clark_evans").set_index("pattern").loc[which]
        assert ours.mean_distance == pytest.approx(theirs.mean_nn_m, rel=1e-6)
        assert ours.clark_evans == pytest.approx(theirs.ce_none, rel=1e-6)
        assert ours.clark_evans_donnelly == pytest.approx(theirs.ce_donnelly, rel=1e-6)
        assert ours.clark_evans_cdf == pytest.approx(theirs.ce_cdf, abs=0.01)

    @pytest.mark.parametrize(
        ("correction", "end"), [("isotropic", "iso"), ("translation", "trans")]
    )
    def test_k_l_and_pair_correlation(self, field, which, correction, end):
        x, y, read = field
        theirs = read("functions").query("pattern == @which")
        k, g = pairs.pair_functions(self.plot, x, y, theirs.r_m, 0.18, correction)
        np.testing.assert_allclose(k, theirs[f"K_{end}"], rtol=1e-6)
        np.testing.assert_allclose(pairs.besag_l(k), theirs[f"L_{end}"], rtol=1e-6)
        np.testing.assert_allclose(g, theirs[f"g_{end}"], rtol=0.01)
        np.testing.assert_allclose(pairs.ripley_k(self.plot, x, y, theirs.r_m, correction), k)

    def test_g(self, field, which):
        x, y, read = field
        ours, theirs = Nearest(self.plot, x, y), read("functions").query("pattern == @which")
        radii = theirs.r_m.to_numpy()
        # These two pin the distances from which ours is made.
        found = ours.distances[:, None] <= radii + pairs.TIE
        inside = ours.to_border[:, None] >= radii - pairs.TIE
        np.testing.assert_allclose(found.mean(axis=0), theirs.G_raw, rtol=1e-6)
        np.testing.assert_allclose(found.mean(axis=0, where=inside), theirs.G_border, rtol=1e-6)
        np.testing.assert_allclose(ours.g(radii), theirs.G_km, atol=0.01)

    def test_thiessen_areas(self, field, which):
        x, y, read = field
        areas = pd.Series(Nearest(self.plot, x, y).thiessen_areas)
        by_spot = areas.groupby([x, y], sort=False).sum()
        np.testing.assert_allclose(by_spot, read("tile_areas").area_m2, atol=1e-5)


def weighted_pairs(plot, centres, others):
    """Each pair's distance, and its weight from the length of a circle that shapely finds
    inside."""
    offsets = np.abs(centres[:, :, None] - others[:, None, :])
    if plot.torus:
        offsets = np.minimum(offsets, np.array([[[plot.width]], [[plot.height]]]) - offsets)
    apart = np.hypot(*offsets)
    rows, _ = near = np.nonzero((apart > 0) & (apart < 4))
    if plot.torus:
        return apart[near], np.ones(len(rows))
    turn = np.linspace(0, 2 * np.pi, 1441) + 1e-3
    circle = np.column_stack([np.cos(turn), np.sin(turn)])
    rings = shapely.linestrings(centres.T[rows, None] + apart[near][:, None, None] * circle)
    return apart[near], shapely.length(rings) / shapely.length(
        shapely.intersection(rings, plot.outline)
    )


@pytest.mark.parametrize("name", PLOTS)
class TestOnEveryShape:
    def test_k_and_g_equal_brute_force_with_plants_on_the_border(self, name):
        plot = PLOTS[name]
        corners = shapely.get_coordinates(plot.outline)[:3]
        on_border = np.array([[0.0, 3.0]]) if plot.torus else [*corners, corners[:2].mean(axis=0)]
        points = np.hstack([random_points(plot, 25, 1), np.transpose(on_border)])
        apart, weight = weighted_pairs(plot, points, points)
        scale, radii = plot.area / len(points.T) / (len(points.T) - 1), RADII[1:, None]
        k, g = pairs.pair_functions(plot, *points, RADII[1:], 0.5)
        np.testing.assert_allclose(k, scale * (apart <= radii) @ weight, rtol=1e-4)
        kernel = np.maximum(1 - ((apart - radii) / 0.5) ** 2, 0) * 0.75 / 0.5
        np.testing.assert_allclose(g, scale * kernel / (2 * np.pi * radii) @ weight, rtol=1e-4)

    def test_one_kind_round_another_equals_brute_force(self, name):
        plot = PLOTS[name]
        adults, young = np.array(random_points(plot, 9, 2)), np.array(random_points(plot, 30, 3))
        apart, weight = weighted_pairs(plot, adults, young)
        expected = plot.area / (9 * 30) * (apart <= RADII[:, None]) @ weight
        k = pairs.pair_functions_around(plot, adults, young, RADII).k
        np.testing.assert_allclose(k, expected, rtol=1e-4)

    def test_random_plants_give_the_closed_forms(self, name):
        plot, rows = PLOTS[name], []
        for seed in range(200):
            x, y = random_points(plot, 150, seed)
            k, g = pairs.pair_functions(plot, x, y, RADII, 0.3)  # wider than the first radius
            nearest = Nearest(plot, x, y)
            rows.append([*k, *g, *nearest.g(np.array([0.4])), nearest.clark_evans_donnelly])
        within = 1 - (1 - np.pi * 0.4**2 / plot.area) ** 149
        expected = [*np.pi * RADII**2, *np.ones(5), within, 1]
        error = np.std(rows, axis=0) / np.sqrt(len(rows))
        assert (np.abs(np.mean(rows, axis=0) - expected) < 4 * error).all()

    def test_a_sample_of_centres_is_unbiased(self, name):
        plot = PLOTS[name]
        g = pairs.sampled_pair_correlation(plot, *random_points(plot, 5000, 4), RADII[1:3])
        np.testing.assert_allclose(g, 1, atol=0.03)


def test_interior_cells_of_random_plants_vary_as_gilbert_found():
    plot = Plot(400, 50)
    cv = Nearest(plot, *random_points(plot, 40_000, 1)).thiessen_cv
    assert cv == pytest.approx(np.sqrt(0.280), abs=0.01)


@given(st.integers(0, 1000), st.floats(0, 12), st.floats(0, 9))
def test_a_torus_has_no_special_place(seed, east, north):
    plot = PLOTS["torus"]
    x, y = random_points(plot, 40, seed)
    moved = pairs.pair_functions(plot, (x + east) % 12, (y + north) % 9, RADII, None, "translation")
    np.testing.assert_allclose(moved, pairs.pair_functions(plot, x, y, RADII), atol=1e-8)


def test_pairs_of_a_lattice_at_exactly_the_radius_all_count():
    x, y = (0.1 * np.indices((10, 10))).reshape(2, -1)
    k = pairs.ripley_k(Plot(1, 1, torus=True), x, y, np.array([0, 0.1, 0.2]))
    np.testing.assert_allclose(k, np.array([0, 4, 12]) / 99)


def test_threads_change_nothing():
    plot = PLOTS["holed"]
    x, y = random_points(plot, 9000, 5)
    with using_threads(1):
        alone = pairs.ripley_k(plot, x, y, RADII[:2])
    assert (pairs.ripley_k(plot, x, y, RADII[:2]) == alone).all()


@pytest.mark.parametrize("count", [0, 1])
def test_too_few_plants_give_nan(count):
    plot = PLOTS["rectangle"]
    nearest = Nearest(plot, *random_points(plot, count, 1))
    numbers = nearest.clark_evans_donnelly, nearest.clark_evans_cdf, nearest.thiessen_cv
    curves = *pairs.pair_functions(plot, nearest.x, nearest.y, RADII), nearest.g(RADII)
    assert np.isnan(numbers).all() and np.isnan(curves).all()


@pytest.mark.parametrize("radii", [[], [-1], [np.nan], [4.6]])
def test_unsound_radii_are_refused(radii):
    with pytest.raises(ShrublandError, match=r"from 0 to 4\.5 m"):
        pairs.ripley_k(PLOTS["torus"], np.ones(2), np.ones(2), radii)


def test_the_band_and_the_test_err_one_time_in_twenty():
    walks = np.random.default_rng(1).normal(size=(2000, 40, 10)).cumsum(axis=2)
    found = [Envelope(walk[0], walk[1:]) for walk in walks]
    outside = [not one.band[0, 3] <= one.observed[3] <= one.band[2, 3] for one in found]
    for errors in outside, [one.p <= 0.05 for one in found]:
        assert np.mean(errors) == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 2000))


def test_nursed_juveniles_are_found_at_the_distance_they_stand():
    plot = Plot(30, 30, torus=True)
    adults = np.array(random_points(plot, 100, 1))
    angle = np.random.default_rng(1).uniform(0, 2 * np.pi, 100)
    points = np.hstack([adults, (adults + np.array([np.cos(angle), np.sin(angle)])) % 30])
    pattern = Pattern.of(plot, *points, np.arange(200) < 100)
    scales = Scales.suiting(pattern, 3)
    found = envelopes(pattern, scales, null_models.at_random(pattern, 39, 1))
    around = found["juveniles_around_adults"]
    assert around.p == 1 / 40
    peak = scales.at["juveniles_around_adults"][around.observed.argmax()]
    assert peak == pytest.approx(1, abs=scales.half_width)
