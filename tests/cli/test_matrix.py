from pathlib import Path

import numpy as np
import pandas as pd
import pytest

WET, DRY = [[0, 4], [0.5, 1]], [[0, 1], [0.5, 0.5]]


@pytest.mark.parametrize(
    "text",
    [
        "0,4\n0.5,1\n",
        "0;4\r\n0,5;1\r\n",
        "0 4\n0.5 1",
        "young,old\n0,4\n0.5,1\n",
        "Plot 7\n\nstage,young,old\nyoung,0,4\nold,0.5,1\n",
        '"","V1","V2"\n"1",0,4\n"2",0.5,1\n',
        ",0,1\n0,0,4\n1,0.5,1\n",
        "stage,1,2\n1,0,4\n2,0.5,1\n",
    ],
)
def test_a_matrix_solved_by_hand(shrubland, text):
    Path("a.csv").write_text(text)
    result = shrubland("matrix", "a.csv", "--json").json
    assert (result["lambda"], result["damping_ratio"]) == pytest.approx((2, 2))
    assert result["stable_structure"] == pytest.approx([2 / 3, 1 / 3])
    assert result["reproductive_value"] == pytest.approx([1, 4])
    assert np.ravel(result["elasticity"]) == pytest.approx([0, 1 / 3, 1 / 3, 1 / 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5,6\n", "not square: it has 2 rows and 3 columns"),
        ("1,2\n3,4\n5,6\n", "not square"),
        ("1,2\n-3,4\n", 'line 2, column "column 1": "-3" is negative'),
        ("1,2\n,4\n", "is missing"),
        ("1,x,1\n2,2,2\n3,3,3\n", 'mixes numbers with "x"'),
        ("1,1,1\n2,x,2\n3,3,3\n", 'mixes numbers with "x"'),
        ("to,a,b\nb,1,2\na,3,4\n", "same order"),
        ("a,b\n", "no rows"),
        ("from,to,year,p\na,a,2020,1\n", "no column for the entries"),
        ('"a","b","\n"c",1,2\n', "no rows"),
        ("[0 4; 0,5 1]", "row 2 has 3 numbers"),
        ("A = [0 4; -1 1]", 'matrix "A", row 2, column "column 1": "-1" is negative'),
        ("from,to,p\na,b,1\nb,a,1\na,b,2\n", 'line 4, column "p": "2" is a second value'),
        ("b,a,to\n4,0,a\n1,0.5,b\n", "same order"),
        ("from,to,p\na,b,1\nb,c,1\n", '"c" is never under "from"'),
    ],
)
def test_a_bad_matrix_is_refused(shrubland, text, message):
    Path("a.csv").write_text(text)
    outcome = shrubland("matrix", "a.csv")
    assert outcome.status
    assert message in outcome.err


@pytest.mark.parametrize(
    ("text", "rate", "message", "defined"),
    [
        ("0.9,0\n0.1,0.5\n", 0.9, 'leaves out "2"', True),
        ("0.2,1\n0,0.5\n", 0.5, 'leaves out "1"', True),
        ("1,0\n1,1\n", 1, "share the same λ", False),
        ("0,0\n1,0\n", 0, "so λ is 0", False),
        ("0,4\n1,0\n", 2, "periodic", True),
    ],
)
def test_an_awkward_matrix_is_explained(shrubland, text, rate, message, defined):
    Path("a.csv").write_text(text)
    outcome = shrubland("matrix", "a.csv", "--json")
    assert outcome.json["lambda"] == pytest.approx(rate)
    assert message in outcome.err
    assert (outcome.json["elasticity"][0][0] is not None) == defined


@pytest.mark.slow
def test_several_files_and_their_figures(shrubland):
    Path("wet.csv").write_text("=1+1,$b$\n0,4\n0.5,1\n")
    Path("dry.csv").write_text("0,1\n0.5,0.5\n")
    Path("odd.csv").write_text("0,1,1\n1,0,0\n0,1,0\n")
    assert "Stochastic λ" in shrubland("matrix", "wet.csv", "dry.csv", "--out", "o").out
    assert len(list(Path("o").glob("*.png"))) == 4
    assert "'=1+1" in Path("o/stages.csv").read_text()
    effects = shrubland("matrix", "wet.csv", "dry.csv", "--reference", "dry", "--json").json["ltre"]
    assert [each["effect"] for each in effects] == pytest.approx([1])
    assert "same stages" in shrubland("matrix", "wet.csv", "odd.csv").err
    assert "must be one of" in shrubland("matrix", "wet.csv", "dry.csv", "--reference", "x").err


def test_a_sheet_for_each_matrix(shrubland):
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"key": ["by"], "note": ["me"]}).to_excel(book, sheet_name="about")
        for name, rows in {"wet": WET, "dry": DRY}.items():
            pd.DataFrame(rows, ["a", "b"], ["a", "b"]).to_excel(book, sheet_name=name, startrow=2)
    outcome = shrubland("matrix", "a.xlsx", "--json")
    rates = {each["name"]: each["lambda"] for each in outcome.json["matrices"]}
    assert rates == pytest.approx({"wet": 2, "dry": 1})
    assert 'left out the sheet "about"' in outcome.err


def test_a_matrix_named_mean_is_kept_and_is_the_reference(shrubland):
    rows = (
        "wet,a,0,4\nwet,b,0.5,1\ndry,a,0,1\ndry,b,0.5,0.5\nmean,a,0,9\nmean,b,1,0\nTotal,,2,15.5\n"
    )
    Path("a.csv").write_text(f"year,to,a,b\n{rows}")
    result = shrubland("matrix", "a.csv", "--json").json
    assert [each["effect"] for each in result["ltre"]] == pytest.approx([2 - 3, 1 - 3])


def test_rows_headed_from_are_queried(shrubland):
    Path("a.csv").write_text("from,a,b\na,0,0.5\nb,4,1\n")
    assert "transpose the table" in shrubland("matrix", "a.csv").err
