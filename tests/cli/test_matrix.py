from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.cli import results
from abm.core.errors import ShrublandError
from abm.core.notices import listening
from abm.io.matrices.reader import read_matrices
from abm.theory.matrices import analyse, growth_rates, simulated_log_growth

WET, DRY = [[0, 4], [0.5, 1]], [[0, 1], [0.5, 0.5]]


@pytest.mark.parametrize(("plant", "reference"), [("hudsonia", "mean"), ("calathea", "pooled")])
def test_popbio_gives_the_same(shrubland, shared, monkeypatch, plant, reference):
    monkeypatch.setattr(
        "abm.cli.matrix.write_results", lambda *a: results.write_results(*a[:3], {})
    )
    folder = shared / "reference/matrices" / plant
    result = shrubland(
        "matrix", folder / "input_matrices.csv", "--reference", reference, "--out", "o", "--json"
    ).json

    def agree(ours, theirs, keys, columns, tolerance=1e-10):
        expected = pd.read_csv(folder / f"expected_{theirs}.csv", dtype={"level": str})
        found = pd.read_csv(f"o/{ours}.csv").rename(columns={"stable_structure": "stable_stage"})
        assert len(found) == len(expected)
        found = expected[keys].merge(found, how="left")
        assert found[columns].to_numpy() == pytest.approx(
            expected[columns].to_numpy(), rel=1e-8, abs=tolerance
        )

    agree("growth", "lambda", ["matrix"], ["lambda"])
    agree("growth", "lambda", ["matrix"], ["damping_ratio"], 1e-4)
    agree("stages", "vectors", ["matrix", "stage"], ["stable_stage", "reproductive_value"])
    agree("entries", "sensitivity", ["matrix", "to", "from"], ["sensitivity", "elasticity"])
    agree("ltre_random", "ltre_random", ["to", "from"], ["contribution"])
    terms = {"matrix": "cell", "first word": "plot", "second word": "year"}
    pd.read_csv("o/ltre_fixed.csv").replace({"term": terms}).to_csv("o/fixed.csv", index=False)
    agree("fixed", "ltre_fixed", ["term", "level", "to", "from"], ["contribution"])
    summary = pd.read_csv(folder / "expected_summary.csv", index_col=0)["value"]
    for ours, theirs in {
        "variance_by_ltre": "variance_lambda_ltre",
        "variance_of_lambda": "variance_lambda_observed",
        "lambda_of_mean": "lambda_of_mean_matrix",
        "log_growth_tuljapurkar": "log_lambda_s_tuljapurkar",
    }.items():
        assert result[ours] == pytest.approx(summary[theirs], rel=1e-8)
    assert result["log_growth_simulated"] == pytest.approx(
        summary["log_lambda_s_simulated"], abs=3e-3
    )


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


@given(st.integers(0, 999), st.integers(1, 7))
def test_sensitivity_is_the_slope_of_lambda(seed, size):
    matrix = np.random.default_rng(seed).uniform(0.05, 2, (size, size))
    nudges = 1e-6 * np.eye(size**2).reshape(size, size, size, size)
    slopes = (growth_rates(matrix + nudges) - growth_rates(matrix - nudges)) / 2e-6
    assert analyse(matrix).sensitivity == pytest.approx(slopes, abs=1e-6)
    assert analyse(matrix).elasticity.sum() == pytest.approx(1)


def test_one_stage_grows_by_the_geometric_mean():
    rate, error = simulated_log_growth(np.array([[[0.5]], [[3.0]]]), seed=1)
    assert abs(rate - np.log(1.5) / 2) < 4 * error < 0.01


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
    assert [own["effect"] for own in effects] == pytest.approx([1])
    assert "same stages" in shrubland("matrix", "wet.csv", "odd.csv").err
    assert "must be one of" in shrubland("matrix", "wet.csv", "dry.csv", "--reference", "x").err


