"""Taking a folder for a run: never over results unasked, and never two runs at once."""

import hashlib
import itertools
import os
import shlex
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.io.sidecars import input_files
from abm.scenario.loading import as_table, with_files
from abm.scenario.schema import Scenario
from abm.scenario.validation import validated
from abm.storage.folders import writing
from abm.storage.run_folder import CONTENTS, INPUTS, MANIFEST, Manifest

_LOCK, _DRAFTS = ".lock", ".draft-"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when its holder dies, so a crash leaves none behind."""
    lock = FileLock(folder / _LOCK, timeout=0)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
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
    """Without our lock and drafts, and what file managers leave unseen."""
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise ShrublandError(f"{folder} is a file. Give a folder for the results.")
        return {path.name for path in folder.glob("[!.]*")} - {"Thumbs.db", "desktop.ini"}


def require_free(folder: Path, overwrite: bool) -> None:
    there = names_in(folder)
    with writing(folder):
        is_run = MANIFEST in there and b'"shrubland"' in (folder / MANIFEST).read_bytes()
    if there and not overwrite:
        remedy = (
            "add --overwrite to replace its results, or continue that run with "
            f"`shrubland resume {shlex.quote(str(folder))}`"
            if is_run
            else "or add --overwrite to write there all the same"
        )
        raise ShrublandError(
            f"{folder} already exists and is not empty. Choose another folder, {remedy}."
        )
    if not is_run and (clashes := sorted(there.intersection(CONTENTS))):
        raise ShrublandError(
            f"{folder} is not a run folder, so --overwrite will not replace its {clashes[0]}. "
            "Choose another folder."
        )


@contextmanager
def moving_in(folder: Path, scenario: Scenario, manifest: Manifest) -> Iterator[Scenario]:
    """Replace any earlier run, which comes back if the new one's first save, within, fails.

    The input files are copied in, so that the folder stands alone, and listed in the manifest.
    Gives the scenario with its paths relative to the folder.
    """
    earlier_inputs = _inputs_of(folder)
    results = [name for name in CONTENTS if name not in (INPUTS, MANIFEST)]
    with writing(folder), ExitStack() as tidying, ExitStack() as undoing:
        clear_drafts(folder)
        staging = Path(tempfile.mkdtemp(prefix=_DRAFTS, dir=folder))
        tidying.callback(shutil.rmtree, staging, ignore_errors=True)
        new, old = staging / "new", staging / "old"
        # Copied before clearing, since an input may be a file of the earlier run.
        portable = _copy_inputs(scenario, folder, new, earlier_inputs)
        manifest.inputs = {
            file.relative_to(new).as_posix(): _sha256(file)
            for file in sorted(new.rglob("*"))
            if file.is_file()
        }
        old.mkdir()
        if (folder / MANIFEST).exists():
            shutil.copyfile(folder / MANIFEST, old / MANIFEST)
        undoing.callback(_move, [*results, *earlier_inputs, MANIFEST], old, folder)
        manifest.write(folder)  # first, so that a kill leaves no run that only seems whole
        shutil.copyfile(folder / MANIFEST, staging / MANIFEST)
        _move([*results, *earlier_inputs], folder, old)
        for name in (*results, *manifest.inputs):
            undoing.callback(_delete, folder / name)
        undoing.callback(_move, [MANIFEST], staging, folder)  # undone first, likewise
        _move(manifest.inputs, new, folder)
        yield portable
        undoing.pop_all()


def _inputs_of(folder: Path) -> list[str]:
    """The copies that an earlier run made. Anything else among them is the user's own."""
    with suppress(ShrublandError):
        listed = Manifest.read(folder).inputs
        there = (file.relative_to(folder).as_posix() for file in (folder / INPUTS).rglob("*"))
        return [name for name in there if name in listed]
    return []


def _copy_inputs(
    scenario: Scenario, folder: Path, staging: Path, earlier_inputs: list[str]
) -> Scenario:
    """Copy them into `staging`, under names that will be free in `folder`."""
    copies: dict[Path, Path] = {}

    def is_taken(name: Path) -> bool:
        return (staging / name).exists() or (
            (folder / name).exists() and name.as_posix() not in earlier_inputs
        )

    def copied(file: Path) -> Path:
        if file not in copies:
            parts = input_files(file)
            places = (Path(INPUTS, str(number or "")) for number in itertools.count())
            within = next(
                at for at in places if not any(is_taken(at / part.name) for part in parts)
            )
            (staging / within).mkdir(parents=True, exist_ok=True)
            for part in parts:
                shutil.copyfile(part, staging / within / part.name)
            copies[file] = within / file.name
        return copies[file]

    return validated(Scenario, with_files(as_table(scenario), copied), "The scenario")


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    for name in names:
        if os.path.lexists(source / name):
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).replace(target / name)


def clear_drafts(folder: Path) -> None:
    """Remove what a killed run was in the middle of writing."""
    for draft in [*folder.glob(f"{_DRAFTS}*"), *folder.glob(f"*/{_DRAFTS}*")]:
        _delete(draft)


def warn_of_changed_inputs(folder: Path, hashes: dict[str, str]) -> None:
    for name, original in hashes.items():
        if not (folder / name).is_file() or _sha256(folder / name) != original:
            notices.warn(
                f"{folder / name} has changed or gone since the run began. The run goes on with "
                "what it read then; start a new run to use the change."
            )


def _sha256(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _delete(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
