"""What holds for every command's function."""

import copy
import gc
import inspect
import json
import os
import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import typer
from matplotlib.figure import Figure

import abm
from abm.api.result import Result
from abm.cli import app
from abm.core.version import PACKAGE
from tests import censuses

COMMANDS = typer.main.get_command(app).commands
RAIN = pd.DataFrame({"year": [1, 2], "summer_mm": [90.0, 110], "winter_mm": [50.0, 70]})


@pytest.mark.parametrize("name", COMMANDS)
def test_each_flag_is_a_keyword_of_the_function_of_the_same_name(name):
    flags = {flag for option in COMMANDS[name].params for flag in option.opts if flag[0] == "-"}
    keywords = {flag[2:].removeprefix("no-").replace("-", "_") for flag in flags - {"--json"}}
    assert keywords <= set(inspect.signature(getattr(abm, name)).parameters)


def test_each_setting_that_a_message_names_is_a_keyword_of_some_function():
    source = "".join(path.read_text("utf-8") for path in PACKAGE.rglob("*.py"))
    named = set(re.findall(r"""(?<![\w.])option\(['"](\w+)['"]""", source))
    keywords = {
        key for name in COMMANDS for key in inspect.signature(getattr(abm, name)).parameters
    }
    assert "overwrite" in named
    assert named <= {*keywords, *inspect.signature(Result.draw).parameters}


@pytest.mark.parametrize(
    "script", ["import abm", "from abm.cli import app; app(['--help'], standalone_mode=False)"]
)
def test_nothing_slow_is_imported_before_it_is_needed(script):
    listing = "import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", f"{script}; {listing}"], text=True)
    assert not {"numpy", "pandas", "numba", "mesa", "matplotlib", "pydantic"} & set(loaded.split())


def test_import_abm_is_enough_to_reach_the_figures():
    script = "import abm; print(abm.viz.draw_map.__name__, hasattr(abm, 'no_such_name'))"
    script += "; abm.io.tables.read_table; abm.theory.constant_bank.growth_rate"
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["draw_map", "False"]


def test_no_module_at_the_top_could_replace_a_function():
    assert not {path.stem for path in PACKAGE.iterdir()} & set(abm.__all__)


def test_a_bad_argument_is_named_as_a_keyword_or_as_a_flag(shrubland):
    with pytest.raises(abm.ShrublandError, match="`rain_units` cannot be 'feet'") as refusal:
        abm.weather(RAIN, rain_units="feet")
    assert refusal.value.setting == "rain_units"
    RAIN.to_csv("rain.csv", index=False)
    refused = shrubland("weather", "rain.csv", "--rain-units", "feet")
    assert refused.status == 2
    assert "--rain-units cannot be 'feet'" in refused.err


def test_python_gives_the_commands_last_digits_with_no_setting_of_threads(shrubland):
    script = "import abm, json; print(json.dumps(abm.wave('creosote').summary))"
    plain = {name: value for name, value in os.environ.items() if "_NUM_THREADS" not in name}
    printed = subprocess.check_output([sys.executable, "-c", script], env=plain)
    assert json.loads(printed) == shrubland("wave", "creosote", "--json").json


def test_an_unknown_keyword_is_the_usual_type_error():
    with pytest.raises(TypeError, match="Did you mean 'rain_units'"):
        abm.weather(RAIN, rain_unit="mm")


def test_numpys_numbers_and_arrays_serve_as_arguments():
    result = abm.weather(RAIN, max_missing_days=np.int64(3), summer_months=np.arange(5, 10))
    assert result.years.summer_mm.tolist() == [90, 110]


def test_a_result_cannot_be_changed_and_shows_users_text_as_text(tmp_path):
    RAIN.to_csv(tmp_path / "<b>&.csv", index=False)
    result = abm.weather(tmp_path / "<b>&.csv")
    assert "&lt;b&gt;&amp;.csv" in result._repr_html_()
    with pytest.raises(AttributeError):
        result.summary = {}
    with pytest.raises(abm.ShrublandError, match="choose from seasons"):
        result.draw("season")


@pytest.fixture(scope="module")
def results():
    census = censuses.simulated()
    sweep = {"scenario": "rabbitbrush", "replicates": 2, "set": {"years": 2}}
    return {
        "pattern": abm.pattern(abm.run("rabbitbrush", years=2), simulations=3),
        "fit": abm.fit(census),
        "experiment": abm.experiment(sweep, workers=1),
    }


@pytest.mark.parametrize(("name", "title"), [("pattern", "Nearest"), ("fit", "Survival")])
def test_the_users_axes_get_one_panel(results, name, title):
    mine, other = Figure().subplots(2)
    assert results[name].draw(ax=mine) is mine
    assert mine.get_title("left").startswith(title) and mine.lines and not other.lines


def test_axes_that_are_divided_into_panels_can_still_be_used(results):
    mine = Figure().subplots()
    panel = results["pattern"].draw("pattern", mine)
    assert panel.figure.figure is mine.figure and mine.set_title("Mine")


@pytest.mark.parametrize("name", ["pattern", "fit", "experiment"])
def test_a_result_can_be_pickled(results, name):
    again = pickle.loads(pickle.dumps(results[name]))
    assert again.summary == results[name].summary and again.draw().has_data()


def test_a_copy_of_an_experiment_outlives_the_original():
    sweep = {"scenario": "rabbitbrush", "set": {"years": 2}, "replicates": 1}
    kept = copy.deepcopy(abm.experiment(sweep, workers=1))
    gc.collect()
    assert kept.years["year"].tolist() == [0, 1, 2]


def test_a_whole_result_in_the_place_of_its_part_is_explained(results):
    with pytest.raises(abm.ShrublandError, match=r"such as \.years"):
        abm.run("rabbitbrush", weather=abm.weather(RAIN))
    with pytest.raises(abm.ShrublandError, match=r"\.scenario"):
        abm.wave(results["fit"])


def test_a_dataframe_serves_among_the_changes_to_a_scenario():
    plants = pd.DataFrame({"x_m": [1.0, 2], "y_m": [3.0, 4]})
    run = abm.run("rabbitbrush", years=0, set={"species.rabbitbrush.start.map": plants})
    assert run.plants()["x"].tolist() == [1, 2]


@pytest.mark.parametrize("keyword", [{"max_missing_days": -1}, {"summer_months": (7, 9)}])
def test_a_weather_option_that_the_scenario_refuses_is_named(keyword):
    with pytest.raises(abm.ShrublandError) as refusal:
        abm.weather(RAIN, **keyword)
    assert [refusal.value.setting] == list(keyword)


@pytest.mark.parametrize("years", [2, 3, 4])
def test_a_run_never_gives_the_maps_of_one_that_replaced_it(tmp_path, years):
    first = abm.run("rabbitbrush", years=3, out=tmp_path, figures=False)
    plants = first.plants()
    abm.resume(tmp_path, years=5, figures=False)
    assert first.plants().equals(plants)
    abm.run("rabbitbrush", years=years, seed=5, out=tmp_path, overwrite=True, figures=False)
    for table in (first.plants, first.seeds, first.lives):
        with pytest.raises(abm.ShrublandError, match="Another run has replaced"):
            table()
