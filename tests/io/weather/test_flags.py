"""Quality flags, in the layouts of several agencies and of people's own tables."""

import numpy as np
import pandas as pd
import pytest

from tests.io.weather.made_up import advice, assert_like, daily_rain, read

DAILY = daily_rain(last="2017-12-31")
BAD = DAILY.index.isin(DAILY.index[DAILY > 0][[3, 11, 12]])
SOUND = DAILY.mask(BAD)


def flagged(header, good, bad, rain="prcp (mm)"):
    return pd.DataFrame({rain: DAILY, "wind": 3, header: np.where(BAD, bad, good)})


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        *(("qflag_prcp", " ", "O"), ("PRCP_QFLAG", "NA", "X"), ("prcp.fl_q", "", "G")),
        *(("Q_FLAG", "", "I"), ("PRCP_ATTRIBUTES", ",,7", ",S,7"), ("Q_PRCP", "0", "1")),
        *(("precip_qc", "good", "suspect"), ("Quality", "OK", "Failed range test")),
        *(("rain flag", "", "gauge clogged"), ("calidad", "bueno", "dudoso")),
    ],
)
def test_failed_checks_are_missing(header, good, bad):
    result = read(flagged(header, good, bad))
    assert_like(result, SOUND)
    assert not result.warnings
    assert result.summary["read"][0]["columns"]["flag"]["header"] == header
    assert_like(read(flagged(header, good, bad), column={"flag": "none"}), DAILY)


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        *(("qflag_tmax", "", "O"), ("sflag_prcp", "7", "K"), ("mflag_prcp", "", "B")),
        *(("quality_flag", "G", "G"), ("prcp_flag", "", "E"), ("wind_qc", "ok", "bad")),
    ],
)
def test_flags_that_leave_the_rain_alone(header, good, bad):
    result = read(flagged(header, good, bad))
    assert_like(result, DAILY)
    assert not result.warnings


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [("prcp_qc", "0", "2"), ("QC", "1", "0"), ("Flag_prcp", "A", "Q"), ("flag", "", "*")],
)
def test_unknown_codes_bring_advice_that_works(shrubland, header, good, bad):
    flagged(header, good, bad).to_csv("rain.csv")
    first = shrubland("weather", "rain.csv")
    for pattern, rain in ((f"--column flag={header}", SOUND), ("--column flag=none", DAILY)):
        second = shrubland("weather", "rain.csv", *advice(first, pattern), "--json")
        assert second.json["years"][0]["annual_mm"] == pytest.approx(rain.sum())
        assert "quality flag" not in second.err


def test_a_flag_with_any_header_can_be_named():
    assert_like(read(flagged("checked", "yes", "no"), column={"flag": "checked"}), SOUND)


def test_a_flagged_temperature_is_missing():
    table = DAILY.to_frame().assign(tavg_c=5.0, qflag_tavg="")
    table.loc[BAD, ["tavg_c", "qflag_tavg"]] = 45.0, "O"
    assert read(table).years.summer_mm[0] == 0


@pytest.mark.parametrize("header", ["PRCP_ATTRIBUTES", "flag_prcp", "PRCP_FLAG"])
def test_gsod_days_with_no_report(shrubland, header):
    table = flagged(header, "G", "I", "PRCP (mm)")
    table.loc[BAD, "PRCP (mm)"] = 0
    table.loc[DAILY.index[DAILY == 0][:3], header] = ["H", "D", "A"]
    assert_like(read(table), SOUND)
    table.to_csv("rain.csv")
    remedy = advice(shrubland("weather", "rain.csv"), "--column flag=none")
    assert shrubland("weather", "rain.csv", *remedy, "--json").json["years"][0]["missing_days"] == 0


def test_australian_values_that_await_their_check():
    table = flagged("Quality", "Y", "N", "Rainfall amount (millimetres)")
    result = read(table.assign(**{"Period over which rainfall was measured (days)": 1}))
    assert_like(result, DAILY)
    assert not result.warnings


@pytest.mark.parametrize(
    ("header", "good", "bad", "added"),
    [("sensor_error", False, True, 0), ("Gauge fault", "", "x", 0), ("Störung", 0, 1, 200)],
)
def test_a_column_that_marks_faults(shrubland, header, good, bad, added):
    flagged(header, good, bad).assign(**{"prcp (mm)": DAILY + BAD * added}).to_csv("rain.csv")
    remedy = advice(shrubland("weather", "rain.csv"), r"--column \S*flag=.*?(?= takes)")
    years = shrubland("weather", "rain.csv", *remedy, "--json").json["years"]
    assert years[0]["annual_mm"] == pytest.approx(SOUND.sum())


def test_a_depth_that_recurs_far_above_the_rest():
    assert_like(read(DAILY.mask(BAD, 888.8)), SOUND)
    assert "3 days from" in read(DAILY.mask(BAD, 555)).warnings


@pytest.mark.parametrize("waiting", [0, np.nan])
def test_canadian_accumulations_are_kept(waiting):
    rain, flag = DAILY.copy(), np.full(len(DAILY), "")
    rain.iloc[10:17] = waiting, waiting, 30, waiting, 12, 4, 0
    flag[10:17] = list("CLACFET")
    table = pd.DataFrame({"Total Precip (mm)": rain, "Total Precip Flag": flag})
    assert_like(read(table), rain.fillna(0))
    assert not read(table).warnings

    table.iloc[40] = 0, "C"  # which no total follows
    assert 'codes "C" are' in read(table).warnings
    followed = read(table, column={"flag": "Total Precip Flag"})
    assert_like(followed, rain.fillna(0).mask(rain.index == rain.index[40]))
