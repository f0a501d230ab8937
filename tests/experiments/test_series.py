import importlib.util

import numpy as np
import pandas as pd
import pytest

import abm
from abm.core.errors import ShrublandError
from abm.experiments.calibration.scores import scored
from abm.experiments.loading import load_experiment
from abm.experiments.workflow import plan

READY, SEEDS = "species.annual.seed_bank.germinable[0]", "species.annual.season.seeds[2][1]"
LOSS, RADIUS = "species.annual.seed_bank.loss[0]", "species.rabbitbrush.growth.max_radius"
QUICK = {"parameters": {READY: [0.01, 0.5], SEEDS: [20, 90]}, "population": 10, "runs": 40}
YEARS = np.arange(1981, 2011)
_rng = np.random.default_rng(0)
RAIN = pd.DataFrame({"year": YEARS, "summer_mm": _rng.uniform(60, 200, 30).round()}).assign(
    winter_mm=_rng.uniform(40, 240, 30).round(), germinating_mm=_rng.uniform(16, 39, 30).round()
)

pytestmark = [
    pytest.mark.skipif(not importlib.util.find_spec("pyabc"), reason="needs the calibrate extra"),
    pytest.mark.usefixtures("notices"),
]


def bank(changes=(), rain=RAIN):
    """Return the keys of an experiment on the seed bank."""
    changes = {"climate.file": rain} | dict(changes)
    return {"scenario": "desert-annual", "model": "seedbank", "set": changes}


def simulated(changes=(), rain=RAIN):
    plants = abm.experiment(bank(changes, rain), workers=1).years["plants"]
    return pd.DataFrame({"year": rain["year"].to_numpy(), "density": plants.to_numpy()})


def calibrate(series, keys=None, workers=1, out=None, **table):
    search = {"calibration": {"series": series} | QUICK | table}
    return abm.experiment((keys or bank()) | search, workers=workers, out=out)


def distance(series, keys=None, **table):
    """Return how far the unchanged scenario's run is from a series."""
    search = {"calibration": {"series": series} | QUICK | table}
    study = plan(load_experiment((keys or bank()) | search))
    return study._evidence.distance(study.job.measure(study.setup.scenario))


@pytest.mark.slow
def test_a_seed_bank_is_recovered_from_noisy_counts():
    truth = {READY: 0.15, LOSS: 0.8}
    series = simulated(truth)[5:]
    counts = np.random.default_rng(0).poisson(series.pop("density") * 2)
    priors = {READY: [0.01, 0.5], LOSS: [0.5, 0.99]}
    table = {"parameters": priors, "population": 40, "runs": 800, "fit_until": 2002}
    found = calibrate(series.assign(count=counts, area_m2=2), **table)
    for row in found.parameters.itertuples():
        assert row.low < truth[row.parameter] < row.high and row.spread < 0.5
    later = found.scores.iloc[-1]
    assert later["years"] == 8 and later["skill"] > 0.5 and "annual better than" in str(found)


@pytest.mark.slow
def test_a_shrub_is_recovered_from_its_counts_on_the_plot(tmp_path):
    RAIN.to_csv(rain := tmp_path / "rain.csv", index=False)
    setting = {"climate.file": rain, "plot.width": 15, "plot.height": 15}
    years = abm.run(abm.load_scenario("rabbitbrush", setting | {RADIUS: 0.45, "seed": 10**6})).years
    series = pd.DataFrame({"year": YEARS, "count": years["plants"][1:].to_numpy()})
    priors = {RADIUS: [0.3, 0.9], "species.rabbitbrush.start.density": [0.2, 1.5, "log"]}
    table = {"parameters": priors, "population": 25, "runs": 300, "fit_until": 2002}
    found = calibrate(series, {"scenario": "rabbitbrush", "set": setting}, **table)
    for row, truth in zip(found.parameters.itertuples(), (0.45, 0.675), strict=True):
        assert row.low < truth < row.high and row.spread < 0.5


@pytest.mark.slow
def test_later_values_change_the_scores_but_not_the_posterior(tmp_path):
    series = simulated()
    found = calibrate(series, fit_until=2000, out=tmp_path)
    mean = np.expm1(np.log1p(series["density"][:20]).mean())
    for value in (1e9, mean):
        wrecked = series.assign(density=series["density"].where(series["year"] <= 2000, value))
        other = calibrate(wrecked, fit_until=2000)
        pd.testing.assert_frame_equal(other.posterior, found.posterior, check_exact=True)
        band = ["predicted", "low", "high", "earlier_mean"]
        pd.testing.assert_frame_equal(other.check[band], found.check[band], check_exact=True)
    assert "no better than the mean" in str(other)
    assert found.summary["verdict"] in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "scores.csv")["years"].tolist() == [20, 10]

    annual, (ready, seeds) = found.scenario.species["annual"], found.parameters["calibrated"]
    assert list(pd.read_csv(tmp_path / "posterior.csv"))[:2] == [READY, SEEDS]
    assert annual.seed_bank.germinable == (ready, 0.05, 0.1, 0.2, 0.3)
    assert annual.season.seeds[1:3] == ((60, 30, 10, 5, 0), (90, seeds, 30, 10, 5))


