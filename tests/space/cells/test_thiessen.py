import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from abm.numerics.threads import using_threads
from abm.space.cells.outlines import cell_outlines, disc_outlines, uncut_cells
from abm.space.cells.thiessen import cell_areas, lone_area, nested_areas
from abm.space.plot import Plot
from tests.space import twins

SQUARE = Plot(20.0, 20.0)


def whole_cells(plot, x, y, weight=None):
    x, y = np.array(x, float), np.array(y, float)
    weight = np.zeros(len(x)) if weight is None else np.array(weight, float)
    return cell_areas(plot, x, y, weight, np.full(len(x), np.inf))


def shapely_cells(plot, x, y):
    points = shapely.multipoints(np.column_stack([x, y]))
    cells = shapely.voronoi_polygons(points, extend_to=plot.outline, ordered=True)
    return shapely.intersection(shapely.get_parts(cells), plot.outline)


@given(twins.stands(most=14), st.booleans())
def test_areas_match_half_planes_cut_by_shapely(stand, weighted):
    plot, x, y, radius = stand
    weight = radius**2 * weighted
    cells = [twins.cell(plot, x, y, weight, plant) for plant in range(len(x))]
    assert whole_cells(plot, x, y, weight) == pytest.approx(shapely.area(cells), abs=1e-8)
    areas = nested_areas(plot, x, y, weight, 2.2 * radius, radius)
    for found, reach in zip(areas, (2.2 * radius, radius), strict=True):
        discs = shapely.buffer(shapely.points(x, y), reach, quad_segs=512)
        assert found == pytest.approx(shapely.area(shapely.intersection(cells, discs)), abs=2e-4)


@pytest.mark.parametrize("plot", [Plot(60.0, 45.0), twins.HOLED], ids=["rectangle", "holed"])
def test_a_large_map_matches_shapely_on_any_number_of_threads(plot):
    x, y = twins.scatter(plot, 6000, np.random.default_rng(1))
    with using_threads(1):
        alone = whole_cells(plot, x, y)
    with using_threads(2):
        assert np.array_equal(whole_cells(plot, x, y), alone)
    assert alone == pytest.approx(shapely.area(shapely_cells(plot, x, y)), abs=1e-9)


@pytest.mark.parametrize("torus", [False, True])
def test_overlapping_canopies_in_a_large_stand_add_up_to_their_union(torus):
    plot, rng = Plot(45.0, 40.0, torus=torus), np.random.default_rng(2)
    x, y = twins.scatter(plot, 900, rng)
    radius = rng.uniform(0.3, 0.5, len(x))
    discs = [disc_outlines(x + i, y + j, radius, sides=96) for i, j in twins.shifts(plot)]
    discs = np.concatenate(discs)
    union = shapely.union_all(discs[shapely.intersects(discs, plot.outline)])
    covered = cell_areas(plot, x, y, radius**2, radius).sum()
    assert covered == pytest.approx(union.intersection(plot.outline).area, rel=1e-6)


@given(twins.stands())
def test_outlines_have_the_cells_areas_and_tile_the_plot(stand):
    plot, x, y, radius = stand
    outlines = cell_outlines(plot, x, y, radius**2)
    assert shapely.is_valid(outlines).all()
    assert shapely.area(outlines) == pytest.approx(whole_cells(plot, x, y, radius**2), abs=1e-8)
    union = shapely.union_all(outlines, grid_size=1e-9)
    assert union.symmetric_difference(plot.outline).area < 1e-6


def test_the_worked_example(shared):
    example = pd.read_csv(shared / "reference/rabbitbrush/effective_area_example.csv")
    x, y, radius = (np.array(example[name]) for name in ("x_m", "y_m", "r_m"))
    for kind, weight in (("voronoi", 0 * radius), ("power", radius**2)):
        for name, reach in (("cell", np.inf), ("k1.5", 1.5), ("k2.5", 2.5), ("k3", 3)):
            areas = cell_areas(Plot(4.0, 4.0), x, y, weight, reach * radius)
            assert areas == pytest.approx(example[f"{kind}_{name}_m2"], abs=1e-6)


def test_the_field_map_matches_spatstat(shared):
    plants = pd.read_csv(shared / "reference/rabbitbrush/field_map.csv", index_col="id")
    tiles = pd.read_csv(shared / "reference/rabbitbrush/field_tile_areas.csv", index_col="id")
    distinct = plants.loc[tiles.index]
    assert whole_cells(SQUARE, distinct.x_m, distinct.y_m) == pytest.approx(tiles.area_m2, abs=1e-5)
    every = pd.Series(whole_cells(SQUARE, plants.x_m, plants.y_m), plants.index)
    assert every[[8, 9]].tolist() == pytest.approx([tiles.area_m2[8] / 2] * 2, abs=1e-5)


def lattice(angle):
    i, j = np.mgrid[-15:16, -15:16].reshape(2, -1)
    spots = (i + 1j * j) * np.exp(1j * angle) + 10 + 10j
    return spots[SQUARE.contains(spots.real, spots.imag)]


