"""Writing files without losing what is there, and explaining any failure to write or read one."""

import errno
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pyarrow import ArrowException

from abm.core.errors import ShrublandError, option

# The file that marks a folder as a run's, and the one that marks it as an experiment's.
MANIFEST, EXPERIMENT_RECORD = "run.json", "experiment.json"
DRAFT_PREFIX = ".draft-"

# What the readers of JSON, NumPy's archives and Parquet raise for a file that is cut or altered.
_DAMAGE = OSError, ValueError, KeyError, TypeError, EOFError, NotImplementedError


def holds_experiment(folder: Path) -> bool:
    """Return whether `folder` holds an experiment's record, readable or not, and no run."""
    return (folder / EXPERIMENT_RECORD).is_file() and not (folder / MANIFEST).is_file()


@contextmanager
def reading(complaint: str) -> Iterator[None]:
    """Turn any failure to read one of our own files into an error that says `complaint`."""
    try:
        yield
    except ShrublandError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error, ArrowException) as error:
        raise ShrublandError(complaint) from error


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a full disk or a missing permission into a message about `path`."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        forbidden = error.errno in (errno.EACCES, errno.EPERM, errno.EROFS)
        remedy = (
            "Choose a place where you may write, and close the file if it is open"
            if forbidden
            else "Free some space, or choose another place"
        )
        raise ShrublandError(f"Cannot write {path}: {reason}. {remedy}.") from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield the path of a draft, which replaces `path` in one step if the block succeeds."""
    with writing(path), drafts_in(path.parent) as drafts:
        draft = Path(drafts, path.name)  # it keeps the name, which some formats record
        yield draft
        draft.replace(path)


def drafts_in(folder: Path) -> TemporaryDirectory[str]:
    """Return a hidden folder for files that are not yet whole, to use in a `with` statement."""
    return TemporaryDirectory(prefix=DRAFT_PREFIX, dir=folder, ignore_cleanup_errors=True)


def make_room(files: Iterable[Path], overwrite: bool) -> None:
    """Create the folders for `files`, refusing to replace any of them unasked."""
    for file in files:
        with writing(file):
            if file.exists() and not overwrite:
                raise ShrublandError(
                    f"{file} already exists. Choose another name, or add "
                    f"{option('overwrite', True)} to replace it."
                )
            file.parent.mkdir(parents=True, exist_ok=True)
