"""The page offers the numbers that act, and only those. Real runs are the judge."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import abm
from abm.browser.sliders import main_keys, sliders
from abm.core import notices
from abm.core.parameters import declaration, fields_within
from abm.scenario.sources import bundled
from abm.scenario.writing import dotted

YEARS = 6
SMALL = {"plot.width": 12, "plot.height": 12}
WEST = [[0, 0], [6, 0], [6, 12], [0, 12]]
EVENTS = {
    "zones.wash": {"polygon": WEST, "run_on": 2, "wilting_point": 0.05},
    "events.dry": {"kind": "drought", "year": 1, "duration": 3, "rain": 0.2},
    "events.shelter": {"kind": "drought", "year": 2, "polygon": WEST},
    "events.fire": {"kind": "fire", "probability": 0.6, "kills": 0.2},
}
CASES = {name: (name, {}) for name in bundled()} | {
    f"{name}-with-events": (name, EVENTS)
    for name in ("creosote", "bursage", "desert-annual", "rabbitbrush")
}
CASES["creosote-sown"] = (
    "creosote",
    {"events.sown": {"kind": "sowing", "year": 1, "species": "creosote", "establishment": 0.05}},
)
# Offered numbers that let others act, by the endings of their keys.
WAKING = {
    "climate.rain_factor": 1.4,
    "climate.cycle_mm": 40,
    "climate.cycle_years": 20,
    "growth.water_response": 1,  # so that the least change in moisture shows in a radius
    "soil.grass_cover": 0.5,
    "interactions.grass": 0.5,
    "interactions.competition": 0.8,
    "dispersal.concentration": 2,
    "start.density": 0.4,
    "start.depth": 9,
    "pulses.summer_mm": 150,
    "drought_below_mm": 140,
}
# More winter rain cannot wet a full soil, and rain far from a threshold never crosses it.
ALSO_TRIED = {
    "climate.rain_factor": [0.6],
    "pulses.summer_mm": [100, 200],
    "drought_below_mm": [100, 200, 400],
}
# The page has its own controls for the seed and the years, and stores no maps.
NOT_OF_THE_MODEL = {"format", "years", "seed", "output.every"}


def outcome(scenario, changes):
    """Return the plants, seeds, fields and front of a short run, or None if it is refused."""
    try:
        model = abm.Model(abm.load_scenario(scenario, changes))
    except abm.ShrublandError:
        return None
    for _ in range(YEARS):
        model.step()
    fields = model.engine.stand.fields
    tables = model.plants(), model.seeds(), model.years.filter(["front"])
    grids = [fields[name].values.tobytes() for name in fields.layouts]
    return [table.to_csv() for table in tables], grids


def hidden_numbers(scenario):
    """Return a lower and a higher value for each number that has no slider."""
    left_out = NOT_OF_THE_MODEL | {slider.key for slider in sliders(scenario)}
    return {
        dotted(*path): declared.usual if (declared := declaration(field)) else (value, 2 * value)
        for path, field, value in fields_within(scenario)
        if type(value) in (int, float) and dotted(*path) not in left_out
    }


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    """Return the keys of a climate from twelve years of made-up daily weather."""
    days, random = pd.date_range("2000-01-01", "2011-12-31"), np.random.default_rng(1)
    rain = (random.random(len(days)) < 0.15) * random.exponential(4, len(days))
    rain[(days.year == 2003) & (days.month == 7)] = np.nan
    mean = 14 - 12 * np.cos(days.day_of_year / 58)
    table = {"date": days, "rain (mm)": rain, "tmax (C)": mean + 8, "tmin (C)": mean - 8}
    path = tmp_path_factory.mktemp("weather") / "station.csv"
    pd.DataFrame(table).to_csv(path, index=False)
    return {"climate.file": path, "climate.latitude": 33}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_hidden_numbers_change_nothing_and_offered_ones_change_something(case):
    check_against_runs(*CASES[case])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "extra"),
    [
        ("desert-annual", {}),
        ("rabbitbrush", {}),
        ("rabbitbrush", {"climate.order": "classes"}),
        ("rabbitbrush", {"soil.water": "daily"}),
    ],
)
def test_the_same_holds_under_recorded_weather(name, extra, record):
    check_against_runs(name, record | extra)


def check_against_runs(name, extra):
    """Move the hidden numbers all at once, and the offered ones one by one."""
    with notices.silenced():
        plain = abm.load_scenario(name, SMALL | extra)
        every, hidden = sliders(plain), hidden_numbers(plain)
        waking = {s.key: to for s in every for end, to in WAKING.items() if s.key.endswith(end)}
        tried = [{}, waking] + [
            waking | {key: value}
            for key in waking
            for end, values in ALSO_TRIED.items()
            for value in values
            if key.endswith(end)
        ]
        starts = [(changes, outcome(plain, changes)) for changes in tried]
        fixed = "dispersal.arriving", "planting.clump_size", "planting.bearing"
        for key in [key for key in hidden if key.endswith(fixed)]:
            assert outcome(plain, {key: hidden.pop(key)[1]}) is None  # only its default is valid
        for changes, before in starts:
            assert before is not None
            for end in (0, 1):
                moved = {key: ends[end] for key, ends in hidden.items()}
                assert outcome(plain, changes | moved) == before

        def acts(slider):
            far, near = sorted((slider.low, slider.high), key=lambda end: -abs(end - slider.value))
            middle = type(slider.value)((far + slider.value) / 2)
            return any(
                outcome(plain, changes | {slider.key: value}) not in (None, before)
                for value in (far, near, middle)
                for changes, before in starts
            )

        # The numbers of the bundled scenario itself are tried in its own case.
        known = {slider.key for slider in sliders(abm.load_scenario(name))} if extra else set()
        assert [s.key for s in every if s.key not in known and not acts(s)] == []


def test_creosote_offers_no_rain_and_no_soil_moisture():
    keys = [slider.key for slider in sliders(abm.load_scenario("creosote"))]
    assert [key for key in keys if key.startswith(("climate.", "soil."))] == ["soil.grass_cover"]


def test_the_annual_has_a_main_control_of_its_winter_rain_and_none_of_summer():
    every = sliders(abm.load_scenario("desert-annual"))
    of_climate = {slider.key: slider.label for slider in every if slider.group == "Climate"}
    assert of_climate == {"climate.rain_factor": "Winter rain multiplier"}
    assert main_keys(every)[0] == "climate.rain_factor"
    usual, halved = (
        abm.Model(
            abm.load_scenario("desert-annual", {"climate.rain_factor": factor})
        ).engine.weather.rain_in(3)
        for factor in (1, 0.5)
    )
    np.testing.assert_allclose(
        [halved.germinating_mm, halved.growing_season_mm],
        [usual.germinating_mm / 2, usual.growing_season_mm / 2],
    )


@pytest.mark.parametrize("case", CASES)
def test_labels_are_short_and_tell_the_sliders_apart(case):
    every = sliders(abm.load_scenario(*CASES[case]))
    labels = [slider.label for slider in every]
    assert len(set(labels)) == len(labels)
    assert max(map(len, labels)) <= 34
    assert len(main_keys(every)) == 4


def test_a_file_hides_the_numbers_that_it_replaces(tmp_path):
    files = {"plot.boundary": "plot.csv", "species.rabbitbrush.start.map": "map.csv"}
    files |= {"terrain.elevation": "dem.tif", "soil.rasters.wilting_point": "wilting.tif"}
    before = sliders(abm.load_scenario("rabbitbrush", {"terrain.slope": 0}))
    after = sliders(abm.load_scenario("rabbitbrush", {k: tmp_path / f for k, f in files.items()}))
    assert {slider.key for slider in before} - {slider.key for slider in after} == {
        *("plot.width", "plot.height", "terrain.slope", "terrain.aspect", "soil.wilting_point"),
        "species.rabbitbrush.start.density",
    }


@pytest.mark.xdist_group("browser")
def test_the_page_offers_the_rain_that_matters_and_advises_what_it_can_do(tab, tmp_path):
    tab.choose("Scenario", "creosote")
    expect(tab.page.get_by_role("textbox", name="Seeds per fruit")).to_be_visible()
    expect(tab.page.locator('[data-key^="climate."]')).to_have_count(0)

    (site := tmp_path / "site.csv").write_text("x,y,width\n1,1,80\n5,5,120\n9,3,60\n")
    tab.upload("map", site)
    expect(tab.page.get_by_role("alert")).to_contain_text("""Add "(cm)" in the sizes' headers""")
    expect(tab.page.get_by_role("alert")).not_to_contain_text("--")

    tab.choose("Scenario", "desert-annual")
    expect(tab.page.locator('[data-key="climate.summer_mm"]')).to_have_count(0)
    tab.run(10)
    usual = tab.count("plants")
    winter_rain = tab.page.get_by_role("textbox", name="Winter rain multiplier")
    winter_rain.fill("0")
    winter_rain.press("Enter")
    tab.click("Reset")
    tab.run(10)
    assert tab.count("plants") == 0 < usual
