"""Holding a folder, so that two runs or experiments never write to it at once."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from abm.core.errors import ShrublandError
from abm.storage.folders import DRAFT_PREFIX, make_folder, writing


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder if need be and lock it, or refuse if another process has the lock.

    The system drops the lock when its holder dies, so a crash leaves none behind.
    """
    lock = FileLock(folder / ".lock", timeout=0)
    with writing(folder):
        make_folder(folder)
        try:
            lock.acquire()
        except Timeout:
            raise ShrublandError(
                f"Another run is writing to {folder}. Wait for it, or choose another folder."
            ) from None
    try:
        yield
    finally:
        lock.release()


def names_in(folder: Path) -> set[str]:
    """Return the names in a folder, without hidden files and those that file managers leave."""
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise ShrublandError(f"{folder} is a file. Give a folder for the results.")
        return {path.name for path in folder.glob("[!.]*")} - {"Thumbs.db", "desktop.ini"}


def clear_drafts(folder: Path) -> None:
    """Remove what a killed run was in the middle of writing."""
    with writing(folder):
        for draft in [*folder.glob(f"{DRAFT_PREFIX}*"), *folder.glob(f"*/{DRAFT_PREFIX}*")]:
            delete(draft)


def delete(path: Path) -> None:
    """Remove a file, a link or a whole folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
