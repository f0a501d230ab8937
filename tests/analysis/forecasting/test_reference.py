"""The reader, the steps, crowding and the regressions, against fits made with statsmodels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from abm.analysis.fitting.regression.likelihoods import Binomial, NegativeBinomial, Normal
from abm.analysis.forecasting.growth_fit import _AreaRatios
from abm.analysis.forecasting.regression import regress
from abm.analysis.forecasting.steps import census_steps
from abm.core.notices import silenced
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.repeated.reader import read_repeated_maps
from abm.processes.census.crowding import crowding, edges_of, shares_inside

CUTS, SCALE = {"idaho": 1942, "jornada": 1933}, 0.1


@pytest.fixture(scope="module", params=CUTS)
def site(request, shared):
    """Return a site's steps with the reference's terms, and a reader of its reference tables."""

    def reference(name):
        table = pd.read_csv(shared / f"reference/forecast/{name}.csv", dtype={"id": str})
        return table[table["site"] == request.param]

    files = sorted(shared.glob(f"data/quadrats-{request.param}/*_genet_xy.csv"))
    with silenced():
        options = CensusOptions(map_units="cm", size_units="cm")
        maps = read_repeated_maps(files, options, plot_size=(1, 1))
    steps = census_steps(maps.until(CUTS[request.param]))
    plants, rain = steps.plants, reference("rain").set_index("year")["rain_mm"] / 100
    found = np.zeros((2, len(plants)))
    for (plot, _), rows in plants.groupby(["plot", "year"]).indices.items():
        x, y, area = (plants[name].to_numpy()[rows] for name in ("x", "y", "area"))
        species, ones = pd.factorize(plants["species"].iloc[rows])[0], np.ones(len(rows))
        found[0, rows] = crowding(x, y, area, species, SCALE * ones, ones)[0]
        found[1, rows] = shares_inside(edges_of(maps.plots[plot]), SCALE, x, y)
    plants = plants.assign(crowding=found[0], share=found[1], size=np.log(plants["area"]))
    cover = plants.groupby(["plot", "year", "species"], as_index=False)["area"].sum()
    cases = steps.cases.merge(cover, how="left").fillna({"area": 0})
    cases["ln_cover"] = np.log(cases["area"] + 10)
    for table in (plants, cases):
        table["intercept"], table["rain"] = 1.0, rain[table["year"] + 1].to_numpy()
    return plants, cases, steps.recruits, reference


def test_every_transition_matches(site):
    plants, _, _, reference = site
    expected = reference("transitions")
    plants = plants[plants["species"].isin(expected["species"])]
    both = expected.merge(plants, on=["species", "plot", "year", "id"], suffixes=("", "_found"))
    assert len(both) == len(expected) == len(plants) > 0
    assert (both["next_area"].notna() == both["survived"]).all()
    assert_allclose(both["size_found"], both["size"], atol=1e-8)
    assert_allclose(np.log(both["next_area"]), both["size_next"], atol=1e-8)
    # The reference has no cut-off, and ours drops weights below 1e-10.
    assert_allclose(both["crowding"] ** 2, both["w"], rtol=1e-8, atol=1e-10)
    assert_allclose(both["share"], both["share_inside"], atol=1e-8)


def test_every_estimate_and_sample_matches(site):
    *tables, reference = site
    samples = reference("samples").set_index(["species", "rate"])
    for name, expected in reference("coefficients").groupby("species"):
        found = _fits(*(table[table["species"] == name] for table in tables))
        assert found.keys() == set(expected["rate"])
        for rate, rows in expected.groupby("rate"):
            estimate, errors, sample = found[rate]
            assert_allclose(estimate, rows["estimate"], rtol=1e-5, err_msg=f"{name} {rate}")
            if errors is not None:
                assert_allclose(errors, rows["std_error"], rtol=1e-5, err_msg=f"{name} {rate}")
            if (name, rate) in samples.index:
                stated = samples.loc[(name, rate), ["rows", "events", "log_likelihood"]].dropna()
                assert_allclose(sample, stated.to_numpy(float), rtol=1e-5)


def _fits(plants, cases, recruits):
    """Return each rate's estimates, any comparable errors, and its row of samples.csv."""

    def fit(likelihood, columns, **keywords):
        return regress(likelihood, columns, np.zeros((0, 0)), tolerance=1e-10, **keywords)

    terms = plants[["intercept", "size", "crowding", "rain"]].to_numpy()
    lived = plants["next_area"].notna().to_numpy()
    survival = fit(Binomial(lived * 1.0, np.ones(len(lived))), terms)
    terms, size = terms[lived], np.log(plants["next_area"].to_numpy()[lived])
    growth, count = fit(Normal(size), terms, spread_columns=terms[:, :1].copy()), len(size)
    squares = (size - growth.predicted) ** 2
    variance = fit(_AreaRatios(np.log(squares), np.ones(count)), terms[:, :2])
    pearson = np.sum((squares / np.exp(variance.predicted) - 1) ** 2) / (count - 2)
    arriving = NegativeBinomial(cases["recruits"].to_numpy(float), tolerance=1e-10)
    recruitment = fit(arriving, cases[["intercept", "ln_cover", "rain"]].to_numpy())
    new = np.log(recruits["area"])
    return {
        "survival": (
            survival.estimate,
            survival.covariance.diagonal() ** 0.5,
            (len(lived), count, survival.log_likelihood),
        ),
        "growth": (
            growth.estimate,
            (growth.covariance.diagonal() * count / (count - 4)) ** 0.5,
            (count, growth.log_likelihood),
        ),
        "growth_variance": (
            variance.estimate,
            (variance.covariance.diagonal() * pearson) ** 0.5,
            (count,),
        ),
        # The reference's errors rest on the observed information, and ours on the expected.
        "recruitment": (
            [*recruitment.estimate, 1 / arriving.theta],
            None,
            (len(cases), cases["recruits"].sum(), recruitment.log_likelihood),
        ),
        "recruit_size": ([new.mean(), new.std()], None, (len(new),)),
    }
