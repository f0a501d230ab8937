"""Runoff, against closed forms and a twin that solves the whole flow as one linear system."""

import itertools
import json
import math

import numpy as np
import pytest
import shapely
import shapely.affinity
from hypothesis import given
from hypothesis import strategies as st
from rasterio import Affine

import abm
from abm.core.limits import at_most_plants
from abm.numerics.threads import using_threads
from abm.space.drainage import fill_pits
from abm.validation import slopes
from tests.rasters import write

BARE = {"species.rabbitbrush.start.density": 0}
STEPS = [step for step in itertools.product((-1, 0, 1), repeat=2) if any(step)]


def sloping(changes=None, scenario="rabbitbrush", **plot):
    """Return a model on a 2% slope, on which water runs 3 m at g = 1, and 15 m on bare ground."""
    base = {"terrain.slope": 0.02, "runoff": {}} | {f"plot.{k}": v for k, v in plot.items()}
    return abm.Model(abm.load_scenario(scenario, base | (changes or {})))


def field(model, name="water"):
    return model.engine.stand.fields[name].values


def unaccounted(model):
    model.step()
    return abs(np.nanmean(field(model)) + model.years.runoff_share.iloc[-1] - 1)


def profile(length, cells, run=15):
    """Return each cell's mean of 1 − exp(−y/run), from the top down."""
    edges = np.linspace(0, length, cells + 1)
    return 1 + run * np.diff(np.exp(-edges / run)) / np.diff(edges)


def on_heights(folder, heights, changes=None):
    """Return a model on an elevation model of 1 m cells, whose row 0 has the least y."""
    rows, columns = heights.shape
    path = write(folder / "dem.tif", heights[::-1], Affine(1, 0, 0, 0, -1, rows), crs=None)
    changes = {"terrain.slope": 0, "terrain.elevation": path} | (changes or {})
    return sloping(changes, width=columns, height=rows)


def within(folder, polygon, changes):
    path = folder / "plot.csv"
    path.write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in polygon))
    return sloping({"plot.boundary": path} | changes)


