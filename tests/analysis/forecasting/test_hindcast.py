"""A hindcast scores the right cases against the right benchmarks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from abm.analysis.forecasting import hindcast
from abm.analysis.forecasting.hindcast import run_hindcast, usual_horizons
from abm.core.errors import ShrublandError
from abm.core.notices import note
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.repeated.reader import read_repeated_maps
from tests.scored_sites import random_site, site_of, stand_in


def quadrats(shared, site):
    files = sorted((shared / "data" / f"quadrats-{site}").glob("*_genet_xy.csv"))
    options = CensusOptions(map_units="cm", size_units="cm")
    return read_repeated_maps(files, options, plot_size=(1, 1))


@pytest.mark.parametrize(("site", "until", "end"), [("idaho", 1942, 1957), ("jornada", 1933, 1950)])
def test_benchmarks_match_the_reference(shared, monkeypatch, site, until, end):
    maps = quadrats(shared, site).until(end)
    stand_in(monkeypatch)
    scores = run_hindcast(maps, until, None, 2, 1).scores
    found = scores.set_index(["method", "species", "measure", "horizon"]).sort_index()
    reference = pd.read_csv(shared / "reference/forecast/benchmarks.csv").query("site == @site")
    reference = reference.replace({"count": "plants"}).set_index(["species", "measure", "horizon"])
    reference = reference.sort_index()
    scale = np.where(reference.index.get_level_values("measure") == "cover", 1e4, 1)
    for column in ("mae_no_change", "crps_persistence", "crps_climatology"):
        score, method = column.split("_", 1)
        assert found.loc[method, "cases"].to_dict() == reference["cases"].to_dict()
        np.testing.assert_allclose(found.loc[method, score] * scale, reference[column], rtol=1e-7)


@pytest.mark.slow
def test_the_fitted_model_foretells_survival_in_idaho(shared):
    result = run_hindcast(quadrats(shared, "idaho").until(1957), 1942, [1, 3], 20, 1)
    assert result.scores.notna().all(axis=None)
    assert result.cases["pit"].between(0, 1).all()
    next_year = result.survival_scores.query("horizon == 1")
    brier = next_year.pivot(index="species", columns="method", values="brier")
    expected = [0.148, 0.106, 0.166, 0.137]  # for size alone, in the reference's specification
    assert brier["size_alone"].tolist() == pytest.approx(expected, abs=5e-4)
    assert (brier["model"] < brier["training_rate"]).all()


def test_a_model_that_knows_the_future_has_perfect_scores(monkeypatch):
    stand_in(monkeypatch, interval=3, knows=True)
    result = run_hindcast(random_site(range(0, 31, 3)), 15, None, 10, 1)
    scores = result.scores.set_index("method")
    assert set(scores["horizon"]) == {3, 6, 9}
    np.testing.assert_allclose(scores.loc["model", ["skill", "skill_climatology", "inside"]], 1)
    assert scores.loc["pooled", "skill"].between(0.1, 0.99).all()
    assert (scores.loc["persistence", "skill"] == 0).all()
    assert set(result.cases["method"]) == {"model", "pooled"}
    survival = result.survival_scores.query("method == 'model' and horizon == 3")
    assert survival[["brier", "auc"]].to_numpy().tolist() == [[0.25, 0.5]] * 2
    assert set(result.calibration.query("measure == 'survival'")["nominal"]) == {0.5, 0.25, 0.125}


def test_only_the_steps_that_are_scored_are_simulated(monkeypatch, notices):
    calls, reports = stand_in(monkeypatch), []
    maps = random_site([1, 2, 3, 4, 5, 7, 8, 20])
    run_hindcast(maps, 4, [3, 1, 10], 4, 1, progress=lambda *at: reports.append(at))
    assert calls == [(4, 4, 3), (4, 5, 3), (4, 7, 1)]
    assert [notice.text for notice in notices] == [
        "From 4 on, no plot with a fitted species has surveys 10 years apart, so that horizon is "
        "left out."
    ]
    assert reports == [(done, 28) for done in (6, 12, 18, 24, 26, 28)]


def test_refitting_renews_the_benchmarks_and_gives_notices_once(monkeypatch, notices):
    calls, maps = stand_in(monkeypatch), random_site(range(9))
    fit_site = hindcast.fit_site
    monkeypatch.setattr(hindcast, "fit_site", lambda *given: note("Fitted.") or fit_site(*given))
    cases = run_hindcast(maps, 5, [1], 4, 1, refit=True).cases
    assert (calls, len(notices)) == ([(5, 5, 1), (6, 6, 1), (7, 7, 1)], 1)
    last = cases[cases["start"] == 7].reset_index(drop=True)
    pd.testing.assert_frame_equal(last, run_hindcast(maps, 7, [1], 4, 1).cases)


def test_a_late_species_does_not_stop_a_refit():
    maps = random_site(range(8))
    late = maps.plants.query("year == 6").head(1).assign(species="late", plant=-1)
    with_late = replace(maps, plants=pd.concat([maps.plants, late]))
    found = (run_hindcast(one, 5, [1], 4, 1, refit=True).cases for one in (maps, with_late))
    pd.testing.assert_frame_equal(*found)


def test_climatology_scales_counts_to_the_plots_area(monkeypatch):
    stand_in(monkeypatch)
    rows = [
        (plot, "sage", str(plant), year, 10.0)
        for plot, count in {"small": 2, "large": 6}.items()
        for plant in range(count)
        for year in range(4)
    ]
    result = run_hindcast(site_of(rows, widths={"large": 3.0}), 2, [1], 4, 1)
    np.testing.assert_allclose(result.cases["crps_climatology"], 0, atol=1e-12)


def test_totals_are_scored_where_no_plant_can_be_followed(monkeypatch):
    stand_in(monkeypatch)
    result = run_hindcast(random_site(range(6), breaks=[5]), 4, [1], 4, 1)
    assert (len(result.scores), len(result.survival_scores)) == (20, 0)


@pytest.mark.parametrize(
    ("until", "horizons", "message"),
    [
        (6, [3, 5], r"steps of 3 years, so a horizon of 5 .* horizons=\[3, 6, 9\]"),
        (6, [0], "a horizon of 0"),
        (6, [9], r"nothing to score. Give horizons=\[3, 6\]"),
        (12, None, "nothing to score. Give an earlier `fit_until`"),
    ],
)
def test_impossible_horizons_are_refused(monkeypatch, until, horizons, message):
    stand_in(monkeypatch, interval=3)
    with pytest.raises(ShrublandError, match=message):
        run_hindcast(random_site(range(0, 13, 3)), until, horizons, 4, 1)


def test_the_usual_horizons_are_whole_steps():
    assert [usual_horizons(step) for step in (1, 5, 20)] == [[1, 3, 5, 10], [5, 10], [20]]
