import pytest

import abm
from abm.core.errors import ShrublandError
from abm.io.matrices.reader import read_matrices


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("A = transpose([0 4; 0.5 1])", "not worked out"),
        ("np.diag([1, 2, 3, 4])", "not worked out"),
        ("[[0, 4], 0.3, [0.5, 1]]", '"0.3" stands outside'),
        ("A =\n\n   1.0e+03 *\n\n   0   4.0000\n   0.0005   0.0010\n", "common factor"),
        ("   1.0e+03 *\n\n 0 0 4.0\n 0.1 0 0\n 0 0.1 0\n", "common factor"),
        ("    a b\nb 0.0 4\na 0.5 1\n", "same order"),
        ("    a b\na 0.0 4\n", "square"),
        ("    a b\na  NA 4\nb 0.5 1\n", "is missing"),
        ("Wet year\n1 0 4\n2 0.5 1\n", "square|cells"),
        (",<5,>5\n>5,0,4\n<5,0.5,1", "same order"),
        (",a,b,c\nb,0,4,1\na,0.5,1,1\nold,1,1,1", "same order"),
    ],
)
def test_forms_that_would_give_another_matrix(tmp_path, notices, text, complaint):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(ShrublandError, match=complaint):
        read_matrices(tmp_path / "a.txt")


@pytest.mark.parametrize(("last", "warned"), [("old", False), ("old.", True), ("ol", True)])
def test_a_stage_that_is_only_ever_left_is_pointed_out(tmp_path, notices, last, warned):
    text = f"from,to,value\nyoung,old,0.5\nold,old,0.9\n{last},young,4\n"
    (tmp_path / "a.csv").write_text(text)
    read_matrices(tmp_path / "a.csv")
    assert any(f'no plant goes to "{last}"' in notice.text for notice in notices) == warned


def read(path, text):
    path.write_text(text)
    return [(matrix.name, matrix.stages, matrix.entries.tolist()) for matrix in read_matrices(path)]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("      young old\nyoung   0.0   4\nold     0.5   1\n", "young,old"),
        ("> A\r\nyoung old\r\nyoung   0.0   4\r\nold     0.5   1\r\n> ", "young,old"),
        ("     young old\n[1,]   0.0   4\n[2,]   0.5   1\n", "young,old"),
        ("      [,1] [,2]\nyoung  0.0    4\nold    0.5    1\n", "young,old"),
        ("       from\nto      young old\n  young   0.0   4\n  old     0.5   1\n", "young,old"),
        ("      young\nyoung   0.0\nold     0.5\n      old\nyoung   4\nold     1\n", "young,old"),
        ("      age 1 age 2\nage 1   0.0     4\nage 2   0.5     1\n", "age 1,age 2"),
        ("   V1 V2\n1 0.0  4\n2 0.5  1\n", "V1,V2"),
    ],
)
def test_a_matrix_printed_by_r(tmp_path, notices, text, names):
    path = tmp_path / "a.txt"
    assert read(path, text) == read(path, f"{names}\n0,4\n0.5,1")


def test_printed_rows_named_from_are_queried(tmp_path, notices):
    (tmp_path / "a.txt").write_text("    to\nfrom a   b\n   a 0 0.5\n   b 0.4 0.5\n")
    abm.matrix(tmp_path / "a.txt")
    assert any("transpose the table" in notice.text for notice in notices)


@pytest.mark.parametrize(
    "text",
    [
        " 0   4\n0.5  1",
        "      0   4\n    0.5   1",
        "  young old\n  0       4\n  0.5     1",
        "Wet\nto young old\nyoung 0 4\nold 0.5 1\nTotal 0.5 5",
    ],
)
def test_other_tables_in_spaces_are_not_taken_for_a_print(tmp_path, notices, text):
    assert read(tmp_path / "a.txt", text)[0][2] == [[0, 4], [0.5, 1]]
