import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from abm.core.errors import ShrublandError
from abm.io.tables import read_table
from abm.io.tables.spreadsheet import read_own_csv, write_csv

NAMES = st.text(st.sampled_from("=+-@'\",;\t\r\n aé1<>"), max_size=6)


@given(st.lists(st.tuples(NAMES, st.floats(allow_infinity=False)), min_size=1, max_size=6))
@example([("=1+1", 1.0), ("<b>x</b>", 2.0), ("NA", 3.0), ("007", 4.0), ("'=1", 5.0)])
def test_what_is_written_reads_back_exactly_and_holds_no_formula(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "own.csv"
    frame = pd.DataFrame(rows, columns=["species", "x"]).assign(id=2**53 + 1)
    write_csv(frame, path)
    pd.testing.assert_frame_equal(read_own_csv(path, ["species"]), frame, check_exact=True)
    with path.open(encoding="utf-8", newline="") as file:
        assert not any(row[0].startswith(tuple("=+-@\t\r")) for row in csv.reader(file))


def test_the_tolerant_reader_takes_the_guard_off_too(tmp_path):
    write_csv(pd.DataFrame({"species": ["=1+1"], "x": [-1.234]}), tmp_path / "a.csv")
    table = read_table(tmp_path / "a.csv")
    assert table.find("species").text().tolist() == ["=1+1"]
    assert table.find("x").numbers().tolist() == [-1.234]


def test_a_table_without_rows_keeps_its_columns(tmp_path):
    frame = pd.DataFrame({"species": pd.Categorical([]), "x": np.empty(0)})
    write_csv(frame, tmp_path / "a.csv")
    assert list(read_own_csv(tmp_path / "a.csv", ["species"])) == ["species", "x"]


def test_a_damaged_table_is_named(tmp_path):
    (tmp_path / "years.csv").write_text("year,plants\n0,1\n1")
    with pytest.raises(ShrublandError, match=r"years\.csv is missing or damaged"):
        read_own_csv(tmp_path / "years.csv")
