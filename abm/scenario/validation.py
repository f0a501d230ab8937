"""Checking a table against its declarations, with errors in the user's terms."""

import difflib
import reprlib
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from abm.core.errors import ShrublandError
from abm.core.parameters import Parameters
from abm.environment.rain.record import RecordClimate

Declared = TypeVar("Declared", bound=Parameters)


def validated(
    declared: type[Declared], table: Mapping[str, Any], source: str, within: str = ""
) -> Declared:
    """Return `table` as an instance of `declared`, or raise an error about its first fault.

    The message begins with `source`, and gives the dotted key and a remedy. `within` is the key
    of the table itself, if it is not a whole file.
    """
    try:
        return declared.model_validate(table)
    except ValidationError as error:
        problems = error.errors()
        # A misspelt key also leaves the right one missing; the spelling is the cause.
        first = min(problems, key=lambda problem: problem["type"] != "extra_forbidden")
        raise ShrublandError(f"{source}: {_explain(declared, first, table, within)}") from None


def tables_in(annotation: Any) -> Iterator[type[Parameters]]:
    """Yield each class of table that a field with this annotation may hold."""
    is_class = isinstance(annotation, type) and get_origin(annotation) is None
    if is_class and issubclass(annotation, Parameters):
        yield annotation
    for argument in get_args(annotation):
        yield from tables_in(argument)


def holds_tables(field: FieldInfo) -> bool:
    """Return whether a field holds one or more tables of parameters, and not plain values."""
    return any(tables_in(field.annotation))


def is_group(field: FieldInfo | None) -> bool:
    """Return whether a field holds entries under names that the user chooses, as `species` does."""
    return field is not None and get_origin(field.annotation) is dict


def of_kind(tables: list[type[Parameters]], kind: Any) -> type[Parameters] | None:
    """Return the one of `tables` that this value of `kind` selects, or None."""
    for table in tables:
        if "kind" in table.model_fields and kind in get_args(table.model_fields["kind"].annotation):
            return table
    return None


def _locate(root: type[Parameters], location: tuple[Any, ...]) -> tuple[str, type[Parameters]]:
    """Return the dotted key at an error's `location`, and the table that holds its last part."""
    keys: list[str] = []
    holder, candidates, steps = root, [root], iter(location)
    for step in steps:
        if len(candidates) > 1:  # this step is the kind that was chosen, not a key
            candidates = [of_kind(candidates, step) or candidates[0]]
            continue
        if not candidates:
            break
        holder = candidates[0]
        keys.append(str(step))
        field = holder.model_fields.get(step)
        candidates = list(tables_in(field.annotation)) if field else []
        if is_group(field) and (name := next(steps, None)) is not None:
            keys.append(str(name))
    return ".".join(keys), holder


