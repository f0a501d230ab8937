"""Rain splash, against closed forms and a plain twin. tests/api/test_validate.py has its checks."""

import numpy as np
import pandas as pd
import pytest

import abm

STEADY = {"climate.summer_sd_mm": 0, "climate.winter_sd_mm": 0}
BARE = STEADY | {"species.rabbitbrush.start.density": 0}
HARD = {"plot.edges": "hard"}
K, H, A0 = 0.001, 0.1, 0.1


def run(years=5, scenario="splash-mounds", **more):
    changes = more.pop("set", {})
    return abm.run(scenario, years=years, set=changes, figures=False, **more)


def activity(result, year, torus):
    """The spec's a, from every shrub's distance to every cell."""
    mound, shrubs = result.field("mound", year), result.plants(year)
    dx = abs(mound.x.values[None, :, None] - shrubs.x.to_numpy())
    dy = abs(mound.y.values[:, None, None] - shrubs.y.to_numpy())
    if torus:
        plot = result.scenario.plot
        dx, dy = np.minimum(dx, plot.width - dx), np.minimum(dy, plot.height - dy)
    under = 1 - (1 - A0) * (1 - (dx**2 + dy**2) / shrubs.radius.to_numpy() ** 2)
    return under.min(axis=2, initial=1)


@pytest.mark.parametrize(
    ("changes", "wraps"),
    [
        ({}, "xy"),
        ({"plot.width": 0.94, "plot.height": 3.13, "species.rabbitbrush.start.density": 1}, "xy"),
        (HARD, ""),
        ({"splash.bounds": [0, 2, 3, 5.04]}, ""),
        ({"splash.bounds": [0, 2, 10, 4]}, "x"),
        (
            HARD | {"plot.origin": [3e5, 4e6], "splash.bounds": [300002, 4000001, 300005, 4000003]},
            "",
        ),
    ],
)
def test_it_agrees_with_a_plain_twin(changes, wraps):
    result = run(8, set=changes | {"terrain.aspect": 60})
    years, downhill = result.years.set_index("year"), {"x": np.sqrt(3) / 2, "y": 0.5}
    start = result.field("mound", 0)
    height = start.values.copy()
    for year in range(1, 9):
        a = activity(result, year, "plot.edges" not in changes)
        k = K * (years.summer_mm[year] + years.winter_mm[year]) / 250
        level, flux = height + H * np.log(a), 0
        for name, turn in ("x", np.transpose), ("y", np.asarray):
            side = np.diff(start[name]).mean()
            mode = "wrap" if name in wraps else "edge"
            z, act = (np.pad(turn(one), ((1, 1), (0, 0)), mode) for one in (level, a))
            q = k * (act[1:] + act[:-1]) / 2 * (0.1 * downhill[name] - np.diff(z, axis=0) / side)
            height -= turn(np.diff(q, axis=0)) / side
            flux += downhill[name] * (q[1:] + q[:-1]).mean() / 2
        np.testing.assert_allclose(result.field("mound", year), height, atol=1e-9)
        assert years.soil_flux[year] == pytest.approx(flux, rel=1e-6)
        assert years.soil_stored[year] == pytest.approx(height.clip(0).mean(), rel=1e-6)
    assert height.max() > 0.003


def test_every_shrub_shelters_and_no_plant_feels_it():
    small = {"plot.width": 12, "plot.height": 12, "plot.edges": "hard"}
    splashed = run(4, "desert-community", set=small | {"splash": {}})
    plain = run(4, "desert-community", set=small)
    pd.testing.assert_frame_equal(
        splashed.years[plain.years.columns], plain.years, check_exact=True
    )
    pd.testing.assert_frame_equal(splashed.plants(), plain.plants(), check_exact=True)
    shrubs, mound = splashed.plants(1).query("radius > 0.2"), splashed.field("mound", 1)
    assert shrubs.species.nunique() > 1
    for _, group in shrubs.groupby("species", observed=True):
        under = mound.sel(x=group.x.to_xarray(), y=group.y.to_xarray(), method="nearest")
        assert (under > 0).all()


def test_soil_is_conserved_on_a_torus():
    result = run(60, set={"splash.diffusivity": 0.01, "terrain.aspect": 200, "plot.width": 4.04})
    assert abs(result.field("mound").values.mean()) < 1e-12 < result.years.soil_stored.iloc[-1]
    assert (result.years.soil_lost == 0).all()


@pytest.fixture(params=["hard", "polygon", "sub-plot"])
def edged(request, tmp_path):
    if request.param == "polygon":
        (tmp_path / "plot.csv").write_text("x,y\n0,0\n8,1\n4,3\n5,7\n0,5\n")
        return HARD | {"plot.boundary": tmp_path / "plot.csv"}
    return HARD if request.param == "hard" else {"splash.bounds": [1, 2, 4, 6]}


def test_a_bare_plane_stays_a_plane_and_carries_k_times_its_slope(edged):
    result = run(set=BARE | edged | {"terrain.aspect": 305, "terrain.slope": 0.3})
    assert abs(result.field("mound")).max() < 1e-15
    np.testing.assert_allclose(result.years.soil_flux[1:], K * 0.3, rtol=1e-12)


def test_the_budget_closes_from_the_outputs(edged):
    result = run(15, set=edged)
    lost = result.years.soil_lost.sum()
    assert abs(lost) > 1e-7
    assert float(result.field("mound").mean()) == pytest.approx(-lost, abs=1e-15)


