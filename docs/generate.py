"""Write parameters.md, and the schedule in odd.md, from the code: `python docs/generate.py`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

import abm
from abm.core.parameters import Parameters, declaration
from abm.scenario.schema import Scenario
from abm.scenario.validation import tables_in
from abm.scenario.writing import toml_value
from abm.simulation.steps import Step

DOCS = Path(__file__).resolve().parent

PREFACE = """\
# Parameters

<!-- Written by generate.py from the declarations in the code. -->

Every table and key of a [scenario](scenarios.md). The defaults are those of the code; a bundled
scenario may set others, which `shrubland scenarios NAME` prints.

**Origin** is that of the default: *published* in the model's source, *fitted* by us, or *assumed*.
**Usual** is the range that sliders and [sensitivity](sensitivity.md) studies explore. Choices,
files and lists declare neither; for those, see the pages of the [submodels](odd.md#7-submodels).
**Valid** is for the key alone; keys that must agree are checked when a scenario loads.
"""
COLUMNS = "Key", "Unit", "Default", "Valid", "Usual", "Origin", "Meaning"
TYPES = {float: "number", int: "whole number", bool: "true or false", str: "text", Path: "file"}
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
LENGTHS = {"min_length": "of length ≥", "max_length": "of length ≤"}

EXAMPLES = "rabbitbrush", "rabbitbrush-patchy", "creosote", "bursage", "desert-annual"
MIXED = "desert-community"

Row = tuple[str, ...]


def markdown_table(header: Row, rows: Iterable[Row]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines
    )


def number(value: float) -> str:
    return f"{int(value):,}" if abs(value) >= 1e4 else toml_value(value)


def valid(annotation: Any, limits: Iterable[Any] = ()) -> str:
    """A type and its limits, in words."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        inner = [limit for note in arguments[1:] for limit in getattr(note, "metadata", [note])]
        return valid(arguments[0], [*limits, *inner])
    if origin in (Union, UnionType):
        return ", ".join(valid(each, limits) for each in arguments if each is not NoneType)
    if origin is Literal:
        return ", ".join(f"`{each}`" for each in arguments)
    if origin is tuple:
        name = f"{'list' if ... in arguments else len(arguments)} of [{valid(arguments[0])}]"
    elif origin is dict:
        name = f"table of [{valid(arguments[0])}] = [{valid(arguments[1])}]"
    else:
        name = TYPES[annotation]
    bounds = [
        f"{sign} {number(getattr(limit, attribute))}"
        for attribute, sign in (BOUNDS | LENGTHS).items()
        for limit in limits
        if hasattr(limit, attribute)
    ]
    words = " and ".join(bounds)
    return words if words and annotation is float else f"{name} {words}".strip()


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if isinstance(field.default, Parameters):
        return f"`{kind}`" if (kind := kind_of(type(field.default))) else ""
    return "unset" if field.default is None else f"`{toml_value(field.default)}`"


def kind_of(table: type[Parameters]) -> str | None:
    """The value of `kind` that selects this table from among others."""
    field = table.model_fields.get("kind")
    return field.default if field and len(get_args(field.annotation)) == 1 else None


def row(key: str, field: FieldInfo) -> Row:
    declared = declaration(field)
    is_table = any(tables_in(field.annotation))
    return (
        f"`{key}`",
        declared.unit if declared else "",
        default(field),
        "table" if is_table else valid(field.annotation, field.metadata),
        " to ".join(map(number, declared.usual)) if declared else "",
        declared.origin if declared else "",
        field.description or ("See its table below" if is_table else ""),
    )


def summary(table: type[Parameters]) -> str:
    """The first sentence of its docstring."""
    return re.split(r"(?<=\.) ", " ".join((table.__doc__ or "").split()))[0]


def tables(
    table: type[Parameters], path: str = "", kind: str = ""
) -> Iterator[tuple[str, str, type[Parameters]]]:
    """Each table's dotted path, and its own kind or else that of the table around it."""
    kind = kind_of(table) or kind
    yield path, kind, table
    for key, field in table.model_fields.items():
        name = f"{key}.NAME" if get_origin(field.annotation) is dict else key
        for inner in tables_in(field.annotation) if key != "processes" else ():
            yield from tables(inner, f"{path}.{name}".lstrip("."), kind)


def section(kinds: dict[str, type[Parameters]]) -> str:
    """One table for all the kinds that share a path, with each common key given once."""
    holders: dict[Row, list[str]] = defaultdict(list)
    for kind, table in kinds.items():
        for key, field in table.model_fields.items():
            if key != "kind" or not kind_of(table):
                holders[row(key, field)].append(kind)
    choices = "".join(
        f'- `kind = "{kind}"`' + (f": {summary(table)}\n" if summary(table) else "\n")
        for kind, table in kinds.items()
        if kind_of(table)
    )
    if not choices and len(set(kinds.values())) == 1:
        choices = summary(next(iter(kinds.values()))) + "\n"
    if all(len(sharing) == len(kinds) for sharing in holders.values()):
        return f"{choices}\n{markdown_table(COLUMNS, holders)}".lstrip()
    rows = [
        (cells[0], "all" if len(sharing) == len(kinds) else ", ".join(sharing), *cells[1:])
        for cells, sharing in sorted(holders.items(), key=lambda item: len(item[1]) < len(kinds))
    ]
    return f"{choices}\n{markdown_table(('Key', 'Kinds', *COLUMNS[1:]), rows)}".lstrip()


def parameters() -> str:
    by_path: dict[str, dict[str, type[Parameters]]] = defaultdict(dict)
    for path, kind, table in tables(Scenario):
        by_path[path][kind] = table
    headings: dict[str, list[str]] = defaultdict(list)  # tables that are alike share a section
    for path, kinds in by_path.items():
        headings[section(kinds)].append(f"`[{path}]`" if path else "Top level")
    return PREFACE + "".join(
        f"\n## {', '.join(paths)}\n\n{text}" for text, paths in headings.items()
    )


def cells(step: Step) -> Row:
    """A scheduled process's name, linked to its source, and what it does."""
    source = type(step.process).__module__.replace(".", "/")
    return f"[`{step.name}`](../{source}.py)", step.process.description()


def schedule() -> str:
    alone = [
        (f"`{name}`", step.phase, *cells(step))
        for name in EXAMPLES
        for step in abm.Model(name).engine.schedule
    ]
    mixed = [
        (step.phase, step.species or "whole plot", *cells(step))
        for step in abm.Model(MIXED).engine.schedule
    ]
    return (
        f"The default `order` is {', '.join(Scenario.model_fields['order'].default)}.\n\n"
        + markdown_table(("Scenario", "Phase", "Process", "What happens"), alone)
        + f"\nOn the mixed plot of `{MIXED}`, from first to last:\n\n"
        + markdown_table(("Phase", "Acts on", "Process", "What happens"), mixed)
    )


def pages() -> dict[Path, str]:
    """What each page should hold."""
    before, start, _, end, after = re.split(
        r"(<!-- .* by generate\.py\. -->\n)", (DOCS / "odd.md").read_text(encoding="utf-8")
    )
    return {
        DOCS / "parameters.md": parameters(),
        DOCS / "odd.md": f"{before}{start}\n{schedule()}\n{end}{after}",
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
