"""What holds for every command's function."""

import inspect
import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import typer

import abm
from abm.api.result import Result
from abm.cli import app
from abm.core.version import PACKAGE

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
    with pytest.raises(TypeError, match="rain_unit"):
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
