import importlib.util
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import abm
from abm.core.errors import ShrublandError, as_flag, worded
from abm.experiments.loading import load_experiment
from abm.scenario.sources import bundled

ROOT = Path(__file__).parents[2]
SHRUB = "species.rabbitbrush"
GAP, RADIUS = f"{SHRUB}.recruitment.canopy_gap", f"{SHRUB}.growth.max_radius"
SMALL = {"years": 10, "plot.width": 10, "plot.height": 10, f"{SHRUB}.start.density": 0.3}
QUICK = {"parameters": {RADIUS: [0.3, 0.9]}, "population": 10, "runs": 60}


@pytest.fixture(autouse=True)
def _needs_pyabc():
    if importlib.util.find_spec("pyabc") is None:
        pytest.skip("needs the calibrate extra")


@pytest.fixture
def small_map(tmp_path):
    return simulated_map(tmp_path, SMALL)


def simulated_map(folder, changes, columns=("x", "y", "radius")):
    plants = abm.run(abm.load_scenario("rabbitbrush", changes | {"seed": 10**6})).plants()
    plants[list(columns)].to_csv(folder / "map.csv", index=False)
    return folder / "map.csv"


def calibrate(file, table=QUICK, changes=SMALL, workers=1, **keywords):
    keys = {"scenario": "rabbitbrush", "calibration": {"map": file} | table, "set": changes}
    return abm.experiment(keys, workers=workers, figures=False, **keywords)


@pytest.mark.slow
def test_the_posterior_of_a_normal_mean_matches_the_closed_form():
    from abm.experiments.calibration.posterior import approximate_posterior

    rng, state = np.random.default_rng(0), np.random.get_state()[1].copy()  # noqa: NPY002
    found = approximate_posterior(
        lambda shares: np.abs(rng.normal(shares[:, 0], 0.05) - 0.4),
        parameters=2,
        population=200,
        most_runs=10_000,
        tolerance=0.05,
        seed=0,
    )
    means = found.weights @ found.shares
    spreads = np.sqrt(found.weights @ (found.shares - means) ** 2)
    # The noise, widened by a uniform error of the tolerance; the other parameter keeps its prior.
    exact = np.sqrt([0.05**2 + 0.05**2 / 3, 1 / 12])
    error = np.sqrt(found.weights @ found.weights)
    assert found.tolerances[-1] == 0.05
    assert (np.abs(means - [0.4, 0.5]) < 3 * error * exact).all()
    np.testing.assert_allclose(spreads, exact, rtol=3 * error)
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


@pytest.mark.slow
def test_known_parameters_are_recovered_from_a_simulated_map(tmp_path):
    truth = {GAP: 0.1, RADIUS: 0.45}
    setting = {"years": 40, f"{SHRUB}.start.density": 0.3, f"{SHRUB}.mortality.sensitivity": 1}
    priors = {GAP: [0, 0.5], RADIUS: [0.3, 0.9], f"{SHRUB}.growth.height_ratio": [1, 2]}
    table = {"parameters": priors, "population": 40, "runs": 700}
    found = calibrate(simulated_map(tmp_path, setting | truth), table, setting)
    *fitted, idle = found.summary["parameters"]
    for row in fitted:
        assert row["low"] < truth[row["parameter"]] < row["high"]
        assert row["spread"] < 0.5
    assert fitted[1]["calibrated"] == pytest.approx(truth[RADIUS], rel=0.05)
    assert idle["spread"] > 0.7  # height has no effect without wind


