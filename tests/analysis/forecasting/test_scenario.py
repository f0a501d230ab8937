"""A forecast's saved scenario is the same model, and works wherever a scenario does."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import abm
from abm.analysis.forecasting.ensemble import MemberDraws, simulate
from abm.analysis.forecasting.fit import fit_site
from abm.analysis.forecasting.scenario import fitted_scenario, parameter_draws
from abm.browser.session import Session
from abm.browser.sliders import sliders
from abm.core.notices import silenced
from abm.space.plot import Plot
from tests.known_sites import known_site

pytestmark = pytest.mark.usefixtures("notices")

NAMES = "grass", "sage"


def saved(folder, fit, maps, start=None, years=6):
    for name, text in fitted_scenario(fit, maps, start or fit.until, years).items():
        (folder / name).write_text(text, "utf-8")
    return folder / "scenario.toml"


def fitted(**design):
    site = known_site(4, species=NAMES, **design)
    with silenced():
        return fit_site(site.maps, rain=site.rain if design.get("rain") else None), site.maps


@pytest.fixture(scope="module")
def site():
    return fitted(interval=3, rain=True)


def totals(scenario, years, changes):
    """Return the plants and the cover in cm² of each species, after each of these years."""
    model, found = abm.Model(abm.load_scenario(scenario, changes)), []
    for year in range(1, years[-1] + 1):
        model.step()
        if year in years:
            plants = model.plants()
            radii = [plants["radius"][plants["species"] == name] for name in NAMES]
            found.append([(len(radius), 1e4 * np.pi * (radius**2).sum()) for radius in radii])
    return np.array(found)


@pytest.mark.slow
@pytest.mark.parametrize("design", [{}, {"interval": 3, "rain": True}], ids=["yearly", "rain"])
def test_runs_of_the_scenario_are_distributed_as_the_members(design, tmp_path):
    fit, maps = fitted(**design)
    scenario = abm.load_scenario(saved(tmp_path, fit, maps))
    years = [fit.interval, 3 * fit.interval]
    runs = np.array([totals(scenario, years, {"seed": seed}) for seed in range(150)])
    ensemble = simulate(fit, maps, fit.until, 3, 2000, 1)
    members = ensemble.plants, ensemble.cover * 1e4 * maps.plots["ell0"].area
    for when, species, measure in np.ndindex(runs.shape[1:]):
        samples = runs[:, when, species, measure], members[measure][species, 2 * when]
        assert stats.ks_2samp(*samples).pvalue > 1e-4
        assert stats.fligner(*samples).pvalue > 1e-4


def test_it_starts_from_the_map_and_resumes_with_no_warning(site, tmp_path, notices):
    fit, maps = site
    whole = abm.run(file := saved(tmp_path, *site))
    mapped = maps.plants.query(f"plot == 'ell0' and year == {fit.until}").sort_values("x")
    first = whole.plants(0).sort_values("x")
    assert_allclose(first[["x", "y"]], mapped[["x", "y"]])
    assert_allclose(1e4 * np.pi * first["radius"] ** 2, mapped["area"])
    abm.run(file, years=4, out=tmp_path / "run", figures=False)
    assert_frame_equal(abm.resume(tmp_path / "run", years=6, figures=False).years, whole.years)
    assert [notice.text for notice in notices if notice.level == "warning"] == []


def test_an_experiment_sweeps_its_rain(site, tmp_path):
    design = {"scenario": str(saved(tmp_path, *site)), "sweep": {"climate.rain_factor": [0.5, 1.5]}}
    runs = abm.experiment(design, replicates=2, workers=1).runs
    dry, wet = runs.groupby("climate.rain_factor")["final_cover"].mean()
    assert dry < wet


@pytest.mark.slow
def test_each_of_the_pages_sliders_acts_and_has_its_own_label(site, tmp_path):
    session = Session(file := saved(tmp_path, *site))
    session.step(3)
    assert session.run.year == 3
    every = sliders(scenario := abm.load_scenario(file))
    assert len({slider.label for slider in every}) == len(every)
    before = totals(scenario, [6], {})

    def acts(slider):
        ends = (totals(scenario, [6], {slider.key: end}) for end in (slider.low, slider.high))
        return any((after != before).any() for after in ends)

    # Roots act only where they meet. tests/browser/test_sliders.py tries those of this kind.
    own = [
        one for one in every if re.match(r"species.sage.(?!effective_area|interactions)", one.key)
    ]
    assert len(own) > 15
    assert [slider.key for slider in own if not acts(slider)] == []


def test_a_plot_in_utm_keeps_its_place(site, tmp_path, notices):
    fit, maps = site
    corner = 412_345.678, 4_912_345.678
    outline = shapely.transform(maps.plots["ell0"].outline, lambda points: points + corner)
    for shape in (outline, outline.envelope):
        moved = replace(maps, plots={"ell0": Plot.from_boundary(shape, "EPSG:32612")})
        first = abm.run(saved(tmp_path, fit, moved)).plants(0)
        mapped = maps.plants.query(f"plot == 'ell0' and year == {fit.until}")
        assert_allclose(np.sort(first["y"]), np.sort(mapped["y"]) + corner[1], rtol=0, atol=1e-6)
    assert [notice.text for notice in notices if notice.level == "warning"] == []


@pytest.mark.parametrize("was_there", [True, False])
def test_a_species_comes_back_only_where_it_has_been(site, was_there, tmp_path, notices):
    fit, maps = site
    plants = maps.plants
    gone = (plants["species"] == "sage") & (plants["year"] >= fit.until * was_there)
    run = abm.run(saved(tmp_path, fit, replace(maps, plants=plants[~gone]), years=15))
    assert "sage" not in set(run.plants(0)["species"])
    assert ("sage" in set(run.plants()["species"])) == was_there
    assert [notice.text for notice in notices if notice.level == "warning"] == []


def test_plants_beyond_the_fitted_sizes_start_as_they_were_mapped(site, tmp_path):
    fit, maps = site
    plants = maps.plants.query(f"plot == 'ell0' and year == {fit.until}").copy()
    plants.loc[plants.index[:2], "area"] = 0.01, 3000
    first = abm.run(saved(tmp_path, fit, replace(maps, plants=plants))).plants(0)
    assert_allclose(np.sort(1e4 * np.pi * first["radius"] ** 2), np.sort(plants["area"]))


@pytest.mark.parametrize(
    "names", [("A. tridentata", 'P. "x" [1]'), ("007", "=1+1"), ("艾", "a/b"), ("NA", "all")]
)
def test_odd_names_survive(site, names, tmp_path):
    fit, maps = site
    new = dict(zip(NAMES, sorted(names), strict=True))
    fit = replace(fit, species={new[name]: one for name, one in fit.species.items()})
    maps = replace(maps, plants=maps.plants.replace({"species": new}))
    changes = parameter_draws(fit, maps, fit.until, 2, 1).iloc[0].to_dict()
    run = abm.run(saved(tmp_path, fit, maps), set=changes)
    assert set(run.plants(0)["species"]) == set(names)


def test_each_row_of_the_draws_sets_one_members_coefficients(site, tmp_path):
    fit, maps = site
    parameter_draws(fit, maps, fit.until, 3, 1).to_csv(tmp_path / "draws.csv", index=False)
    file, draws = saved(tmp_path, fit, maps), MemberDraws(fit, ["ell0"], 3, 1)
    for member, row in pd.read_csv(tmp_path / "draws.csv").iterrows():
        for name, life in abm.load_scenario(file, row.to_dict()).species.items():
            assert life.uncertainty == 0
            for rate, one in life.rates.items():
                assert_allclose(one.vector, draws.coefficients[name, rate]["ell0"][member], 0, 1e-6)
                sds = fit.species[name].fits[rate].year_sd * draws.year_sd_factors[name][member]
                assert_allclose(one.year_sd, sds)
