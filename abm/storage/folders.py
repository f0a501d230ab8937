"""Writing files without losing what is there, and explaining any failure to write or read one."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from abm.core.errors import ShrublandError, option

# The file that marks a folder as a run's, and the one that marks it as an experiment's.
MANIFEST, EXPERIMENT_RECORD = "run.json", "experiment.json"
DRAFT_PREFIX = ".draft-"

# The failures to sync that mean lost data. Any other means that the file system has no syncing.
_NOT_STORED = errno.EIO, errno.ENOSPC, errno.EDQUOT


def holds_experiment(folder: Path) -> bool:
    """Return whether `folder` holds an experiment's record, readable or not, and no run."""
    return (folder / EXPERIMENT_RECORD).is_file() and not (folder / MANIFEST).is_file()


@contextmanager
def reading(complaint: str) -> Iterator[None]:
    """Turn any failure to read one of our own files into an error that says `complaint`."""
    try:
        yield
    except (ShrublandError, MemoryError):
        raise
    except Exception as error:  # one altered byte can make a library raise nearly anything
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
    """Yield the path of a draft, which replaces `path` in one step if the block succeeds.

    The draft reaches the disk before it takes the name, and the name before this returns. A power
    cut therefore leaves the old file or the new, and never a later file without an earlier one.
    """
    with writing(path), drafts_in(path.parent) as drafts:
        draft = Path(drafts, path.name)  # it keeps the name, which some formats record
        yield draft
        sync(draft)
        draft.replace(path)
        sync(path.parent)


def sync(path: Path) -> None:
    """Wait until a file's content, or the names in a folder, are on the disk.

    Windows cannot do this for a folder, and some network drives refuse. That is no error.
    """
    try:
        # Windows syncs only a file that is open for writing.
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno in _NOT_STORED:
            raise


def make_folder(folder: Path) -> None:
    """Create a folder and any above it, so that they outlast a power cut."""
    missing = [place for place in (folder, *folder.parents) if not place.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for place in missing:
        sync(place.parent)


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
            make_folder(file.parent)
