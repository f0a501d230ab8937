"""Options that several commands share, and the scenario keys that they stand for."""

import re
import tomllib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Argument, Option

from abm.core.errors import ShrublandError

if TYPE_CHECKING:
    from abm.scenario.schema import Scenario

Kind = TypeVar("Kind")

WEATHER_PANEL = "Reading the weather"

ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A bundled name, or a TOML file.")]
RunFolder = Annotated[Path, Argument(metavar="DIR", help="The folder of a run.")]
Years = Annotated[int | None, Option(help="Years to run; 0 describes the start.")]
Seed = Annotated[int | None, Option(help="The same seed gives the same run.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, such as plot.width=50. Repeatable."),
]
Weather = Annotated[
    Path | None,
    Option(metavar="FILE", help="Take the rain from a daily, monthly or yearly record."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of the summary.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write tables and figures to this folder.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the results already there.")]
Threads = Annotated[
    int | None, Option(min=1, help="Threads to use; all cores by default. Results do not change.")
]
NoFigures = Annotated[bool, Option("--no-figures", help="Write the tables only.")]

CriticalTemperature = Annotated[
    float | None,
    Option(
        metavar="CELSIUS",
        help="A day with a higher mean temperature belongs to summer; 10 by default.",
        rich_help_panel=WEATHER_PANEL,
    ),
]
SummerMonths = Annotated[
    str | None,
    Option(
        metavar="MONTHS",
        help="Split the seasons by months instead, such as 5-9 or 6,7,8.",
        rich_help_panel=WEATHER_PANEL,
    ),
]
RainUnits = Annotated[
    str | None,
    Option(metavar="UNIT", help="mm, cm, m, inches or tenths_mm.", rich_help_panel=WEATHER_PANEL),
]
TemperatureUnits = Annotated[
    str | None,
    Option(metavar="UNIT", help="C, F, K or tenths_C.", rich_help_panel=WEATHER_PANEL),
]
DateOrder = Annotated[
    str | None,
    Option(metavar="ORDER", help="dmy, mdy or ymd.", rich_help_panel=WEATHER_PANEL),
]
Station = Annotated[
    str | None,
    Option(
        metavar="ID",
        help="The station to read, if the file holds several.",
        rich_help_panel=WEATHER_PANEL,
    ),
]
MaxMissingDays = Annotated[
    int | None,
    Option(
        metavar="DAYS",
        help="Leave out a season that lacks more days than this; 45 by default.",
        rich_help_panel=WEATHER_PANEL,
    ),
]


def keywords(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return a command's arguments, its `locals()`, as the keywords of its Python function.

    An option that was not used is left out, so that each default is written only in the function.
    """
    used = {name: value for name, value in values.items() if value is not None}
    del used["as_json"]
    if "no_figures" in used:
        used["figures"] = not used.pop("no_figures")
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


def given(table: dict[str, Any]) -> dict[str, Any]:
    """The entries whose option was used."""
    return {key: value for key, value in table.items() if value is not None}


def climate_overrides(
    file: Path | None,
    critical_temperature: float | None,
    summer_months: str | None,
    rain_units: str | None,
    temperature_units: str | None,
    date_order: str | None,
    station: str | None,
    max_missing_days: int | None,
) -> dict[str, Any]:
    """The keys of `[climate]` that the weather options set."""
    return given(
        {
            "kind": "record" if file else None,
            "file": file,
            "critical_temperature": critical_temperature,
            "summer_months": None if summer_months is None else _months(summer_months),
            "rain_units": rain_units,
            "temperature_units": temperature_units,
            "date_order": date_order,
            "station": station,
            "max_missing_days": max_missing_days,
        }
    )


def require_a_record(climate: dict[str, Any], overrides: dict[str, Any], base_kind: str) -> None:
    """The options for reading weather mean nothing to a climate that is generated."""
    if (
        climate
        and "file" not in climate
        and "climate.file" not in overrides
        and base_kind != "record"
    ):
        raise ShrublandError("The options for reading weather need a record: add --weather FILE.")


def _months(text: str) -> list[int]:
    """Months from a list of numbers and spans; a span such as 11-3 crosses the new year."""
    months: list[int] = []
    for span in text.split(","):
        ends = [end.strip() for end in span.split("-")]
        if len(ends) > 2 or not all(end.isdecimal() and 1 <= int(end) <= 12 for end in ends):
            raise ShrublandError(
                f"--summer-months {text}: give months from 1 to 12, such as 5-9 or 6,7,8."
            )
        first, last = int(ends[0]), int(ends[-1])
        months += [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)]
    return months


def one_species(
    scenario: "Scenario", kind: type[Kind], name: str | None, noun: str, if_none: str
) -> tuple[str, Kind]:
    """The species that --species names, or the only one of its kind."""
    found = {key: own for key, own in scenario.species.items() if isinstance(own, kind)}
    if not found:
        raise ShrublandError(if_none)
    if name is None and len(found) == 1:
        return found.popitem()
    if name is None or name not in found:
        raise ShrublandError(f"Choose {noun} with --species: {', '.join(found)}.")
    return name, found[name]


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
    "column": partial(_pairs, "--column", "ROLE=HEADER"),
    "assume": partial(_pairs, "--assume", "survival=0.98"),
    "window": partial(re.split, r"\s*,\s*"),
}
