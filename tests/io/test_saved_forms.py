"""Every reader but those of maps and weather, on files as people save them and on damaged ones."""

import csv
import io
import re
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.core.errors import ShrublandError
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.mapped.reader import read_census
from abm.io.censuses.resurvey import read_advances
from abm.io.censuses.sizes.reader import CensusFiles, read_plants
from abm.io.censuses.tracks import read_tracks
from abm.io.matrices.reader import read_matrices
from abm.io.weather.wind import with_wind_records
from abm.scenario.loading import load_scenario

ANNUAL = load_scenario("desert-annual")


def wind(path):
    kernel = {"species.annual.dispersal": {"kind": "wald", "wind_file": path}}
    read = with_wind_records(load_scenario(ANNUAL, kernel)).species["annual"].dispersal
    return read.wind_speeds, read.wind_shares


def tracks(path):
    return [(t.tolist(), y.tolist()) for t, y in read_tracks(path).values()]


def matrices(path):
    return [
        (matrix.levels, matrix.stages, matrix.entries.tolist()) for matrix in read_matrices(path)
    ]


def resurvey(path):
    return read_advances(path).to_dict("records")


def sizes(path):
    return read_plants(CensusFiles(path))[0].to_csv()


def mapped(path):
    return read_census(path, CensusOptions()).plants.to_csv()


SAMPLES = {
    "wind": (wind, "site,wind (km/h)\ncañón,3.5\ncañón,12.25\ncañón,0\ncañón,22"),
    "long tracks": (
        tracks,
        "trial,time (s),distance (cm)\ncañón,0,0\ncañón,0.5,2.5\nb,0,0\nb,0.5,4.25",
    ),
    "wide tracks": (tracks, "time (s),cañón (cm),b (cm)\n0,0,0\n0.5,2.5,4.25\n1,9,12"),
    "resurvey": (
        resurvey,
        "transect,year,position (m),cover\n"
        "cañón,1999,2.5,10\ncañón,1999,5,0\ncañón,2013,5,0.5\ncañón,2013,7.5,0",
    ),
    "sizes": (
        sizes,
        "group,year,size,size_next,survived,fruits\n"
        "cañón,2013,5.5,6.25,yes,3\ncañón,2014,7,,no,0\nmesa,2013,8,8.5,yes,12",
    ),
    "mapped": (
        mapped,
        "plot,year,id,x (m),y (m),diameter (cm)\n"
        "cañón,2001,t1,0.5,1,20.5\ncañón,2002,t1,0.5,1,22\ncañón,2002,t2,2,1.25,5",
    ),
    "bare matrix": (matrices, "0.1,0,12.5\n0.25,0.5,0\n0,0.3,0.95"),
    "stacked matrices": (
        matrices,
        "site,stage,young,adult\n"
        "cañón,young,0.5,1.5\ncañón,adult,0.3,0.95\nmesa,young,0.4,2\nmesa,adult,0.2,0.9",
    ),
}


def workbook(text):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader(text.splitlines()):
        book.active.append([float(cell) if cell[:1].isdigit() else cell for cell in row])
    book.save(file)
    return file.getvalue()


def titled(text):
    padding = "," * text.partition("\n")[0].count(",")
    return f"Field notes{padding}\n{padding}\n{text}"


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "title": titled,
    "blank rows": lambda text: text.replace("\n", "\n\n") + "\n \n",
    "capitals": str.upper,
    "capitals in one row": lambda text: "CAÑÓN,".join(text.rsplit("cañón,", 1)),
    "loose accents in one row": lambda text: "can\u0303o\u0301n,".join(text.rsplit("cañón,", 1)),
    "padding": lambda text: text.replace(",", " , "),
    "wide brackets and digits": lambda text: text.translate(str.maketrans("()5", "（）５")),
    "workbook": workbook,
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("forms") / "table.csv"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_saved_form_equals_the_clean_one(saved, sample, form):
    read, text = SAMPLES[sample]
    assert str(read(saved(FORMS[form](text)))).lower() == str(read(saved(text))).lower()


