import contextlib
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.scenario.sources import bundled
from abm.scenario.writing import dotted, to_toml, toml_value

CHILD = 'extends = "rabbitbrush"\ndescription = "Añil"\n[plot]\nwidth = 50\n'


@pytest.fixture
def load(tmp_path):
    def from_text(text, overrides=None, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return abm.load_scenario(tmp_path / "mine.toml", overrides)

    return from_text


@pytest.mark.parametrize("name", bundled())
def test_a_printed_scenario_reads_back_the_same(name, load):
    assert load(to_toml(abm.load_scenario(name))) == abm.load_scenario(name)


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
        ("", "species is missing"),
        ("#" * 2**21, "too large"),
        (
            CHILD + "[species.rabitbrush.start]\ndensity = 1",
            r"species\.rabitbrush\.growth is missing",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_file_is_named(load, text, message):
    with pytest.raises(abm.ShrublandError, match=rf"mine\.toml.*{message}"):
        load(text)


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
