from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import abm

DATES = pd.date_range("2001-01-01", "2003-12-31")
DAYS = pd.DataFrame({"date": DATES, "rain_mm": np.random.default_rng(1).poisson(0.5, len(DATES))})
RAIN = DAYS.set_index("date").rain_mm
YEARLY = pd.DataFrame({"year": [1, 2, 3], "summer_mm": [120, None, 50], "winter_mm": [80, 9, 30]})


@pytest.mark.parametrize(
    "record",
    [
        DAYS,
        DAYS.convert_dtypes().sample(frac=1, random_state=1),
        RAIN.rename_axis(None),
        RAIN.tz_localize("Australia/Perth"),
        RAIN.shift(freq="23h").tz_localize("America/Phoenix"),
        RAIN.to_period("D"),
        RAIN.resample("ME").sum(),
        RAIN.groupby([DATES.year.rename("year"), DATES.month.rename("month")]).sum(),
    ],
)
def test_seasons_are_the_sums_that_pandas_gives(record):
    summers = RAIN[DATES.month.isin([6, 7, 8])]
    years = abm.weather(record, summer_months=[6, 7, 8]).years
    assert years.annual_mm.tolist() == RAIN.groupby(DATES.year).sum().tolist()
    assert years.summer_mm.tolist() == summers.groupby(summers.index.year).sum().tolist()


def test_the_command_gives_what_the_function_does(shrubland):
    DAYS.to_csv("rain.csv", index=False)
    result = abm.weather("rain.csv")
    read = [result.summary["read"][0] | {"file": "weather-DataFrame.parquet"}]
    assert abm.weather(DAYS).summary == result.summary | {"file": None, "read": read}
    assert shrubland("weather", "rain.csv").out == f"{result}\n"
    assert shrubland("weather", "rain.csv", "--json", "--out", "o").json == result.summary
    saved = {file.name: file.read_bytes() for file in result.save("p").iterdir()}
    assert saved == {name: Path("o", name).read_bytes() for name in ("seasons.csv", "seasons.png")}


def test_the_years_read_back():
    years = abm.weather(DAYS).years
    pd.testing.assert_frame_equal(abm.weather(years).years, years)


def test_remedies_name_the_keyword_or_the_flag(shrubland):
    record = DAYS.rename(columns={"rain_mm": "rain (cups)"})
    with pytest.raises(abm.ShrublandError, match="Set `rain_units`") as raised:
        abm.weather(record)
    assert raised.value.setting == "rain_units"
    record.to_csv("rain.csv")
    assert "Set --rain-units" in shrubland("weather", "rain.csv").err

    YEARLY[["year", "summer_mm"]].to_csv("summers.csv")
    assert 'set={"climate.fixed_winter_mm": DEPTH}' in abm.weather("summers.csv").notices[-1].text
    assert "--set climate.fixed_winter_mm=DEPTH" in shrubland("weather", "summers.csv").err


def test_the_figure_stacks_summer_on_winter():
    ax = Figure().add_subplot()
    assert abm.weather(YEARLY).draw(ax=ax) is ax
    summers = ax.collections[0].get_paths()
    assert [(bar.get_extents().y0, bar.get_extents().y1) for bar in summers] == [
        (80, 200),
        (30, 80),
    ]
    assert [line.get_xdata().tolist() for line in ax.lines if line.get_label() == "Left out"] == [
        [2]
    ]