class TestPlanes:
    @pytest.mark.parametrize(("aspect", "turns"), [(0, 0), (90, -1), (180, 2), (270, 1), (360, 0)])
    @pytest.mark.parametrize("cell", [1, 0.25, 2.3, 30])
    def test_the_closed_form_holds_in_every_column(self, aspect, turns, cell):
        model = sloping(
            BARE | {"terrain.aspect": aspect, "terrain.cell": cell}, width=11, height=17
        )
        water = np.rot90(field(model), turns)  # the top comes first
        expected = profile(11 if turns % 2 else 17, len(water))
        assert abs(water - expected[:, None]).max() < 1e-9

    def test_water_runs_twice_as_far_on_four_times_the_slope(self):
        water = field(sloping(BARE | {"terrain.slope": 0.08}))
        assert water[::-1, 3] == pytest.approx(profile(20, 20, run=30), abs=1e-9)

    def test_a_slight_turn_of_the_slope_makes_a_slight_difference(self):
        straight, turned = (field(sloping({"terrain.aspect": one})) for one in (180, 180.01))
        assert 0 < abs(straight - turned).max() < 0.005

    @given(
        aspect=st.floats(0, 360),
        edges=st.sampled_from(["hard", "torus"]),
        cell=st.floats(0.4, 25),
        bare=st.sampled_from([1e-6, 0.05, 1]),
        slope=st.sampled_from([0, 1e-200, 1e-6, 0.02, 2]),
    )
    def test_the_budget_closes(self, aspect, edges, cell, bare, slope):
        changes = {"terrain": {"aspect": aspect, "cell": cell, "slope": slope}}
        model = sloping(changes | {"runoff.bare_infiltration": bare}, edges=edges, height=9)
        assert unaccounted(model) < 1e-9
        assert field(model).min() >= 0

    @pytest.mark.parametrize("aspect", [180, 90, 45, 200, 293])
    @pytest.mark.parametrize("distance", [3, 3000])
    def test_a_torus_has_the_steady_flow_of_the_twin(self, aspect, distance):
        changes = {"terrain.aspect": aspect, "runoff.distance": distance}
        changes |= {"runoff.bare_infiltration": 0.01, "species.rabbitbrush.start.depth": 5}
        model = sloping(changes, width=24, height=10, edges="torus")
        cover = field(model, "cover")
        z = ((cover + 0.005) / (cover + 0.5) / distance).ravel()
        caught, cells = 1 - np.exp(-z), np.arange(cover.size).reshape(cover.shape)
        east, north = math.sin(math.radians(aspect)), math.cos(math.radians(aspect))
        passing = np.zeros((cover.size, cover.size))
        for up, across in STEPS:
            fall = max((north * up + east * across) / math.hypot(up, across), 0)
            passing[np.roll(cells, (-up, -across), (0, 1)), cells] += fall**1.1
        passing /= passing.sum(axis=0)
        inflow = np.linalg.solve(
            np.eye(cover.size) - passing * (1 - caught), passing @ (caught / z)
        )
        assert field(model).ravel() == pytest.approx(inflow * caught + 1 - caught / z, abs=1e-6)

    def test_a_bare_and_almost_sealed_torus_takes_in_all_its_rain(self):
        changes = {"runoff": {"bare_infiltration": 1e-6, "distance": 10_000}, "terrain.aspect": 110}
        assert field(sloping(BARE | changes, edges="torus")) == pytest.approx(1, abs=1e-6)

    @pytest.mark.parametrize("terrain", [{}, {"terrain.slope": 0}])
    def test_level_ground_changes_nothing_and_says_so(self, terrain, notices):
        run = abm.run("rabbitbrush", years=8, set={"runoff": {}} | terrain)
        assert (run.field("water") == 1).all()
        assert run.plants().equals(abm.run("rabbitbrush", years=8).plants())
        assert sum("The ground is level" in notice.text for notice in notices) == 1

    def test_too_many_cells_are_refused(self):
        with (
            at_most_plants(10_000, "the test"),
            pytest.raises(abm.ShrublandError, match="Raise terrain"),
        ):
            sloping({"terrain.cell": 0.19})

    def test_threads_change_nothing(self):
        runs = []
        for threads in 1, 2:
            with using_threads(threads):
                runs.append(abm.run("banded-slope", years=4, set={"plot.width": 200}))
        assert runs[0].plants().equals(runs[1].plants())
        assert runs[0].field("water").equals(runs[1].field("water"))


class TestPolygons:
    def test_each_arm_of_a_plot_drains_like_a_rectangle(self, tmp_path):
        arms = shapely.MultiPolygon([shapely.box(0, 0, 5, 20), shapely.box(9, 0, 20, 12)])
        crs = {"type": "name", "properties": {"name": "EPSG:32613"}}
        shape = shapely.geometry.mapping(
            shapely.transform(arms, lambda xy: xy + np.array([5e5, 4e6]))
        )
        features = [{"type": "Feature", "properties": {}, "geometry": shape}]
        path = tmp_path / "plot.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
        water = field(sloping(BARE | {"plot.boundary": path}))
        assert abs(water[::-1, :5] - profile(20, 20)[:, None]).max() < 1e-9
        assert abs(water[11::-1, 9:] - profile(12, 12)[:, None]).max() < 1e-9
        assert np.isnan(water[:, 5:9]).all()

    def test_a_diagonal_edge_along_the_fall_line_does_not_leak(self, tmp_path):
        strip = [(0, 6), (6, 0), (206, 200), (200, 206)]
        water = field(within(tmp_path, strip, BARE | {"terrain.aspect": 45}))
        assert np.nanmean(water[180]) == pytest.approx(1, abs=1e-4)

    @pytest.mark.parametrize("aspect", [0, 77, 135, 250])
    def test_the_budget_closes(self, tmp_path, aspect):
        dented = [(0, 0), (30.5, 3), (14, 12), (26, 27.2), (2, 21)]
        assert unaccounted(within(tmp_path, dented, {"terrain.aspect": aspect})) < 1e-9


