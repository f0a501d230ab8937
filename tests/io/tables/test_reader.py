import codecs
import math

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from abm.core.errors import ShrublandError
from abm.io.files import read_text
from abm.io.tables import read_table
from abm.io.tables.headers import split_header

CLEAN = "name,x,y\nSeñora,1.5,2\nb,1234.25,-0.125\nc,,7\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED_FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": "name   x      y\nSeñora 1.5    2\nb   1234.25 -0.125\nc NA 7\n",
    "decimal commas": EUROPEAN,
    "declared separator": "sep=;\n" + EUROPEAN,
    "grouped by points": EUROPEAN.replace("1234", "1.234"),
    "grouped by spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "grouped by commas": CLEAN.replace("1234.25", '"1,234.25"'),
    "typographic minus": CLEAN.replace("-", "−"),
    "title": "Plot 7, north slope\nmapped in 2021\n\n" + CLEAN,
    "padded title": "Plot 7,,\n,,\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "capitals": CLEAN.replace("name,x,y", "NAME,X,Y"),
    "padding": CLEAN.replace(",", " ,\xa0 "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "comments": "# by drone\n" + CLEAN + "# end\n",
    "row of units": CLEAN.replace("y\n", "y\n,m,m\n"),
    "joined files": CLEAN.replace("\nc,", "\n\ufeffname,x,y\nc,"),
    "totals": CLEAN + "Total,1235.75,8.875\nMean,617.875,2.96\n",
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.fixture
def read(tmp_path):
    def read(content, expected=("x", "y")):
        path = tmp_path / "plot.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, expected=expected)

    return read


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_table_reads_the_same_however_it_was_saved(read, form):
    table = read(SAVED_FORMS[form])
    assert table.find("name").text().tolist() == ["Señora", "b", "c"]
    np.testing.assert_array_equal(table.find("x").numbers(), [1.5, 1234.25, math.nan])
    np.testing.assert_array_equal(table.find("y").numbers(), [2, -0.125, 7])


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("windows-1252", "Windows-1252"),
        ("comments", "line 6: skipped 1 comment"),
        ("joined files", "line 4: skipped 1 repeated header"),
        ("totals", "line 5: skipped 2 summary rows"),
    ],
)
def test_guesses_and_skipped_rows_are_announced(read, notices, form, said):
    read(SAVED_FORMS[form])
    assert [said in notice.text for notice in notices] == [True]


def test_rows_that_only_resemble_asides_are_kept(read):
    table = read("tag,x,y\n#12,1,2\nMax,3,4\nc,5,6\n")
    assert table.find("tag").text().tolist() == ["#12", "Max", "c"]


def test_places_count_every_line_of_the_file(read):
    table = read('Title\n\nx,y,notes\n1,2,"two\nlines"\n\n3,oops,\n')
    assert table.preamble == "Title"
    with pytest.raises(ShrublandError, match=r'plot\.csv, line 7, column "y": "oops"'):
        table.find("y").numbers()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x,y\n1.234,1\n", 1.234),
        ("x;y\n1,234;1\n", 1.234),
        ("x;y\n1.234;0,5\n", 1234),
        ("x;y\n1.234;0.5\n", 1.234),
        ('x,y\n"1,234",0.5\n', 1234),
        ("x\ty\n1,234\t1\n0,5\t1\n", 1.234),
    ],
)
def test_a_doubtful_mark_is_settled_by_the_rest_of_the_file(read, text, value):
    assert read(text).find("x").numbers()[0] == value


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("x\ty\n1,234\t1\n", "decimal mark or a thousands separator"),
        ("x;y\n1.234;1\n", "decimal mark or a thousands separator"),
        ('x,y,stems\n1.234,2,"1,5"\n', "decimal mark or a thousands separator"),
        ("x,y\n1,5,2,5\n", "line 2 has 4 cells, but line 1 has 2"),
        ("x,y\n1,2\n3,4\n5\n", "line 4 has 1 cell"),
        ('x,y,notes\n1,2,"tall\n3,4,low\n', "line 2: a quotation mark"),
        ("x,y\n1e999,1\n", "not a finite number"),
        ("x,y\n#DIV/0!,1\n", "not a finite number"),
        ("x,y,X\n1,2,3\n", "two columns named"),
        ("east,y\n1,2\n", 'no column for positions. Its columns are "east", "y"'),
        (b"", "is empty"),
        (" \n\n", "is empty"),
        (",,\n,,\n", "every cell is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        (CLEAN.encode("utf-16")[:-1], "damaged at byte"),
        (b"PAR1\x00\x00", "cannot be read as Parquet"),
        (b"PK\x03\x04 cut short", "cannot be opened as a workbook"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(read, content, complaint):
    with pytest.raises(ShrublandError, match=complaint) as error:
        read(content).require("positions", "x").numbers()
    assert "plot.csv" in str(error.value)


def test_only_ordinary_files_of_a_sensible_size_are_opened(tmp_path):
    (tmp_path / "long.txt").write_text("a" * 11)
    for name, complaint in [(".", "is a folder"), ("no", "not exist"), ("long.txt", "the limit")]:
        with pytest.raises(ShrublandError, match=complaint):
            read_text(tmp_path / name, limit=10)


def test_bare_numbers_have_no_header(read):
    table = read("0.5,0\n0.25,1\n")
    assert table.find("column 1").numbers().tolist() == [0.5, 0.25]


def test_words_can_stand_for_numbers(read):
    assert read("x,y\nT,1\n2,1\n").find("x").numbers({"t": 0}).tolist() == [0, 2]


def test_parquet_is_told_by_its_content(tmp_path):
    pq.write_table(pa.table({"x": [0.1 + 0.2, 1.234, None]}), tmp_path / "table.dat")
    values = read_table(tmp_path / "table.dat").find("x").numbers()
    np.testing.assert_array_equal(values, [0.1 + 0.2, 1.234, math.nan])


@pytest.mark.parametrize(
    ("header", "parts"),
    [
        ("Max. width (cm)", ("max_width", "cm")),
        ("x_m", ("x", "m")),
        ("Area [m²]", ("area", "m²")),
        ("tmax °C", ("tmax", "°c")),
        ("diam", ("diam", None)),
        ("m", ("m", None)),
    ],
)
def test_a_header_is_a_name_and_a_unit(header, parts):
    assert split_header(header) == parts


@pytest.mark.parametrize("folder", ["idaho-sagebrush-quadrats", "sevilleta", "soda-shrub-map"])
def test_field_data_reads_as_in_pandas(shared, folder):
    import pandas as pd

    paths = sorted((shared / "data" / folder).glob("*.csv"))
    assert paths
    for path in paths:
        frame = pd.read_csv(path, encoding_errors="replace")
        frame, table = frame.dropna(how="all"), read_table(path)
        assert len(table) == len(frame), path.name
        for column, (_, values) in zip(table.columns, frame.items(), strict=False):
            if values.dtype.kind in "if":
                np.testing.assert_allclose(column.numbers(), values, rtol=1e-10, err_msg=path.name)
