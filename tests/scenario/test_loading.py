import contextlib
import math
import re
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.core.parameters import fields_within
from abm.scenario.sources import bundled
from abm.scenario.writing import dotted, toml_value

CHILD = 'extends = "rabbitbrush"\ndescription = "Añil"\n[plot]\nwidth = 50\n'


@pytest.fixture
def load(tmp_path):
    def from_text(text, overrides=None, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return abm.load_scenario(tmp_path / "mine.toml", overrides)

    return from_text


@pytest.mark.parametrize("name", bundled())
def test_a_printed_scenario_reads_back_the_same(name, load):
    assert load(abm.load_scenario(name).to_toml()) == abm.load_scenario(name)


@given(st.text(st.characters(codec="utf-8")), st.floats(allow_nan=False))
def test_any_name_and_number_survive_toml(name, number):
    written = f"{dotted('species', name)} = {toml_value([name, number])}"
    assert tomllib.loads(written) == {"species": {name: [name, number]}}


def test_extending_and_overriding_change_only_what_they_name(load):
    scenario = load(CHILD, {"species.rabbitbrush.growth": {"plasticity": 0}, "seed": np.int64(7)})
    assert (scenario.plot.width, scenario.plot.height, scenario.seed) == (50, 20, 7)
    growth = scenario.species["rabbitbrush"].growth
    assert (growth.plasticity, growth.max_radius) == (0, 0.6)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_as_editors_save_it(load, encoding, line_end):
    assert load(CHILD.replace("\n", line_end), encoding=encoding) == load(CHILD)


def test_paths_are_relative_to_the_file_that_names_them(load, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/base.toml").write_text(
        CHILD + '[climate]\nkind = "record"\nfile = "rain.csv"'
    )
    scenario = load('extends = "site/base.toml"\nplot.boundary = "plot.gpkg"')
    assert scenario.climate.file == tmp_path / "site/rain.csv"
    assert scenario.plot.boundary == tmp_path / "plot.gpkg"
    assert scenario.years is None


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"plot.widht": 3}, "Did you mean plot.width"),
        ({"wilting_point": 0.1}, "Did you mean soil.wilting_point"),
        ({"climate.sumer_mm": 3}, "Did you mean climate.summer_mm"),
        ({"species.rabitbrush.start.density": 1}, "Did you mean species.rabbitbrush.start.density"),
        ({"species.rabbitbrush.growth.max_radius": -1}, "rabbitbrush.growth.max_radius = -1"),
        ({"species.rabbitbrush.effective_area.kind": "x"}, "'power', 'voronoi' or 'disc'"),
        ({"climate.kind": "record"}, "climate.file is missing"),
        ({"climate.kind": "wet"}, "climate.kind = 'wet' is unknown"),
        ({"plot.width": float("nan")}, "plot.width = nan"),
        ({"years": True}, "years cannot be true"),
        ({"years": 10**9}, "100000"),
        ({"plot": 5}, "must be a table"),
        ({"soil.wilting_point": 0.15}, "field_capacity .* must be above wilting_point"),
        ({"order": ["growth"]}, "list each of"),
        ({"format": 2}, "newer"),
        ({"plot.width": "20,5"}, "one number, with a decimal point"),
        ({"plot.origin": "5,5"}, r"must be a list in \[ \]"),
        ({"species.rabbitbrush.mortality.adult_rate": 30}, "0.3 for 30%"),
        ({"zones.a.polygon": [[0, 0], [5, 5]]}, "at least 3 values"),
        ({"species.x.extends": "creosot"}, "Did you mean creosote"),
    ],
)
def test_a_mistake_names_its_key(overrides, message):
    with pytest.raises(abm.ShrublandError, match=message):
        abm.load_scenario("rabbitbrush", overrides)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2", "newer"),
        ("format = 0", "never existed"),
        ('extends = "mine.toml"', "extends itself"),
        ('extends = "rabitbrush"', "Did you mean rabbitbrush"),
        ("years = 1,5", "line 1"),
        ("", "species is missing.*extends"),
        ('Extends = "rabbitbrush"', "Did you mean extends"),
        (CHILD + "years = 5", "above every"),
        ('[plot]\nextends = "rabbitbrush"', "above every"),
        (CHILD + '[[events]]\nkind = "fire"', r"\[events.NAME\]"),
        (CHILD + '[events]\nkind = "fire"', r"\[events.NAME\]"),
        ('scenario = "rabbitbrush"', r"abm\.experiment\(\)"),
        ('extends = "rabbitbrush-sobol"', "is an experiment"),
        ("#" * 2**21, "too large"),
        (
            CHILD + "[species.rabitbrush.start]\ndensity = 1",
            r"species\.rabitbrush\.growth is missing.*species\.rabbitbrush\?",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_file_is_named(load, text, message):
    with pytest.raises(abm.ShrublandError, match=rf"mine\.toml.*{message}"):
        load(text)


@pytest.mark.parametrize(
    ("text", "in_python", "in_a_shell"),
    [
        (
            'extends = "rabbitbrush-sobol"',
            'abm.experiment("rabbitbrush-sobol")',
            "shrubland experiment rabbitbrush-sobol",
        ),
        (
            'species.a.extends = "rabbitbrush-sobol"',
            'abm.experiment("rabbitbrush-sobol")',
            "shrubland experiment rabbitbrush-sobol",
        ),
        ("?", 'abm.scenarios("rabbitbrush")', "shrubland scenarios rabbitbrush"),
        ("#" * 2**21, "`map` or `weather`", "--map or --weather"),
    ],
    ids=["extends", "species", "syntax", "size"],
)
def test_a_remedy_is_worded_for_whoever_reads_it(load, shrubland, text, in_python, in_a_shell):
    with pytest.raises(abm.ShrublandError, match=re.escape(in_python)):
        load(text)
    assert in_a_shell in shrubland("scenarios", "mine.toml").err


def test_none_restores_a_default_and_false_removes_an_entry():
    changes = {"plot.width": 7, "events.burn": {"kind": "fire", "year": 2}}
    burnt = abm.load_scenario("rabbitbrush", changes)
    restored = abm.load_scenario(burnt, {"plot.width": None, "events.burn": False})
    assert (restored.plot.width, restored.events) == (20, {})


WORDS = st.sampled_from(
    [
        "species",
        "rabbitbrush",
        "climate",
        "kind",
        "file",
        "plot",
        "start",
        "map",
        "growth",
        "years",
        "order",
    ]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=3),
)


