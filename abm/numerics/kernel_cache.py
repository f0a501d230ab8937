"""Keeping compiled kernels on disk, safely.

A compiled kernel holds copies of the functions and constants that it uses, but numba watches only
the kernel's own file. After an update it would blend old code with new. This cache is keyed on a
digest of that file and of every file of the package that it imports, directly or through others.

Numba still chooses the folder: NUMBA_CACHE_DIR, or else `__pycache__`, or else the user's cache.
"""

import hashlib
import inspect
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

from abm.core.version import PACKAGE, source_digest

_IMPORT = re.compile(r"^\s*from abm([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = 32


class KernelCache(FunctionCache):
    """Numba's cache for one kernel, in which any fault only means compiling again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{function.__module__}.{function.__name__}.{sys.implementation.cache_tag}"
        self._cache_file = _CheckedFiles(self.cache_path, name, kernel_digest(function))

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # whatever is wrong with the file, compiling will serve
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _CheckedFiles(IndexDataCacheFile):
    """A file for each signature and processor, holding a checksum and then the compiled code.

    The checksum covers the code, the digest of its sources and numba's version, so a stale file
    and a damaged one are both found out before they are unpickled. Numba's index of files is not
    used, since it has no such check.
    """

    def save(self, key: Any, compiled: Any) -> None:
        content = self._dump(compiled)
        with self._open_for_write(self._path(key)) as file:  # a draft, renamed when whole
            file.write(self._checksum(key, content) + content)

    def load(self, key: Any) -> Any:
        saved = self._path(key).read_bytes()
        checksum, content = saved[:_CHECKSUM_BYTES], saved[_CHECKSUM_BYTES:]
        return pickle.loads(content) if checksum == self._checksum(key, content) else None

    def _path(self, key: Any) -> Path:
        """Name a file by signature and processor alone, so that new code overwrites the old."""
        number = int.from_bytes(hashlib.sha256(str(key[:2]).encode()).digest()[:6])
        return Path(self._cache_path, self._data_name(number))

    def _checksum(self, key: Any, content: bytes) -> bytes:
        origin = f"{self._version} {self._source_stamp} {key}"
        return hashlib.sha256(origin.encode() + content).digest()


def kernel_digest(function: Callable[..., Any]) -> str:
    """Return a digest of a function's file, and of all the package's files that it imports.

    Each file is read only the first time. The digest therefore describes the code in memory, even
    if the checkout is updated while a notebook or a server runs.
    """
    digests: dict[Path, str] = {}
    unread = {Path(inspect.getfile(function))}
    while unread:
        file = unread.pop()
        digests[file], imported = _read_source(file)
        unread |= imported - digests.keys()
    return " ".join(sorted(digests.values()))


@cache
def _read_source(file: Path) -> tuple[str, set[Path]]:
    """Return a file's digest, and the files that it imports with `from abm... import`."""
    candidates = []
    for module, names in _IMPORT.findall(file.read_text("utf-8")):
        path = PACKAGE.joinpath(*module.split("."))
        candidates += [path.with_suffix(".py"), path / "__init__.py"]
        if path.is_dir():
            candidates += [path / f"{name}.py" for name in re.findall(r"\w+", names)]
    return source_digest([file]), {candidate for candidate in candidates if candidate.is_file()}