@pytest.mark.parametrize("torus", [False, True])
@pytest.mark.parametrize(
    "spots",
    [
        *(lattice(angle) for angle in (0, 1e-9, 0.3, np.pi / 4)),
        10 + 10j + 6 * np.exp(2j * np.pi * np.arange(200) / 200),
        np.append(10 + 10j + 6 * np.exp(2j * np.pi * np.arange(300) / 300), 10 + 10j),
        np.linspace(0, 20, 50) + 5j,
        np.linspace(0, 20, 50) * (1 + 1j),
    ],
    ids=["lattice", "nearly", "rotated", "diagonal", "ring", "wheel", "row", "slant"],
)
def test_planted_patterns_fill_the_plot_once(spots, torus):
    plot, x, y = Plot(20.0, 20.0, torus=torus), spots.real.clip(0, 20), spots.imag.clip(0, 20)
    assert whole_cells(plot, x, y).sum() == pytest.approx(400, abs=1e-7)
    outlines = cell_outlines(plot, x, y, 0 * x)
    assert shapely.union_all(outlines, grid_size=1e-9).area == pytest.approx(400, abs=1e-5)


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [
        ([], [], []),
        ([3], [4], [400]),
        ([0], [0], [400]),
        ([5, 11], [7, 7], [160, 240]),
        ([0, 20], [0, 20], [200, 200]),
        ([5, 5], [7, 7], [200, 200]),
        ([5, 5, 5, 15], [7, 7, 7, 7], [200 / 3] * 3 + [200]),
        ([5, 5 + 1e-9], [7, 7], [100, 300]),
    ],
)
def test_few_plants(x, y, expected):
    assert whole_cells(SQUARE, x, y).tolist() == pytest.approx(expected, abs=1e-6)


def test_a_seedling_deep_in_a_canopy_has_an_empty_cell():
    x, y = [10, 10.1, 11.5], [10, 10, 10]
    assert whole_cells(SQUARE, x, y, [1, 0.0025, 1]).tolist() == pytest.approx([215, 0, 185])


@given(twins.stands(), st.randoms())
def test_each_plant_keeps_its_area_when_rows_are_shuffled(stand, random):
    plot, x, y, radius = stand
    order = np.array(random.sample(range(len(x)), len(x)))
    before = cell_areas(plot, x, y, radius**2, 2 * radius)
    after = cell_areas(plot, x[order], y[order], radius[order] ** 2, 2 * radius[order])
    assert after == pytest.approx(before[order], abs=1e-9)


def test_a_torus_has_no_special_place():
    torus, rng = Plot(10.0, 10.0, torus=True), np.random.default_rng(3)
    (x, y), weight = twins.scatter(torus, 60, rng), rng.uniform(0, 0.3, 60)
    for reach in (np.full(60, 1.0), np.full(60, 12.0)):
        moved = cell_areas(torus, (x + 3.7) % 10, (y + 8.1) % 10, weight, reach)
        assert moved == pytest.approx(cell_areas(torus, x, y, weight, reach), abs=1e-9)


def test_clumps_and_a_giant_among_many_seedlings():
    """Work in proportion to the square of these numbers would take many minutes."""
    plot, rng = Plot(1000.0, 1000.0), np.random.default_rng(4)
    x, y = np.repeat(rng.uniform(50, 950, (2, 5)), 8000, axis=1) + rng.normal(0, 1, (2, 40_000))
    weight = np.full(len(x), 0.0025)
    weight[0] = 4.0
    assert whole_cells(plot, x, y, weight).sum() == pytest.approx(1e6)


def test_lone_discs_lose_only_what_overhangs():
    x, y, reach = np.array([5.0, 0.0, 20.0]), np.array([5.0, 10.0, 20.0]), np.ones(3)
    assert lone_area(SQUARE, x, y, reach) == pytest.approx(1.75 * np.pi)


@pytest.mark.parametrize("torus", [False, True])
@pytest.mark.parametrize("spread", [0.5, 2.0, 30.0])
def test_both_ways_to_an_area_agree_where_canopies_overlap_deeply(spread, torus):
    """The outlines come from clipping, and most of the areas from the grid's pairs of edges."""
    plot, rng = Plot(60.0, 60.0, torus=torus), np.random.default_rng(5)
    x, y = (
        np.repeat(rng.uniform(0, 60, (2, 50)), 40, axis=1) + rng.normal(0, spread, (2, 2000))
    ) % 60
    radius = rng.uniform(0.05, 0.9, 2000)
    cells = uncut_cells(plot, x, y, radius**2)
    assert (~shapely.intersects_xy(cells, x, y)).sum() > 100
    assert whole_cells(plot, x, y, radius**2) == pytest.approx(shapely.area(cells), abs=1e-8)
    within = shapely.area(shapely.intersection(cells, disc_outlines(x, y, 2 * radius, sides=512)))
    assert cell_areas(plot, x, y, radius**2, 2 * radius) == pytest.approx(within, abs=1e-5)


@given(st.integers(0, 2**32), st.sampled_from([0.0, 0.05, 0.5]), st.booleans())
def test_filtering_a_crowd_of_neighbours_loses_none_that_matters(seed, size_range, planted):
    """Rounded places put plants in line with one another, and on the borders of the octants."""
    rng = np.random.default_rng(seed)
    spots = 10 + 10j + rng.normal(0, 1, 150) + 1j * rng.normal(0, rng.choice([0.1, 1]), 150)
    spots = np.unique(np.round(4 * spots) / 4 if planted else spots)
    x, y, radius = (
        spots.real.copy(),
        spots.imag.copy(),
        0.6 - rng.uniform(0, size_range, len(spots)),
    )
    cells = uncut_cells(SQUARE, x, y, radius**2)
    assert whole_cells(SQUARE, x, y, radius**2) == pytest.approx(shapely.area(cells), abs=1e-8)
    within = shapely.area(shapely.intersection(cells, disc_outlines(x, y, 3 * radius, sides=1024)))
    assert cell_areas(SQUARE, x, y, radius**2, 3 * radius) == pytest.approx(within, abs=1e-5)
