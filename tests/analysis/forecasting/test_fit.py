"""Known rates are found again, their intervals hold, and thin data are refused or survived."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abm
from abm.analysis.forecasting.ensemble import simulate
from abm.analysis.forecasting.fit import fit_site
from abm.analysis.forecasting.scenario import fitted_scenario
from abm.analysis.forecasting.totals import observed_totals
from tests import known_sites
from tests.known_sites import FIRST_YEAR, Site, known_site, true_coefficients

pytestmark = pytest.mark.usefixtures("notices")

DESIGNS = {"yearly": {}, "three-yearly with rain": {"interval": 3, "rain": True}}
RARE = 1e-4  # the chance that a sound model fails one comparison


def errors_of(fit):
    """Return each coefficient's distance from the truth, in its own standard errors."""
    table = fit.coefficients().dropna()
    truths = {name: true_coefficients(fit, name) for name in fit.species}
    truth = [truths[row.species][row.rate, row.term] for row in table.itertuples()]
    return table.assign(z=(table["estimate"] - truth) / table["se"])


def replicate(seed, design, steps=12, ahead=5, members=200):
    """Return the errors of a new site's fit, and whether 90% intervals held its future."""
    site = known_site(seed, steps + ahead, **design)
    maps, cut = site.maps, FIRST_YEAR + steps * design.get("interval", 1)
    fit = fit_site(maps, cut, site.rain if design.get("rain") else None)
    ensemble, totals, held = (
        simulate(fit, maps, cut, ahead, members, seed),
        observed_totals(maps),
        [],
    )
    for step, year in enumerate(ensemble.years):
        seen = ensemble.cases.merge(totals[totals["year"] == year], how="left").fillna(0)
        for measure in ("plants", "cover"):
            low, high = np.quantile(getattr(ensemble, measure)[:, step], [0.05, 0.95], axis=1)
            inside = seen[measure].between(low, high)
            held.append(ensemble.cases.assign(step=step + 1, measure=measure, held=inside))
    return errors_of(fit).assign(seed=seed), pd.concat(held).assign(seed=seed)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_large_census_gives_back_the_rates_that_made_it(design):
    site = known_site(1, 25, 6, ("sage", "grass"), **DESIGNS[design])
    fit = fit_site(site.maps, rain=site.rain if DESIGNS[design] else None)
    assert (fit.interval, fit.steps) == (DESIGNS[design].get("interval", 1), 25)
    errors = errors_of(fit).set_index(["rate", "term"]).sort_index()
    assert errors["z"].abs().max() < stats.norm.isf(RARE / 2)
    assert errors["z"].std() > 0.5  # so the errors are not merely wide
    for species in fit.species.values():
        rates = species.rates
        assert abs(np.log2(rates.crowding_scale / known_sites.SCALE)) <= 0.5  # one step of its grid
        np.testing.assert_allclose(np.exp(rates.growth.log_sd), known_sites.GROWTH_SD, rtol=0.15)
        assert rates.recruitment.clumping == pytest.approx(known_sites.CLUMPING, abs=0.13)
        for name, rate in rates.rates.items():
            ratios = np.divide(rate.year_sd, known_sites.RATES[name]["year_sd"])
            assert np.abs(np.log2(ratios)).max() < 1


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_intervals_hold_the_truth_as_often_as_they_claim(design):
    count = 25
    found = [replicate(seed, DESIGNS[design], members=100) for seed in range(count)]
    errors, futures = map(pd.concat, zip(*found, strict=True))
    errors["held"] = errors["z"].abs() < stats.norm.isf(0.05)
    # Only the replicates are independent, so each count is of one thing in all of them.
    for held in (
        errors.groupby(["rate", "term"])["held"].sum(),
        futures.groupby(["plot", "step", "measure"])["held"].sum(),
    ):
        assert held.min() >= stats.binom.ppf(RARE, count, 0.9)
        assert held.mean() < count * 0.99  # nor are they needlessly wide


def _changed(change, **design):
    site = known_site(2, **{"steps": 9} | design)
    return Site(change(site.census), site.outlines, site.rain)


