"""Messages on the page name its controls, and the remedies that they give work there."""

import ast
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import abm
from abm.browser.messages import for_page
from abm.browser.session import Session
from abm.core import notices
from abm.core.errors import option

FLAG = re.compile(r"(?<![\w-])--[a-z]|[\ufdd0\ufdd1]")
DAYS = pd.date_range("2000-01-01", "2004-12-31")
RAIN = np.where(np.arange(len(DAYS)) % 10 == 0, 4 * (np.arange(len(DAYS)) % 29 + 1), 0)
WARMTH = 15 - 12 * np.cos(DAYS.day_of_year / 58)
RECORD = pd.DataFrame({"date": DAYS, "rain": RAIN}).to_csv(index=False)
WITH_WARMTH = pd.DataFrame({"date": DAYS, "rain (mm)": RAIN / 5, "tmean": 10 * WARMTH + 130})
SIZES = "x_m,y_m,width\n1,1,80\n5,5,120\n9,3,60\n"
DEGREES = "x,y\n-106.123456,34.123456\n-106.123556,34.123556\n-106.123456,34.123556\n"


@pytest.fixture(scope="module")
def scenario():
    return abm.load_scenario("rabbitbrush")


def shown(kind, files):
    """Return the page's messages about an upload, and whether it was taken."""
    session = Session("rabbitbrush")
    try:
        with notices.silenced():
            session.upload(kind, {name: text.encode() for name, text in files.items()})
    except abm.ShrublandError as error:
        return for_page(error.marked, session.run.setup.scenario), False
    heard = (notice.marked or notice.text for notice in session.run.notices)
    return "\n".join(for_page(marked, session.run.setup.scenario) for marked in heard), True


@pytest.mark.parametrize(
    ("kind", "text", "advice", "old", "new"),
    [
        ("map", SIZES, """Add "(cm)" in the sizes' headers""", "width", "width (cm)"),
        ("map", "x,y\n1,2\n", "The unit in the headers of x and y", "x,y", "x (ft),y (ft)"),
        ("map", "a,b\n1,2\n", 'the header "x" and the header "y"', "a,b", "x,y"),
        ("map", "x,y,crown size\n1,2,0.5\n", 'call it "diameter"', "crown size", "diameter"),
        ("map", DEGREES, 'the headers "longitude" and "latitude"', "x,y", "longitude,latitude"),
        ("map", DEGREES.replace("x,y", "lat,lon"), "exchange their headers", "lat,lon", "lon,lat"),
        ("boundary", "a,b\n0,0\n9,0\n0,9\n", 'the header "x"', "a,b", "x,y"),
        ("weather", RECORD, "the rain's header to tenths_mm", "rain", "rain (tenths_mm)"),
        ("weather", RECORD.replace("rain", "g"), 'Give the header "rain" to', ",g", ",rain"),
        (
            "weather",
            WITH_WARMTH.to_csv(index=False),
            "set the unit in the temperatures' headers",
            "tmean",
            "tmean (tenths_C)",
        ),
    ],
    ids=lambda value: value[:12],
)
def test_a_change_of_header_that_is_advised_works(kind, text, advice, old, new):
    message, _ = shown(kind, {"site.csv": text})
    assert advice in message
    assert not FLAG.search(message)
    message, taken = shown(kind, {"site.csv": text.replace(old, new, 1)})
    assert taken
    assert advice not in message


@pytest.mark.parametrize(
    ("kind", "key", "text"),
    [
        ("map", "species.rabbitbrush.start.map", "id,x,y\n1,1,1\n1,2,2\n"),
        ("map", "species.rabbitbrush.start.map", "year,x,y\n2015,1,1\n2016,2,2\n"),
        ("boundary", "plot.boundary", DEGREES),
        ("weather", "climate.file", RECORD.replace("rain", "rain (in)")),
    ],
    ids=["ids", "years", "degrees", "too-wet"],
)
def test_a_key_that_is_advised_works_as_it_is_written(kind, key, text):
    message, taken = shown(kind, {"site.csv": text})
    assert not taken
    line = re.search(r"(\S+ = \S+) in an uploaded scenario", message)[1]
    toml = f'extends = "rabbitbrush"\n{key} = "site.csv"\n{line}\n'
    message, taken = shown("scenario", {"site.toml": toml, "site.csv": text})
    assert taken, message


def test_no_option_of_any_reader_reaches_the_page_as_a_flag(scenario):
    root = Path(abm.__file__).parent
    names = {
        node.args[0].value
        for folder in ("io", "environment", "scenario", "storage")
        for path in (root / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "option"
        if isinstance(node.args[0], ast.Constant)
    }
    assert {"size_units", "crs", "set", "plugin"} <= names
    for name in names - {"plugin", "set"}:
        assert not FLAG.search(for_page(f"Add {option(name)}.", scenario))
    assert for_page(option("set", {"plot.width": 30}), scenario) == "“Plot width” = 30"
    assert for_page(option("plugin", "FILE"), scenario) == "`shrubland serve --plugin FILE`"


def test_keys_become_labels_unless_the_message_is_about_a_scenario_file(scenario):
    assert for_page("Lower recruitment.rate.", scenario) == "Lower “Recruitment rate”."
    for kept in "plot.width.csv is empty.", 'a.csv has no "plot.width".', "Set plot.origin.":
        assert for_page(kept, scenario) == kept
    message, _ = shown("scenario", {"a.toml": 'extends = "rabbitbrush"\nplot.width = -1'})
    assert message.startswith("a.toml: plot.width = -1")


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("mortality.adult_rate", 30, "Adult death rate takes a number from 0 to 1. Write 0.3 for"),
        ("mortality.adult_rate", "0,9", "from 0 to 1. Write it with no comma"),
        ("growth.max_radius", "wide", "Max radius takes a number that is above 0 and at most 100."),
        ("growth.max_radius", 0.01, "“Seedling radius” (0.05) must be below 89% of “Max radius”"),
        ("seed", "1.5", "Seed takes a whole number"),
    ],
)
def test_a_refused_value_names_its_control_and_what_it_takes(key, value, expected):
    key = key if key == "seed" else f"species.rabbitbrush.{key}"
    session = Session("rabbitbrush")
    session.change(key, value)
    _, message = session.run.refused[key]
    assert expected in message
    assert not re.search(r"The scenario|[a-z][._][a-z]", message)
