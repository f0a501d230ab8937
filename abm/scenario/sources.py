"""Where scenarios come from: bundled by name, or files that may extend one another."""

import difflib
import re
import tomllib
from pathlib import Path
from typing import Any

from abm.decoding import decode
from abm.errors import ShrublandError
from abm.limits import MAX_SCENARIO_BYTES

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
    return dict(sorted((path.stem, path) for path in BUNDLED.glob("*.toml")))


def locate(name: str | Path, folder: Path) -> Path:
    """The file that `name` stands for, seen from `folder`. A run folder stands for its scenario."""
    if isinstance(name, str) and name in bundled():
        return bundled()[name]
    try:
        path = folder / Path(name).expanduser()
        for candidate in (path, path / "scenario.toml", Path(f"{path}.toml")):
            if candidate.is_file():
                return candidate
    except (OSError, RuntimeError, ValueError):  # a name that no file could have
        pass
    if isinstance(name, str) and name.lower() in bundled():
        return bundled()[name.lower()]
    near = difflib.get_close_matches(str(name), bundled(), n=1)
    hint = f"Did you mean {near[0]}?" if near else f"The bundled ones are {', '.join(bundled())}."
    raise ShrublandError(f"{name} is neither a scenario file nor a bundled scenario. {hint}")


def read_toml(path: Path) -> Table:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_SCENARIO_BYTES + 1)
    except OSError as error:
        raise ShrublandError(f"Cannot read {path}: {error.strerror}.") from error
    return parse_toml(content, str(path))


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
        raise ShrublandError(
            f"{source} is not valid TOML: {error}. Text needs straight quotes, numbers a decimal "
            "point, and paths forward slashes. `shrubland scenarios rabbitbrush` prints a model."
        ) from error
    _check_extent(table, source)
    return table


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