class TestCover:
    @pytest.mark.parametrize("edges", ["hard", "torus"])
    @pytest.mark.parametrize(
        ("cell", "window"), [(1, 3), (0.5, 3), (2, 3), (1, 4.4), (5, 3), (1, 30)]
    )
    def test_it_is_the_mean_over_a_window_in_metres(self, edges, cell, window):
        changes = {"terrain.cell": cell, "runoff.window": window}
        model = sloping(changes, edges=edges, width=10, height=10)
        plants, centres = model.plants(), np.arange(cell / 2, 10, cell)
        area = np.histogram2d(
            plants.y, plants.x, len(centres), [(0, 10)] * 2, weights=math.pi * plants.radius**2
        )[0]
        overlap = sum(
            np.clip(
                np.minimum(centres[:, None] + window / 2, centres + shift + cell / 2)
                - np.maximum(centres[:, None] - window / 2, centres + shift - cell / 2),
                0,
                None,
            )
            for shift in ([0] if edges == "hard" else range(-30, 31, 10))
        )
        weights = overlap / overlap.sum(axis=1, keepdims=True)
        expected = np.minimum(weights @ area @ weights.T / cell**2, 1)
        assert field(model, "cover") == pytest.approx(expected, abs=1e-12)

    def test_every_species_of_shrub_counts(self):
        model = sloping(
            {"runoff.window": 15}, "desert-community", edges="torus", width=15, height=15
        )
        plants = model.plants()
        assert plants.species.nunique() > 1
        assert field(model, "cover") == pytest.approx(math.pi * (plants.radius**2).sum() / 225)


class TestElevationModels:
    @pytest.mark.parametrize("aspect", [180, 90, 135, 290])
    def test_one_of_a_plane_drains_like_the_plane(self, tmp_path, aspect):
        plane = sloping({"terrain.aspect": aspect})
        model = on_heights(tmp_path, field(plane, "elevation") + 1500)
        assert field(model) == pytest.approx(field(plane), abs=1e-6)

    def test_a_level_one_gives_plain_rain(self, tmp_path):
        assert (field(on_heights(tmp_path, np.full((6, 7), 1200.0))) == 1).all()

    def test_a_valley_gathers_water(self, tmp_path):
        y, x = np.indices((30, 21))
        water = field(on_heights(tmp_path, 0.02 * y + 0.05 * abs(x - 10), BARE))
        assert (water[:20].argmax(axis=1) == 10).all()
        assert water == pytest.approx(water[:, ::-1])

    @pytest.mark.parametrize("seed", range(4))
    def test_the_budget_closes_over_pits_flats_and_holes(self, tmp_path, seed):
        random = np.random.default_rng(seed)
        heights = random.integers(0, 3, (25, 30)) + np.arange(30) // 8.0
        heights[random.random(heights.shape) < 0.03 * seed] = np.nan
        model = on_heights(tmp_path, heights)
        assert unaccounted(model) < 1e-9
        assert np.array_equal(np.isnan(field(model)), np.isnan(field(model, "elevation")))

    def test_water_crosses_a_pit_and_leaves_only_at_the_edge(self, tmp_path):
        heights = np.tile(0.02 * np.arange(20)[:, None], 20)
        heights[8:12, 8:12] -= 3
        model = on_heights(tmp_path, heights, BARE | {"runoff.bare_infiltration": 1e-6})
        model.step()
        assert model.years.runoff_share.iloc[-1] > 0.999
        # So little soaks in that a cell's water measures the flow over it.
        assert field(model)[2].sum() == pytest.approx(17.5 * 20 * 1e-6 / 3, rel=0.05)

    def test_pits_are_filled_to_their_lowest_way_out(self):
        heights = np.pad(np.random.default_rng(1).random((15, 15)), 1, constant_values=np.nan)
        level = np.where(np.isnan(heights), -np.inf, np.inf)
        for _ in range(225):
            lowest = np.min([np.roll(level, step, (0, 1)) for step in STEPS], axis=0)
            level = np.where(np.isnan(heights), -np.inf, np.maximum(heights, lowest))
        fill_pits(heights)
        assert heights[1:-1, 1:-1] == pytest.approx(level[1:-1, 1:-1], abs=1e-6)

    def test_plants_on_missing_cells_get_plain_rain(self, tmp_path):
        heights = np.tile(0.02 * np.arange(20)[:, None], 20)
        heights[:, :3] = np.nan
        assert summer_rain(on_heights(tmp_path, heights), [1.5], [9.5]) == pytest.approx([1])

    @pytest.mark.parametrize(
        ("name", "origin", "size"),
        [("DEM_10m.asc", [317284, 3808476], (670, 530)), ("hugo_site.asc", [0, 0], (760, 550))],
    )
    def test_real_ones(self, shared, name, origin, size):
        changes = {"terrain": {"elevation": shared / "data/dem-new-mexico" / name, "cell": 10}}
        changes |= {"species.rabbitbrush.start.density": 0.02}
        model = sloping(changes, origin=origin, width=size[0], height=size[1])
        assert unaccounted(model) < 1e-9
        heights = field(model, "elevation")
        hollowness = sum(np.roll(heights, step, (0, 1)) for step in STEPS) / 8 - heights
        water, hollowness = field(model)[1:-1, 1:-1], hollowness[1:-1, 1:-1]
        assert water[hollowness > 0.3].mean() > 1.5 * water[hollowness < -0.3].mean()


