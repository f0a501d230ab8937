"""`forecast` and `hindcast`, as a user calls them."""

import pickle
import re
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import EllipseCollection

import abm
from abm.viz import forecasts
from tests.example_quadrats import monthly_rain, quadrats

pytestmark = pytest.mark.usefixtures("notices")

CENSUS = quadrats(plots=3)
QUICK = {"plot_size": (1, 1), "members": 20, "years": 2, "verdict": False}
RAIN = {"weather": monthly_rain(), "census_month": 6}
ODD = "<i>$a$"


def quick(census=CENSUS, **changes):
    return abm.forecast(census, **QUICK | changes)


def said(result, level):
    return " ".join(notice.text for notice in result.notices if notice.level == level)


@pytest.fixture(scope="module")
def gappy():
    """A forecast in which Q1 missed 2010, and Q3 never had sage."""
    missed = CENSUS.eval("plot == 'Q1' and year == 2010 or plot == 'Q3' and species == 'sage'")
    with pytest.warns(abm.ShrublandWarning):
        return CENSUS[~missed], quick(CENSUS[~missed])


def test_the_limits_are_quantiles_of_the_members(gappy):
    result, keys = gappy[1], ["method", "plot", "species", "year"]
    members, table = result.members.groupby(keys), result.forecast.set_index(keys).sort_index()
    assert len(table) == 2 * 5 * 2 and set(members.size()) == {20}
    for measure in "plants", "cover":
        for name, share in {"median": 0.5, "low": 0.05, "high": 0.95}.items():
            assert np.allclose(table[f"{measure}_{name}"], members[measure].quantile(share))


def test_the_site_is_averaged_member_by_member_and_counts_plots_without_the_species(gappy):
    result = gappy[1]
    model = result.members.query("method == 'model'")
    means = model.groupby(["species", "year", "member"])["cover"].sum() / 3
    assert np.allclose(result.site["cover_high"], means.groupby(["species", "year"]).quantile(0.95))


def test_history_is_averaged_over_the_plots_surveyed_in_each_year(gappy):
    census, result = gappy
    panel = next(ax for ax in result.draw().figure.axes if ax.get_title("left") == "sage")
    dots = panel.collections[-1]
    areas = census.query("species == 'sage'").groupby("year")["area_cm2"].sum()
    percent = areas / 100 / np.where(areas.index == 2010, 2, 3)
    assert np.allclose(dots.get_offsets(), percent.reset_index())
    assert list(areas.index[dots.get_facecolors()[:, 0] == 1]) == [2010]


def test_each_starting_plant_has_its_own_place_and_a_falling_chance(gappy):
    census, result = gappy
    start = census.query("year == 2018").astype({"id": str})
    table = result.survival.merge(start, on=["plot", "species", "id"], suffixes=("", "_0"))
    assert len(table) == len(result.survival) == 2 * len(start)
    assert np.allclose(table[["x", "y", "area_cm2"]], table[["x_m", "y_m", "area_cm2_0"]])
    chances = table.pivot(index=["id", "area_cm2"], columns="year", values="probability")
    assert (chances[2020] <= chances[2019]).all()
    assert chances.reset_index()[["area_cm2", 2020]].corr("spearman").iloc[0, 1] > 0.5


def test_the_map_is_to_scale(gappy):
    census, result = gappy
    ax = result.draw("survival")
    discs = next(one for one in ax.collections if isinstance(one, EllipseCollection))
    side = ax.patches[0].get_path().get_extents().width
    largest = census.query("year == 2018 and plot == 'Q1'")["area_cm2"].max()
    assert np.pi * (50 * discs.get_widths().max() / side) ** 2 == pytest.approx(largest)


def test_a_result_can_be_pickled(gappy):
    again = pickle.loads(pickle.dumps(gappy[1]))
    assert str(again) == str(gappy[1]) and again.draw("cover").has_data()


@pytest.mark.slow
def test_the_command_writes_its_files_and_opens_with_the_verdict(shrubland, monkeypatch):
    monkeypatch.setattr("abm.viz.reports.forecasts.MOST_MAPS", 2)
    monkeypatch.setattr(forecasts, "MOST_MAPS", 2)
    CENSUS.replace({"sage": ODD, "Q1": "=Q1"}).to_csv("maps.csv", index=False)
    line = "forecast maps.csv --plot-size 1 1 --years 1 --members 20 --out out"
    outcome = shrubland(*line.split())
    assert outcome.status == 0, outcome.err
    verdict, report = outcome.out.splitlines()[0], Path("out/report.html").read_text("utf-8")
    assert "persistence" in verdict and f'</h1><p class="text">{escape(verdict)}' in report
    assert ODD not in report and escape(ODD) in report and "Only 2 of the 3 plots" in report
    assert len(re.findall("<img", report)) == len(list(Path("out").glob("*.png"))) == 4
    assert "'=Q1" in Path("out/forecast.csv").read_text("utf-8")
    assert set(pd.read_parquet("out/members.parquet")["plot"]) == {"=Q1", "Q2", "Q3"}
    assert set(abm.run("out/scenario.toml", years=1).years["species"]) == {ODD, "grass"}
    Path("maps.csv").unlink()  # so that only a refusal before reading can name the folder
    assert "--overwrite" in shrubland(*line.split()).err


