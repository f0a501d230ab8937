"""The refit of the Sevilleta files, against the results of mgcv and lme4."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from abm.analysis.fitting.field_data import read_field_data
from abm.analysis.fitting.fit import bootstrap_replicate, fit_field_data
from abm.analysis.fitting.regression import mixed_models
from abm.io.censuses.sizes.reader import CensusFiles
from abm.theory.waves.invasion import Invasion
from examples.sevilleta import write_tidy

pytestmark = pytest.mark.xdist_group("sevilleta")


@pytest.fixture(scope="module")
def reference(shared):
    return lambda name: pd.read_csv(shared / "reference" / "creosote" / f"{name}.csv")


@pytest.fixture(scope="module")
def scalars(reference):
    return reference("scalars").set_index("name")["value"]


@pytest.fixture(scope="module")
def tidy(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tidy")
    excluded = shared / "reference" / "creosote" / "excluded_rows.csv"
    write_tidy(shared / "data" / "sevilleta", folder, excluded)
    return folder


@pytest.fixture(scope="module")
def study(tidy):
    names = ("census", "survey", "transplants", "drops")
    return read_field_data(CensusFiles(*(tidy / f"{name}.csv" for name in names)))


@pytest.fixture(scope="module")
def splines(study):
    return fit_field_data(study)


@pytest.fixture(scope="module")
def mixed(study):
    return fit_field_data(replace(study, method="mixed"))


def test_cleaning_leaves_the_published_rows(tidy, splines):
    census = pd.read_csv(tidy / "census.csv")
    assert (len(census), census.groupby(["group", "plant"]).ngroups) == (1651, 522)
    assert {rate: len(sample) for rate, sample in splines.samples.items()} == {
        "survival": 1577 + 576,
        "growth": 1566,
        "flowering": 2071,
        "fruits": 1523,
        "recruitment": 1323,
        "recruit_size": 32,
    }
    assert splines.samples["recruitment"].response.sum() == 24


def test_crowding_of_windows(study, reference):
    theirs = reference("window_density").query("n_plants > 0")
    theirs = theirs.sort_values(["site", "transect", "window"])
    ours = study.survey.astype({"window": int}).groupby(["group", "window"])["crowding"]
    assert ours.size().tolist() == theirs["n_plants"].tolist()
    np.testing.assert_allclose(ours.first(), theirs["density"], atol=1e-3)


@pytest.mark.parametrize(
    ("sizes", "survival", "mean", "flowering", "fruits"),
    [("6 <= size <= 14", 0.03, 0.08, 0.07, 0.1), ("0 <= size < 6", 0.2, 0.5, 0.04, None)],
)
def test_vital_rates(splines, reference, sizes, survival, mean, flowering, fruits):
    theirs = reference("vital_rates").query(f"density <= 150 and {sizes}")
    ours = splines.species.rates.functions()(theirs["size"], theirs["density"])
    np.testing.assert_allclose(ours.survival, theirs["survival"], atol=survival)
    np.testing.assert_allclose(ours.growth_mean, theirs["growth_mean"], atol=mean)
    np.testing.assert_allclose(ours.growth_sd, theirs["growth_sd"], rtol=0.2)
    np.testing.assert_allclose(ours.flowering, theirs["p_flower"], atol=flowering)
    if fruits:
        np.testing.assert_allclose(ours.fruits, theirs["fruits"], rtol=fruits)


def test_recruits_and_constants(splines, reference, scalars):
    theirs, species = reference("recruit_size"), splines.species
    ours = species.rates.functions()(0, theirs["density"])
    np.testing.assert_allclose(ours.recruit_size_mean, theirs["recruit_size_mean"], atol=0.3)
    np.testing.assert_allclose(ours.recruit_size_sd, theirs["recruit_size_sd"], rtol=0.2)
    assert ((ours.recruitment > 2.0e-6) & (ours.recruitment < 3.6e-6)).all()
    theta = splines.curves["fruits"].estimates["theta"]
    assert theta == pytest.approx(scalars["fruits_theta"], abs=0.03)
    np.testing.assert_allclose(
        [species.rates.sizes[0], species.rates.sizes[-1], species.height_coefficient],
        scalars[["size_min", "size_max", "height_coefficient"]],
        atol=1e-3,
    )


def test_wide_gaps_in_aic_keep_their_sign(splines, reference):
    def our_name(model):
        model = model.replace("size+density+interaction", "size × crowding").replace("mean:", "")
        return model.replace("density", "crowding").replace("+", " + ").replace("|sd:", "; sd ")

    ours = splines.selection().set_index(["rate", "model"])["aic"]
    for rate, theirs in reference("model_selection").replace("flower", "flowering").groupby("rate"):
        aic = ours[rate][theirs["model"].map(our_name)].to_numpy()
        wide = np.subtract.outer(*[theirs["aic"].to_numpy()] * 2) > 10
        assert (np.subtract.outer(aic, aic)[wide] > 0).all()


def test_fall_speeds(study, splines, reference, scalars):
    theirs = reference("terminal_velocity").query("terminal_velocity < 10")
    assert list(study.fall_speeds) == theirs["trial"].astype(str).tolist()
    np.testing.assert_allclose(
        list(study.fall_speeds.values()), theirs["terminal_velocity"], rtol=0.005
    )
    kernel = splines.species.dispersal
    assert kernel.fall_speed == pytest.approx(scalars["terminal_velocity_mean"], rel=0.005)
    assert kernel.fall_speed_sd == pytest.approx(scalars["terminal_velocity_sd"], rel=0.005)


def test_the_refit_grows_and_spreads_as_published(splines, reference, scalars):
    invasion, theirs = Invasion(splines.species), reference("lambda_density")
    ours = [invasion.projection(crowding).growth_rate() for crowding in theirs["density"]]
    np.testing.assert_allclose(ours, theirs["lambda"], atol=0.005)
    assert np.diff(ours).max() < 5e-4
    assert invasion.pulled
    assert invasion.speed == pytest.approx(scalars["c_star"], rel=0.15)


COEFFICIENTS = ["b0", "b_x", "b_z", "b_z2", "b_xz", "b_xz2"]


@pytest.mark.parametrize(
    ("rate", "name"), [("growth", "growth_logratio"), ("fruits", "log_fruits")]
)
def test_normal_mixed_models(mixed, reference, rate, name):
    theirs = reference("glmm_averaging").set_index(["rate", "model"]).loc[name]
    for candidate in mixed.curves[rate].candidates:
        assert candidate.aic == pytest.approx(theirs.loc[candidate.model, "aic"], abs=0.1)
    assert len(mixed.curves[rate].candidates) == 8
    assert list(mixed.curves[rate].estimates.values()) == pytest.approx(
        theirs.loc["average", COEFFICIENTS].tolist(), rel=0.01, abs=1e-3
    )


def test_mixed_models_of_flowering(mixed, reference, scalars):
    theirs = reference("glmm_averaging").set_index(["rate", "model"]).loc["flower"]
    curve, sample = mixed.curves["flowering"], mixed.samples["flowering"]
    assert [c.aic for c in curve.candidates] == pytest.approx(theirs["aic"][:8].tolist(), abs=1)
    z = (sample.crowding - scalars["density_mean"]) / scalars["density_sd"]
    odds = mixed_models.polynomial(sample.size, z) @ theirs.loc["average", COEFFICIENTS].to_numpy()
    ours = expit(curve.mean(sample.size, sample.crowding))
    np.testing.assert_allclose(ours, expit(odds), atol=0.02)


@pytest.mark.slow
def test_the_mixed_models_grow_and_spread_as_in_r(mixed):
    invasion = Invasion(mixed.species)
    rates = [invasion.projection(crowding).growth_rate() for crowding in (0, 50, 100)]
    assert rates == pytest.approx([1.051, 1.020, 1.006], abs=0.005)
    assert invasion.speed == pytest.approx(0.105, rel=0.15)


def test_a_replicate_is_seeded_and_can_travel(study):
    quick = replace(study, method="mixed")
    first = bootstrap_replicate(quick, 1, 0)
    assert bootstrap_replicate(pickle.loads(pickle.dumps(quick)), 1, 0) == first
    assert bootstrap_replicate(quick, 1, 1) != first
    rescaled = bootstrap_replicate(quick, 1, 0, rescale_recruitment=True)
    plain, raised = (shrub.rates.functions()(0, 0).recruitment for shrub in (first, rescaled))
    assert plain / raised == pytest.approx(0.75, rel=0.005)


@pytest.mark.slow
def test_replicates_centre_within_the_published_interval(study, reference):
    rates = [Invasion(bootstrap_replicate(study, 1, each)).growth_rate for each in range(12)]
    theirs = reference("lambda_density").iloc[0]
    assert theirs["boot_q05"] < np.median(rates) < theirs["boot_q95"]
    assert np.ptp(rates) > 0.005
