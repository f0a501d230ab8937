"""The charts' numbers against the tables of `abm.run`, and reading them in Chromium."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import abm
from abm.browser.charts import charts
from abm.browser.scene import Scene, ShrubColumns
from abm.viz import style

COVER, FRONT, RAIN = "Cover (share of the plot)", "Front (m from the west edge)", "Rain (mm)"
SMALL = {"plot.width": 12, "plot.height": 12}


def scene_of(run, year=None):
    year = run.stored_year(year)
    plants = run.plants(year)
    shrubs = ShrubColumns(
        *(plants[key].to_numpy() for key in ("id", "x", "y", "radius", "age")),
        adult=(plants["stage"] == "adult").to_numpy(),
        species=pd.Index(list(run.scenario.shrubs)).get_indexer(plants["species"]),
    )
    years = run.years[run.years["year"] <= year]
    unread = dict.fromkeys(("field_values", "_plants", "_dead"))  # the charts may not need them
    declared = run.columns, run.measures, run.fields
    return Scene(
        run.scenario, run.plot, year, years, shrubs, *declared, {}, **unread, _seeds=run.seeds
    )


def charts_of(*runs):
    made = charts([scene_of(run) for run in runs], [run.years for run in runs])
    return {chart["title"]: chart for chart in json.loads(json.dumps(made, allow_nan=False))}


def series_of(chart, kept=False):
    return {one["name"]: one["values"] for one in chart["series"] if one["kept"] == kept}


def assert_shows(values, column):
    np.testing.assert_allclose(np.array(values, float), np.asarray(column, float), rtol=1e-4)


def write_record(folder, years):
    rows = [f"{year},{100 + year % 7 * 10},{150 - year % 5 * 10}" for year in years]
    (path := folder / "rain.csv").write_text("\n".join(["year,summer_mm,winter_mm", *rows]))
    return path


@pytest.fixture(scope="module")
def rabbitbrush():
    return abm.run("rabbitbrush", years=12)


@pytest.fixture(scope="module")
def community():
    return abm.run("desert-community", years=4, set=SMALL)


def test_one_species_is_charted_by_stage_to_the_last_year_stepped(rabbitbrush):
    years = rabbitbrush.years
    cover, shrubs, rain, ages, _ = charts([scene_of(rabbitbrush, 0)], [years])
    assert cover["from"] == cover["to"] == list(range(13))
    assert_shows(series_of(cover)["rabbitbrush"], years["cover"])
    assert [*series_of(shrubs).values()] == years[
        ["plants", "adults", "juveniles"]
    ].T.values.tolist()
    assert_shows([*series_of(rain).values()], years[["summer_mm", "winter_mm"]].T)
    assert ages["title"] == "Shrubs by age in year 0"
    assert np.sum([*series_of(ages).values()]) == years["plants"][0]


def test_annuals_are_apart_from_shrubs_which_have_the_colours_of_the_map(community):
    made, scenario = charts_of(community), community.scenario
    colours = {one["name"]: one["colour"] for one in made["Shrubs"]["series"]}
    assert colours == style.species_colours(scenario.shrubs)
    assert set(series_of(made["Mature annuals"])) == set(scenario.species) - set(colours)
    counts = series_of(made["Shrubs"]) | series_of(made["Mature annuals"])
    for name, rows in community.years.groupby("species"):
        assert counts[name] == rows["plants"].tolist()
        if name in scenario.seed_ages:
            assert_shows(series_of(made["Seeds per m²"])[name], rows["seeds"] / 144)


def test_each_class_counts_the_shrubs_that_it_names(community):
    made, plants = charts_of(community), community.plants()
    for title, column, closed in ("age", "age", "both"), ("size", "radius", "left"):
        chart = made[f"Shrubs by {title} in year 4"]
        assert np.sum([*series_of(chart).values()]) == len(plants)
        for name, counts in series_of(chart).items():
            values = plants[column][plants["species"] == name]
            classes = zip(chart["from"], chart["to"], strict=True)
            assert counts == [values.between(*ends, closed).sum() for ends in classes]


def test_annuals_alone_show_the_ages_of_seeds_and_the_rain_that_they_feel():
    run = abm.run("desert-annual", years=6, set=SMALL)
    made, by_age = charts_of(run), "Seeds per m² by age in year 6"
    assert list(made) == ["Mature annuals", "Seeds per m²", RAIN, by_age]
    assert list(series_of(made[RAIN])) == ["Winter", "Germinating"]
    assert_shows(series_of(made[RAIN])["Germinating"], run.years["germinating_mm"])
    seeds = run.seeds().groupby("age")["count"].sum().reindex(made[by_age]["to"], fill_value=0)
    assert_shows(*series_of(made[by_age]).values(), seeds / 144)


def test_only_a_stand_with_ground_ahead_has_a_front():
    run = abm.run("creosote", years=3)
    made = charts_of(run)
    assert next(iter(made)) == FRONT and RAIN not in made
    assert_shows(series_of(made[FRONT])["creosote"], run.years["front"])
    filled = abm.run("creosote", years=0, set=SMALL | {"species.creosote.start.depth": 12})
    assert FRONT not in charts_of(filled)


def test_a_measure_keeps_its_small_negative_and_missing_values():
    class Gauge(abm.Process):
        measures = {"level": abm.Column(float, math.nan, "Water table", "m")}

        def step(self, shrubs, year):
            return {"level": [-4e-9, math.inf, 1234567.0][year.number - 1]}

    made = charts_of(abm.run("rabbitbrush", years=3, processes=[Gauge]))
    assert [*series_of(made["Water table (m)"]).values()] == [[None, -4e-9, None, 1234567]]


def test_a_kept_run_may_have_other_species_and_another_length(rabbitbrush, community):
    made = charts_of(rabbitbrush, community)
    for name, values in series_of(made[COVER], kept=True).items():
        cover = community.years["cover"][community.years["species"] == name]
        assert_shows(values, [*cover, *[None] * 8])
    assert series_of(made["Mature annuals"], kept=True) and not series_of(made["Mature annuals"])
    outline = series_of(made["Shrubs by size in year 12"], kept=True)
    assert sum(outline["All in year 4"]) == len(community.plants())


def test_long_runs_are_means_of_the_very_years_that_each_point_names(rabbitbrush):
    def lengthened(last):
        years = rabbitbrush.years.sample(last + 1, replace=True, random_state=last)
        return years.assign(year=range(last + 1)).reset_index(drop=True)

    records = [lengthened(10_000), lengthened(1234)]
    cover = charts([scene_of(rabbitbrush)] * 2, records)[0]
    assert len(cover["to"]) < 260 and (cover["to"][0], cover["to"][-1]) == (0, 10_000)
    for kept, record in enumerate(records):
        spans = zip(cover["from"], cover["to"], strict=True)
        means = [record["cover"].reindex(range(a, b + 1)).mean(skipna=False) for a, b in spans]
        assert_shows(series_of(cover, kept)["rabbitbrush"], means)


def test_the_calendar_is_in_order_only_while_the_record_is_replayed(tmp_path):
    weather = write_record(tmp_path, [1990, 1991, 1993, 1994])
    run = abm.run("rabbitbrush", years=8, weather=weather)
    rain = charts_of(run)[RAIN]
    assert rain["calendars"] == [[None, *run.years["record_year"][1:]]]
    assert rain["inOrderUntil"] == 4


def test_an_empty_plot_in_year_0_has_every_chart():
    run = abm.run("rabbitbrush", years=0)
    scene = scene_of(run)
    bare = replace(scene, shrubs=ShrubColumns(*(column[:0] for column in scene.shrubs)))
    *_, ages, sizes = charts([bare], [run.years])
    for chart in ages, sizes:
        assert chart["to"] and not np.any([*series_of(chart).values()])


def chart_in(tab, title):
    return tab.page.locator(f'[data-chart="{title}"]')


def expect_reading(chart, *words):
    expect(chart.locator(".chart-reading").locator("b, span")).to_have_text([*map(str, words)])


@pytest.mark.xdist_group("browser")
def test_values_are_read_by_pointer_finger_and_keys(tab, rabbitbrush):
    def expect_year(year):
        plants, adults, young = rabbitbrush.years.loc[year, ["plants", "adults", "juveniles"]]
        expect_reading(chart, f"Year {year}", "All", plants, "Adults", adults, "Juveniles", young)

    tab.run(12)
    chart = chart_in(tab, "Shrubs")
    chart.locator(".chart-mark").get_by_text("5", exact=True).hover()
    expect_year(5)
    tab.page.mouse.move(0, 0)
    expect_reading(chart)
    chart.locator("svg").focus()
    expect_year(12)
    for key, year in ("ArrowRight", 12), ("ArrowLeft", 11), ("Home", 0):
        tab.page.keyboard.press(key)
        expect_year(year)
    box = chart.locator(".chart-mark").get_by_text("10", exact=True).bounding_box()
    finger = tab.page.context.new_cdp_session(tab.page)
    for kind, points in ("touchStart", [{"x": box["x"] + 6, "y": box["y"]}]), ("touchEnd", []):
        finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    expect_year(10)


@pytest.mark.xdist_group("browser")
def test_a_kept_run_is_dashed_in_every_chart_and_creosote_has_a_front(tab, rabbitbrush):
    tab.run(2)
    tab.click("Keep")
    tab.choose("Scenario", "creosote")
    front = abm.run("creosote", years=0).years["front"][0]
    chart_in(tab, FRONT).locator("svg").focus()
    expect_reading(chart_in(tab, FRONT), "Year 0", "creosote", f"{front:.3g}")
    cover, kept = chart_in(tab, COVER), f"{rabbitbrush.years['cover'][2]:.3g}"
    cover.locator("svg").press("End")
    expect_reading(cover, "Year 2", "creosote", "none", "rabbitbrush, kept", kept)
    for chart in tab.page.locator("[data-chart]").all()[1:]:
        expect(chart.locator("figcaption")).to_contain_text("kept", ignore_case=True)
        expect(chart.locator(".chart-kept .chart-line").first).not_to_have_css(
            "stroke-dasharray", "none"
        )
    tab.click("Stop comparing")
    expect(tab.page.locator(".chart-kept")).to_have_count(0)


@pytest.mark.xdist_group("browser")
def test_recorded_weather_has_its_calendar_year_on_the_axis_and_on_hover(tab, tmp_path):
    tab.upload("weather", write_record(tmp_path, range(1981, 1988)))
    tab.run(12)
    rain = chart_in(tab, RAIN)
    expect(rain.locator(".chart-calendar")).to_have_text(["1985"])  # year 10 is resampled
    rain.locator(".chart-calendar").hover()
    expect_reading(rain, "Year 5", "Summer", 140, "Winter", 150, "Weather year", 1985)
