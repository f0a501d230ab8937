"""The parameters that a study varies, and the range of each."""

import difflib
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import BeforeValidator
from pydantic.fields import FieldInfo

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.parameters import Parameters, declaration
from abm.experiments.execution.estimate import TRIALS
from abm.experiments.execution.jobs import Case
from abm.experiments.overrides import Overrides, first_that_works, flattened
from abm.scenario.list_items import numbers_in
from abm.scenario.loading import ScenarioDraft, joined, key_parts
from abm.scenario.schema import Scenario
from abm.scenario.sources import Table, table_at
from abm.scenario.validation import is_group, of_kind, tables_in
from abm.scenario.writing import dotted

MAX_PARAMETERS = 50

_CORNERS_TRIED = 32


def _as_table(given: Any) -> dict[str, Any]:
    """Return the ranges of an experiment file by dotted key. Listed keys take their usual ones."""
    if isinstance(given, list) and all(isinstance(key, str) for key in given):
        given = dict.fromkeys(given, "usual")
    if not isinstance(given, dict):
        raise ValueError("give a list of keys, or a table of key = [low, high]")
    if not 1 <= len(ranges := flattened(given)) <= MAX_PARAMETERS:
        raise ValueError(f"name from 1 to {MAX_PARAMETERS} parameters")
    return {dotted(*key_parts(key)): ends for key, ends in ranges.items()}


GivenRanges = Annotated[dict[str, Any], BeforeValidator(_as_table)]


@dataclass(frozen=True)
class Range:
    """The ends of one parameter, with whether it is spread on a log scale, or is an integer."""

    key: str
    low: float
    high: float
    log: bool = False
    whole: bool = False

    def at(self, shares: Floats | float) -> np.ndarray:
        """Return the values at these shares of the way from low to high."""
        low, high = float(self.low), float(self.high)
        spread = low * (high / low) ** shares if self.log else low + (high - low) * shares
        values = np.clip(spread, low, high)
        return np.rint(values).astype(int) if self.whole else values


def ranges_of(
    given: dict[str, Any], base: Scenario | ScenarioDraft, settings: Sequence[Overrides] = ({},)
) -> list[Range]:
    """Return the ranges, after checking that each of their ends can make a valid scenario.

    An end may need other values of the other ranges, or one of the `settings` of a sweep.
    """
    draft, fields = ScenarioDraft.of(base), dict[str, FieldInfo]()
    with notices.silenced():  # the runs will give theirs
        for setting in settings:
            fields |= _numeric_fields(table := draft.changed(setting).table, [Scenario])
            for name in table_at(table, "processes").keys() & draft.classes.keys():
                values = table_at(table, "processes", name)
                fields |= _numeric_fields(values, [draft.classes[name]], ("processes", name))
        spelt = {dotted(*key_parts(key)): key for key in fields}  # an item's index is in brackets
        for key in given:
            if key not in spelt and key_parts(key)[-1].lstrip("-").isdigit():
                draft.changed(settings[0]).changed({key: 0})  # says why there is no such item
    ranges = [_range(spelt.get(key, key), ends, fields) for key, ends in given.items()]
    others = [*trial_values(ranges), {}]
    for span in ranges:
        for end in span.at(np.array([0.0, 1.0])).tolist():
            trials = (
                joined(setting, values | {span.key: end})
                for values, setting in itertools.product(others, settings)
            )
            first_that_works(lambda trial: draft.changed(trial).checked(), trials)
    return ranges


def trial_values(ranges: Sequence[Range]) -> list[Overrides]:
    """Return the middle of the ranges, and then some of their corners."""
    corners = np.random.default_rng(0).integers(2, size=(_CORNERS_TRIED, len(ranges)))
    return values_at(ranges, np.vstack([np.full(len(ranges), 0.5), np.unique(corners, axis=0)]))


def values_at(ranges: Sequence[Range], shares: Floats) -> list[dict[str, float]]:
    """Return the overrides for each row of `shares`, which has a column for each range."""
    columns = [span.at(column).tolist() for span, column in zip(ranges, shares.T, strict=True)]
    keys = [span.key for span in ranges]
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]


def random_cases(ranges: Sequence[Range], seed: int) -> list[Case]:
    """Return a few cases from within the ranges, to be timed."""
    shares = np.random.default_rng(seed).random((TRIALS, len(ranges)))
    return [Case(values, seed) for values in values_at(ranges, shares)]


def short_names(keys: Sequence[str]) -> dict[str, str]:
    """Return each key without `species.NAME.`, as long as that leaves them distinct."""
    short = [key.split(".", 2)[-1] if key.startswith("species.") else key for key in keys]
    return dict(zip(keys, short if len(set(short)) == len(keys) else keys, strict=True))


def _numeric_fields(
    table: Table, kinds: list[type[Parameters]], path: tuple[str, ...] = ()
) -> dict[str, FieldInfo]:
    """Return the fields of the numbers within a scenario's tables, which need not be valid yet."""
    fields = {}
    for key, field in (of_kind(kinds, table.get("kind")) or kinds[0]).model_fields.items():
        inner, given = list(tables_in(field.annotation)), table_at(table, key)
        if not inner:
            if path and {int, float} & _types(field):
                fields[dotted(*path, key)] = field
            for item in numbers_in(table.get(key, field.default), dotted(*path, key)):
                fields[item] = FieldInfo(
                    annotation=int if _of_integers(field.annotation) else float
                )
        elif is_group(field):
            for name in given:
                fields |= _numeric_fields(table_at(given, name), inner, (*path, key, name))
        elif isinstance(field.default, Parameters):  # its kind is the default one
            fields |= _numeric_fields(given, [type(field.default), *inner], (*path, key))
        elif key in table:
            fields |= _numeric_fields(given, inner, (*path, key))
    return fields


def _types(field: FieldInfo) -> set[Any]:
    """Return the type that a field holds, and None's as well if it is optional."""
    options = set(get_args(field.annotation))
    return options if type(None) in options else {field.annotation}


def _of_integers(annotation: Any) -> bool:
    """Return whether a list's annotation asks for integers."""
    return annotation is int or any(map(_of_integers, get_args(annotation)))


def _range(key: str, ends: Any, fields: dict[str, FieldInfo]) -> Range:
    if key not in fields:
        (nearest,) = difflib.get_close_matches(key, fields, n=1, cutoff=0)
        raise ShrublandError(f"{key} is not a number of this scenario. Did you mean {nearest}?")
    if ends == "usual":
        if (declared := declaration(fields[key])) is None:
            raise ShrublandError(f"{key} has no usual range. Give it one, as [low, high].")
        ends = list(declared.usual)
    if not (
        isinstance(ends, list)
        and len(ends) >= 2
        and ends[2:] in ([], ["log"])
        and all(type(end) in (int, float) and abs(end) < math.inf for end in ends[:2])
    ):
        raise ShrublandError(f'{key} takes [low, high], [low, high, "log"], or "usual".')
    if ends[0] >= ends[1]:
        raise ShrublandError(f"{key} must run from a lower value to a higher one.")
    if ends[2:] and ends[0] <= 0:
        raise ShrublandError(f'{key} must start above 0 to be "log".')
    return Range(key, ends[0], ends[1], bool(ends[2:]), int in _types(fields[key]))
