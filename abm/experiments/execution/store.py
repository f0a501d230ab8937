"""Finished runs, saved in an SQLite file as they arrive."""

import functools
import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from abm.core.errors import ShrublandError, option
from abm.experiments.execution.inputs import digest
from abm.experiments.execution.jobs import Case, Outcome
from abm.experiments.overrides import with_files_changed

_SET_UP = """
PRAGMA journal_mode = TRUNCATE;
CREATE TABLE IF NOT EXISTS runs (key TEXT PRIMARY KEY, failed INTEGER, outcome TEXT);
CREATE TABLE IF NOT EXISTS readings (key TEXT PRIMARY KEY, digest TEXT);
CREATE TABLE IF NOT EXISTS checksums (key TEXT PRIMARY KEY, crc INTEGER);
DELETE FROM runs WHERE failed;  -- their cause may have passed, so they are tried again
"""


class SavedRuns:
    """The outcomes of runs, each under a key that is a digest of all that decided it.

    A run's "reading" is a digest of the values that it read from its input files.
    """

    def __init__(self, database: sqlite3.Connection, key_prefix: str) -> None:
        self._database, self._key_prefix = database, hashlib.sha256(key_prefix.encode())
        database.executescript(_SET_UP)

    def keys_of(self, cases: Iterable[Case]) -> list[str]:
        """Return each case's key. Changing how keys are made would lose users' saved runs."""
        by_content = functools.cache(lambda file: Path(digest(file)))
        keys = []
        for overrides, seed in cases:
            changes = [
                (name, {name.rpartition(".")[2]: value})
                for name, value in with_files_changed(overrides, by_content).items()
            ]
            key = self._key_prefix.copy()
            key.update(json.dumps([changes, int(seed)], default=str).encode())
            keys.append(key.hexdigest()[:32])
        return keys

    def __contains__(self, key: str) -> bool:
        return bool(self._database.execute("SELECT 1 FROM runs WHERE key = ?", (key,)).fetchone())

    def __getitem__(self, key: str) -> Outcome:
        found = self._database.execute("SELECT outcome FROM runs WHERE key = ?", (key,))
        try:
            return Outcome.unpacked(found.fetchone()[0])
        except (TypeError, ValueError, SyntaxError) as error:
            raise sqlite3.DatabaseError("a saved run is unreadable") from error

    def save(self, keys: Iterable[str], outcomes: Iterable[tuple[bool, str]]) -> None:
        """Save the `outcomes` of a `BatchResult`."""
        rows = [(key, *outcome) for key, outcome in zip(keys, outcomes, strict=True)]
        checksums = ((key, _checksum(key, text)) for key, _, text in rows)
        with self._database:
            self._database.executemany("REPLACE INTO runs VALUES (?, ?, ?)", rows)
            self._database.executemany("REPLACE INTO checksums VALUES (?, ?)", checksums)

    def is_altered(self, key: str) -> bool:
        """Return whether a run differs from what was saved. Older releases kept no checksum."""
        query = "SELECT outcome, crc FROM runs JOIN checksums USING (key) WHERE key = ?"
        found = self._database.execute(query, (key,)).fetchone()
        return found is not None and _checksum(key, found[0]) != found[1]

    def discard(self, keys: Iterable[str]) -> None:
        self._change("DELETE FROM runs WHERE key = ?", zip(keys))

    def reading_of(self, key: str) -> str | None:
        found = self._database.execute("SELECT max(digest) FROM readings WHERE key = ?", (key,))
        return found.fetchone()[0]

    def record_reading(self, keys: Iterable[str], reading: str) -> None:
        self._change("REPLACE INTO readings VALUES (?, ?)", ((key, reading) for key in keys))

    def _change(self, statement: str, rows: Iterable[tuple[object, ...]]) -> None:
        with self._database:
            self._database.executemany(statement, rows)


def _checksum(key: str, outcome: str) -> int:
    return zlib.crc32(f"{key}{outcome}".encode())


@contextmanager
def open_saved_runs(file: Path, key_prefix: str = "", lasting: bool = True) -> Iterator[SavedRuns]:
    """Open or create a file of saved runs. `key_prefix` stands for what all its runs share.

    If the file is `lasting`, each save waits for the disk, so that a power cut cannot damage it.
    """
    try:
        with closing(sqlite3.connect(file)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            database.execute(f"PRAGMA synchronous = {'FULL' if lasting else 'OFF'}")
            yield SavedRuns(database, key_prefix)
            database.execute("PRAGMA journal_mode = DELETE")  # leaves no empty journal behind
    except (sqlite3.Error, UnicodeDecodeError) as error:  # its complaint may quote the damage
        raise ShrublandError(
            f"Cannot keep runs in {file}: {error}. Free some space if the disk is full; if the "
            f"file is damaged, start again with {option('overwrite', True)}."
        ) from error
