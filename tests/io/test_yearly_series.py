import pytest

from abm.core.errors import ShrublandError
from abm.io.yearly_series import read_yearly_series


@pytest.fixture
def read(tmp_path, notices):
    def read(text, **named):
        (tmp_path / "series.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        quantity, rows = read_yearly_series(tmp_path / "series.csv", named, lambda: 400.0)
        return quantity, dict(zip(rows["year"], rows["observed"], strict=True))

    return read


@pytest.mark.parametrize(
    ("text", "quantity", "value"),
    [
        ("year,count|2001,100|2002,", "plants", 0.25),
        ("year,count,area_m2|2001,100,50|2002,NA,", "plants", 2),
        ("year,count,area (ha)|2001,100,0.5", "plants", 0.02),
        ("year,count,area_sq_ft|2001,0.3048,1", "plants", 1 / 0.3048),
        ("year,count,area|2001,10,1|2001,20,5", "plants", 5),
        ("year,density,area|2001,3,50", "plants", 3),
        ("year,plants/m²|2001,3", "plants", 3),
        ("year,plants_per_m2|2001,3", "plants", 3),
        ("year,plants_per_ha|2001,300", "plants", 0.03),
        ("year,density (plants m-2)|2001,3", "plants", 3),
        ("year,count (per 0.25 m2)|2001,3", "plants", 12),
        ("year,cover (%)|2001,0.5", "cover", 0.005),
        ("year,percent_cover|2001,0.5", "cover", 0.005),
        ("year,cover|2001,0.5%", "cover", 0.005),
        ("year,cover (share)|2001,0.5", "cover", 0.5),
    ],
)
def test_values_become_plants_per_square_metre_or_shares(read, text, quantity, value):
    assert read(text) == (quantity, {2001: pytest.approx(value)})


def test_unmarked_cover_and_repeated_years_are_warned_of(read, notices):
    assert read("year,cover|2001,0.2|2001,0.4") == ("cover", {2001: pytest.approx(0.3)})
    shares, repeats = (notice.text for notice in notices if notice.level == "warning")
    assert "read as shares" in shares and "averaged" in repeats


def test_a_named_column_settles_what_is_observed(read):
    assert read("year,plants,cover|2001,8,0.1", count="plants") == ("plants", {2001: 0.02})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,cover|2001,0.5|2002,12", r"line 3.*more than full cover.*cover \(%\)"),
        ("year,cover|2001,5%|2002,0.1", "lacks the others' % sign"),
        ("year,cover (cm2)|2001,0.5", "unit that is not read"),
        ("year,count|2001,-9999", "is negative"),
        ("year,count,area|2001,5,0", "is no area"),
        ("year,count,area (acres)|2001,5,1", "unit that is not read"),
        ("year,density (per quadrat)|2001,5", "unit that is not read"),
        ("year,count|2015-16,5", "2016 for a count in the spring"),
        ("year,count|2015.5,5", "is no year"),
        ("year,count,cover|2001,5,0.1", "more than one column.*columns.count"),
        ("year,Erodium|2001,5", "no column of counts"),
        ("year,count,species|2001,5,", "names no species"),
        ("year,count|2001,", "no value"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, message):
    with pytest.raises(ShrublandError, match=message):
        read(text)
