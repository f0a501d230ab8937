from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj
import pytest
import shapely

import abm
from abm.io.tables import read_table
from abm.io.tables.in_memory import as_file

DAYS = pd.date_range("2001-01-31", periods=2)


def cells(frame):
    return {column.header: list(column.text()) for column in read_table(frame).columns}


@pytest.mark.parametrize(
    "dtype",
    [
        *("float64", "float32", "float16", "Float64", "object", "category", "string"),
        *(pd.SparseDtype(float), pd.ArrowDtype(pa.float64())),
    ],
    ids=str,
)
def test_numbers_of_any_type(dtype):
    frame = pd.DataFrame({"r": [1.125, None, 3]}).astype(dtype)
    np.testing.assert_equal(read_table(frame).require("r", "r").numbers(), [1.125, np.nan, 3])


@pytest.mark.parametrize(
    ("values", "text"),
    [
        (pd.array([2**60 + 1, None], "Int64"), [str(2**60 + 1), ""]),
        (pd.Categorical([7, None]), ["7", ""]),
        (pd.array([True, None], "boolean"), ["True", ""]),
        ([np.float64(7), "7b"], ["7", "7b"]),
        ([Decimal("0.5"), pd.NA], ["0.5", ""]),
        ([[1, 2], {"a": 1}], ["[1, 2]", "{'a': 1}"]),
        ([10**30, 1], [str(10**30), "1"]),
        ([None, None], ["", ""]),
        ([date(2001, 1, 31), pd.NaT], ["2001-01-31", ""]),
        (pd.to_datetime(["2001-01-31 06:00", None]), ["2001-01-31T06:00:00", ""]),
        (pd.to_datetime([None, None]), ["", ""]),
        ([pd.NaT, "a"], ["", "a"]),
        (DAYS.tz_localize("Australia/Perth"), ["2001-01-31", "2001-02-01"]),
        (DAYS.to_period("M"), ["2001-01", "2001-02"]),
        ([shapely.Point(500000.123456789, 2), None], ["POINT (500000.123456789 2)", ""]),
    ],
)
def test_other_values_read_as_a_file_would_hold_them(values, text):
    assert cells(pd.DataFrame({"a": values})) == {"a": text}


@pytest.mark.parametrize(
    ("labels", "headers"),
    [
        (["tag", 2019], ["tag", "2019"]),
        ([0, 1], ["column 1", "column 2"]),
        (["x", "x"], ["x", "x"]),
        (DAYS, ["2001-01-31", "2001-02-01"]),
        (pd.MultiIndex.from_tuples([("x", "Unnamed: 0_level_1"), ("r", "cm")]), ["x", "r cm"]),
    ],
)
def test_headers(labels, headers):
    assert read_table(pd.DataFrame([[1, 2]], columns=labels)).headers == headers


def test_repeated_headers_matter_only_if_used():
    table = read_table(pd.DataFrame([[1, "a", 3]], columns=["x", "x", "y"]))
    assert table.require("y", "y").numbers() == [3]
    with pytest.raises(abm.ShrublandError, match='two columns named "x"'):
        table.require("x", "x")


def test_an_index_that_is_named_or_of_dates_is_a_column():
    frame = pd.DataFrame({"year": [2001], "tag": ["a"], "r": [2]})
    assert cells(frame.set_index(["year", "tag"])) == cells(frame)
    assert cells(frame.set_index("tag", drop=False)) == cells(frame)
    rain = pd.Series([0, 3], DAYS, name="rain")
    assert cells(rain) == {"date": ["2001-01-31", "2001-02-01"], "rain": ["0", "3"]}


@pytest.mark.parametrize(
    ("index", "row"),
    [(None, "index 1"), ([40, 7], "index 7"), ([0, 0], "position 1"), (["a", "b"], "position 1")],
)
def test_a_message_names_the_row_as_pandas_does(index, row):
    column = read_table(pd.DataFrame({"r": [1, "big"]}, index)).require("r", "r")
    with pytest.raises(abm.ShrublandError, match=f'DataFrame.*, {row}, column "r": "big"'):
        column.numbers()


def test_empty_frames():
    assert cells(pd.DataFrame(columns=["x", "y"])) == {"x": [], "y": []}
    with pytest.raises(abm.ShrublandError, match="The census DataFrame has no columns"):
        as_file(pd.DataFrame(), "census")


def test_equal_frames_share_a_copy_and_are_left_alone():
    frame = pd.DataFrame({"a": [1, "b"]})
    before = frame.copy()
    assert as_file(frame, "map") == as_file(before, "map") != as_file(frame[:1], "map")
    pd.testing.assert_frame_equal(frame, before)


def test_shapes_keep_their_coordinate_system(monkeypatch):
    """GeoPandas is no dependency, so a plain array is given the attribute that its own has."""
    crs = pyproj.CRS("EPSG:32613")
    monkeypatch.setattr(pd.arrays.NumpyExtensionArray, "crs", crs, raising=False)
    frame = pd.DataFrame({"geometry": [shapely.Point(1, 2), None]})
    assert cells(frame) == {"geometry": ["SRID=32613;POINT (1 2)", ""]}
