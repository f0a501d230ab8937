"""Errors and notices, worded for the page: its controls, and remedies that work there.

The readers of files advise options of the command line. On the page, a unit or a missing column is
mended in the file's headers, and anything else by a key in an uploaded scenario.
"""

import re
from typing import Any, get_args

from abm.browser.sliders import Slider, sliders
from abm.core.errors import as_flag, worded
from abm.environment.rain.record import SHARED_ROLES, RecordClimate, WeatherColumn
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted, toml_value
from abm.species.start import Start

_MARK = "\ufdd0[^\ufdd1]*\ufdd1"  # of any option
_HEADERS = {
    "size_units": "the sizes' headers",
    "map_units": "the headers of x and y",
    "rain_units": "the rain's header",
    "temperature_units": "the temperatures' headers",
}
_NO_HEADERS = re.compile(r"\.(nc4?|dly|shp|gpkg|geojson|json|km[lz]|zip)\b", re.IGNORECASE)
# Phrases that set an option beside the remedy or the key that the page gives in its place.
_REPHRASED = {
    rf"{_MARK} \((climate\.\w+)\)(?= is not used| asks)": r"\1",
    rf"({_MARK}) \(climate\.\w+\)": r"\1",
    rf"({_MARK}) \(climate\.\w+; ": r"\1 (",
    rf"plot\.crs \({_MARK}\)": "plot.crs",
    rf",? in the header (or|if it has one and otherwise) in ({_MARK})": " in the header",
    rf"or, where those give none, {_MARK} and {_MARK}": "and, where those give none, add them",
    rf"(canopy's (\w+)), add {_MARK} or the like": r'\1, call it "\2" and keep its unit',
    rf"(x_m and y_m) or add {_MARK}": r"\1",
    rf"look swapped: add {_MARK} {_MARK}": "look swapped: exchange their headers",
    rf"Name it with ({_MARK}), from": r"Give \1 to one of",
    "\ufdd1 \ufdd0": "\ufdd1 and \ufdd0",
}
# How a refusal of the sliders' values begins. It goes on to name keys without their table.
_OF_A_TABLE = re.compile(r"The scenario: (\S+: )?|species\.\S+\.start: (?=it draws)")
_DOTTED_KEY = r"(?<![\w./\"-])[a-z_]+(?:\.(?:[\w-]+|\"[^\"]+\"))+(?![\w\"])"
_ANY_KEY = rf"{_DOTTED_KEY}|\b[a-z]+_\w+"


def for_page(marked: str, scenario: Scenario) -> str:
    """Return an error's or a notice's marked text as the page shows it."""
    for phrase, rephrased in _REPHRASED.items():
        marked = re.sub(phrase, rephrased, marked)
    every = sliders(scenario)
    if table := _OF_A_TABLE.match(marked):
        marked = _with_labels(marked[table.end() :], every, _ANY_KEY)
    elif not re.match(r"[^\n:]*\.toml\b", marked, re.IGNORECASE):  # whose text has keys
        marked = _with_labels(marked, every, _DOTTED_KEY)
    text = worded(marked, _Remedies(scenario, every, not _NO_HEADERS.search(marked)))
    return re.sub(r"(?<=\. )the(?= unit| header)|^it(?= )", lambda word: word[0].capitalize(), text)


def for_field(marked: str, key: str, scenario: Scenario) -> str:
    """Return the short message under the box of `key`, whose value was refused."""
    if key == "seed":
        return "Seed takes a whole number from 0, of up to 18 digits."
    slider = next((slider for slider in sliders(scenario) if slider.key == key), None)
    alone = re.search(rf"{re.escape(key)} = \S+: this must|^It cannot be ", marked)
    if not (slider and alone):  # it is at odds with another number
        return for_page(marked, scenario)
    if re.search(r'cannot be "[-\d.]*,\d', marked):
        return f"{slider.label} takes {slider.takes}. Write it with no comma, as in 0.9 or 1200."
    is_share = slider.takes.endswith("0 to 1") and "%" in marked
    return f"{slider.label} takes {slider.takes}.{' Write 0.3 for 30%.' * is_share}"


def _with_labels(marked: str, every: list[Slider], keys: str) -> str:
    """Put a slider's label in place of its key, or of the end of its key."""

    def label(key: re.Match[str]) -> str:
        labels = [one.label for one in every if f".{one.key}".endswith(f".{key[0]}")]
        if not labels:
            return key[0]
        return f"“{labels[0].partition(' (')[0] if labels[1:] else labels[0]}”"

    return re.sub(f"{_MARK}|{keys}", label, marked)


class _Remedies:
    """Words the options of one message. It says only once where keys are written."""

    def __init__(self, scenario: Scenario, every: list[Slider], has_headers: bool) -> None:
        self._labels = {slider.key: slider.label for slider in every}
        self._start = dotted("species", next(iter(scenario.shrubs), "NAME"), "start")
        self._has_headers, self._has_said_where = has_headers, False

    def __call__(self, name: str, value: Any) -> str:
        if name == "plugin":  # nothing that is uploaded is ever run
            return f"`shrubland serve {as_flag(name, value)}`"
        if name in ("map", "boundary", "weather"):
            return f"the {name.capitalize()} upload"
        if (name, value) == ("map_units", "degrees") and self._has_headers:
            return 'the headers "longitude" and "latitude"'
        if name in _HEADERS and self._has_headers:
            return f'"({value})" in {_HEADERS[name]}' if value else f"the unit in {_HEADERS[name]}"
        if name == "column" and value and set(value.values()) == {"HEADER"}:
            return " and ".join(f'the header "{role.rpartition(".")[2]}"' for role in value)
        if name == "layer":
            return f'a file that holds only "{value}"'
        if not (keys := self._keys(name, value)):
            return name.replace("_", " ")
        if keys.keys() <= self._labels.keys():
            return ", ".join(_set_to(f"“{self._labels[key]}”", to) for key, to in keys.items())
        beside = " (beside climate.file)" * next(iter(keys)).startswith("climate.")
        where = "" if self._has_said_where else f" in an uploaded scenario{beside}"
        self._has_said_where = True
        return ", ".join(_set_to(key, to) for key, to in keys.items()) + where

    def _keys(self, name: str, value: Any) -> dict[str, Any]:
        """Return the scenario's keys that stand for an option, with their values."""
        if name == "set":
            return dict(value)
        if name == "column" and value:
            return {self._column_key(role): header for role, header in value.items()}
        renamed = {"clip": ("outside", "clip"), "column": ("columns", None)}
        name, value = renamed.get(name, (name, value))
        if name in RecordClimate.model_fields:
            return {f"climate.{name}": value}
        if name in Start.model_fields:
            return {f"{self._start}.{name}": value}
        return {"plot.crs": value} if name == "crs" else {}

    def _column_key(self, role: str) -> str:
        file, _, role = role.rpartition(".")
        if file == "boundary":
            return f"plot.boundary_columns.{role}"
        if file == "weather" or (role in get_args(WeatherColumn) and role not in SHARED_ROLES):
            return f"climate.columns.{role}"
        return f"{self._start}.map_columns.{role}"


def _set_to(key: str, value: Any) -> str:
    return key if value in (None, "DEPTH") else f"{key} = {toml_value(value)}"
