"""An experiment's maps and weather: the keys for reading them, the account, and the remedies."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import abm

START = "species.rabbitbrush.start"
HEAD = 'scenario = "rabbitbrush"\n[set]\nyears = 2\n'
MAP, RAIN = f'{START}.map = "plants.csv"\n', 'climate.file = "rain.csv"\n'
RATE = "species.rabbitbrush.mortality.adult_rate"
STUDIES = {
    "sweep": f"[sweep]\n{RATE} = [0.1, 0.2]\n",
    "sensitivity": f'[sensitivity]\nmethod = "morris"\nsamples = 4\nparameters = ["{RATE}"]\n',
    "calibration": f'[calibration]\npopulation = 10\nruns = 40\nparameters = ["{RATE}"]\n',
}


def write_map(headers="x_m,y_m,radius_m"):
    rows = "".join(f"{1 + 5 * (n % 4)},{1 + 5 * (n // 4)},0.{n % 3 + 2}\n" for n in range(16))
    Path("plants.csv").write_text(f"{headers}\n{rows}")


def write_rain(header="rain_mm", mm=1.0, name="rain.csv"):
    days = pd.date_range("2000-01-01", "2003-12-31")
    rain = pd.DataFrame({"date": days, header: (days.day % 5 == 0) * mm * (days.day % 7 + 1)})
    rain.to_csv(name, index=False)


@pytest.fixture
def experiment(shrubland):
    write_map()
    write_rain()

    def run(text, *flags):
        Path("e.toml").write_text(HEAD + text)
        return shrubland("experiment", "e.toml", "--workers=1", "--no-figures", "--json", *flags)

    return run


def advice(outcome):
    """Return the `--set` flags of the last message, which may offer no flag of another command."""
    message = outcome.err.strip().splitlines()[-1]
    assert set(re.findall(r"--[a-z-]+", message)) == {"--set"}, message
    flags = re.findall(r"""--set (?:"[^"]*"|'[^']*'|\S+[^\s.,;:])""", message)
    return shlex.split(" ".join(flags))


def files_read(outcome):
    return sorted(reading["file"] for reading in outcome.json["read"])


@pytest.mark.parametrize("kind", STUDIES)
def test_each_file_is_accounted_for_once_whatever_is_run(experiment, kind):
    if kind == "calibration":
        pytest.importorskip("pyabc")
    for flags in (["--dry-run"], ["--out=out"], ["--out=out"]):  # the last has nothing to run
        outcome = experiment(MAP + RAIN + STUDIES[kind], *flags)
        assert files_read(outcome) == ["plants.csv", "rain.csv"]
        assert outcome.err.count("plants.csv: read") == outcome.err.count("rain.csv: read") == 1


def test_every_file_of_a_long_sweep_is_accounted_for(experiment):
    names = [f"rain{number:02}.csv" for number in range(12)]
    for name in names:
        write_rain(name=name)
    assert files_read(experiment(f"[sweep]\nclimate.file = {names}", "--workers=2")) == names


def test_treatments_may_read_different_columns(experiment):
    table = pd.read_csv("rain.csv").rename(columns={"rain_mm": "A (mm)"})
    table.assign(**{"B (mm)": 2 * table["A (mm)"]}).to_csv("rain.csv", index=False)
    sweep = '[sweep]\nclimate.columns.rain = ["A (mm)", "B (mm)"]'
    read = experiment(RAIN + sweep, "--out=out").json["read"]
    assert [one["columns"]["rain"]["header"] for one in read] == ["A (mm)", "B (mm)"]
    first, second = pd.read_csv("out/runs.csv").mean_summer_mm
    assert second == pytest.approx(2 * first)


@pytest.mark.parametrize("flags", [[], ["--dry-run"]])
@pytest.mark.parametrize("kind", ["sweep", "sensitivity"])
def test_the_advice_on_a_weather_column_can_be_followed(experiment, kind, flags):
    write_rain("Cubo 2 (mm)")
    text = MAP + RAIN + STUDIES[kind]
    remedy = [part.replace("HEADER", "Cubo 2 (mm)") for part in advice(experiment(text, *flags))]
    read = experiment(text, *flags, *remedy).json["read"]
    assert read[-1]["columns"]["rain"]["header"] == "Cubo 2 (mm)"


def test_the_advice_on_a_calibrations_own_map_can_be_followed(experiment):
    pytest.importorskip("pyabc")
    text = RAIN + STUDIES["calibration"] + 'map = "plants.csv"'
    experiment(text, "--out=plain")
    write_map("quer_m,laengs_m,radius_m")
    key = advice(experiment(text))[1]
    remedy = key.replace("HEADER", "quer_m"), key.replace("x=HEADER", "y=laengs_m")
    named = experiment(text, "--out=named", *(f"--set={flag}" for flag in remedy))
    assert files_read(named) == ["plants.csv", "rain.csv"]
    assert Path("named/check.csv").read_bytes() == Path("plain/check.csv").read_bytes()


def test_a_warning_names_the_key_of_the_species_whose_map_it_is(experiment):
    table = pd.read_csv("plants.csv")
    table.assign(notes=["dead", "alive", "alive", "alive"] * 4).to_csv("other.csv", index=False)
    other = 'species.sage = { extends = "rabbitbrush", start.map = "other.csv" }\n'
    outcome = experiment(other + RAIN, "--dry-run")
    assert "--column" not in outcome.err and "--set species.sage.start.map_columns." in outcome.err


def test_the_advice_on_a_station_that_is_a_number_can_be_followed(experiment):
    table = pd.read_csv("rain.csv")
    pd.concat([table.assign(station=41), table.assign(station=42)]).to_csv("rain.csv", index=False)
    assert (
        experiment(RAIN, *[flag.replace("VALUE", "42") for flag in advice(experiment(RAIN))]).status
        == 0
    )


def test_the_advice_to_trust_the_weather_can_be_followed(experiment):
    write_rain(mm=60)
    refused = experiment(MAP + RAIN)
    assert refused.status == 2 and "climate.trust=true" in advice(refused)
    assert experiment(MAP + RAIN, "--set", "climate.trust=true", "--out=out").status == 0
    trusted = abm.run("rabbitbrush", weather="rain.csv", trust=True, years=2).years
    final = pd.read_csv("out/runs.csv").final_summer_mm[0]
    assert final == pytest.approx(trusted.summer_mm.iloc[-1])


def test_the_advice_on_units_names_a_key(experiment):
    write_rain("rain", mm=100, name="bare.csv")
    assert "--rain-units" not in (said := experiment('climate.file = "bare.csv"').err)
    assert "--set climate.rain_units=" in said
