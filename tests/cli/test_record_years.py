"""Commands that take their rain from a record say which of its years they used."""

from pathlib import Path

import pandas as pd
import pytest

import abm

SMALL = "--set", "plot.width=5"


@pytest.fixture(autouse=True)
def _record(shrubland):
    rows = "".join(f"{year},120,90,30\n" for year in (1990, 1991, 1992, 1995, 1996))
    Path("rain.csv").write_text(f"year,summer_mm,winter_mm,germinating_mm\n{rows}")


def test_a_run_names_the_years_that_it_reached(shrubland):
    options = "--weather", "rain.csv", "--years", 4, "--out", "run", "--no-figures"
    assert (
        "4 years of the record: 1990-1992, 1995"
        in shrubland("run", "rabbitbrush", *SMALL, *options).out
    )
    assert abm.open_run("run").summary["record_years"] == [1990, 1991, 1992, 1995]
    assert abm.resume("run", years=9, figures=False).summary["record_years"][-1] == 1996


def test_generated_rain_has_no_such_years(shrubland):
    assert (
        "record_years" not in shrubland("run", "rabbitbrush", *SMALL, "--years", 1, "--json").json
    )
    assert "record_year" not in abm.seedbank("desert-annual", years=3).years


def test_a_seed_bank_writes_them(shrubland):
    command = "seedbank", "desert-annual", "--weather", "rain.csv", "--years", 4
    assert "1990-1992, 1995" in shrubland(*command, "--out", "bank").out
    assert pd.read_csv("bank/years.csv").record_year.tolist() == [1990, 1991, 1992, 1995]
    assert shrubland(*command, "--optimise", "--json").json["record_years"] == [
        1990,
        1991,
        1992,
        1995,
    ]