def _immortal(census, chosen):
    """Keep the chosen plants, as they were last seen, until the last survey."""
    last = census[census["id"].isin(census.loc[chosen, "id"])].groupby("id").tail(1)
    later = last.merge(pd.DataFrame({"then": census["year"].unique()}), how="cross")
    later = later[later["then"] > later["year"]]
    return pd.concat([census, later.assign(year=later.pop("then"))], ignore_index=True)


def _with_rare(census, areas, ids):
    rows = {"year": FIRST_YEAR + np.array([0, 1, 1]), "id": ids, "area_cm2": areas}
    rare = pd.DataFrame(rows).assign(plot="ell0", species="rare", x_m=[0.1, 0.1, 0.5], y_m=0.5)
    return pd.concat([census, rare], ignore_index=True)


def _leaping(census):
    few = census[census["id"].str[-2:] < "05"]
    return few.assign(area_cm2=np.where(np.arange(len(few)) % 10, 1.0, 3000.0))


def _founders(census):
    return census[census["id"].isin(census.loc[census["year"] == FIRST_YEAR, "id"])]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda census: census[census["year"] == FIRST_YEAR], "mapped twice"),
        (lambda census: _immortal(census, census.index), "survival of sage .* no plant died"),
        (lambda census: census.assign(id=census.index.astype(str)), "survi|followed"),
        (lambda census: census.assign(area_cm2=5.0), "growth of sage"),
        (_founders, "recruitment of sage"),
    ],
)
def test_a_rate_with_no_events_is_refused_by_name(change, message):
    with pytest.raises(abm.ShrublandError, match=message):
        fit_site(_changed(change).maps)


def test_a_species_of_three_rows_is_named(notices):
    maps = _changed(lambda census: _with_rare(census, [2.0, 3, 1], ["a", "a", "b"])).maps
    with pytest.raises(abm.ShrublandError, match="of rare cannot be fitted"):
        fit_site(maps)


AWKWARD = {
    "two censuses": (lambda census: census, {"steps": 1}, "only 1 step"),
    "two censuses of one plot": (lambda census: census, {"steps": 1, "plots": 1}, "one plot"),
    "five steps": (lambda census: census, {"steps": 5}, "only 5 steps"),
    "one plot": (lambda census: census, {"plots": 1}, "one plot"),
    "no large plant dies": (lambda census: _immortal(census, census["area_cm2"] > 15), {}, ""),
    "canopies overlap": (lambda census: census.assign(area_cm2=census["area_cm2"] * 60), {}, ""),
    "two sizes": (lambda c: c.assign(area_cm2=np.where(c["area_cm2"] > 40, 50, 0.25)), {}, ""),
    "one place": (lambda census: census.assign(x_m=0.0, y_m=0.0), {}, ""),
    "hardly any growth": (lambda c: c.assign(area_cm2=5 + c["area_cm2"] * 1e-6), {}, ""),
    "sizes of every order": (lambda c: c.assign(area_cm2=(c["area_cm2"] / 30) ** 4), {}, ""),
    "leaps": (_leaping, {}, ""),
    "a few plants": (lambda census: census[census["id"].str[-2:] < "04"], {}, ""),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_censuses_give_possible_futures_for_a_century(case, notices, tmp_path):
    change, design, warning = AWKWARD[case]
    maps = _changed(change, **design).maps
    fit = fit_site(maps)
    assert warning in " ".join(notice.text for notice in notices)
    assert (fit.coefficients()["estimate"].abs() < 30).all()
    ensemble = simulate(fit, maps, fit.until, 100, 8, 1)
    for shares in (ensemble.cover, ensemble.survival, ensemble.bounded["share"]):
        assert ((shares >= 0) & (shares <= 1)).all()
    assert ((ensemble.plants > 0) == (ensemble.cover > 0)).all()
    assert (np.diff(ensemble.survival) <= 0).all()
    for name, text in fitted_scenario(fit, maps, fit.until).items():
        (tmp_path / name).write_text(text, "utf-8")
    assert abm.run(tmp_path / "scenario.toml").years["cover"].notna().all()
