"""Keeping compiled kernels on disk, safely.

A compiled kernel holds copies of the functions and constants that it uses, but numba watches only
the kernel's own file. After an update it would blend old code with new. This cache is keyed on a
digest of that file and of every file of the package that it imports, directly or through others.
"""

import functools
import hashlib
import inspect
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

from abm.core.version import PACKAGE, source_digest

_IMPORT = re.compile(r"^\s*from abm([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class KernelCache(FunctionCache):
    """Numba's cache, in numba's place (see NUMBA_CACHE_DIR), where any fault is only a miss."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        digest = _kernel_digest(Path(inspect.getfile(function)))
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, digest)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _CheckedFiles(IndexDataCacheFile):
    """An index, and a file of machine code with a checksum for each entry.

    Numba writes the index first, so after a failed save it may point to an older kernel's code.
    The checksum catches that too, since it covers the digest of the sources.
    """

    def save(self, key: Any, compiled: Any) -> None:
        content = self._dump(compiled)
        super().save(key, (self._checksum(key, content), content))

    def load(self, key: Any) -> Any:
        checksum, content = super().load(key) or (None, b"")
        return pickle.loads(content) if checksum == self._checksum(key, content) else None

    def _checksum(self, key: Any, content: bytes) -> bytes:
        return hashlib.sha256(f"{self._source_stamp} {key}".encode() + content).digest()

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):  # so that the next save replaces a damaged index
            return super()._load_index()
        return {}


@functools.cache
def _kernel_digest(file: Path) -> str:
    sources, unread = set(), {file}
    while unread:
        sources |= unread
        unread = set().union(*map(_imported_files, unread)) - sources
    return source_digest(sources)


@functools.cache
def _imported_files(file: Path) -> set[Path]:
    """Return the package's files that `file` imports with `from abm... import`."""
    candidates = []
    for module, names in _IMPORT.findall(file.read_text("utf-8")):
        path = PACKAGE.joinpath(*module.split("."))
        candidates += [path.with_suffix(".py"), path / "__init__.py"]
        if path.is_dir():
            candidates += [path / f"{name}.py" for name in re.findall(r"\w+", names)]
    return {candidate for candidate in candidates if candidate.is_file()}
