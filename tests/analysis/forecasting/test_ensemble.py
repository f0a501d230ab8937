"""A forecast knows nothing of later years or of the files' order, and members share their years."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import abm
from abm.analysis.forecasting import ensemble
from abm.analysis.forecasting.ensemble import FutureRain, simulate
from abm.analysis.forecasting.fit import fit_site
from abm.core.notices import silenced
from tests.known_sites import FIRST_YEAR, Site, known_site

pytestmark = pytest.mark.usefixtures("notices")

CUT = FIRST_YEAR + 9
TABLES = "forecast", "site", "members", "survival", "coefficients", "draws"


@pytest.fixture(scope="module")
def site():
    return known_site(3, 12, species=("sage", "grass"), rain=True)


@pytest.fixture(scope="module")
def fit(site):
    with silenced():
        return fit_site(site.maps, CUT, site.rain)


def forecast_of(folder, site, parts=None, **keywords):
    """Write a site's files, and forecast from the cut."""
    files = [folder / f"census{number}.csv" for number in range(len(parts or [0]))]
    for file, part in zip(files, parts or [site.census], strict=True):
        part.to_csv(file, index=False)
    site.boundary.to_csv(folder / "plots.csv", index=False)
    months = site.rain.reset_index().merge(pd.DataFrame({"month": range(1, 13)}), how="cross")
    months["rain_mm"] = months["total_mm"] / 12
    months["year"] -= months["month"] > 6
    months = months.sort_values(["year", "month"])[["year", "month", "rain_mm"]]
    months.to_csv(folder / "rain.csv", index=False)
    keywords |= {"boundary": folder / "plots.csv", "weather": folder / "rain.csv"}
    return abm.forecast(
        *files, start_year=CUT, census_month=6, years=3, members=20, verdict=False, **keywords
    )


def assert_same(one, other):
    for table in TABLES:
        assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)
    assert one._scenario_files == other._scenario_files


@pytest.fixture(scope="module")
def plain(site, tmp_path_factory):
    with silenced():
        return forecast_of(tmp_path_factory.mktemp("plain"), site, threads=2)


def wrecked(site):
    random, census = np.random.default_rng(1), site.census
    later = census[census["year"] > CUT].sample(frac=0.7, random_state=1)
    later = later.assign(
        x_m=random.uniform(0, 1, len(later)),
        y_m=random.uniform(0, 0.3, len(later)),
        area_cm2=random.lognormal(3, 1, len(later)),
        id=later.groupby(["plot", "year"])["id"].transform(random.permutation),
        year=CUT + 2 * (later["year"] - CUT),
    )
    new = later[later["plot"] == "ell0"]
    new = [new.assign(plot="a new plot"), new.assign(species="a new species", id="n" + new["id"])]
    rain = site.rain.mul(np.where(site.rain.index > CUT, 3, 1), axis=0)
    census = pd.concat([*new, later, census[census["year"] <= CUT]])
    return Site(census, {"a new plot": site.outlines["ell0"]} | site.outlines, rain)


def test_wrecking_all_that_follows_the_cut_changes_nothing(site, plain, tmp_path):
    assert plain.summary["rain"] == "resampled"
    assert_same(plain, forecast_of(tmp_path, wrecked(site)))


@pytest.mark.slow
def test_nor_does_it_if_plants_are_untagged(site, tmp_path):
    sites = site, wrecked(site)
    assert_same(*(forecast_of(tmp_path, one, [one.census.drop(columns="id")]) for one in sites))


def test_the_order_of_rows_and_files_the_threads_and_the_batches_change_nothing(
    site, plain, tmp_path, monkeypatch
):
    monkeypatch.setattr(ensemble, "_PLANT_STEPS_PER_BATCH", 1)
    shuffled = site.census.sample(frac=1, random_state=1)
    parts = [shuffled[shuffled["species"] == name] for name in ("sage", "grass")]
    backwards = replace(site, outlines=dict(reversed(site.outlines.items())))
    assert_same(plain, forecast_of(tmp_path, backwards, parts, threads=1))


def test_twin_plots_share_their_years_but_not_their_plants_luck(site):
    census = site.census[site.census["plot"] == "ell0"]
    census = pd.concat([census, census.assign(plot="twin")], ignore_index=True)
    maps = Site(census, dict.fromkeys(["ell0", "twin"], site.outlines["ell0"]), site.rain).maps
    fit, members = fit_site(maps, CUT), 400

    def correlation(fit):
        found = simulate(fit, maps, CUT, 1, members, 1)
        return np.corrcoef(found.cover[found.cases["species"] == "sage", 0])[0, 1]

    def certain(species):
        fits = {k: replace(v, covariance=0 * v.covariance) for k, v in species.fits.items()}
        rates = {
            name: rate.model_copy(update={"year_sd": (0,) * len(rate.year_sd)})
            for name, rate in species.rates.rates.items()
        }
        return replace(species, fits=fits, rates=species.rates.model_copy(update=rates))

    luck_alone = replace(fit, species={name: certain(one) for name, one in fit.species.items()})
    assert abs(correlation(luck_alone)) < 4 / members**0.5 < correlation(fit) < 0.95


def test_a_longer_forecast_begins_as_the_shorter_and_a_plot_needs_no_other(site, fit):
    maps = site.maps
    short, long = (simulate(fit, maps, CUT, steps, 20, 1) for steps in (2, 4))
    assert_array_equal(short.cover, long.cover[:, :2])
    alone = replace(maps, surveys=maps.surveys[maps.surveys["plot"] == "strip2"])
    assert_array_equal(simulate(fit, alone, CUT, 2, 20, 1).cover, short.cover[-2:])


def test_more_rain_gives_more_cover_and_recorded_rain_must_be_on_record(site, fit):
    dry, wet = (
        simulate(fit, site.maps, CUT, 3, 50, 1, FutureRain(factor=factor)).cover[:, -1].mean()
        for factor in (0.7, 1.3)
    )
    assert wet > 1.5 * dry
    with pytest.raises(abm.ShrublandError, match=f"lacks the rain of {CUT + 4}"):
        simulate(fit, site.maps, CUT, 4, 5, 1, FutureRain(recorded=True))
