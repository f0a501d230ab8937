"""A made-up census with known fates, and the means to spoil it and to follow advice about it."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd

CASES = Path(__file__).parent / "fixtures/cases"
CLASSES = {"adult": 2000, "cuts": [2000], "bootstrap": 0}
FLAGS = "--adult", 2000, "--cuts", 2000, "--bootstrap", 0, "--json"


def stand(seed=1, plants=40, years=(2015, 2016), side=20.0, error=0.0):
    """A fifth of the plants die in each interval, and a tenth as many are born."""
    random = np.random.default_rng(seed)

    def new(first, count, diameters):
        x, y = random.uniform(0, side, (2, count)).round(3)
        sizes = random.uniform(*diameters, count).round()
        tags = np.arange(first, first + count)
        return pd.DataFrame({"tag": tags, "x_m": x, "y_m": y, "diameter_cm": sizes})

    living, surveys = new(1, plants, (15, 110)), []
    for at, year in enumerate(years):
        if at:
            living = living.drop(random.choice(living.index, plants // 5, replace=False))
            born = new(plants + 1 + (at - 1) * (plants // 10), plants // 10, (2, 6))
            grown = living.assign(diameter_cm=living["diameter_cm"] + 4)
            living = pd.concat([grown, born], ignore_index=True)
        mapped = living.assign(year=year)
        mapped[["x_m", "y_m"]] += random.normal(0, error, (len(living), 2))
        surveys.append(mapped)
    return pd.concat(surveys, ignore_index=True)


def with_the_dead(census):
    """Add a row for each plant in the year when it is first missed, with `dead` true."""
    following = census.assign(year=census["year"] + 1).query("year in @census.year")
    both = pd.concat([census.assign(dead=False), following.assign(dead=True)])
    return both.drop_duplicates(["tag", "year"]).reset_index(drop=True)


def counts(summary):
    return summary["followed"], summary["deaths"], summary["recruits"]


def rates(summary):
    """All that the fates and neighbours decide."""
    return counts(summary), [row for row in summary["vital_rates"] if row["interval"] == "pooled"]


def warnings(result):
    """The warnings about the file, and not those of a sparse analysis."""
    texts = (notice.text for notice in result.notices if notice.level == "warning")
    return " ".join(text for text in texts if re.search(r"\.(csv|parquet|gpkg|xlsx)", text))


def advice(printed, flag):
    """Return the last use of a flag in printed messages, as arguments."""
    *_, value = re.findall(rf"{flag} (\"[^\"]+\"|\S+?)[.,;]?(?:\s|$)", printed)
    return flag, *shlex.split(value)
