"""Starting a run in a folder: copying its input files in, and replacing any earlier run."""

import functools
import hashlib
import itertools
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from abm.core import notices
from abm.core.errors import ShrublandError, command, option
from abm.io.files import input_files
from abm.scenario.loading import with_files
from abm.scenario.schema import Scenario
from abm.scenario.validation import validated
from abm.storage.folders import MANIFEST, drafts_in, make_folder, sync, writing
from abm.storage.locking import clear_drafts, delete, names_in
from abm.storage.run_folder import CONTENTS, INPUTS, Manifest


def require_free(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that is not empty, unless `overwrite`. Even then, spare a user's files."""
    there, flag = names_in(folder), option("overwrite", True)
    with writing(folder):
        is_run = MANIFEST in there and b'"shrubland"' in (folder / MANIFEST).read_bytes()
    if there and not overwrite:
        resuming = command("resume", folder)
        remedy = (
            f"add {flag} to replace its results, or continue that run with {resuming}"
            if is_run
            else f"or add {flag} to write there all the same"
        )
        raise ShrublandError(
            f"{folder} already exists and is not empty. Choose another folder, {remedy}."
        )
    if not is_run and (clashes := sorted(there.intersection(CONTENTS))):
        raise ShrublandError(
            f"{folder} is not a run folder, so {flag} will not replace its {clashes[0]}. "
            "Choose another folder."
        )


@contextmanager
def replacing_run(folder: Path, scenario: Scenario, manifest: Manifest) -> Iterator[Scenario]:
    """Set any earlier run aside and copy the input files in. Make the first save in this block.

    If the block fails, the earlier run is put back. The copies let the folder stand alone, and are
    listed in the manifest. Yields the scenario, with its paths relative to the folder.
    """
    earlier_inputs = _inputs_of(folder)
    results = [name for name in CONTENTS if name not in (INPUTS, MANIFEST)]
    clear_drafts(folder)
    with writing(folder), drafts_in(folder) as drafts, ExitStack() as undoing:
        staging, new, old = Path(drafts), Path(drafts, "new"), Path(drafts, "old")
        # Copied before clearing, since an input may be a file of the earlier run.
        portable = _copy_inputs(scenario, folder, new, earlier_inputs)
        copies = filter(Path.is_file, sorted(new.rglob("*")))
        manifest.inputs = {file.relative_to(new).as_posix(): _sha256(file) for file in copies}
        # Each change below is preceded by its undoing. On failure those run in reverse order.
        old.mkdir()
        if (folder / MANIFEST).exists():
            shutil.copyfile(folder / MANIFEST, old / MANIFEST)
            sync(old / MANIFEST)
        undoing.callback(_move, [*results, *earlier_inputs, MANIFEST], old, folder)
        manifest.write(folder)  # first, so that a kill leaves no run that only seems whole
        shutil.copyfile(folder / MANIFEST, staging / MANIFEST)
        _move([*results, *earlier_inputs], folder, old)
        for name in (*results, *manifest.inputs):
            undoing.callback(delete, folder / name)
        undoing.callback(_move, [MANIFEST], staging, folder)  # undone first, likewise
        _move(manifest.inputs, new, folder)
        yield portable
        undoing.pop_all()


def _inputs_of(folder: Path) -> list[str]:
    """Return the files in inputs/ that an earlier run copied there. The rest are the user's."""
    with suppress(ShrublandError):
        listed = Manifest.read(folder).inputs
        there = (file.relative_to(folder).as_posix() for file in (folder / INPUTS).rglob("*"))
        return [name for name in there if name in listed]
    return []


def _copy_inputs(
    scenario: Scenario, folder: Path, staging: Path, earlier_inputs: list[str]
) -> Scenario:
    """Copy a scenario's files into `staging`, and return the scenario that names the copies.

    A file goes to inputs/, or to inputs/1/ and so on if its name is taken there or in `folder`.
    """

    def is_taken(name: Path) -> bool:
        return (staging / name).exists() or (
            (folder / name).exists() and name.as_posix() not in earlier_inputs
        )

    @functools.cache  # a file that several species name is copied once
    def copied(file: Path) -> Path:
        parts = input_files(file)
        places = (Path(INPUTS, str(number or "")) for number in itertools.count())
        within = next(at for at in places if not any(is_taken(at / part.name) for part in parts))
        (staging / within).mkdir(parents=True, exist_ok=True)
        for part in parts:
            shutil.copyfile(part, staging / within / part.name)
            sync(staging / within / part.name)
        return within / file.name

    return validated(Scenario, with_files(scenario.to_dict(), copied), "The scenario")


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    """Move those of the named files that exist from one folder to another."""
    for name in names:
        if os.path.lexists(source / name):
            make_folder((target / name).parent)
            (source / name).replace(target / name)
            sync((target / name).parent)


def warn_of_changed_inputs(folder: Path, hashes: dict[str, str]) -> None:
    """Warn of each copy of an input that no longer has the SHA-256 that run.json gives."""
    for name, original in hashes.items():
        if not (folder / name).is_file() or _sha256(folder / name) != original:
            notices.warn(
                f"{folder / name} has changed or gone since the run began. The run goes on with "
                "what it read then; start a new run to use the change."
            )


def _sha256(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