@pytest.mark.slow
def test_it_is_the_same_on_two_workers_and_from_saved_runs(tmp_path):
    series = simulated()
    alone, shared = calibrate(series), calibrate(series, workers=2, out=tmp_path)
    resumed = calibrate(series, out=tmp_path)
    assert resumed.summary["reused"] == len(alone.runs)
    assert f".parquet: {READY}, {SEEDS}. " in resumed.scenario.description
    assert "fell short" in resumed.scenario.description
    assert not (tmp_path / "scenario-from-map.toml").exists()
    for name, table in alone.tables.items():
        for other in (shared, resumed):
            pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True)
    with pytest.raises(ShrublandError, match="the series changed"):
        calibrate(series[1:], out=tmp_path)


def test_years_follow_a_record_with_a_gap(notices):
    rain = RAIN[RAIN["year"] != 1990]
    outside = pd.DataFrame({"year": [1970, 1990, 2020], "density": 1e6})
    series = pd.concat([simulated(rain=rain)[4:-3].query("year != 1995"), outside])
    assert distance(series, bank(rain=rain)) == pytest.approx(0, abs=1e-12)
    said = " ".join(notice.text for notice in notices)
    assert "Left out the years 1970, 1990, 2020" in said and "record lacks 1990" in said
    assert distance(simulated().assign(year=YEARS + 1)) > 0.3


def test_without_a_record_the_first_year_follows_the_burn_in_and_a_count_is_of_the_plot():
    keys = {"scenario": "rabbitbrush", "set": {"years": 12, "plot.width": 10}}
    run = abm.run(abm.load_scenario("rabbitbrush", keys["set"])).years
    years, table = run[["year", "plants"]], {"parameters": [RADIUS]}
    percent = pd.DataFrame({"year": run["year"], "cover (%)": 100 * run["cover"]})
    assert distance(percent, keys, **table) == pytest.approx(0, abs=1e-12)
    assert distance(years, keys, **table) == 0
    assert distance(years[5:].assign(year=YEARS[:8]), keys | {"burn_in": 4}, **table) == 0
    assert distance(years, keys, area=100, **table) > 0.3


@pytest.mark.parametrize("species", ["erodium", {"annual": "Erodium"}])
def test_the_chosen_species_is_the_one_compared(species):
    series = simulated().assign(species="Erodium")
    both = pd.concat([series.assign(species="Eriastrum", density=5), series])
    assert distance(both, species=species) == pytest.approx(0, abs=1e-12)
    both.iloc[-1, -1] = "erodium."  # another spelling, which must not lose its year
    assert (
        distance(
            both.assign(density=both["density"].mask(both["year"] == 2010, 1e6)), species=species
        )
        > 1
    )
    both.iloc[-1, -1] = "Erodium"
    assert distance(both.replace("Erodium", "Annual")) == pytest.approx(0, abs=1e-12)
    with pytest.raises(ShrublandError, match=r'species = \{ annual = "Eriastrum" \}'):
        distance(both)


def test_scores_match_a_hand_calculation_and_the_band_holds_what_it_claims():
    logs = np.random.default_rng(0).normal(5, 0.5, 2000)
    observed, offsets = pd.DataFrame({"a": np.expm1(logs)}), pd.Series({"a": 1.0})
    found = scored(observed, 1000, np.full((3, 2000, 1), 5.1), offsets, "plants")
    later = found.tables["scores"].iloc[1]
    model, mean = (np.sqrt(np.mean((logs[1000:] - x) ** 2)) for x in (5.1, logs[:1000].mean()))
    assert later[["rmse", "rmse_of_mean", "skill"]].tolist() == pytest.approx(
        [model, mean, 1 - model / mean]
    )
    assert later["inside"] == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize(
    ("columns", "table", "message"),
    [
        ({"year": [1, 2, 3], "density": 1}, {}, "runs have 1981-2010. Give the series calendar"),
        ({"year": YEARS, "density": 1}, {"fit_until": 10}, "Raise fit_until"),
        ({"year": YEARS, "density": 0}, {}, "not all of them zero"),
        ({"year": YEARS, "count": 1}, {}, "such as area = 25"),
        ({"year": YEARS, "cover": 0.1}, {}, "an annual has no cover"),
        ({"year": YEARS, "density": 1}, {"map": "map.csv"}, "a map or a series"),
        ({"year": YEARS, "density": 1}, {"species": "sage"}, "Say which to match"),
        ({"year": YEARS, "density": 1}, {"parameters": {"climate.first_year": [1, 9]}}, "years"),
    ],
)
def test_what_cannot_be_lined_up_is_refused(columns, table, message):
    with pytest.raises(ShrublandError, match=rf"\[calibration\].*{message}"):
        calibrate(pd.DataFrame(columns), **table)
