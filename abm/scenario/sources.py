"""Where scenarios come from: bundled by name, or files that may extend one another."""

import difflib
import tomllib
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from abm.errors import ShrublandError
from abm.limits import MAX_SCENARIO_BYTES

Table = dict[str, Any]

_IN_WHEEL = Path(__file__).parent / "bundled"
BUNDLED = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "scenarios"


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
    text = _decoded(content).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ShrublandError(
            f"{source} is not valid TOML: {error}. Text needs straight quotes, numbers a decimal "
            "point, and paths forward slashes. `shrubland scenarios rabbitbrush` prints a model."
        ) from error


def _decoded(content: bytes) -> str:
    try:
        if b"\0" not in content:
            return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
    return str(from_bytes(content).best() or "\0").lstrip("\ufeff")  # UTF-16 or UTF-32
