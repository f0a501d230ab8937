import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.core.errors import ShrublandError
from abm.core.notices import silenced
from abm.io.maps.positions.angles import decimal_degrees
from abm.io.tables import table_of_records

SPELLINGS = (
    *("{d}°{m:02}'{s:04.1f}\"{h}", "{h} {d} {m} {s}", "{sign}{d}:{m}:{s}", "{d}˚{m}´{s}´´ {h}"),
    *("{d} ° {m} ′ {s} ″ {h}", "{d} deg {m}' {s}\" {h}", "{sign}{d}º{m}'{s}''"),
)


@pytest.fixture(scope="module")
def longitudes(tmp_path_factory):
    def longitudes(*records):
        table = table_of_records(records, tmp_path_factory.getbasetemp() / "map.csv", "line")
        with silenced():
            return decimal_degrees(table.columns[0], "EW").tolist()

    return longitudes


@settings(derandomize=True)
@given(st.sampled_from(SPELLINGS), st.integers(0, 180 * 36_000), st.booleans())
def test_any_angle_in_any_spelling(longitudes, spelling, tenths, west):
    parts = {"d": tenths // 36_000, "m": tenths // 600 % 60, "s": tenths % 600 / 10}
    cell = spelling.format(**parts, h="EW"[west], sign="-" * west)
    assert longitudes({"lon": cell}) == pytest.approx([(-1) ** west * tenths / 36_000])


@pytest.mark.parametrize(
    "record",
    [
        {"lon": "-106.5°"},
        {"Longitude (°W)": "106.5"},
        {"lon (deg west)": "106 30"},
        {"lon (W)": "-106.5"},
        {"lon (°E)": "-106.5"},
        {"lon": "106.5", "E/W": "W"},
        {"lon": "106.5", "lat_dir": "N", "lon_dir": "west"},
        {"lon": "-106.5", "aspect": "E"},
    ],
)
def test_west_however_it_is_said(longitudes, record):
    assert longitudes(record) == [-106.5]


@pytest.mark.parametrize("record", [{"lon": "6.5", "aspect": "W"}, {"lon (E/W)": "6.5"}])
def test_other_letters_turn_nothing(longitudes, record):
    assert longitudes(record) == [6.5]


@pytest.mark.parametrize(
    ("records", "complaint"),
    [
        ([{"lon": "106.5 W"}, {"lon": "106.5"}], "line 2.*no hemisphere"),
        ([{"lon": "106.5", "EW": "W"}, {"lon": "106.5", "EW": ""}], "line 2.*no hemisphere"),
        ([{"lon": "-106.5 E"}], "no angle"),
        ([{"lon": '106°30"W'}], "no angle"),
        ([{"lon (DMS)": "-106.3015"}], "may be decimal"),
        ([{"lon_deg": "-106", "lon_min": "30"}], "parts of one angle"),
    ],
)
def test_angles_in_doubt_are_refused(longitudes, records, complaint):
    with pytest.raises(ShrublandError, match=complaint):
        longitudes(*records)
