"""`abm.scenarios`, and the command that prints it."""

import tomllib
from pathlib import Path

import pytest

import abm

FOLDER = Path(__file__).parents[2] / "scenarios"


@pytest.mark.parametrize(("kind", "folder"), [("scenario", "."), ("experiment", "experiments")])
def test_the_list_has_every_bundled_file_as_the_command_prints_it(kind, folder, shrubland):
    files = sorted((FOLDER / folder).glob("*.toml"), key=lambda path: path.stem)
    expected = [
        {"name": path.stem, "description": tomllib.loads(path.read_text("utf-8"))["description"]}
        for path in files
    ]
    listed = abm.scenarios()
    assert listed[listed.kind == kind].drop(columns="kind").to_dict("records") == expected
    assert shrubland("scenarios", "--json").json[f"{kind}s"] == expected
    lines = [line.split(maxsplit=1) for line in shrubland("scenarios").out.splitlines()]
    assert all(list(row.values()) in lines for row in expected)


@pytest.mark.parametrize("name", ["creosote", "cibola-calibration"])
def test_the_text_of_one_is_what_the_command_prints(name, shrubland):
    assert abm.scenarios(name) == shrubland("scenarios", name).out


def test_a_file_that_extends_another_is_written_out_in_full(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "rabbitbrush"\nplot.width = 7')
    keys = tomllib.loads(abm.scenarios(tmp_path / "mine.toml"))
    assert "extends" not in keys
    assert (keys["plot"]["width"], keys["soil"]["wilting_point"]) == (7, 0.06)


def test_json_gives_the_keys_of_a_scenario_or_an_experiment(shrubland):
    assert (
        shrubland("scenarios", "bursage", "--json").json == abm.load_scenario("bursage").to_dict()
    )
    assert shrubland("scenarios", "rabbitbrush-sobol", "--json").json == tomllib.loads(
        abm.scenarios("rabbitbrush-sobol")
    )


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(abm.ShrublandError, match="Did you mean creosote"):
        abm.scenarios("creosot")
