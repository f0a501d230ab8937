"""A digest of a user's class, which tells whether its code has changed since a run was saved."""

import dis
import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any

_LIBRARIES = sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()
_WRAPPED = "__wrapped__", "fget", "func", "default"  # where decorators and pydantic keep a thing


def class_digest(kind: type, defaults: bool = False) -> str:
    """Return a digest of a class, with the user's functions and constants that its code names.

    It reads compiled code, since a notebook's classes have no file. So comments and layout make no
    difference, but the version of Python does. Of libraries' objects, it reads arrays and tables.
    The defaults of a process's parameters count only with `defaults`.
    """
    package, seen = kind.__module__.partition(".")[0], dict[int, Any]()

    def described(value: Any) -> Iterator[str]:
        if isinstance(value, bool | int | float | str | bytes | Path | None):
            yield repr(value)
        elif isinstance(value, tuple) or id(value) not in seen:  # Python may share equal tuples
            seen[id(value)] = value  # kept, so that its id is not used again
            parts = _parts_of(value, package)
            for part in (len(parts), *parts):
                yield from described(part)

    whole = [kind, getattr(kind, "model_fields", None)] if defaults else kind
    return hashlib.sha256("\n".join(described(whole)).encode()).hexdigest()[:16]


def _parts_of(value: Any, package: str) -> list[Any]:
    """Return what a value is made of. A library's class, function or module is only its name."""
    if isinstance(value, type | FunctionType) or inspect.ismodule(value):
        if not _is_users(value, package):
            return [value.__name__, getattr(value, "__wrapped__", None)]
        if isinstance(value, FunctionType):
            named = [value.__globals__.get(name) for name in _names_in(value.__code__)]
            enclosed = inspect.getclosurevars(value).nonlocals
            return [value.__code__, value.__defaults__, value.__kwdefaults__, enclosed, *named]
        members = {key: item for key, item in vars(value).items() if not _is_generated(key)}
        return [*getattr(value, "__bases__", ()), members]
    match value:
        case CodeType():
            return [value.co_code, *value.co_names, *value.co_consts]
        case dict():
            return [*value, *value.values()]
        case list() | tuple():
            return list(value)
        case set() | frozenset():
            return sorted(map(repr, value))
    if is_dataclass(value):
        return [getattr(value, field.name) for field in fields(value)]
    if type(value).__module__ == "numpy" and hasattr(value, "tobytes"):
        return [hashlib.sha256(value.tobytes()).digest()]
    if hasattr(type(value), "to_csv"):  # a DataFrame or a Series
        return [value.to_csv()]
    if isinstance(value, SimpleNamespace) or _is_users(type(value), package):
        return [type(value), getattr(value, "__dict__", None)]
    return [inspect.getattr_static(value, key, None) and getattr(value, key) for key in _WRAPPED]


def _names_in(code: CodeType) -> list[str]:
    """Return the globals that code reads. `self.rate` does not read a script's own `rate`."""
    own = (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    inner = (item for item in code.co_consts if isinstance(item, CodeType))
    return [*own, *(name for item in inner for name in _names_in(item))]


def _is_generated(key: str) -> bool:
    """Return whether Python or pydantic, and not the user, gave a class or module this member."""
    written = "__init__", "__call__", "__private_attributes__"
    return key.startswith(("__", "_abc", "model_")) and key not in written


def _is_users(value: Any, package: str) -> bool:
    """Return whether a thing is in the class's own package, or else in no installed one."""
    module = value.__name__ if inspect.ismodule(value) else value.__module__ or ""
    return module.partition(".")[0] == package or is_users_module(module)


def is_users_module(name: str) -> bool:
    """Return whether a module is Python of the user's own: not installed, and not compiled."""
    top = name.partition(".")[0]
    if top in ("abm", *sys.stdlib_module_names) or (top != name and not is_users_module(top)):
        return False
    members = getattr(sys.modules.get(name), "__dict__", {})
    if file := members.get("__file__"):
        return file.endswith(".py") and not file.startswith(_LIBRARIES)
    # A plugin, a notebook, or a folder with no __init__.py.
    return not any(folder.startswith(_LIBRARIES) for folder in members.get("__path__", ()))
