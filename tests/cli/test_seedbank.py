import pandas as pd
import pytest


def test_a_runs_own_rain_gives_it_again(shrubland):
    result = shrubland("seedbank", "desert-annual", "--json", "--out", "out").json
    rain = (
        pd.read_csv("out/years.csv").rename(columns={"growing_mm": "winter_mm"}).assign(summer_mm=0)
    )
    rain[["year", "summer_mm", "winter_mm", "germinating_mm"]].to_csv("rain.csv", index=False)
    again = shrubland("seedbank", "desert-annual", "--seed", 9, "--weather", "rain.csv", "--json")
    assert again.json == result | {"read": again.json["read"], "record_years": [*range(1, 81)]}
    fitted = shrubland(
        "seedbank",
        "desert-annual",
        "--weather",
        "rain.csv",
        "--set",
        "climate.order=classes",
        "--years",
        200,
        "--json",
    )
    assert fitted.json["means"]["growing_mm"] == pytest.approx(rain.winter_mm.mean(), abs=12)


def test_an_extinction_year(shrubland):
    loss = "species.annual.seed_bank.loss=[0.9, 0.4, 0.4, 0.4, 0.4]"
    assert (
        "Died out in year 159"
        in shrubland("seedbank", "desert-annual", "--years", 300, "--set", loss).out
    )


def test_mistakes(shrubland, tmp_path):
    assert "no species of kind" in shrubland("seedbank", "rabbitbrush").err
    (tmp_path / "rain.csv").write_text("year,summer_mm,winter_mm\n1,10,100\n")
    for command in ("seedbank", "run"):
        assert (
            "no germinating rain"
            in shrubland(command, "desert-annual", "--weather", "rain.csv").err
        )


def test_the_options_that_weather_messages_name(shrubland, tmp_path):
    rows = "A,1,0,4,1\nB,1,0,8,2\n"
    (tmp_path / "rain.csv").write_text("site,year,summer,winter,germinating\n" + rows)
    options = "--weather", "rain.csv", "--station", "B", "--rain-units", "inches", "--json"
    means = shrubland("seedbank", "desert-annual", *options).json["means"]
    assert (means["growing_mm"], means["germinating_mm"]) == (203.2, 50.8)
    assert "add --weather" in shrubland("seedbank", "desert-annual", "--station", "B").err


def test_events_are_not_passed_over_in_silence(shrubland):
    drought = 'events.dry={kind="drought", year=3}'
    assert "only on the plot" in shrubland("seedbank", "desert-annual", "--set", drought).err
