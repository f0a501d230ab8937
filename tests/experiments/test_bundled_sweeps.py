"""The bundled experiments, against the published tables and an independent implementation."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from abm.experiments.loading import load_experiment
from abm.experiments.sweep.design import sweep_design
from abm.scenario.sources import bundled_experiments

SENSITIVITY = "species.rabbitbrush.mortality.sensitivity"
BANK = "species.annual.seed_bank."


@pytest.fixture
def runs_of(shrubland):
    def run(name, *flags):
        outcome = shrubland("experiment", name, "--out", name, *flags)
        assert outcome.status == 0 and "Warning" not in outcome.err, outcome.err
        return pd.read_csv(Path(name, "runs.csv"))

    return run


@pytest.mark.parametrize("name", bundled_experiments())
def test_each_is_listed_and_sound(shrubland, name):
    listed = {
        entry["name"]: entry for entry in shrubland("scenarios", "--json").json["experiments"]
    }
    assert listed[name]["description"]
    assert sweep_design(load_experiment(name)).cases


def test_one_step_rates_follow_the_published_equations(runs_of):
    quick = "--no-figures", "--workers=1"
    runs = runs_of("rabbitbrush-juvenile-death", *quick)
    wilting = np.where(runs.treatment == "clay loam", 0.15, 0.06)
    dryness = wilting / (wilting + runs["climate.summer_mm"] / 400)
    rate = runs["species.rabbitbrush.mortality.juvenile_rate"]
    np.testing.assert_allclose(runs.juvenile_death, rate * dryness ** runs[SENSITIVITY])

    runs = runs_of("rabbitbrush-adult-death", *quick)
    depth, upper = 10 ** (-0.3857 + 0.2412 * np.log10(250)), 0.06 + runs["climate.summer_mm"] / 400
    bottom = 0.06 + np.minimum(runs["climate.winter_mm"] / 1000 / (depth - 0.2), 0.08)
    for name, share in {"shallow_adult_death": 0.25, "deep_adult_death": 0.75}.items():
        at_tip = upper + (bottom - upper) * (share * depth - 0.2) / (depth - 0.2)
        np.testing.assert_allclose(runs[name], 0.3 * (0.06 / at_tip) ** runs[SENSITIVITY])

    runs = runs_of("rabbitbrush-recruitment", *quick).query("treatment in ['ground', 'adults']")
    expected = 1.1 * runs.adults * (1 - runs.occupied) * 0.3125 / 0.3725
    np.testing.assert_allclose(runs.recruits, expected)


def test_wilcotts_sweeps_give_his_tables(runs_of, shared):
    published = pd.read_csv(shared / "reference/annuals/published_means.csv")
    ours = runs_of("annual-dormancy", "--no-figures", "--workers=1")
    theirs = published[published.table.isin([24, 25, 27])]
    np.testing.assert_allclose(np.floor(ours.mean_seeds), theirs.total_seed, atol=1)
    np.testing.assert_allclose(np.floor(ours.mean_plants), theirs.mature_plants, atol=1)

    ours = runs_of("annual-predation", "--workers=1")
    ours = ours.set_index(ours[BANK + "loss"].map(lambda text: tuple(json.loads(text)[:2])))
    for row in published.query("table == 10 and match == 'exact'").itertuples():
        found = ours.loc[[(row.loss_age_0, row.loss_age_1)]].iloc[-1]
        if np.isnan(row.extinction_year):
            assert int(found.mean_seeds) == pytest.approx(row.total_seed, abs=1)
        else:
            assert found.extinction_year == row.extinction_year


@pytest.mark.slow
def test_the_rain_cycle_agrees_with_the_reference_ensemble(runs_of, shared):
    runs = runs_of("rabbitbrush-rain-cycle")
    reference = pd.read_csv(shared / "reference/rabbitbrush/ensemble_cycle.csv")
    for _, case in reference[reference.years == 500].iterrows():
        found = runs[(runs[SENSITIVITY] == case.m) & (runs.treatment == f"{case.lx**2:g} m²")]
        for name, ours in {
            "n": found.mean_plants,
            "cv_n": found.cv_plants,
            "corr": found.rain_correlation,
        }.items():
            mean, sd = case[f"{name}_mean"], max(case[f"{name}_sd"], ours.std())
            allowed = 4 * sd * np.sqrt(1 / case.replicates + 1 / len(found)) + 0.005 * abs(mean)
            assert ours.mean() == pytest.approx(mean, abs=allowed), name


@pytest.mark.slow
def test_creosotes_front_is_that_of_the_wave_command(runs_of, shrubland):
    runs = runs_of("creosote-recruitment")
    assert runs.speed.is_monotonic_increasing
    assert runs.speed[2] == pytest.approx(shrubland("wave", "creosote", "--json").json["speed"])


@pytest.mark.slow
def test_shrubs_hold_soil_and_drought_releases_it(runs_of):
    runs = runs_of("splash-drought", "--replicates=2", "--no-figures")
    means = runs.groupby(["treatment", "species.rabbitbrush.recruitment.rate"]).mean(
        numeric_only=True
    )
    usual = means.loc["usual rain"]
    assert usual.mean_cover.is_monotonic_increasing and np.ptp(usual.mean_cover.to_numpy()) > 0.5
    assert usual.mean_soil_stored.is_monotonic_increasing
    assert usual.mean_soil_flux.is_monotonic_decreasing
    for drought in "short drought", "long drought":
        assert (means.loc[drought].final_soil_stored < usual.final_soil_stored).iloc[2:].all()