@pytest.mark.slow
def test_a_calibration_is_the_same_on_two_workers_and_from_saved_runs(small_map, tmp_path):
    out, most = tmp_path / "out", calibrate(small_map, dry_run=True).summary["runs"]
    alone = calibrate(small_map)
    shared = calibrate(small_map, workers=2, out=out)
    resumed = calibrate(small_map, out=out)
    assert shared.summary["reused"] == 0 and resumed.summary["reused"] == len(alone.runs) <= most
    assert alone.posterior["weight"].sum() == pytest.approx(1) and alone.indices is None
    assert alone.scenario.species["rabbitbrush"].growth.max_radius == alone.parameters.calibrated[0]
    assert alone.runs["seed"].is_unique
    for other in (shared, resumed):
        assert other.scenario == alone.scenario
        for name, table in alone.tables.items():
            pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True)

    check = alone.runs.query("stage == 'check'").iloc[0]
    again = abm.run(abm.load_scenario(out / "scenario.toml", {"seed": check["seed"]}))
    assert again.years["plants"][6:].mean() / 100 == pytest.approx(check["density"])

    longer = calibrate(small_map, QUICK | {"runs": 61}, out=out)
    assert longer.summary["reused"] >= 40
    small_map.write_text("".join(small_map.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(ShrublandError, match="the map changed"):
        calibrate(small_map, out=out)


@pytest.mark.slow
def test_a_map_that_the_model_cannot_make_is_reported(tmp_path, notices):
    deadly = {f"{SHRUB}.mortality.{key}": 1 for key in ("adult_rate", "juvenile_rate")}
    file = simulated_map(tmp_path, SMALL, "xy")
    found = calibrate(file, QUICK, SMALL | deadly | {f"{SHRUB}.mortality.sensitivity": 0})
    assert found.draw().get_xlabel() == "growth.max_radius"
    assert found.draw("check").get_title("left") == "Density"
    assert any("cannot make this map" in notice.text for notice in notices)
    assert "sizes" not in set(found.check["pattern"])


def test_runs_that_all_fail_stop_the_search(small_map):
    with pytest.raises(ShrublandError, match=r"every run failed.*start\.density"):
        calibrate(small_map, QUICK | {"parameters": {f"{SHRUB}.start.density": [20, 30]}})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"map": None}, "name the map"),
        ({"map": "/absent/map.csv"}, "map.csv"),
        ({"patterns": ["sizes"]}, "needs sizes"),
        ({"patterns": ["height"]}, "must be 'density'"),
        ({"species": "sage"}, "was mapped: rabbitbrush"),
        ({"parameters": ["plot.width"]}, "cannot be fitted"),
        ({"runs": 39}, "at least 4 times"),
    ],
)
def test_a_faulty_table_is_refused_before_anything_runs(tmp_path, changes, message):
    with pytest.raises(ShrublandError, match=rf"\[calibration\].*{message}"):
        calibrate(simulated_map(tmp_path, SMALL, "xy"), QUICK | changes)


def test_a_handful_of_plants_is_refused(tmp_path):
    (tmp_path / "few.csv").write_text("x,y\n1,1\n2,5\n")
    with pytest.raises(ShrublandError, match="at least 10"):
        calibrate(tmp_path / "few.csv")