@given(st.dictionaries(st.lists(WORDS, min_size=1, max_size=4).map(".".join), VALUES, max_size=3))
def test_any_override_gives_a_scenario_or_our_error(overrides):
    with contextlib.suppress(abm.ShrublandError):
        assert abm.load_scenario("rabbitbrush", overrides).species


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("edges = “torus”", "straight quotes"),
        (r'boundary = "C:\Users\me\plot.shp"', "forward slashes"),
        ("height = \N{MINUS SIGN}5", "hyphen"),
        ("height = 20,5", "decimal point"),
        ("height = 20 m", "number alone"),
        ("height = 30%", "0.3 for 30%"),
        ("height = .5", "zero before"),
        ("height: 5", "key = value"),
        ("shared_ground = False", "lower case"),
        ("edges = torus", "in quotes"),
        ("more = {", "one line"),
        ("[zones.north wash]", "with spaces in quotes"),
        ("[plot]", "once"),
        ("width = 3", "once"),
    ],
)
@pytest.mark.parametrize("end", ["", "\n# the end\n"])
def test_a_line_that_is_not_toml_is_shown_with_its_own_remedy(load, line, remedy, end):
    with pytest.raises(abm.ShrublandError) as refusal:
        load(CHILD + line + end)
    _, shown, advice = str(refusal.value).split("\n")
    assert shown.strip() == line and remedy in advice


