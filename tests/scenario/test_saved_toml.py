"""Scenario and experiment files, as people save them and damaged."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.core.errors import ShrublandError
from abm.experiments.loading import load_experiment
from abm.scenario.loading import load_scenario


def experiment(path):
    study = load_experiment(path)
    return study.experiment.description, study.seeds, study.scenario


START = 'description = "Cañón del Río"\n'
SAMPLES = {
    "scenario": (load_scenario, START + 'extends = "rabbitbrush"\n[plot]\nwidth = 12.5\n'),
    "experiment": (experiment, START + 'scenario = "rabbitbrush"\nseed = 3\n[set]\nyears = 5\n'),
}
FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "unmarked UTF-16": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "one stray byte": lambda text: text.encode() + b"# 20 \xb0C",
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "no-break spaces": lambda text: text.replace(" = ", "\xa0=\xa0").encode(),
    "fenced": lambda text: f"```toml\n{text}```\n".encode(),
    "capital name": lambda text: text.replace("rabbit", "Rabbit").encode(),
}
each_kind = pytest.mark.parametrize("kind", SAMPLES)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("toml") / "mine.toml"

    def read(kind, content):
        path.write_bytes(content)
        return SAMPLES[kind][0](path)

    return read


@each_kind
@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_equals_the_clean_one(load, kind, form):
    text = SAMPLES[kind][1]
    assert load(kind, FORMS[form](text)) == load(kind, text.encode())


@pytest.mark.parametrize(
    ("words", "encoding"), [("Полынь на склоне холма", "cp1251"), ("砂漠の低木の表です", "cp932")]
)
def test_another_code_page_is_read_and_named(load, notices, words, encoding):
    text = f'extends = "rabbitbrush"\ndescription = "{words}"'
    assert load("scenario", text.encode(encoding)).description == words
    assert encoding in notices[0].text


@each_kind
@pytest.mark.parametrize(
    "line",
    ["a." * 20_000 + "a = 1", "a = " + "[" * 200 + "]" * 200, "format = 0x" + "f" * 5000],
    ids=["key", "list", "number"],
)
def test_what_python_cannot_walk_or_print_is_refused(load, kind, line):
    with pytest.raises(ShrublandError, match=r"mine\.toml.*(deep|digits)"):
        load(kind, f"{line}\n{SAMPLES[kind][1]}".encode())


def test_a_file_name_may_start_with_a_tilde(load):
    text = SAMPLES["experiment"][1] + '"plot.boundary" = "~$plot.csv"'
    assert load("experiment", text.encode())[2].plot.boundary.name == "~$plot.csv"


KEYS = st.sampled_from(
    [
        *("format", "years", "plot", "plot.boundary", "climate.file", "climate.kind", "species"),
        *(
            "species.a",
            "species.a.extends",
            "species.rabbitbrush.kind",
            "events.a",
            "events.a.kind",
        ),
        *("set", '""', '"a..b"', "sweep.a", "treatments.a", "hypercube.parameters", "figure"),
    ]
)
VALUES = st.sampled_from(
    [
        *("1", "-1", "nan", "1e400", "true", "2001-01-01", "07:00:00", "[]", "[[1], {}]", "{}"),
        *('""', '"~x"', '"\\u0000"', '"mine"', '"bursage"', "{kind = []}", "{extends = 1}"),
    ]
)


@each_kind
@settings(max_examples=120)
@given(st.dictionaries(KEYS, VALUES, min_size=1, max_size=2), st.booleans())
def test_any_keys_give_a_result_or_our_error(load, kind, keys, above):
    lines, text = "".join(f"{key} = {value}\n" for key, value in keys.items()), SAMPLES[kind][1]
    with suppress(ShrublandError):
        assert load(kind, (lines + text if above else text + lines).encode())


@each_kind
@given(st.integers(0, 90), st.integers(0, 9), st.binary(max_size=6))
def test_any_bytes_give_a_result_or_our_error(load, kind, at, lost, noise):
    content = SAMPLES[kind][1].encode()
    with suppress(ShrublandError):
        assert load(kind, content[:at] + noise + content[at + lost :])
