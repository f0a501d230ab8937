"""Resurveys, seed drops and wind records: what is read, what is queried, and the remedies."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import abm
from abm.analysis.fitting.fall_speeds import distance_fallen
from abm.io.tables.in_memory import as_file
from abm.validation.class_matrices import read_archive

GAUSSIAN = {"species.creosote.dispersal": {"kind": "gaussian", "mean_distance": 1}}
FRONTS = {
    ("north", 1): (20, 30),
    ("north", 2): (30, 30),
    ("south", 1): (40, 60),
    ("south", 2): (10, 50),
}
RESURVEY = pd.DataFrame(
    [
        (site, line, year, metres, 5 * (metres <= front))
        for (site, line), fronts in FRONTS.items()
        for year, front in zip((2001, 2011), fronts, strict=True)
        for metres in range(0, 100, 10)
    ],
    columns=["site", "transect", "year", "position", "cover"],
)
ADVANCES = [10, 0, 20, 40]
NAMED = RESURVEY.assign(transect=RESURVEY.site + RESURVEY.transect.astype(str)).drop(columns="site")

SPEEDS = {("a", 1): 1.0, ("a", 2): 2.0, ("b", 1): 3.0, ("b", 2): 1.5}
DROPS = pd.DataFrame(
    [
        (batch, trial, time, distance_fallen(time, speed))
        for (batch, trial), speed in SPEEDS.items()
        for time in np.arange(11) / 10
    ],
    columns=["plant", "trial", "time", "distance"],
)
TRIALS = DROPS.assign(trial=DROPS.plant + DROPS.trial.astype(str)).drop(columns="plant")


def warnings_of(result):
    return [notice.text for notice in result.notices if notice.level == "warning"]


def first_advice(result):
    """Return the first `column` that a warning offers."""
    role, header = re.search(r'column=\{"(.*?)": "(.*?)"', " ".join(warnings_of(result))).groups()
    return {role: header}


def resurveyed(table, **keywords):
    return abm.wave("creosote", set=GAUSSIAN, resurvey=table, **keywords)


@pytest.mark.parametrize(
    "table",
    [
        RESURVEY,
        RESURVEY.rename(columns={"transect": "Transect_no", "site": "Site name"}),
        NAMED.rename(columns={"transect": "LineID"}),
        NAMED.assign(year=NAMED.year.map("14/06/{}".format)).rename(columns={"year": "Date"}),
        NAMED.assign(cover=NAMED.cover.map({0: "0%", 5: "+"})),
        NAMED.assign(cover=NAMED.cover.mask(NAMED.position == 90, 999)),
        NAMED.assign(position=NAMED.position * 100, unit="cm"),
        pd.concat([NAMED.assign(side="left"), NAMED.assign(side="right")]),
    ],
)
def test_other_ways_to_keep_a_resurvey(table):
    result = resurveyed(table)
    assert result.resurvey.advance.tolist() == pytest.approx(ADVANCES)
    assert not warnings_of(result)


@pytest.mark.parametrize(
    "table",
    [
        NAMED.rename(columns={"transect": "faja"}),
        RESURVEY.rename(columns={"site": "finca"}),
        NAMED.assign(quad=NAMED.position // 10).rename(columns={"position": "along (m)"}),
    ],
)
def test_following_the_advice_on_a_resurvey(table):
    result = resurveyed(table, column=first_advice(resurveyed(table)))
    assert result.resurvey.advance.tolist() == ADVANCES
    assert not warnings_of(result)


def test_a_resurveys_columns_are_named_and_reported():
    headers = {"year": "año", "transect": "faja", "position": "m", "cover": "latr"}
    result = resurveyed(NAMED.rename(columns=headers).assign(crew="a"), column=headers)
    (reading,) = result.summary["read"]
    assert {role: each["header"] for role, each in reading["columns"].items()} == headers
    assert (reading["ignored"], result.resurvey.advance.tolist()) == (["crew"], ADVANCES)
    pooled = resurveyed(NAMED, column={"transect": "none"})
    assert (len(pooled.resurvey), warnings_of(pooled)) == (1, [])
    with pytest.raises(abm.ShrublandError, match="fits no table"):
        resurveyed(NAMED, column={"size": "cover"})


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (NAMED.assign(position=NAMED.position * 100), "hardly possible"),
        (RESURVEY.drop(columns="site"), "pooled 40 repeated rows"),
        (NAMED.assign(cover=5 - NAMED.cover), "far end"),
        (
            pd.concat([NAMED.assign(species="Larrea"), NAMED.assign(species="grass")]),
            "other species",
        ),
        (
            pd.concat([NAMED, NAMED.query("year == 2001").assign(year=2021, cover=0)]),
            "only to 2011",
        ),
    ],
)
def test_an_unlikely_resurvey_is_queried(table, warning):
    assert any(warning in text for text in warnings_of(resurveyed(table)))


def test_the_sevilleta_resurvey_raises_no_alarm(shared):
    file = shared / "data/sevilleta/LT_TransectResurvey.csv"
    assert not warnings_of(resurveyed(file, column={"cover": "LATR_percent"}))


def dropped(table, **keywords):
    size = np.linspace(4, 12, 100)
    census = pd.DataFrame(
        {"size": size, "size_next": size + np.random.default_rng(1).normal(0.2, 0.2, 100)}
    )
    rest = {"survival": 0.9, "flowering": 0.5, "fruits": 100, "recruitment": 0.001}
    rest |= {"recruit_size": 4, "recruit_size_sd": 0.5, "crowding": 0}
    return abm.fit(census, drops=table, assume=rest, **keywords)


WIDE = TRIALS.pivot(index="time", columns="trial", values="distance").reset_index()


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (DROPS, None),
        (TRIALS.rename(columns={"trial": "Seed no"}), None),
        (TRIALS.assign(time=TRIALS.time + 3.2), None),
        (TRIALS.assign(distance=TRIALS.distance * 100, units="cm"), None),
        (WIDE.assign(frame_no=range(11), mean=WIDE.iloc[:, 1:].mean(axis=1)), None),
        (
            TRIALS.set_axis(["n", "tiempo", "caída"], axis=1),
            {"trial": "n", "time": "tiempo", "distance": "caída"},
        ),
    ],
)
def test_other_ways_to_keep_seed_drops(table, column):
    result = dropped(table, column=column)
    assert result.fall_speeds.fall_speed.tolist() == pytest.approx([*SPEEDS.values()], rel=1e-3)
    assert any(each["file"].startswith("drops") for each in result.summary["read"])
    assert not [text for text in warnings_of(result) if "drops" in text]


def test_following_the_advice_on_seed_drops():
    table = DROPS.rename(columns={"plant": "mata"})
    assert len(dropped(table, column=first_advice(dropped(table))).fall_speeds) == 4


def test_rounded_times_do_not_split_a_track():
    rounded = TRIALS.assign(frame=list(range(11)) * 4, time=(TRIALS.time * 5).round() / 5)
    assert len(dropped(rounded).fall_speeds) == 4
    assert len(dropped(WIDE.assign(time=rounded.time[:11])).fall_speeds) == 4


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (TRIALS.assign(time=(TRIALS.time * 10).round()), "count frames"),
        (TRIALS.drop(columns="trial"), "repeated rows"),
    ],
)
def test_unlikely_drops_are_queried(table, warning):
    assert any(warning in text for text in warnings_of(dropped(table)))


WALD = ["--set", 'species.annual.dispersal={kind="wald",wind_file="wind.csv"}', "--years", 0]


@pytest.mark.parametrize(
    "text",
    [
        "day,WS_ms,WS_ms_Max,WindDir\n1,2,9,180\n2,4,12,90\n",
        "day,wind (m/s),wind_qc,rain_flag\n1,2,0,M\n2,4,0,\n",
    ],
)
def test_other_ways_to_keep_a_wind_record(shrubland, text):
    Path("wind.csv").write_text(text)
    outcome = shrubland("run", "desert-annual", *WALD, "--json")
    assert "2 winds with a mean of 3.00 m/s" in outcome.json["read"][0]["as"]
    assert "Warning" not in outcome.err


@pytest.mark.parametrize(
    "text",
    [
        "day,v (m/s)\n1,2\n2,4\n",
        "day,wind\n1,7.2\n2,14.4\n",
        "day,wind (m/s),wind_flag\n1,2,\n2,4,\n3,19,Q\n",
    ],
)
def test_following_the_advice_on_wind_repeats_from_the_folder(shrubland, text):
    Path("wind.csv").write_text(text)
    advice = re.search(r"--set \S+[^\s.,;]", shrubland("run", "desert-annual", *WALD).err)[0]
    flags = [flag.replace("HEADER", "v").replace("VALUE", "km/h") for flag in shlex.split(advice)]
    assert not shrubland("run", "desert-annual", *WALD, *flags, "--out", "a", "--no-figures").status
    again = shrubland("run", "a/scenario.toml", "--json")
    assert "2 winds with a mean of 3.00 m/s" in again.json["read"][0]["as"]
    assert "Warning" not in again.err


def test_a_wind_in_tenths_is_queried_and_its_column_can_be_named():
    wind = pd.DataFrame({"day": [1, 2], "v 10m (m/s)": [25, 41]})
    keys = {"species.creosote.dispersal.wind_file": as_file(wind, "wind")}
    result = abm.wave("creosote", set=keys, column={"wind": "v 10m"})
    said = " ".join(warnings_of(result))
    assert "mean of 33 m/s" in said and "measured at 10 m" in said
    with pytest.raises(abm.ShrublandError, match="needs a species with"):
        abm.wave("creosote", column={"wind": "v"})


def test_weather_has_no_role_for_wind():
    days = pd.DataFrame({"date": pd.date_range("2001", "2004"), "rain_mm": 1.0, "v": 3})
    with pytest.raises(abm.ShrublandError, match="roles in a weather record"):
        abm.weather(days, column={"wind": "v"})


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,\na,0,4,4\nb,.5,.9,1.4\n",
        ",a,b,\na,0,4\nb,.5,.9,checked\n",
        "from,to,p,\na,b,.5,1\nb,b,.9,2\nb,a,4,3\n",
    ],
)
def test_a_last_column_with_no_header_is_listed_as_ignored(tmp_path, text):
    (file := tmp_path / "m.csv").write_text(text)
    result = abm.matrix(file)
    assert result.entries.value.tolist() == [0, 4, 0.5, 0.9]
    assert result.summary["read"][0]["ignored"] == ["column 4"]


def test_a_last_column_with_no_header_is_no_trial(tmp_path):
    WIDE.assign(**{"": 7}).to_csv(file := tmp_path / "drops.csv", index=False)
    assert len(dropped(file).fall_speeds) == 4


def test_the_archive_of_matrices_may_name_its_columns(shared, tmp_path):
    file = shared / "reference/ambrosia/matrices_compadre.csv"
    long = pd.read_csv(file).melt(["interval", "subset", "to_class"], var_name="was")
    long.to_csv(tmp_path / "long.csv", index=False)
    found, expected = read_archive(tmp_path / "long.csv", {"from": "was"}), read_archive(file)
    assert all((found[key] == expected[key]).all() for key in expected)
    with pytest.raises(abm.ShrublandError, match="matrices=FILE"):
        abm.validate(column={"from": "was"})