CELLS = st.sampled_from(
    [
        *("", "NA", "0", "1", "-1", "99", "2.5", "1e308", "-1e308", "1e-320", "inf", "-9999", "no"),
        *("x", "year", "date", "dead", "status", "height", "a (ft)", "(", '"', "1,234", "1/2/03"),
    ]
)
PLACES = st.integers(0, 5)


@pytest.mark.parametrize("sample", SAMPLES)
@settings(max_examples=50)
@given(
    edits=st.lists(st.tuples(PLACES, PLACES, CELLS), min_size=1, max_size=3),
    repeated=st.lists(PLACES, max_size=2),
    end=st.none() | st.integers(0, 120),
)
def test_a_damaged_table_gives_a_result_or_our_error(saved, sample, edits, repeated, end):
    read, text = SAMPLES[sample]
    rows = [line.split(",") for line in text.splitlines()]
    for row, column, cell in edits:
        rows[row % len(rows)][column % len(rows[0])] = cell
    rows += [rows[row % len(rows)] for row in repeated]
    with suppress(ShrublandError):
        assert len(read(saved("\n".join(map(",".join, rows))[:end])))


@pytest.mark.parametrize(
    ("sample", "old", "new"),
    [
        ("long tracks", r"time \(s\),distance \(cm\)", "time,distance\n,s,cm"),
        ("wind", r"wind \(km/h\)", "wind\n,km/h"),
        ("wind", "12.25", "12.25 km/h"),
        ("mapped", "20.5", "20.5cm"),
        ("mapped", "2002,t1", "2002,T1"),
        ("resurvey", r"\b(19|20)(?=\d\d,)", ""),
        ("resurvey", r"\(m\)", "(metres)"),
        ("wide tracks", "(?m)$", ",remark"),
    ],
)
def test_another_way_to_write_it(saved, sample, old, new):
    read, text = SAMPLES[sample]
    assert re.search(old, text)
    assert read(saved(re.sub(old, new, text))) == read(saved(text))


@pytest.mark.parametrize(
    ("sample", "old", "new", "message"),
    [
        ("long tracks", "(cm)", "(deg)", "not in a unit of length"),
        ("long tracks", "b,0.5", ",0.5", "line 5.*names no trial"),
        ("wide tracks", "cañón", "b", "two columns named"),
        ("resurvey", "cañón,2013,5", ",2013,5", "line 4.*names no transect"),
    ],
)
def test_what_would_be_misread_is_refused(saved, sample, old, new, message):
    read, text = SAMPLES[sample]
    with pytest.raises(ShrublandError, match=message):
        read(saved(text.replace(old, new)))


def test_what_is_assumed_or_left_out_is_told(saved, notices):
    assert tracks(saved("trial,time_ms,y\na,0,0\nA,500,1\na,,2")) == [([0, 0.5], [0, 1])]
    said = " ".join(notice.text for notice in notices)
    assert all(part in said for part in ('"A" for "a"', "m (assumed)", "1 distance with no time"))


def test_a_resurvey_in_feet_across_the_century(saved):
    (line,) = resurvey(saved("year,distance (ft),cover\n99,10,5\n13,20,5\n13,30,0"))
    assert (line["years"], line["advance"]) == pytest.approx((14, 3.048))


def test_99_is_a_missing_wind_only_in_metres_per_second(saved):
    assert wind(saved("day,wind (m/s)\n1,4\n2,99.0"))[0] == pytest.approx([4])
    assert wind(saved("day,wind (km/h)\n1,36\n2,99.0"))[0] == pytest.approx([10, 27.5])


def test_tags_that_differ_by_case_within_a_survey_are_two_plants(saved):
    census = read_census(saved(SAMPLES["mapped"][1].replace("t2", "T1")), CensusOptions())
    assert census.plants["plant"].tolist() == [0, 0, 1]