def test_without_pyabc_the_message_says_how_to_get_it(small_map, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyabc", None)
    with pytest.raises(ShrublandError, match=r"shrubland\[calibrate\]"):
        calibrate(small_map)


def test_the_wheel_puts_the_field_map_where_the_experiment_looks():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    shipped = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    named = load_experiment("cibola-calibration").experiment.calibration["map"]
    sought = Path("/", shipped["scenarios"], "experiments", named).resolve()
    assert sought == Path("/", shipped["assets/field_map.csv"]).resolve()


def test_the_cibola_scenario_marks_what_its_experiment_fitted():
    lines = bundled()["rabbitbrush-cibola"].read_text().splitlines()
    free = load_experiment("cibola-calibration").experiment.calibration["parameters"]
    marked = {line.split()[0] for line in lines if "# fitted" in line}
    assert marked == {key.rpartition(".")[2] for key in free}


@pytest.mark.slow
def test_the_cibola_scenario_matches_the_field_once_its_start_is_forgotten():
    stands = []
    for seed in range(100_001, 100_021):
        run = abm.run(abm.load_scenario("rabbitbrush-cibola", {"years": 300, "seed": seed}))
        for year in range(110, 301, 10):
            plants = run.plants(year)
            points, density = plants[["x", "y"]].to_numpy(), len(plants) / 400
            nearest = KDTree(points).query(points, 2)[0][:, 1]
            stands.append([density, plants["radius"].mean(), 2 * nearest.mean() * density**0.5])
    density, radius, clark_evans = np.mean(stands, axis=0)
    assert density == pytest.approx(0.675, rel=0.1)
    assert radius == pytest.approx(0.2, rel=0.1)
    assert clark_evans == pytest.approx(1.0772, abs=0.08)


def test_the_command_counts_a_calibration_without_running_it(shrubland):
    search = load_experiment("cibola-calibration").experiment.calibration
    found = shrubland(
        "experiment", "cibola-calibration", "--dry-run", "--json", "--set", "years=101"
    )
    assert found.json["runs"] == search["runs"] + 10 * 10 + 20 + search["population"]


def test_the_remedy_for_plants_outside_is_one_that_an_experiment_takes(small_map):
    narrow, key = SMALL | {"plot.width": 8}, f"{SHRUB}.start.outside"
    with pytest.raises(ShrublandError, match=re.escape(f'set={{"{key}": "clip"}}')) as refusal:
        calibrate(small_map, changes=narrow)
    assert f"--set {key}=clip" in worded(refusal.value.marked, as_flag)
    assert calibrate(small_map, changes=narrow | {key: "clip"}, dry_run=True).summary["runs"]


@pytest.mark.parametrize("table", [{}, {"radii": {"shape": 5, "scale": 0.04}}])
def test_overlap_needs_the_maps_own_sizes(tmp_path, table):
    file = simulated_map(tmp_path, SMALL, ["x", "y", "radius"] if table else "xy")
    with pytest.raises(ShrublandError, match="overlap needs each crown's own size"):
        calibrate(file, QUICK | table | {"patterns": ["overlap"]})


@pytest.mark.slow
def test_overlap_is_fitted_only_if_listed_and_else_remarked_on(tmp_path, notices):
    x, y = np.repeat(np.mgrid[1:10:2, 1:10:2].reshape(2, -1), 2, axis=1)
    twins = pd.DataFrame({"x": x + np.tile([0, 1e-6], 25), "y": y, "radius": 0.4})
    assert "overlap" not in set(calibrate(twins).check["pattern"])
    assert sum("against 50% on the map" in notice.text for notice in notices) == 1

    found = calibrate(twins, QUICK | {"patterns": ["overlap"]})
    (row,) = found.check.query("fitted").itertuples()
    assert (row.pattern, row.observed) == ("overlap", pytest.approx(0.5, abs=1e-4))
    misfits = (found.runs["overlap"] - row.observed).abs() / row.standard_error
    np.testing.assert_allclose(found.runs["distance"], misfits)
    assert "Overlap" in [panel.get_title("left") for panel in found.draw("check").figure.axes]

    seed = found.runs.query("stage == 'check'")["seed"].iloc[0]
    stand = abm.run(abm.load_scenario(found.scenario, {"seed": seed})).plants()
    panels = found.draw("stands").figure.axes
    assert panels[0].axis() == panels[1].axis()
    for panel, plants in zip(panels, (twins, stand), strict=True):
        np.testing.assert_allclose(panel.collections[0].get_offsets(), plants[["x", "y"]])


@pytest.mark.slow
def test_the_scenario_from_the_map_outlives_its_files_and_keeps_the_warning(small_map, tmp_path):
    plants, outline = pd.read_csv(small_map), tmp_path / "outline.csv"
    (100 * plants).set_axis(["Ost", "Nord", "Krone"], axis=1).to_csv(small_map, index=False)
    outline.write_text("x_m,y_m\n0,0\n11,0\n10,10\n0,10\n")
    reading = {"map_units": "cm", "size_units": "cm"}
    reading |= {"map_columns": {"x": "Ost", "y": "Nord", "radius": "Krone"}}
    changes = {f"{SHRUB}.start.{key}": value for key, value in reading.items()}
    changes |= {"years": 10, "plot.boundary": outline}
    found = calibrate(small_map, QUICK | {"tolerance": 1e-6}, changes)
    moved = found.save(tmp_path / "out").rename(tmp_path / "moved")
    for name in ("scenario.toml", "scenario-from-map.toml"):
        description = abm.load_scenario(moved / name).description
        assert description.startswith(f"Fitted to map.csv: {RADIUS}. ")
        assert "fell short" in description
        assert "# Warning: the search fell short" in (moved / name).read_text()

    small_map.unlink(), outline.unlink()
    run = abm.run(moved / "scenario-from-map.toml", years=0)
    np.testing.assert_allclose(run.plants()[list(plants)], plants)
    assert run.scenario.species["rabbitbrush"].growth.max_radius == found.parameters.calibrated[0]
