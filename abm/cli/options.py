"""Options that several commands share, and the parsing of their text into Python values."""

import re
import tomllib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from abm.core.errors import ShrublandError


def takes(placeholder: str, help: str) -> Any:
    """Declare an option that takes a value, which --help shows as the placeholder."""
    return Option(metavar=placeholder, help=help)


ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A bundled name, or a TOML file.")]
RunFolder = Annotated[Path, Argument(metavar="DIR", help="The folder of a run.")]
Years = Annotated[int | None, Option(help="Years to run; 0 describes the start.")]
Seed = Annotated[int | None, Option(help="The same seed gives the same run.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, such as plot.width=50. Repeatable."),
]
Plugin = Annotated[
    list[Path] | None, takes("FILE", "A Python file that defines your own processes. Repeatable.")
]
Weather = Annotated[
    Path | None, takes("FILE", "Take the rain from a daily, monthly or yearly record.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of the summary.")]
Out = Annotated[Path | None, takes("DIR", "Write tables and figures to this folder.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the results already there.")]
Threads = Annotated[
    int | None, Option(min=1, help="Threads to use; all cores by default. Results do not change.")
]
NoFigures = Annotated[bool, Option("--no-figures", help="Write the tables only.")]

Boundary = Annotated[Path | None, takes("FILE", "The plot's outline.")]
Clip = Annotated[bool, Option("--clip", help="Leave out mapped plants outside the plot.")]
MapUnits = Annotated[str | None, takes("UNIT", "Of the map's coordinates: m, cm, degrees...")]
SizeUnits = Annotated[str | None, takes("UNIT", "Of the map's plant sizes: m, cm...")]
Crs = Annotated[str | None, takes("CODE", "Coordinate system, such as EPSG:32613.")]
MapColumns = Annotated[
    list[str] | None,
    takes("ROLE=HEADER", "Name a column, such as x=Ost or boundary.x=E, or give none. Repeatable."),
]

At = Annotated[str | None, takes("LAT,LON", "The site, in a climate model's .nc file.")]
CriticalTemperature = Annotated[
    float | None,
    takes("CELSIUS", "A day with a higher mean temperature belongs to summer; 10 by default."),
]
SummerMonths = Annotated[
    str | None, takes("MONTHS", "Split the seasons by months instead, such as 5-9 or 6,7,8.")
]
RainUnits = Annotated[
    str | None,
    takes("UNIT", "mm, cm, m, inches, tenths_mm; a step such as 0.01in; or a rate such as mm/h."),
]
TemperatureUnits = Annotated[str | None, takes("UNIT", "C, F, K or tenths_C.")]
DateOrder = Annotated[str | None, takes("ORDER", "dmy, mdy or ymd.")]
Station = Annotated[str | None, takes("ID", "The station to read, if the file holds several.")]
BlankDays = Annotated[
    str | None, takes("KIND", "Days with no value are: missing, dry, or accumulated in the next.")
]
MaxMissingDays = Annotated[
    int | None, takes("DAYS", "Leave out a season that lacks more days than this; 45 by default.")
]
WeatherColumns = Annotated[
    list[str] | None,
    takes("ROLE=HEADER", "Name a column, such as rain=Gauge2, or give none. Repeatable."),
]
Trust = Annotated[bool, Option("--trust", help="Only warn of a reading that cannot be true.")]


def keywords(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return a command's arguments, its `locals()`, as the keywords of its Python function.

    An option that was not used is left out, so that each default is written only in the function.
    """
    used = {name: value for name, value in values.items() if value is not None}
    del used["as_json"]
    for name in [name for name in used if name.startswith("no_")]:
        used[name.removeprefix("no_")] = not used.pop(name)
    return used | {name: parse(used[name]) for name, parse in _PARSERS.items() if name in used}


def _pairs(flag: str, example: str, assignments: list[str]) -> dict[str, str]:
    """Return the values of a repeatable option such as --column ROLE=HEADER, by key."""
    pairs = {}
    for assignment in assignments:
        key, _, value = (part.strip() for part in assignment.partition("="))
        if not (key and value):
            raise ShrublandError(f"{flag} {assignment}: write it like {flag} {example}.")
        pairs[key] = value
    return pairs


def _months(text: str) -> list[int]:
    """Months from a list of numbers and spans; a span such as 11-3 crosses the new year."""
    months: list[int] = []
    for span in text.strip("[]").split(","):  # as a scenario writes them, too
        ends = [end.strip() for end in span.split("-")]
        if len(ends) > 2 or not all(end.isdecimal() and 1 <= int(end) <= 12 for end in ends):
            raise ShrublandError(
                f"--summer-months {text}: give months from 1 to 12, such as 5-9 or 6,7,8."
            )
        first, last = int(ends[0]), int(ends[-1])
        months += [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)]
    return months


def _site(text: str) -> list[str]:
    if len(degrees := text.split(",")) != 2:
        raise ShrublandError(f"--at {text}: give latitude and longitude, such as 32.61,-106.74.")
    return degrees


def settings(assignments: list[str] | None) -> dict[str, Any]:
    """Overrides from `--set KEY=VALUE`. A value is TOML, and a bare word is a string."""
    overrides = {}
    for assignment in assignments or ():
        parts = re.fullmatch(r"""((?:"[^"]*"|'[^']*'|[^="'])+)=(.*)""", assignment, re.DOTALL)
        if parts is None:
            raise ShrublandError(f"--set {assignment}: write KEY=VALUE, such as plot.width=50.")
        key, text = parts[1].strip(), parts[2].strip()
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            overrides[key] = text
    return overrides


# The options whose text is not already the value that Python takes.
_PARSERS: dict[str, Callable[[Any], Any]] = {
    "set": settings,
    "summer_months": _months,
    "at": _site,
    "column": partial(_pairs, "--column", "ROLE=HEADER"),
    "assume": partial(_pairs, "--assume", "survival=0.98"),
    "depths": partial(re.split, r"\s*,\s*"),
    "horizons": partial(re.split, r"\s*,\s*"),
    "window": partial(re.split, r"\s*,\s*"),
}