@pytest.mark.parametrize(
    "text",
    [
        "[0 4; 0.5 1]",
        "% wet year\nA = [0, 4;\n 0.5, ...\n 1];\n",
        "[[0.  4. ]\n [0.5 1. ]]",
        "A = np.array([[0, 4],\n [0.5, 1]])",
        "[0 4 0.5 1]",
        "     [,1] [,2]\n[1,]  0.0    4\n[2,]  0.5    1\n",
        '"young" "old"\n"young" 0 4\n"old" 0.5 1\n',
        '"V1"\t"V2"\r\n"1"\t0\t4\r\n"2"\t0.5\t1\r\n',
        "0,1\n0,4\n0.5,1\n",
        'to,young,old,remarks,\nyoung,0,4,"few, in 2019",\nold,0.5,1,,\n',
        "young,old,stage\n0,4,young\n0.5,1,old\n",
        "to,young,old\n-,-,-\nyoung,0,4\nold,0.5,1\n",
        "value,to,from\n0.5,OLD,young\n4,young,old\n1,old,Old\n",
        "young,old,remarks\n0,4,wet\n0.5,1,dry\n",
        "to,young,old\n,per year,per year\nyoung,0,4\nold,0.5,1\n",
        "to,young,old\nyoung,0,4\nold,0.5,1\nTotal,0.5,5\nMean,0.25,2.5\n",
        "from,to,rate\nyoung,old,0.5\nold,young,4\nold,old,1\n",
        "to,from,n,value\n9,10,7,4\n10,10,7,1\n10,9,7,0.5\n",
        '"","SpeciesAuthor","matU","matA"\n"1","Poa","[0 0 0.5 1]","[0 4 0.5 1]"\n',
    ],
)
def test_other_ways_to_write_one_matrix(tmp_path, notices, text):
    (tmp_path / "a.txt").write_text(text)
    assert [own.entries.tolist() for own in read_matrices(tmp_path / "a.txt")] == [WET]


@pytest.mark.parametrize(
    "text",
    [
        "wet = [0 4; 0.5 1];\ndry = [0 1; 0.5 0.5];",
        "year,to,a,b\nwet,a,0,4\n,b,0.5,1\ndry,a,0,1\n,b,0.5,0.5\n",
        '"",year,to,a,b\n1,wet,a,0,4\n2,wet,b,0.5,1\n3,dry,a,0,1\n4,dry,b,0.5,0.5\n',
        "wet,,\n,a,b\na,0,4\nb,0.5,1\n,,\ndry,,\n,a,b\na,0,1\nb,0.5,0.5\n",
        "year,from,to,p\nwet,a,b,0.5\nwet,b,a,4\nwet,b,b,1\ndry,a,b,0.5\ndry,b,a,1\ndry,b,b,0.5\n",
        "Species,Year,matA\nPoa,wet,[0 4;0.5 1]\nPoa,dry,[0 1;0.5 0.5]\n",
    ],
)
def test_other_ways_to_write_several(tmp_path, notices, text):
    (tmp_path / "a.txt").write_text(text)
    found = {own.name: own.entries.tolist() for own in read_matrices(tmp_path / "a.txt")}
    assert found == {"wet": WET, "dry": DRY}


def test_a_sheet_for_each_matrix(shrubland):
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"key": ["by"], "note": ["me"]}).to_excel(book, sheet_name="about")
        for name, rows in {"wet": WET, "dry": DRY}.items():
            pd.DataFrame(rows, ["a", "b"], ["a", "b"]).to_excel(book, sheet_name=name, startrow=2)
    outcome = shrubland("matrix", "a.xlsx", "--json")
    rates = {own["name"]: own["lambda"] for own in outcome.json["matrices"]}
    assert rates == pytest.approx({"wet": 2, "dry": 1})
    assert 'left out the sheet "about"' in outcome.err


def test_a_matrix_named_mean_is_kept_and_is_the_reference(shrubland):
    rows = (
        "wet,a,0,4\nwet,b,0.5,1\ndry,a,0,1\ndry,b,0.5,0.5\nmean,a,0,9\nmean,b,1,0\nTotal,,2,15.5\n"
    )
    Path("a.csv").write_text(f"year,to,a,b\n{rows}")
    result = shrubland("matrix", "a.csv", "--json").json
    assert [own["effect"] for own in result["ltre"]] == pytest.approx([2 - 3, 1 - 3])


def test_rows_headed_from_are_queried(shrubland):
    Path("a.csv").write_text("from,a,b\na,0,0.5\nb,4,1\n")
    assert "transpose the table" in shrubland("matrix", "a.csv").err


@given(
    st.lists(st.sampled_from([*"[[]];;,,\n\n  01=%", "a", "0.5", "from,to,", "[,1]", '"', "mean"]))
)
@settings(max_examples=150)
def test_any_text_gives_matrices_or_our_own_error(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_text("".join(pieces))
    with listening(lambda _: None), suppress(ShrublandError):
        assert all(len(own.entries) == len(own.entries.T) for own in read_matrices(path))