def test_without_terrain_the_ground_is_level():
    years = run(3, "rabbitbrush", set={"splash": {}}).years
    assert (years.soil_flux[1:] == 0).all() and (years.soil_stored[1:] > 0).all()


@pytest.mark.parametrize(
    ("changes", "share"),
    [
        ({"climate.rain_factor": 0.5}, 0.5),
        ({"events.dry": {"kind": "drought", "year": 1, "duration": 9, "rain": 0.2}}, 0.2),
        ({"climate.summer_mm": 400}, 1),
        ({"climate.summer_mm": 0, "climate.winter_mm": 0}, 0),
    ],
)
def test_splash_follows_the_rain_over_its_unaltered_mean(changes, share):
    np.testing.assert_allclose(run(2, set=BARE | changes).years.soil_flux[1:], share * K * 0.1)


def test_fast_splash_is_stable_and_settles_at_the_canopys_level():
    changes = {"splash.diffusivity": 10, "terrain.slope": 0, "plot.width": 2, "plot.height": 1.55}
    result = run(2, set=changes)
    level = result.field("mound").values + H * np.log(activity(result, 2, torus=True))
    assert np.ptp(level) < 1e-6 and np.ptp(result.field("mound").values) > 0.1


@pytest.fixture
def on_elevation(tmp_path):
    """Runs a bare plot of 10 × 10 m, whose elevation model has these heights on cells of 1 m."""

    def run_on(heights, years):
        centres = np.arange(10) + 0.5
        values = np.nan_to_num(heights(*np.meshgrid(centres, centres[::-1])), nan=-9999)
        head = "ncols 10\nnrows 10\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999"
        np.savetxt(tmp_path / "dem.asc", values, "%.6f", header=head, comments="")
        result = run(years, set=BARE | HARD | {"terrain": {"elevation": tmp_path / "dem.asc"}})
        return result.field("mound").values, result.years

    return run_on


def test_a_plane_from_an_elevation_model_stays_a_plane_round_its_holes(on_elevation, notices):
    def holed(x, y):
        return np.where((x + y < 3) | (np.hypot(x - 6, y - 6) < 1), np.nan, 0.03 * x - 0.04 * y)

    mound, years = on_elevation(holed, 5)
    assert np.isnan(mound).sum() == 700 and np.nanmax(abs(mound)) < 1e-14
    np.testing.assert_allclose(years.soil_flux[1:], K * 0.05)


def test_a_hill_wears_down_by_its_curvature(on_elevation):
    mound, years = on_elevation(lambda x, y: -0.01 * (x - 3) ** 2 - 0.02 * (y - 6) ** 2, 1)
    np.testing.assert_allclose(mound[11:-11, 11:-11], K * (-0.02 - 0.04))
    assert years.soil_lost[1] == pytest.approx(-mound.mean())
    x, y = np.meshgrid(*[np.clip(np.arange(100) / 10 + 0.05, 1, 9)] * 2)
    assert years.soil_flux[1] == pytest.approx(
        K * np.hypot(0.02 * (x - 3), 0.04 * (y - 6)).mean(), 1e-3
    )


def test_resuming_and_threads_change_nothing(edged, tmp_path):
    unbroken = run(6, set=edged, threads=1)
    run(3, set=edged, out=tmp_path / "run", threads=2)
    resumed = abm.resume(tmp_path / "run", years=6, figures=False)
    np.testing.assert_array_equal(resumed.field("mound"), unbroken.field("mound"))
    pd.testing.assert_frame_equal(resumed.years, unbroken.years, check_exact=True)


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"splash.diffusivity": 100}, "50,000 steps.*Raise splash.cell"),
        ({"splash.diffusivity": 1, "splash.cell": 0.025}, "limit is 6,250"),
        ({"splash.bounds": [1, 1, 1.00001, 2]}, "widen any sub-plot"),
        ({"splash.cell": 0.001, "plot.width": 100}, "larger cells"),
        ({"splash.bounds": [5, 5, 2, 8]}, r"within the plot's \[0, 0, 10, 10\]"),
        ({"plot.origin": [3e5, 4e6], "splash.bounds": [0, 0, 5, 5]}, "300000, 4000000, 300010"),
        ({"splash.bounds": [5, 5, 11, 8]}, "within the plot"),
    ],
)
def test_what_cannot_run_is_refused_before_any_work(changes, remedy, tmp_path):
    with pytest.raises(abm.ShrublandError, match=remedy):
        run(set=changes, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_sub_plot_beside_the_outline_is_refused(tmp_path):
    (tmp_path / "plot.csv").write_text("x,y\n0,0\n9,0\n0,9\n")
    with pytest.raises(abm.ShrublandError, match="no ground"):
        run(set=HARD | {"plot.boundary": tmp_path / "plot.csv", "splash.bounds": [7, 7, 9, 9]})


def test_its_measures_reach_an_experiments_tables():
    study = {"scenario": "splash-mounds", "sweep": {"splash.diffusivity": [0.001, 0.003]}}
    result = abm.experiment(study, set=BARE | {"years": 2}, workers=1, figures=False)
    np.testing.assert_allclose(result.runs.mean_soil_flux, [1e-4, 3e-4])
    assert "mean_soil_stored" in str(result)
