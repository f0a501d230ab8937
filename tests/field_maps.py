"""Reading a made-up map through `abm.run`, and following the advice that it gives."""

import json
import re
import warnings
from dataclasses import dataclass

import pandas as pd

import abm


@dataclass
class Reading:
    """The plants of year 0 in order of x, and what was said while they were read."""

    plants: pd.DataFrame
    warnings: list[str]
    columns: dict[str, str]
    ignored: list[str]

    @property
    def x(self):
        return self.plants.x.round(6).tolist()


def start_from(path, **keywords):
    with warnings.catch_warnings(action="ignore", category=abm.ShrublandWarning):
        run = abm.run("rabbitbrush", map=path, years=0, **keywords)
    read = next(one for one in run.summary["read"] if one["file"] == path.name)
    return Reading(
        run.plants().sort_values("x"),
        [n.text for n in run.notices if n.level == "warning" and path.name in n.text],
        {role: column["header"] for role, column in read["columns"].items()},
        read["ignored"],
    )


def advice(message):
    """The keywords that a message offers, in order, each as a dict."""
    found = re.findall(r'(\w+)=(\{".*?": ".*?"\}|"[^"]*")', str(message))
    return [{keyword: json.loads(value)} for keyword, value in found]


def in_a_row(folder, headers, *rows, title=""):
    """Save a map of plants at x = 1, 2, 3 ..., each with one of these rows of further cells."""
    lines = [f"x_m,y_m,{headers}", *(f"{x},{x % 3},{row}" for x, row in enumerate(rows, 1))]
    (folder / "map.csv").write_text(title + "\n".join(lines), encoding="utf-8")
    return folder / "map.csv"
