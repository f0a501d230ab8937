import datetime
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm.core.errors import ShrublandError
from abm.io.tables.dates import dates_from_parts, parse_dates


def place(row):
    return f"rain.csv, line {row + 2}"


def parsed(cells, order=None):
    return parse_dates(cells, place, order).astype(str).tolist()


def days_from(start, count):
    return [start + datetime.timedelta(day) for day in range(count)]


@pytest.mark.parametrize(
    "spelling",
    [
        *("2021-03-25", "2021/3/25", "20210325", "20210325.0", "20,210,325", "2.0210325E+07"),
        *("25/03/2021", "3/25/2021", "25.03.2021", "25 Mar 2021", "25-Mar-21", "44280"),
        *("Thursday, March 25th, 2021", "2021-03-25T23:30:00-07:00", "3/25/2021 12:00 AM"),
        "２０２１－０３－２５",
    ],
)
def test_spellings(spelling):
    assert parsed([spelling]) == ["2021-03-25"]


@pytest.mark.parametrize(
    "cells",
    [
        ["2021-02", "2021-03"],
        ["202102", "202103"],
        ["Feb 2021", "March 2021"],
        ["2/2021", "3/2021"],
        ["2021-02-15", "2021-03-15"],
        ["2021-02-28", "2021-03-31"],
    ],
)
def test_one_date_a_month_counts_in_months(cells):
    assert parsed(cells) == ["2021-02", "2021-03"]


def test_one_row_settles_the_order_of_all(notices):
    assert parsed(["01/02/2021", "13/02/2021"]) == ["2021-02-01", "2021-02-13"]
    assert "day first" in notices[0].text


def test_firsts_of_months_are_settled_by_following_one_another():
    cells = [f"{month}/1/{year}" for year in (2020, 2021) for month in range(1, 13)]
    assert parsed(cells)[:2] == ["2020-01", "2020-02"]


def test_true_ambiguity_names_the_option():
    cells = ["01/02/2021", "03/04/2021"]
    with pytest.raises(ShrublandError, match=r"line 2.*`date_order`"):
        parsed(cells)
    assert parsed(cells, "mdy") == ["2021-01-02", "2021-03-04"]


@pytest.mark.parametrize("wrong", ["2021-02-29", "", "Total", "2021-13-01", "1.93E+07", "2021-03"])
def test_a_bad_date_is_named(wrong):
    with pytest.raises(ShrublandError, match="line 4: cannot read"):
        parsed(["2021-01-01", "2021-01-02", wrong])


def test_orders_cannot_be_mixed():
    with pytest.raises(ShrublandError, match="line 3"):
        parsed(["25/03/2021", "03/26/2021"])


def test_two_digit_years_cross_the_century(notices):
    assert parsed(["31-Dec-99", "1-Jan-00"]) == ["1999-12-31", "2000-01-01"]
    assert "1999 to 2000" in notices[0].text


def test_simulated_years_stay_as_they_are():
    years = np.arange(1.0, 151)
    dates = dates_from_parts(years, np.ones(150), None, place)
    assert dates[[0, -1]].astype(str).tolist() == ["0001-01", "0150-01"]


def test_day_of_year():
    day = np.array([59.0, 366])
    dates = dates_from_parts(np.full(2, 2000.0), None, day, place)
    assert dates.astype(str).tolist() == ["2000-02-28", "2000-12-31"]
    with pytest.raises(ShrublandError, match="line 3: 2001, 366 is no date"):
        dates_from_parts(np.full(2, 2001.0), None, day, place)


@given(
    st.dates(datetime.date(1930, 1, 1), datetime.date(2020, 1, 1)),
    st.integers(2, 70),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%b %d, %Y"]),
)
def test_consecutive_days_are_read_rightly_or_refused(start, count, spelling):
    days = days_from(start, count)
    try:
        read = parsed([day.strftime(spelling) for day in days])
    except ShrublandError as error:
        assert "`date_order`" in str(error)
    else:
        assert [day[2:] for day in read] == [day.isoformat()[2:] for day in days]


@given(
    st.lists(st.text("0129/-. :Tmarİ²e+", max_size=12) | st.text(), min_size=1, max_size=4),
    st.sampled_from([None, "dmy", "mdy", "ymd"]),
)
def test_any_text_gives_dates_or_our_error(cells, order):
    with suppress(ShrublandError):
        assert not np.isnat(parse_dates(cells, place, order)).any()


@given(st.lists(st.tuples(*[st.floats() | st.integers(0, 32)] * 3), min_size=1, max_size=3))
def test_any_numbers_give_dates_or_our_error(rows):
    with suppress(ShrublandError):
        assert not np.isnat(dates_from_parts(*np.array(rows, float).T, place)).any()
