import ast
import pickle
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm import ShrublandError
from abm.core import notices
from abm.core.errors import as_flag, command, option, worded


@pytest.mark.parametrize(
    ("mark", "keyword", "flag"),
    [
        (option("map_units"), "`map_units`", "--map-units"),
        (option("map_units", "cm"), 'map_units="cm"', "--map-units cm"),
        (option("clip", True), "clip=True", "--clip"),
        (option("figures", False), "figures=False", "--no-figures"),
        (option("port", 0), "port=0", "--port 0"),
        (option("boundary", "FILE"), "boundary=FILE", "--boundary FILE"),
        (option("cuts", [700, 1500]), "cuts=[700, 1500]", "--cuts 700,1500"),
        (
            option("set", {"plot.origin": [1, 2], "plot.edges": "hard"}),
            'set={"plot.origin": [1, 2], "plot.edges": "hard"}',
            '--set "plot.origin=[1,2]" --set plot.edges=hard',
        ),
        (
            command("resume", "out", years=9),
            '`abm.resume("out", years=9)`',
            "`shrubland resume out --years 9`",
        ),
    ],
)
def test_a_setting_is_worded_for_each_reader(mark, keyword, flag):
    assert (worded(mark), worded(mark, as_flag)) == (keyword, flag)


@given(st.text(st.characters(codec="utf-8")).filter(lambda text: not text.isupper()))
def test_any_value_reads_back_in_python_and_in_a_shell(text):
    mark = option("species", text)
    assert ast.literal_eval(worded(mark).removeprefix("species=")) == text
    assert shlex.split(worded(mark, as_flag)) == ["--species", text]


@pytest.mark.parametrize("text", ["--clip", "\ufdd0", "\ufdd0x\ufdd1", "\ufdd0[1]\ufdd1"])
def test_other_text_is_left_alone(text):
    assert worded(text) == worded(text, as_flag) == text


def test_an_error_keeps_its_setting_on_the_way_back_from_a_worker():
    error = pickle.loads(pickle.dumps(ShrublandError(f"Add {option('clip', True)}.")))
    assert (str(error), error.setting) == ("Add clip=True.", "clip")
    assert worded(error.marked, as_flag) == "Add --clip."


def test_a_notice_can_be_worded_either_way():
    with notices.listening((heard := []).append):
        notices.note(f"Set {option('station')}.")
    assert (heard[0].text, heard[0].worded(as_flag)) == ("Set `station`.", "Set --station.")


def test_text_that_set_would_read_as_a_number_is_quoted():
    assert (
        as_flag("set", {"climate.columns.rain": "2020"})
        == """--set 'climate.columns.rain="2020"'"""
    )
    assert as_flag("column", {"rain": "2020"}) == "--column rain=2020"