def test_a_forecast_sees_nothing_after_its_start_unless_asked():
    wrecked = CENSUS.assign(area_cm2=CENSUS["area_cm2"].where(CENSUS["year"] <= 2014, 7.0))
    fair = quick(start_year=2014)
    assert fair.members.equals(quick(wrecked, start_year=2014).members)
    shown = quick(start_year=2014, fit_until=2016)
    assert not shown.members.equals(fair.members)
    assert "2015-2016" in said(shown, "warning") and "own future" not in said(fair, "warning")


def test_plots_that_missed_the_start_are_left_out_and_a_fuller_year_is_offered():
    result = quick(CENSUS.query("year < 2018 or plot == 'Q2'"))
    assert set(result.forecast["plot"]) == {"Q2"}
    assert '"Q1", "Q3"' in said(result, "note") and "start_year=2017" in said(result, "note")


def test_surveys_after_a_species_died_out_are_not_passed_over_in_silence():
    census = CENSUS.query("year < 2017 or species != 'sage'")
    listed = CENSUS[["plot", "year"]].drop_duplicates()
    warnings = said(quick(census, species="sage", surveys=listed), "warning")
    assert "2017-2018 have no plant" in warnings and "start_year=2018" in warnings
    from_bare = quick(census, species="sage")
    assert from_bare.survival.empty and "have no plant" not in said(from_bare, "warning")


def test_a_species_that_came_after_the_fit_is_named():
    late = CENSUS.query("species == 'sage' and year > 2015").assign(species="new")
    result = quick(pd.concat([CENSUS, late]), fit_until=2012)
    assert "new" not in set(result.forecast["species"]) and '"new"' in said(result, "warning")


def test_no_result_replaces_an_input(tmp_path):
    monthly_rain().to_csv(record := tmp_path / "rain.csv", index=False)
    with pytest.raises(abm.ShrublandError, match="would replace"):
        quick(weather=record, census_month=6, out=tmp_path, overwrite=True)


def test_years_are_rounded_up_to_whole_steps():
    result = quick(quadrats(range(1991, 2019), 2).query("year % 3 == 2"), years=4)
    assert result.summary["years"] == [2021, 2024] and "6 years ahead" in said(result, "note")


def test_the_rain_that_was_assumed_is_stated_and_used():
    usual, told, dry = (
        quick(**RAIN, **more) for more in ({}, {"recorded_rain": True}, {"rain_factor": 0.5})
    )
    assert "resampled" in str(usual) and "told the rain that fell" in str(told)
    assert "times 0.5" in str(dry)
    assert not usual.members.equals(told.members) and not usual.members.equals(dry.members)


def test_several_censuses_are_one_site_and_progress_ends_at_the_whole():
    heard, parts = [], [part for _, part in CENSUS.groupby("species")]
    joined = abm.forecast(*parts, **QUICK, progress=lambda *both: heard.append(both))
    assert joined.forecast.equals(quick(threads=1).forecast)
    assert heard == sorted(heard) and heard[-1] == (100, 100)


@pytest.mark.parametrize(
    ("changes", "setting"),
    [
        ({"start_year": 1999}, "start_year"),
        ({"weather": RAIN["weather"]}, "census_month"),
        ({"recorded_rain": True}, "recorded_rain"),
        ({"rain_factor": 0.5}, "rain_factor"),
        ({"members": 10_001}, "members"),
        ({"years": 0}, "years"),
        ({"members": 10_000, "years": 200, "census": quadrats(range(2001, 2004), 6)}, "members"),
    ],
)
def test_a_refusal_names_the_setting(changes, setting):
    with pytest.raises(abm.ShrublandError) as refusal:
        quick(**changes)
    assert refusal.value.setting == setting


def test_hindcast_scores_every_later_map_and_reports(shrubland):
    CENSUS.to_csv("maps.csv", index=False)
    line = "hindcast maps.csv --plot-size 1 1 --horizons 1,3 --members 20 --out out --json"
    found = shrubland(*line.split()).json
    assert found["fit_until"] == 2013  # ten of the fifteen steps
    scores = pd.read_csv("out/scores.csv")
    assert set(zip(scores["horizon"], scores["cases"], strict=True)) == {(1, 3 * 5), (3, 3 * 3)}
    report = Path("out/report.html").read_text("utf-8")
    assert escape(found["verdict"]["sentences"][0]) in report and report.count("<img") == 2
    skill = scores.query("method == 'model'")["skill"]
    assert all(f">{value:+.2f}<" in report for value in skill)
