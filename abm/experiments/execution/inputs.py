"""The files that runs read: known by their content, and sent to workers that cannot see them."""

import atexit
import functools
import hashlib
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from abm.core.errors import ShrublandError
from abm.io.sidecars import input_files
from abm.scenario.loading import as_table, with_files
from abm.scenario.schema import Scenario
from abm.scenario.validation import validated


def files_named(scenario: Scenario, overrides: Iterable[Mapping[str, Any]] = ()) -> list[Path]:
    found: dict[Path, None] = {}

    def keep(file: Path) -> Path:
        found[file.absolute()] = None
        return file

    with_files(as_table(scenario), keep)
    for changes in overrides:
        for key, value in changes.items():
            if isinstance(value, str | Path | dict):
                with_files({key.rpartition(".")[2]: value}, keep)
    return list(found)


def contents(file: Path) -> dict[str, bytes]:
    """By name: the file, and those that go with it, as with a shapefile."""
    try:
        return {part.name: part.read_bytes() for part in sorted({file, *input_files(file)})}
    except OSError as error:
        raise ShrublandError(f"Cannot read {file}: {error.strerror}. Check the path.") from None


def digest(file: Path) -> str:
    total = hashlib.sha256()
    for content in contents(file).values():
        total.update(hashlib.sha256(content).digest())
    return total.hexdigest()


class Watch:
    """Local runs read their files anew, so an edit would mix two designs under one name."""

    def __init__(self) -> None:
        self._first: dict[Path, tuple[Any, str]] = {}

    def add(self, files: Iterable[Path]) -> None:
        for file in files:
            if file not in self._first:
                self._first[file] = _stamp(file), digest(file)

    def require_unchanged(self) -> None:
        for file, (stamp, known_as) in self._first.items():
            if (now := _stamp(file)) != stamp:
                if not file.exists() or digest(file) != known_as:
                    raise ShrublandError(
                        f"{file} has changed or gone since the experiment began. Put it back "
                        "and repeat the command, or start again with --overwrite."
                    )
                self._first[file] = now, known_as


def _stamp(file: Path) -> Any:
    try:
        found = [part.stat() for part in input_files(file)]
    except (OSError, ShrublandError):
        return None
    return [(own.st_mtime_ns, own.st_size) for own in found]


@dataclass(frozen=True)
class Parcel:
    """Input files by their path at home: each one's digest, and its contents."""

    files: dict[str, tuple[str, dict[str, bytes]]]

    @classmethod
    def of(cls, files: Iterable[Path]) -> "Parcel":
        return cls({str(file): (digest(file), contents(file)) for file in files})

    def delivered(self, scenario: Scenario) -> Scenario:
        """The scenario, reading copies on this machine."""
        return validated(Scenario, with_files(as_table(scenario), self._copy), "The scenario")

    def as_at_home(self, message: str) -> str:
        for home, (known_as, _) in self.files.items():
            message = message.replace(str(_scratch() / known_as), str(Path(home).parent))
        return message

    def _copy(self, home: Path) -> Path:
        known_as, parts = self.files[str(home)]
        folder = _scratch() / known_as
        folder.mkdir(exist_ok=True)
        for name, content in parts.items():
            if not (folder / name).exists():  # whole or not at all: other threads may be reading
                with tempfile.NamedTemporaryFile(dir=_scratch(), delete=False) as draft:
                    draft.write(content)
                Path(draft.name).replace(folder / name)
        return folder / home.name


@functools.cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="shrubland-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
