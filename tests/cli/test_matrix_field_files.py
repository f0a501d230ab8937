"""Matrices as people keep them: in per cent, in parts, a row to each, or the wrong way round."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm

CASES = Path(__file__).parents[1] / "fixtures" / "cases"
U, F = np.array([[0, 0], [0.5, 0.9]]), np.array([[0, 4], [0, 0]])
WHOLE = [0, 4, 0.5, 0.9]
TEN_STAGES = [f"a{to + 1}{origin + 1}" for to, origin in np.ndindex(10, 10)]  # a110 is unclear
RATE = (0.9 + (0.81 + 8) ** 0.5) / 2


def read(text, **keywords):
    Path("m.csv").write_text(text, encoding="utf-8")
    return abm.matrix("m.csv", **keywords)


def warnings_of(result):
    return [notice.text for notice in result.notices if notice.level == "warning"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("case", "rates"),
    [
        ("percent", [1.14546]),
        ("u_and_f", [1.14546]),
        ("row_each", [1.16158, 1.12375, 1.10383, 1.02552]),
    ],
)
def test_the_cases(shrubland, case, rates):
    outcome = shrubland("matrix", CASES / f"matrix_{case}.csv", "--json")
    found = [each["lambda"] for each in outcome.json.get("matrices", [outcome.json])]
    assert found == pytest.approx(rates, abs=1e-5)
    assert "Warning" not in outcome.err


@pytest.mark.parametrize(
    "text",
    [
        "0,4\n50%,90%\n",
        "0;4\n50,0 %;90,0 %\n",
        ",a (%),b (%)\na,0,400\nb,50,90\n",
        ",a,b\n,%,%\na,0,400\nb,50,90\n",
        "from,to,percent\na,b,50\nb,b,90\nb,a,400\n",
        "from,to,p\na,b,50%\nb,b,90%\nb,a,4\n",
        "matU,,\n,a,b\na,0,0\nb,.5,.9\n,,\nmatF,,\n,a,b\na,0,4\nb,0,0\n",
        "matU\n,a,b\na,0,0\nb,.5,.9\n\nmatF\n,a,b\na,0,4\nb,0,0\n",
        "Survival and growth (U),,\n,a,b\na,0,0\nb,.5,.9\nFecundity matrix,,\na,0,4\nb,0,0\n",
        "matU\n0,0\n.5,.9\n\nmatF\n0,4\n0,0\n",
        "to a b\na 0 4\nb 0,5 0,9\n",
        "T,a,b\na,0,0\nb,.5,.9\nF,a,b\na,0,4\nb,0,0\n",
        "T = [0 0; .5 .9];\nF = [0 3; 0 0];\nC = [0 1; 0 0];",
        "matA = [0 4; .5 .9];\nmatU = [0 0; .5 .9];\nmatF = [0 4; 0 0];",
        "sp,matU,matF,matC\nPoa,[0 0 .5 .9],[0 3 0 0],[0 1 0 0]\n",
        "from,to,matU,matF\na,b,.5,\nb,b,.9,0\nb,a,0,4\n",
        "value,from,to,year\n.5,a,b,2020\n.9,b,b,2020\n4,b,a,2020\n",
        "a_1_1,a_1_2,a_2_1,a_2_2\n0,4,.5,.9\n",
        'year,"A[1,1]","A[2,1]","A[1,2]","A[2,2]",lambda\n2001,0,.5,4,.9,1.9\n',
        "site,11,12,21,22\nfan,0,4,50%,90%\n",
        "r1c1,r1c2,r2c1,r2c2\n0,4,.5,.9\n",
        "plot,u11,u12,u21,u22,f12\nx,0,0,.5,.9,4\n",
        "plot,F12,G21,P22\nx,4,.5,.9\n",
        "site,a11,a12,a21,a22,se11,se12,se21,se22\np,0,4,.5,.9,0,1,.1,.1\n",
        "id,j_to_j,j_to_a,a_to_j,a_to_a\n1,0,.5,4,.9\n",
        "entry,fan\na11,0\na12,4\na21,.5\na22,.9\n",
    ],
)
def test_other_ways_to_keep_one_matrix(text):
    result = read(text)
    assert result.entries.value.tolist() == pytest.approx(WHOLE)
    assert not warnings_of(result)


@given(st.integers(2, 12), st.integers(1, 9), st.integers(0, 99))
def test_a_row_for_each_matrix_in_any_order_of_columns(size, count, seed):
    random = np.random.default_rng(seed)
    stack = random.uniform(0.01, 1 / size, (count, size, size))
    form = "a{}{}" if size < 10 else "a_{}_{}"
    headers = [form.format(to + 1, origin + 1) for to, origin in np.ndindex(size, size)]
    table = pd.DataFrame(stack.reshape(count, -1), columns=headers).assign(year=range(count))
    result = abm.matrix(table[random.permutation(table.columns)])
    assert result.entries.value.tolist() == pytest.approx(stack.ravel())


def test_stages_that_look_like_entries_stay_stages():
    stages = ["S11", "S12", "S21", "S22"]
    frame = pd.DataFrame(np.full((4, 4), 0.2), stages, stages)
    for text in (frame.to_csv(), frame.to_csv(index=False)):
        assert read(text).summary["stages"] == stages


@pytest.mark.parametrize(
    "names",
    [
        ("matU.csv", "matF.csv"),
        ("Tmat.csv", "Fmat.csv"),
        ("poa_survival.csv", "poa_fecundity.csv"),
        ("wetU.csv", "wetF.csv"),
    ],
)
def test_parts_in_files(names):
    for name, part in zip(names, (U, F), strict=True):
        np.savetxt(name, part, delimiter=",")
    result = abm.matrix(*names)
    assert (result.summary["lambda"], warnings_of(result)) == (pytest.approx(RATE), [])


def test_parts_of_several_matrices_in_sheets_folders_and_labels():
    parts = {("wet", "U"): U, ("wet", "F"): F, ("dry", "F"): F / 2, ("dry", "U"): U}
    frames = {key: pd.DataFrame(part, ["a", "b"], ["a", "b"]) for key, part in parts.items()}
    with pd.ExcelWriter("m.xlsx") as book:
        for (year, part), frame in frames.items():
            frame.to_excel(book, sheet_name=f"{part} {year}")
            Path(year).mkdir(exist_ok=True)
            frame.to_csv(f"{year}/mat{part}.csv")
    files = [f"{year}/mat{part}.csv" for year, part in parts]
    expected = abm.matrix({"wet": U + F, "dry": U + F / 2}).growth
    for sources in (["m.xlsx"], files, [pd.concat(frames)], [parts]):
        pd.testing.assert_frame_equal(abm.matrix(*sources).growth, expected)


def test_treatments_that_are_named_like_parts_stay_apart():
    result = abm.matrix({"U": U + F, "F": U + F / 2, "C": U + F / 4})
    assert (result.growth.matrix.tolist(), warnings_of(result)) == (["U", "F", "C"], [])


@pytest.mark.parametrize(
    ("held", "warning"),
    [
        ({"matU": U}, "only a part"),
        ({"eloonjäänti": U, "lisääntyminen": F}, "nothing but fecundities"),
        ([[0, 0.3, 2.2], [0.2, 0.8, 0.1], [0, 0.45, 0.9]], 'stage "2" leaves 1.25'),
        ([[0, 0.3, 2.2], [20, 0.6, 0.1], [0, 0.25, 0.9]], "write % after"),
        ([[0, 4], [50, 90]], "write % after"),
        ((U + F).T, "transpose the table"),
        (pd.DataFrame(np.eye(2), ["a", "dead"], ["a", "dead"]), "Remove its row"),
        (pd.DataFrame({"site": ["p", "q"], "s": [0.1, 0.2], "f": [2, 0.5]}), "match no column"),
    ],
)
def test_what_could_hardly_be_true_is_queried(held, warning):
    assert any(warning in text for text in warnings_of(abm.matrix(held)))


@pytest.mark.parametrize(
    "held",
    [
        [[0.3, 20], [0.05, 50]],  # an annual with a seed bank
        [[0.5, 0, 90], [0.1, 0, 12], [0, 0.3, 0.9]],  # seeds and seedlings
        pd.DataFrame([[0.9, 0.5], [4, 0]], ["adult", "young"], ["adult", "young"]),
        pd.DataFrame(U + F, ["a", "b"], ["a", "b"]).rename_axis("from"),
    ],
)
def test_sound_matrices_raise_no_alarm(held):
    assert not warnings_of(abm.matrix(held))


@pytest.mark.parametrize(
    ("text", "headers"),
    [
        ("from,to,value,type\na,b,.5,U\nb,b,.9,U\nb,a,0,U\nb,a,4,F\n", []),
        ("site,from,to,value,type\nx,a,b,.5,U\nx,b,b,.9,U\nx,b,a,0,U\nx,b,a,4,F\n", []),
        ("de,a,valor\nx,y,.5\ny,x,4\ny,y,.9\n", ["de", "a", "valor"]),
        ("p,from,to,year\n.5,a,b,2020\n.9,b,b,2020\n4,b,a,2020\n", ["p"]),
        ("from,to,n,p\na,b,20,.5\nb,a,9,4\nb,b,9,.9\n", ["p"]),
        ("x11,x12,x21,x22,y11,y12,y21,y22\n1,1,1,1,0,4,.5,.9\n", ["y11"]),
        ("sp,first,second\nPoa,[0 1 1 0],[0 4 .5 .9]\n", ["second"]),
    ],
)
def test_following_the_advice_gives_the_right_matrix(shrubland, text, headers):
    Path("m.csv").write_text(text)
    advice = " ".join(re.findall(r"--column \w+=[\w+]+", shrubland("matrix", "m.csv").err))
    for header in headers:
        advice = advice.replace("HEADER", header, 1)
    outcome = shrubland("matrix", "m.csv", "--json", *shlex.split(advice))
    assert np.ravel(outcome.json["sensitivity"]) == pytest.approx(
        abm.matrix(U + F).entries.sensitivity
    )
    assert outcome.json["lambda"] == pytest.approx(RATE)
    assert "Warning" not in outcome.err


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("from,to,p\na,b,.5\na,dead,.5\nb,a,4\n", "if they are deaths"),
        (pd.DataFrame(0.1, [0], TEN_STAGES).to_csv(), "a_1_2"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(text, refusal):
    with pytest.raises(abm.ShrublandError, match=refusal):
        read(text)


def test_rows_are_not_lost_above_one_with_marked_entries():
    with pytest.raises(abm.ShrublandError, match="Leave only the number"):
        read(",s,y,a\ns,0,0.3,2.2\ny,0.2*,0.6*,0.1*\na,0,0.25,0.9\n")


def test_columns_are_named_and_reported():
    text = "stage,a,b,year,note\na,0,.5,1,x\nb,4,.9,1,x\na,0,.5,2,x\nb,2,.9,2,x\n"
    result = read(text, column={"from": "stage", "matrix": "year"})
    assert result.entries.value.tolist() == [*WHOLE, 0, 2, 0.5, 0.9]
    (reading,) = result.summary["read"]
    headers = {role: entry["header"] for role, entry in reading["columns"].items()}
    assert headers == {"from": "stage", "matrix": "year", "value": "a+b"}
    assert (reading["as"], reading["ignored"]) == ("2 matrices of 2 stages", ["note"])
    numbered = "n,from,to,p\n1,a,b,.5\n2,b,a,4\n3,b,b,.9\n"
    assert read(numbered, column={"matrix": "none"}).entries.value.tolist() == WHOLE
    with pytest.raises(abm.ShrublandError, match="the roles are"):
        read(text, column={"site": "year"})


def test_the_published_matrices_raise_no_new_alarm(shared):
    for name in (
        "matrices/hudsonia/input_matrices",
        "matrices/calathea/input_matrices",
        "ambrosia/matrices_compadre",
        "ambrosia/derived_megamatrix",
    ):
        said = warnings_of(abm.matrix(shared / "reference" / f"{name}.csv"))
        assert all("reducible" in text or "undefined" in text for text in said)