def test_files_as_windows_names_them(load, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/base.toml.txt").write_text(CHILD, encoding="utf-8")
    scenario = load("extends = 'data\\base.toml'\nplot.boundary = 'data\\new.shp'")
    assert (scenario.plot.width, scenario.plot.boundary) == (50, tmp_path / "data/new.shp")
    with pytest.raises(abm.ShrublandError, match="forward slashes"):
        load(CHILD + r'boundary = "data\new.shp"')


def test_an_override_takes_in_a_species():
    changes = {"species.larrea.start.density": 0.01, "species.larrea.extends": "creosote"}
    added = abm.load_scenario("rabbitbrush", changes).species["larrea"]
    assert added.rates == abm.load_scenario("creosote").species["creosote"].rates
    assert added.start.density == 0.01


@pytest.mark.parametrize("name", bundled())
def test_a_loaded_scenario_changes_as_its_file_does(name):
    loaded = abm.load_scenario(name)
    assert abm.load_scenario(loaded) == loaded
    for kind in ("normal", "classes"):
        change = {"climate.kind": kind}
        assert abm.load_scenario(loaded, change) == abm.load_scenario(name, change)


@pytest.mark.parametrize(("given", "duration"), [({}, 50), ({"duration": 3}, 3)])
def test_a_new_kind_inherits_what_was_written_but_no_default(given, duration):
    dry = abm.load_scenario("rabbitbrush", {"events.dry": {"kind": "drought", "year": 1} | given})
    assert abm.load_scenario(dry, {"events.dry.kind": "trend"}).events["dry"].duration == duration


AREA = "species.rabbitbrush.effective_area"
CLEARING = {"kind": "clearing", "year": 1}


@pytest.mark.parametrize(
    ("name", "changes", "warning"),
    [
        ("rabbitbrush", {f"{AREA}.kind": "disc"}, "keeps root_reach = 2.2, but usually .* 1.2247"),
        ("rabbitbrush-disc", {f"{AREA}.kind": "power"}, "usually goes with 2.2"),
        ("rabbitbrush", {AREA: {"kind": "disc", "root_reach": 2.2}}, None),
        ("rabbitbrush", {f"{AREA}.kind": "voronoi"}, None),
        ("rabbitbrush", {"species.rabbitbrush.growth.max_radius": 60}, "usual 0.3 to 1.2 m"),
        ("rabbitbrush", {"events.a": {"kind": "drought", "year": 1, "rain": 50}}, "rain = 50"),
        ("rabbitbrush", {"plot.width": 50_000}, None),
        ("rabbitbrush", {"events.a": CLEARING | {"year": 2030}}, "not by the calendar"),
        ("rabbitbrush", {"events.a": CLEARING | {"year": 2030}, "years": 3000}, None),
        ("rabbitbrush", {"events.a": CLEARING | {"min_radius": 2, "max_radius": 1}}, "spares"),
        ("rabbitbrush", {"soil.grass_cover": 0.5}, "no effect"),
        ("desert-community", {"species.anual": False}, "takes nothing out"),
        ("desert-community", {"species.annual": False}, None),
        *((name, {}, None) for name in bundled()),
    ],
)
def test_what_is_valid_but_seldom_meant_gets_one_warning(name, changes, warning, notices):
    abm.load_scenario(name, changes)
    assert len(notices) == bool(warning)
    assert not warning or re.search(warning, notices[0].text)


def test_a_misspelt_zone_does_not_cover_the_plot_in_silence(load, notices):
    wash = CHILD + "[zones.wash]\npolygon = [[0, 0], [5, 0], [5, 5]]"
    load(wash, {"zones.wash.run_on": 2})
    assert not notices
    load(wash, {"zones.wahs.run_on": 2})
    assert "zones.wahs is a new zone with no outline" in notices[0].text


def filled(value, number):
    return [filled(item, number) for item in value or [1]] if isinstance(value, tuple) else number


@pytest.mark.parametrize("name", ["rabbitbrush-patchy", "desert-community", "restoration"])
def test_no_number_of_a_scenario_can_be_nan_or_infinite(name):
    scenario = abm.load_scenario(name)
    for path, _, value in fields_within(scenario):
        if type(value) in (int, float, tuple):
            for number in (math.nan, math.inf):
                with pytest.raises(abm.ShrublandError, match=path[-1]):
                    abm.load_scenario(scenario, {dotted(*path): filled(value, number)})