def _explain(root: type[Parameters], problem: Any, table: Mapping[str, Any], within: str) -> str:
    """Word one of pydantic's errors for somebody who wrote TOML."""
    key, holder = _locate(root, problem["loc"])
    key, value = ".".join(filter(None, [within, key])), reprlib.repr(problem["input"])
    match problem["type"]:
        case "extra_forbidden":
            kind = holder.model_fields.get("kind")
            kinds = get_args(kind.annotation) if kind else ()
            of_its_kind = f' for kind = "{kinds[0]}"' if len(kinds) == 1 else ""
            if key.startswith("climate.") and problem["loc"][-1] in RecordClimate.model_fields:
                return f"unknown key {key}{of_its_kind}. It needs a weather record as climate.file."
            return f"unknown key {key}{of_its_kind}. {_suggestion(root, holder, key)}"
        case "missing" if isinstance(problem["loc"][-1], str):
            return f"{key} is missing. {_how_to_add(problem['loc'], table)}"
        case "missing":
            return f"{key} = {value} has too few values."
        case "union_tag_invalid":
            kinds = problem["ctx"]["expected_tags"]
            return f"{key}.kind = {problem['ctx']['tag']!r} is unknown. Choose one of {kinds}."
        case "union_tag_not_found":
            return f"{key}.kind is missing. {_how_to_add(problem['loc'], table)}"
        case "model_type" | "dict_type" | "model_attributes_type" if _lacks_a_name(root, problem):
            group = problem["loc"][0]
            return f"{key} = {value}: give each entry a name of its own, as in [{group}.NAME]."
        case "model_type" | "dict_type" | "model_attributes_type":
            return f"{key} = {value}: this must be a table of keys, such as {{ key = value }}."
        case "tuple_type" if isinstance(problem["input"], dict):
            heading = f", or tables headed [[{key}]]" if key == "figure" else ", given whole"
            return f"{key} = {value}: this must be a list in [ ]{heading}."
        case "tuple_type":
            return f"{key} = {value}: this must be a list in [ ]."
        case "too_short":
            return f"{key} = {value}: this needs at least {problem['ctx']['min_length']} values."
        case "too_long":
            return f"{key} = {value}: this takes at most {problem['ctx']['max_length']} values."
        case "string_type" | "path_type":
            return f"{key} = {value}: this must be one piece of text, in quotes."
        case "float_parsing" | "float_type":
            return f"{key} = {value}: this must be one number, with a decimal point and no unit."
        case "int_parsing" | "int_type" | "int_from_float":
            return f"{key} = {value}: this must be one whole number."
        case "less_than_equal" if problem["ctx"]["le"] == 1:
            return f"{key} = {value}: this must be less than or equal to 1. Write 0.3 for 30%."
        case "value_error":
            return f"{key}{': ' if key else ''}{str(problem['ctx']['error']).removesuffix('.')}."
    return f"{key} = {value}: {problem['msg'].replace('Input should', 'this must')}."


def _lacks_a_name(root: type[Parameters], problem: Any) -> bool:
    """Return whether a group's entry has no name, as under [[events]] or right under [events]."""
    group, *rest = problem["loc"] or [None]
    named = is_group(root.model_fields.get(group)) and group.endswith("s")
    return named and (isinstance(problem["input"], list) or rest[:1] in (["kind"], ["polygon"]))


def _how_to_add(location: tuple[Any, ...], table: Mapping[str, Any]) -> str:
    """Return the remedy for a missing key. A misspelt species or event lacks all of its keys."""
    if location == ("species",):
        return 'Start the file from a bundled scenario, such as extends = "rabbitbrush".'
    group, name = (*location, None)[:2]
    if group not in ("species", "events") or not isinstance(name, str):
        return "Add it."
    others = [other for other in table[group] if other != name]
    if near := difflib.get_close_matches(name, others, n=1):
        return f"Add it, or did you mean {group}.{near[0]}?"
    if group == "events":
        return 'Add it, such as kind = "fire".'
    return 'Add it, or take the species from another scenario, as with extends = "creosote".'


def _suggestion(root: type[Parameters], holder: type[Parameters], key: str) -> str:
    """Return the remedy for an unknown key: a near spelling, or the table where it belongs."""
    table, _, name = key.rpartition(".")
    known = list(holder.model_fields)
    top_level = (key for key, field in root.model_fields.items() if not holds_tables(field))
    if table and name in ("extends", *top_level):
        return f"Did you mean {name}? It goes at the top of the file, above every [heading]."
    if not table and "plot" in known:  # a scenario's top level, from which loading took this key
        known.append("extends")
    elsewhere = [path for path in key_paths(root) if path.split(".")[-1] == name and path != key]
    near = difflib.get_close_matches(name, known, n=1, cutoff=0.8 if elsewhere else 0.6)
    if near:
        return f"Did you mean {table}{'.' if table else ''}{near[0]}?"
    if elsewhere:
        return f"Did you mean {elsewhere[0]}?"
    return f"The keys here are {', '.join(known)}." if known else "This table takes no keys."


def key_paths(table: type[Parameters], prefix: str = "") -> Iterator[str]:
    """Yield every dotted key that a table can have, with NAME for each name that a user chooses."""
    for name, field in table.model_fields.items():
        yield prefix + name
        inner = f"{prefix}{name}.NAME." if is_group(field) else f"{prefix}{name}."
        for child in tables_in(field.annotation):
            yield from key_paths(child, inner)