def summer_rain(model, x, y):
    """Step the model, and return the summer's rain at these points over that of the plot."""
    felt = []
    model.add_process(
        lambda shrubs, year: felt.append(
            year.site_at(np.array(x), np.array(y)).rain.summer_mm / year.rain.summer_mm
        )
    )
    model.step()
    return felt[0]


class TestWhoFeelsIt:
    def test_it_multiplies_a_zones_run_on(self):
        zone = {"polygon": [[0, 0], [10, 0], [10, 20], [0, 20]], "run_on": 2}
        felt = summer_rain(sloping(BARE | {"zones.wash": zone}), [5, 15], [4.5, 4.5])
        assert felt == pytest.approx(np.array([2, 1]) * profile(20, 20)[15])

    @pytest.mark.parametrize("scenario", ["rabbitbrush", "rabbitbrush-patchy", "desert-annual"])
    def test_an_open_top_edge_thins_out(self, scenario, notices):
        model = sloping({"runoff.distance": 10}, scenario, width=60, height=40, edges="hard")
        for _ in range(30):
            model.step()
        living = model.seeds() if scenario == "desert-annual" else model.plants().assign(count=1)
        assert living["count"][living.y > 38].sum() < living["count"][living.y < 2].sum() / 2
        assert not any("no effect" in notice.text for notice in notices)

    @pytest.mark.parametrize("scenario", ["creosote", "bursage"])
    def test_a_species_that_cannot_is_warned_of(self, scenario, notices):
        wet = abm.run(scenario, years=3, set={"runoff": {}, "terrain.slope": 0.05})
        assert any("Runoff is mapped, but has no effect" in notice.text for notice in notices)
        assert wet.plants().equals(abm.run(scenario, years=3).plants())

    @pytest.mark.parametrize(
        ("downslope", "aspect", "drift", "warned"),
        [(90, 180, 1, True), (180, 180, 1, False), (358, 3, 1, False), (90, 180, 0, False)],
    )
    def test_seeds_that_drift_another_way_are_warned_of(
        self, downslope, aspect, drift, warned, notices
    ):
        move = {"species.rabbitbrush.second_move": {"downslope": downslope, "drift": drift}}
        sloping(move | {"terrain.aspect": aspect}, "rabbitbrush-patchy")
        assert any(f"falls towards {aspect}°" in notice.text for notice in notices) == warned


@pytest.mark.slow
def test_the_checks_of_validate_pass():
    assert [check.verdict for check in slopes.check_study().checks] == ["pass"] * 7


@pytest.mark.parametrize("angle", [10, 22.5, 45, 160, 290])
def test_a_strip_along_the_fall_line_sheds_the_same_however_it_is_turned(angle, tmp_path):
    strip = shapely.affinity.rotate(shapely.box(0, 0, 10, 100), -angle, origin=(0, 0))
    changes = BARE | {"terrain.slope": 0.05, "terrain.aspect": (180 + angle) % 360, "years": 1}
    run = abm.run(within(tmp_path, strip.exterior.coords[:-1], changes))
    reach = 3 * math.sqrt(0.05 / 0.02) / 0.2
    exact = reach / 100 * -math.expm1(-100 / reach)
    # Between the grid's directions a step advances as little as 0.94 of a cell, and the cut cells
    # at the two ends lengthen the strip by up to 2%.
    assert run.years.runoff_share.iloc[-1] == pytest.approx(exact, rel=0.06 + 0.02)
