"""Which Shrubland this is: its version, the version of its results, and digests of its code."""

import functools
import hashlib
from collections.abc import Iterable
from pathlib import Path

__version__ = "0.2.0"

# Raise this only when a scenario must give other results for the same seed, as when a wrong
# result is corrected. Saved runs go on under any release with the same number.
RESULTS_VERSION = 1

PACKAGE = Path(__file__).parents[1]


def source_digest(files: Iterable[Path]) -> str:
    """Return a SHA-256 of the files' contents that is the same for any style of line ending."""
    digest = hashlib.sha256()
    for file in sorted(files, key=Path.as_posix):
        digest.update(hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()


@functools.cache
def code_digest() -> str:
    """Return a digest of the package's source, which tells apart two checkouts of one version."""
    return source_digest(PACKAGE.rglob("*.py"))
