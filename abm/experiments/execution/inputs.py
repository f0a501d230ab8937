"""The files that runs read: their digests, a watch for edits, and copies for distant workers."""

import hashlib
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from abm.core.errors import ShrublandError, option
from abm.experiments.overrides import with_files_changed
from abm.io.files import input_files
from abm.io.tables.in_memory import scratch_folder
from abm.scenario.loading import ScenarioDraft, with_files
from abm.scenario.schema import Scenario


def files_named(
    scenario: Scenario | ScenarioDraft, overrides: Iterable[Mapping[str, Any]] = ()
) -> list[Path]:
    """Return each file that the scenario, or any of these changes to it, names."""
    found: dict[Path, None] = {}

    def keep(file: Path) -> Path:
        found[file.absolute()] = None
        return file

    with_files(scenario.to_dict(), keep)
    for changes in overrides:
        with_files_changed(changes, keep)
    return list(found)


def digest(file: Path) -> str:
    """Return a SHA-256 of a file and of those that go with it, as with a shapefile."""
    parts = (hashlib.sha256(content).digest() for content in _contents(file).values())
    return hashlib.sha256(b"".join(parts)).hexdigest()


def _contents(file: Path) -> dict[str, bytes]:
    try:
        return {part.name: part.read_bytes() for part in sorted(input_files(file))}
    except OSError as error:
        raise ShrublandError(f"Cannot read {file}: {error.strerror}. Check the path.") from None


class InputWatcher:
    """Notices edits to input files. Local runs read them anew, so an edit would mix two designs."""

    def __init__(self) -> None:
        self._known: dict[Path, tuple[Any, str]] = {}  # each file's stamp and digest

    def add(self, files: Iterable[Path]) -> None:
        for file in files:
            if file not in self._known:
                self._known[file] = _stamp(file), digest(file)

    def require_unchanged(self) -> None:
        for file, (stamp, first_digest) in self._known.items():
            if (now := _stamp(file)) != stamp:
                if not file.exists() or digest(file) != first_digest:
                    raise ShrublandError(
                        f"{file} has changed or gone since the experiment began. Put it back "
                        f"and repeat the command, or start again with {option('overwrite', True)}."
                    )
                self._known[file] = now, first_digest


def _stamp(file: Path) -> list[tuple[int, int]] | None:
    """Return the times and sizes of a file's parts, which are quicker to check than a digest."""
    try:
        return [(stat.st_mtime_ns, stat.st_size) for stat in map(Path.stat, input_files(file))]
    except OSError:
        return None


class _Original(NamedTuple):
    """One of the user's files, in plain values that any system can read."""

    folder: str  # as the user's system writes it, up to the name
    name: str
    digest: str
    parts: dict[str, bytes]  # the file and its sidecars, by name


class InputCopies:
    """The contents of input files, to be sent to workers that cannot see the originals."""

    def __init__(self, files: Iterable[Path]) -> None:
        self._originals = {
            _on_any_system(file): _Original(
                str(file).removesuffix(file.name), file.name, digest(file), _contents(file)
            )
            for file in files
        }

    def path_of(self, file: Path) -> Path:
        """Write the copy of one of the user's files on this machine, and return its path."""
        original = self._originals[_on_any_system(file)]
        folder = scratch_folder() / original.digest
        folder.mkdir(exist_ok=True)
        for name, content in original.parts.items():
            if not (folder / name).exists():  # whole or not at all: other threads may be reading
                with tempfile.NamedTemporaryFile(dir=folder.parent, delete=False) as draft:
                    draft.write(content)
                Path(draft.name).replace(folder / name)
        return folder / original.name

    def with_original_paths(self, message: str) -> str:
        """Return a message that names the user's files in place of the copies."""
        for original in self._originals.values():
            copies = f"{scratch_folder() / original.digest}{os.sep}"
            message = message.replace(copies, original.folder)
        return message


def _on_any_system(file: Path) -> str:
    """Return a path as text that is the same whether Windows or Linux has read it."""
    return str(file).replace("\\", "/")
