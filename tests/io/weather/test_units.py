"""Units of rain as people write them, rates, running totals, and totals of the wrong order."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from tests.io.weather.made_up import CASES, advice, assert_like, daily_rain, logged, read

RAIN = daily_rain()
TOTALS = RAIN.groupby(RAIN.index.year).sum().tolist()
MONTHS = RAIN.resample("MS").sum()
WARMTH = pd.Series(12 - 14 * np.cos(RAIN.index.day_of_year / 58), RAIN.index).round(1)


def totals(outcome):
    return [year["annual_mm"] for year in outcome.json["years"]]


@pytest.mark.parametrize(
    ("name", "flags", "annual_mm", "missing_days"),
    [
        ("flux", [], 7.366, 345),
        ("flux", ["--rain-units", "mm"], 7.366, 345),
        ("hundredths", [], 22.098, 345),
        ("reanalysis_rounding", [], 7.366, 345),
        ("words", [], 7.366, 346),
    ],
)
def test_cases(shrubland, name, flags, annual_mm, missing_days):
    year = shrubland("weather", CASES / f"rain_{name}.csv", *flags, "--json").json["years"][0]
    assert (year["annual_mm"], year["missing_days"]) == (annual_mm, missing_days)


MM_IN_A_VALUE = {
    1: [
        *("Rain in mm", "rainMM", "Precip (kg/m²)", "ppt [l/m2]", "precip (mm w.e.)"),
        *("Lluvia (milímetros)", "Rain, 203 mm gauge (mm)", "precip_mm_24h", "rain (mm/24h)"),
    ],
    0.1: [
        *("precip_tenths_mm", "PRCP (tenths of mm)", "rain (mm*10)", "rain_0.1mm", "RR (1/10 mm)"),
        *("Precip..0.1.mm.", "rain_mm_x10", "Niederschlag [0,1 mm]", "rain (mm/10)"),
    ],
    0.254: [
        *("Precip (hundredths of an inch)", "rain_hundredths", "prcp (1/100 in)", "Rain (.01 in)"),
        *("precip_100ths_in", "rain (in x 100)", "Rainfall (points)", 'rain (0.01")'),
    ],
    0.2: ["tips (0.2 mm)", "Rain count (0.2 mm/tip)", "rain_tips_0.2mm"],
    25.4: ["Rain_in_Tot", "PrecipIn", "dailyrainin", "Rain, in (LGR S/N: 9)", "rain (in/day)"],
    1000: ["tp (m)", "total_precipitation_sum (m of water equivalent)", "precip (m/day)"],
    24: ["precip (mm/h)", "rain_mm_hr", "Rain rate (mm h-1)", "precipitation (mm per hour)"],
    86_400: ["pr (kg/m2/s)", "pr [kg m⁻² s⁻¹]", "pr_kg_m2_s", "prate (kg m**-2 s**-1)"],
    86_400_000: ["PRECT precipitation (m/s)", "precip (m s-1)"],
}


@pytest.mark.parametrize(
    ("header", "mm"), [(header, mm) for mm, headers in MM_IN_A_VALUE.items() for header in headers]
)
def test_a_unit_anywhere_in_the_header(header, mm):
    result = read((RAIN / mm).rename(header))
    assert result.years.annual_mm.tolist() == pytest.approx(TOTALS)
    assert not result.warnings


@pytest.mark.parametrize("step", ["10min", "3h"])
@pytest.mark.parametrize(("header", "seconds"), [("rain (mm/h)", 3600), ("pr (kg m-2 s-1)", 1)])
def test_rates_within_a_day(step, header, seconds):
    rates = logged(RAIN, step) * seconds / pd.Timedelta(step).total_seconds()
    assert_like(read(rates.rename(header)), RAIN)


def test_rates_of_wet_hours_alone():
    hours = logged(RAIN)
    years = read(hours[hours > 0].rename("rain (mm/h)")).years
    assert years.annual_mm.tolist() == pytest.approx(TOTALS)


@pytest.mark.parametrize(
    ("header", "days"),
    [("prcp (mm/day)", 1), ("Mean daily rain (mm)", 1), ("pr (kg m-2 s-1)", 86_400)],
)
def test_monthly_rates(header, days):
    result = read((MONTHS / MONTHS.index.days_in_month / days).rename(header))
    assert result.years.annual_mm.tolist() == pytest.approx(TOTALS)
    assert not result.warnings


@pytest.mark.parametrize(("header", "days"), [("rain (mm/day)", 7), ("rain (mm/week)", 1)])
def test_weekly_rates(header, days):
    years = read((RAIN.resample("W").sum() / days).rename(header)).years
    assert years.annual_mm.sum() == pytest.approx(RAIN.sum())


@pytest.mark.parametrize(
    ("header", "units", "mm"),
    [("Rain (0.2 mm)", "mm", 1), ("rain_ml", "0.079mm", 0.079), ("precip_ft", "304.8mm", 304.8)],
)
def test_units_that_only_the_user_can_give(header, units, mm):
    record = (RAIN / mm).rename(header)
    with pytest.raises(abm.ShrublandError, match="Set `rain_units`"):
        read(record)
    assert_like(read(record, rain_units=units), RAIN)


def test_a_setting_that_agrees_with_the_header_brings_no_warning():
    assert not read(RAIN.rename("prcp (mm/day)"), rain_units="mm").warnings


def test_monthly_totals_under_a_daily_header():
    result = read(MONTHS.rename("prcp (mm/day)"))
    assert result.years.annual_mm.tolist() == pytest.approx(TOTALS)
    assert "read as totals" in result.warnings


@pytest.mark.parametrize("where", ["title", "column"])
def test_a_unit_outside_the_header(shrubland, where):
    table = (RAIN / 10).rename("rain").reset_index()
    text = f"Daily rainfall in cm\n{table.to_csv(index=False)}"
    Path("rain.csv").write_text(
        text if where == "title" else table.assign(unit="cm").to_csv(index=False)
    )
    assert totals(shrubland("weather", "rain.csv", "--json")) == pytest.approx(TOTALS)


@pytest.mark.parametrize(
    ("columns", "first_try"),
    [
        ({"pr": RAIN / 86_400}, []),
        ({"pr": RAIN / 86_400}, ["--rain-units", "mm"]),
        ({"precipitation": RAIN / 1000}, []),
        ({"precipitation": RAIN / 1000}, ["--rain-units", "mm"]),
        ({"rain": RAIN + 0.0}, ["--rain-units", "m"]),
        ({"rain": (RAIN / 25.4).round(2)}, ["--rain-units", "mm"]),
        ({"rain": (RAIN / 0.254).round(), "tavg": WARMTH * 1.8 + 32}, []),
        ({"rain_tips": RAIN * 5}, []),
    ],
)
def test_following_the_advice_on_units(shrubland, columns, first_try):
    pd.DataFrame(columns).to_csv("rain.csv")
    offered = advice(shrubland("weather", "rain.csv", *first_try), r"(?<=\) to )\S+ \(|0.2mm")
    outcome = shrubland("weather", "rain.csv", "--rain-units", offered[0], "--json")
    assert totals(outcome) == pytest.approx(TOTALS, rel=0.01)
    assert "unit may be wrong" not in outcome.err


@pytest.mark.parametrize("record", [RAIN, MONTHS], ids=["daily", "monthly"])
@pytest.mark.parametrize("factor", [1 / 25.4, 10, 25.4])
def test_an_unlikely_order_is_warned_of(record, factor):
    assert "Correct the unit in the file to" in read(record * factor).warnings


@pytest.mark.parametrize(
    "columns",
    [
        {"rain_mm": RAIN / 1000},
        {"rain_mm": RAIN * 60},
        {"rain_mm": MONTHS / 1000},
        {"rain_mm": RAIN, "tmean_c": WARMTH / 2 + 40},
    ],
)
def test_an_impossible_order_is_refused_unless_trusted(shrubland, columns):
    table = pd.DataFrame(columns)
    table.to_csv("rain.csv")
    refused = shrubland("weather", "rain.csv")
    assert refused.status == 2
    trusted = shrubland("weather", "rain.csv", *advice(refused, "--trust"), "--json")
    assert sum(totals(trusted)) == pytest.approx(table.rain_mm.sum(), abs=0.01)
    assert "unit may be wrong" in trusted.err


def test_celsius_taken_for_fahrenheit_is_warned_of():
    table = pd.DataFrame({"rain_mm": RAIN, "tmean": WARMTH})
    assert "too cold" in read(table, temperature_units="F").warnings


@pytest.mark.parametrize(
    "record",
    [daily_rain(wet=0.005), daily_rain(wet=0.6), RAIN / 3 + 0.003, daily_rain(wet=0.005) / 2],
    ids=["Atacama", "temperate", "drizzle of a grid", "drier still"],
)
def test_true_climates_raise_no_alarm(record):
    assert not read(record).warnings


@pytest.mark.parametrize("hair", [-1e-15, -1.9e-5, -0.004])
def test_rounding_below_zero_is_dry(hair):
    assert_like(read(RAIN.where(RAIN > 0, hair)), RAIN)


@pytest.mark.parametrize(
    ("word", "missing"),
    [
        *((word, 0) for word in ("Tr.", "traza", "Spur", "< 0,1", "<.01", "0.00T", "nil", "Dry")),
        *((word, 1) for word in ("S/D", "n.d.", "sin dato", "No Data", "---", "***", "?", "k.A.")),
    ],
)
def test_words_for_a_trace_or_a_gap(word, missing):
    record = RAIN.astype(object)
    record[RAIN[RAIN == 0].index[9]] = word
    years = read(record).years
    assert years.annual_mm.tolist() == pytest.approx(TOTALS)
    assert years.missing_days.tolist() == [missing, 0]


def test_less_than_a_real_depth_is_no_trace():
    with pytest.raises(abm.ShrublandError, match="T for a trace"):
        read(RAIN.astype(object).where(RAIN > 0, "<5"))


def running(rain, reset):
    return rain.groupby(rain.index.to_period(reset) if reset else rain * 0).cumsum().round(1)


@given(st.integers(0, 1000), st.sampled_from([None, "Y", "Y-SEP", "M"]))
def test_running_totals_give_back_the_days(seed, reset):
    rain = daily_rain(seed)
    rain.iloc[0] = 0
    years = read(running(rain, reset).rename("Accumulated rain (mm)")).years
    assert years.annual_mm.tolist() == pytest.approx(read(rain).years.annual_mm.tolist())


@pytest.mark.parametrize(
    "record",
    [RAIN, RAIN[RAIN.index[RAIN == 0][30] :][:50], MONTHS],
    ids=["years", "weeks", "months"],
)
def test_following_the_advice_on_running_totals(shrubland, record):
    running(record, "Y").to_csv("rain.csv")
    offered = advice(shrubland("weather", "rain.csv"), r"--column running_total=rain_mm")
    outcome = shrubland("weather", "rain.csv", *offered, "--json")
    assert sum(totals(outcome)) == pytest.approx(record.sum())


def test_a_running_total_covers_its_gaps_and_ignores_its_jitter():
    total = running(RAIN, None) + 300 - 0.1 * (np.arange(len(RAIN)) % 7 == 3)
    years = read(total.drop(total.index[400:420]).rename("precip_cum_mm")).years
    assert years.annual_mm[1] == pytest.approx(TOTALS[1], abs=0.11)
    assert years.missing_days[1] == 0


def test_rounding_errors_in_a_daily_count_are_no_resets():
    hours = logged(RAIN) / 25.4
    assert_like(read(hours.groupby(hours.index.date).cumsum().rename("Daily rain (in)")), RAIN)


def test_none_takes_rising_hours_as_they_stand():
    hours = pd.Series(np.arange(48) / 10, logged(RAIN).index[:48], name="rain_mm")
    years = read(hours, column={"running_total": "none"}).years
    assert years.annual_mm.tolist() == [pytest.approx(hours.sum())]


def test_a_header_alone_makes_no_running_total():
    assert_like(read(RAIN.rename("Precipitación acumulada (mm)")), RAIN)


def test_a_logger_that_counts_its_tips_upwards():
    counts = (logged(RAIN) * 5).round().cumsum().rename("Event")
    assert_like(read(counts, column={"running_total": "Event"}, rain_units="0.2mm"), RAIN)


def test_in_means_inches():
    assert_like(read((RAIN / 25.4).rename("rain"), rain_units="in"), RAIN)


def test_hundredths_of_an_inch_are_not_taken_for_tenths_in_silence(shrubland):
    (RAIN * 2 / 0.254).round().rename("rain").to_csv("rain.csv")
    first = shrubland("weather", "rain.csv")
    assert "would also fit hundredths of an inch" in " ".join(first.err.split())
    second = shrubland("weather", "rain.csv", "--rain-units", *advice(first, "0.01in"), "--json")
    assert sum(totals(second)) == pytest.approx(2 * RAIN.sum(), rel=0.01)
    assert "would also fit" not in second.err


def test_tenths_that_were_converted_from_inches_are_beyond_doubt():
    tenths = ((RAIN / 0.254).round() * 2.54).round()
    result = read(tenths.rename("PRCP"))
    assert_like(result, (tenths / 10).rename("rain_mm"))
    assert not result.warnings
