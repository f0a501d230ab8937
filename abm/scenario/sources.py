"""Where scenarios come from: bundled by name, or files that may extend one another."""

import difflib
import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from abm.core.decoding import decode
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_SCENARIO_BYTES
from abm.scenario.syntax_hints import explained

Table = dict[str, Any]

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
    return _files_in(BUNDLED)


def bundled_experiments() -> dict[str, Path]:
    return _files_in(BUNDLED / "experiments")


def locate(name: str | Path, folder: Path) -> Path:
    """The scenario that `name` stands for, seen from `folder`. A run folder stands for its own."""
    if found := _found(name, folder, bundled(), "scenario.toml"):
        return found
    if name in bundled_experiments():
        raise ShrublandError(f"{name} is an experiment. Use `shrubland experiment {name}`.")
    hint = _nearest(name, bundled()) or f"The bundled ones are {', '.join(bundled())}."
    raise ShrublandError(f"{name} is neither a scenario file nor a bundled scenario. {hint}")


def locate_experiment(name: str | Path) -> Path:
    if found := _found(name, Path(), bundled_experiments()):
        return found
    if name in bundled():
        raise ShrublandError(
            f"{name} is a scenario. Use `shrubland run {name}`, or write an experiment that "
            f'begins with scenario = "{name}".'
        )
    hint = _nearest(name, bundled_experiments()) or "`shrubland scenarios` lists the bundled ones."
    raise ShrublandError(f"{name} is neither an experiment file nor a bundled experiment. {hint}")


def seen_from(folder: Path, file: Path) -> Path:
    """A file that a scenario in `folder` names, perhaps as Windows spells it."""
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
    """Empty where there is none, or something else."""
    for key in keys:
        table = value if isinstance(value := table.get(key), dict) else {}
    return table


def read_toml(path: Path) -> Table:
    return parse_toml(content_of(path), str(path))


def content_of(path: Path) -> bytes:
    """No more than shows that a file is too large."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_SCENARIO_BYTES + 1)
    except OSError as error:
        raise ShrublandError(f"Cannot read {path}: {error.strerror}.") from error


def parse_toml(content: bytes, source: str) -> Table:
    if len(content) > MAX_SCENARIO_BYTES:
        raise ShrublandError(
            f"{source} is over {MAX_SCENARIO_BYTES:,} bytes, too large for a scenario. "
            "A map or a weather record goes with --map or --weather."
        )
    if not content.strip():
        return {}
    text = re.sub(r"\r\r\n|\r\n?", "\n", decode(content, Path(source)))
    if _ENDLESS_KEY.search(text):
        raise _too_deep(source)
    try:
        table = _parsed(text)
    except (ValueError, RecursionError) as error:
        raise ShrublandError(f"{source} is not valid TOML: {explained(error, text)}") from error
    _check_extent(table, source)
    return table


def _files_in(folder: Path) -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def _found(name: str | Path, folder: Path, known: dict[str, Path], *within: str) -> Path | None:
    if isinstance(name, str) and name in known:
        return known[name]
    # Notepad adds .txt to a name, and Windows hides that.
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


def _parsed(text: str) -> Table:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Text copied from a web page brings its fences and no-break spaces along.
        text = _OUTSIDE_TEXT.sub(lambda found: found[0].replace("\xa0", " "), text)
        return tomllib.loads(_CODE_FENCE.sub("", text))


def _check_extent(value: Any, source: str, depth: int = 0) -> None:
    """Refuse what TOML allows but Python cannot walk through or print."""
    if depth > _MAX_NESTING:
        raise _too_deep(source)
    if isinstance(value, int) and value.bit_length() > _LONGEST_INTEGER:
        raise ShrublandError(f"{source} holds a number of over 300 digits. Correct it.")
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _check_extent(inner, source, depth + 1)


def _too_deep(source: str) -> ShrublandError:
    return ShrublandError(
        f"{source} is nested too deeply, over {_MAX_NESTING} levels. Check its dots and brackets."
    )
