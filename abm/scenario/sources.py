"""Finding scenario and experiment files, bundled or a user's, and parsing their TOML."""

import difflib
import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from abm.core.decoding import decode
from abm.core.errors import ShrublandError, command, option
from abm.core.limits import MAX_SCENARIO_BYTES
from abm.scenario.syntax_hints import explained

Table = dict[str, Any]  # as TOML gives it, not yet validated

# In any table these keys hold paths, as does every key of a table `rasters`.
FILE_KEYS = "file", "boundary", "map", "wind_file", "elevation", "projection"

_IN_WHEEL = Path(__file__).parent / "bundled"
BUNDLED = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "scenarios"

_MAX_NESTING = 50
_LONGEST_INTEGER = 1024  # bits: no float holds more
# tomllib's time grows with the square of a key's parts, so these are looked for before it starts.
_ENDLESS_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{_MAX_NESTING}}}"""
)
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_OUTSIDE_TEXT = re.compile(r"""^[^"'\n]+""", re.MULTILINE)


def bundled() -> dict[str, Path]:
    """Return the files of the scenarios that come with Shrubland, by name."""
    return _files_in(BUNDLED)


def bundled_experiments() -> dict[str, Path]:
    """Return the files of the experiments that come with Shrubland, by name."""
    return _files_in(BUNDLED / "experiments")


def locate(name: str | Path, folder: Path) -> Path:
    """Return a scenario's file, given a bundled name, or a file or run folder within `folder`."""
    if found := _find(name, folder, bundled(), "scenario.toml"):
        return found
    if name in bundled_experiments():
        raise ShrublandError(f"{name} is an experiment. Use {command('experiment', name)}.")
    hint = _nearest(name, bundled()) or f"The bundled ones are {', '.join(bundled())}."
    raise ShrublandError(f"{name} is neither a scenario file nor a bundled scenario. {hint}")


def locate_experiment(name: str | Path) -> Path:
    """Return an experiment's file, given a bundled name or a path."""
    if found := _find(name, Path(), bundled_experiments()):
        return found
    if name in bundled():
        raise ShrublandError(
            f"{name} is a scenario. Use {command('run', name)}, or write an experiment that "
            f'begins with scenario = "{name}".'
        )
    hint = _nearest(name, bundled_experiments())
    hint = hint or f"{command('scenarios')} lists the bundled ones."
    raise ShrublandError(f"{name} is neither an experiment file nor a bundled experiment. {hint}")


def absolute_path(folder: Path, file: Path) -> Path:
    """Return the absolute path of a file that a scenario in `folder` names.

    A leading ~ is the home folder. Backslashes separate folders, unless a file has that very name.
    """
    if re.search(r"[\b\f\n\r\t]", str(file)):  # what TOML makes of "data\new.csv"
        raise ShrublandError(
            f"The backslashes of the path {str(file)!r} were read as escapes. "
            "Write it with forward slashes."
        )
    if not os.path.lexists(folder / file):
        file = Path(str(file).replace("\\", "/"))
    home = file.parts[:1] == ("~",)
    return (folder / (file.expanduser() if home else file)).absolute()


def table_at(table: Table, *keys: str) -> Table:
    """Return the table under these nested keys, or an empty one if there is no table there."""
    for key in keys:
        table = value if isinstance(value := table.get(key), dict) else {}
    return table


def read_toml(path: Path) -> Table:
    """Read a scenario's or an experiment's file, without following `extends`."""
    return parse_toml(content_of(path), str(path))


def content_of(path: Path) -> bytes:
    """Read a file, stopping one byte past the size that `parse_toml` accepts."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_SCENARIO_BYTES + 1)
    except OSError as error:
        raise ShrublandError(f"Cannot read {path}: {error.strerror}.") from error


def parse_toml(content: bytes, source: str) -> Table:
    """Parse TOML in any encoding and with any line ends. Errors name it as `source`."""
    if len(content) > MAX_SCENARIO_BYTES:
        raise ShrublandError(
            f"{source} is over {MAX_SCENARIO_BYTES:,} bytes, too large for a scenario. "
            f"A map or a weather record goes with {option('map')} or {option('weather')}."
        )
    if not content.strip():
        return {}
    text = re.sub(r"\r\r\n|\r\n?", "\n", decode(content, Path(source)))
    if _ENDLESS_KEY.search(text):
        raise _too_deep(source)
    try:
        table = _parse_leniently(text)
    except (ValueError, RecursionError) as error:
        raise ShrublandError(f"{source} is not valid TOML: {explained(error, text)}") from error
    _require_manageable(table, source)
    return table


def _files_in(folder: Path) -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def _find(name: str | Path, folder: Path, known: dict[str, Path], *within: str) -> Path | None:
    """Return the `known` file of this name, or else a file in `folder`, or None.

    The name may be that of a folder with the file `within`. It may lack ".toml", or the ".txt" that
    Notepad adds and Windows hides.
    """
    if isinstance(name, str) and name in known:
        return known[name]
    with suppress(OSError, RuntimeError, ValueError):  # no file has such a name
        for text in dict.fromkeys([str(name), str(name).replace("\\", "/")]):
            path = folder / Path(text).expanduser()
            endings = (Path(f"{path}{ending}") for ending in (".toml", ".txt"))
            for candidate in (path, path.joinpath(*within), *endings):
                if candidate.is_file():
                    return candidate
    return known.get(name.lower()) if isinstance(name, str) else None


def _nearest(name: str | Path, known: dict[str, Path]) -> str:
    near = difflib.get_close_matches(str(name), known, n=1)
    return f"Did you mean {near[0]}?" if near else ""


def _parse_leniently(text: str) -> Table:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Text copied from a web page brings its fences and no-break spaces along.
        text = _OUTSIDE_TEXT.sub(lambda found: found[0].replace("\xa0", " "), text)
        return tomllib.loads(_CODE_FENCE.sub("", text))


def _require_manageable(value: Any, source: str, depth: int = 0) -> None:
    """Refuse nesting and integers that TOML allows but Python cannot walk through or print."""
    if depth > _MAX_NESTING:
        raise _too_deep(source)
    if isinstance(value, int) and value.bit_length() > _LONGEST_INTEGER:
        raise ShrublandError(f"{source} holds a number of over 300 digits. Correct it.")
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _require_manageable(inner, source, depth + 1)


def _too_deep(source: str) -> ShrublandError:
    return ShrublandError(
        f"{source} is nested too deeply, over {_MAX_NESTING} levels. Check its dots and brackets."
    )
