"""Plugins: Python files, named by the caller, that define processes."""

import sys
import types
from collections.abc import Iterable
from pathlib import Path

from abm.core.errors import ShrublandError, option
from abm.core.user_code import mark_as_users
from abm.processes.base import Process
from abm.scenario.processes import is_process

_MODULE = "shrubland_plugin"


def plugin_processes(files: str | Path | Iterable[str | Path]) -> list[type[Process]]:
    """Run each file, and return the processes that it defines, in the order written."""
    paths = map(Path, [files] if isinstance(files, str | Path) else files)
    once = {path.resolve(): path for path in paths}
    return [process for path in once.values() for process in _defined_in(path)]


def _defined_in(path: Path) -> list[type[Process]]:
    """Return a file's processes, but for those named with a leading _, which may serve as bases."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise ShrublandError(
            f"Cannot read the plugin {path}: {error.strerror}. Check {option('plugin')}."
        ) from None
    module = types.ModuleType(_MODULE)
    module.__file__ = str(path.absolute())
    # As a script, it can import its neighbours. Its own module is forgotten afterwards, so that its
    # classes travel to workers whole, and not by a name that they could not import.
    sys.modules[_MODULE] = module
    sys.path.insert(0, folder := str(path.absolute().parent))
    try:
        exec(compile(source, module.__file__, "exec"), vars(module))
    except Exception as error:
        mark_as_users(error, f"In the plugin {path}.")
        raise
    finally:
        sys.path.remove(folder)
        sys.modules.pop(_MODULE, None)
    found = [
        value
        for value in dict.fromkeys(item for item in vars(module).values() if isinstance(item, type))
        if is_process(value) and value.__module__ == _MODULE and value.__name__[0] != "_"
    ]
    if not found:
        raise ShrublandError(
            f"The plugin {path} defines no process. Write a subclass of abm.Process in it."
        )
    return found
