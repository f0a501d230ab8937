import csv
import io
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.core.errors import ShrublandError
from abm.io.tables import read_table
from abm.io.tables.delimited import split_text

PIECES = [*",;\t|\" \n\r#.-e'\0\ufeff\x85²−é", "x", "y", "(m)", "1", "1,234", "NA", "sep=", "Total"]
SOUP = st.lists(st.sampled_from(PIECES), max_size=30).map("".join)
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
NUMBERS = st.floats(-1e7, 1e7) | st.integers(-(10**7), 10**7).map(lambda n: n / 1000)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "table.csv"


@settings(max_examples=150)
@given(st.binary(max_size=60) | st.builds(str.encode, SOUP, ENCODINGS, st.just("replace")))
def test_any_bytes_give_a_table_or_our_error(path, content):
    path.write_bytes(content)
    with suppress(ShrublandError):
        table = read_table(path, expected=["x", "y"])
        for column in table.columns:
            assert len(column.numbers()) == len(table)


@settings(max_examples=60)
@given(
    rows=st.lists(st.tuples(st.text('añ,;" ', max_size=5), NUMBERS, NUMBERS), max_size=5),
    marks=st.sampled_from([",.", "\t.", "|.", ";,"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from([[], ["Plot 7, north; 2021"]]),
    encoding=ENCODINGS,
)
def test_what_the_csv_module_writes_is_read(path, rows, marks, line_end, quoting, title, encoding):
    separator, decimal = marks
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerows([title, ["name", "x", "y"]])
    for name, *numbers in rows:
        writer.writerow([name, *(repr(number).replace(".", decimal) for number in numbers)])
    path.write_bytes(text.getvalue().encode(encoding))

    table = read_table(path, expected=["x", "y"])
    name, x, y = table.columns
    read = zip(name.text(), x.numbers(), y.numbers(), strict=True)
    assert list(read) == [(name.strip(), x, y) for name, x, y in rows]


@given(st.lists(st.sampled_from([*',,;\n\n\r" a1', '"a"', '""', "\r\n", "é"]), min_size=1))
@settings(max_examples=200)
def test_the_quick_split_gives_what_the_csv_module_does(pieces):
    def rows(text):
        try:
            raw = split_text(f"sep=,\n{text}", frozenset(), Path("a.csv")).raw
        except ShrublandError as error:
            return str(error)
        return [(raw.lines[row], raw.row(row)) for row in raw.filled_rows]

    # A separator within quotes sends the whole text to the csv module.
    text = "".join(pieces)
    quick, slow = rows(f"first\n{text}"), rows(f'"fir,st"\n{text}')
    assert quick[1:] == slow[1:]
