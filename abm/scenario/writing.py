"""Writing a scenario as complete TOML, with each key's declaration as its comment."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from abm.core.parameters import Parameters, declaration
from abm.scenario.validation import holds_tables

_KEY_WIDTH = 32


def to_toml(scenario: Parameters) -> str:
    """Return the text of a scenario's file. A key that is unset appears as a comment."""
    heading = "# A Shrubland scenario. In brackets: the unit, then the default and its origin."
    return "\n".join([heading, *_lines_of(scenario, ())]) + "\n"


def dotted(*parts: str) -> str:
    """Join a key's parts with dots, quoting those that TOML would not read bare."""
    return ".".join(
        part if re.fullmatch(r"[\w-]+", part, re.ASCII) else toml_value(part) for part in parts
    )


def toml_value(value: Any) -> str:
    """Return a value as TOML on one line. A whole float is written without its ".0"."""
    match value:
        case bool():
            return str(value).lower()
        case str() | Path():
            text = value.as_posix() if isinstance(value, Path) else value
            return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
        case dict():
            pairs = ", ".join(f"{dotted(key)} = {toml_value(item)}" for key, item in value.items())
            return f"{{ {pairs} }}" if pairs else "{}"
        case list() | tuple():
            return f"[{', '.join(map(toml_value, value))}]"
        case float() if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
    return repr(value)


def _lines_of(table: Parameters, path: tuple[str, ...]) -> Iterator[str]:
    """Yield a table's heading and plain keys, and then the tables within it, as TOML requires."""
    lines, inner = [], []
    for key, field in type(table).model_fields.items():
        value = getattr(table, key)
        if isinstance(value, Parameters):
            inner.append((value, (*path, key)))
        elif isinstance(value, dict) and holds_tables(field):
            inner += [(item, (*path, key, name)) for name, item in value.items()]
        elif isinstance(value, tuple) and value and isinstance(value[0], tuple):
            lines.append(f"{f'{key} = [':<{_KEY_WIDTH}} {_comment(field)}".rstrip())
            lines += [*(f"  {toml_value(row)}," for row in value), "]"]
        else:
            entry = f"# {key} =" if value is None else f"{key} = {toml_value(value)}"
            lines.append(f"{entry:<{_KEY_WIDTH}} {_comment(field)}".rstrip())
    lines += [
        f"{dotted(key)} = {toml_value(item)}" for key, item in (table.model_extra or {}).items()
    ]
    if path and (lines or not inner):
        yield from ("", f"[{dotted(*path)}]")
    yield from lines
    for child, child_path in inner:
        yield from _lines_of(child, child_path)


def _comment(field: FieldInfo) -> str:
    """Return a key's comment: its meaning, and for a parameter its unit, default and origin."""
    if not field.description:
        return ""
    if (declared := declaration(field)) is None or field.default is None:
        return f"# {field.description}"
    unit = f"{declared.unit}; " if declared.unit else ""
    return f"# {field.description} ({unit}{toml_value(field.default)} {declared.origin})"
