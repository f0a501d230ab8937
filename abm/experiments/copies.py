"""A folder's copies of its input files. Each is inputs/DIGEST/NAME, with any sidecars beside it."""

import glob
import itertools
import re
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from abm.core.errors import ShrublandError, command
from abm.experiments.execution.inputs import digest
from abm.io.files import input_files
from abm.scenario.sources import BUNDLED, absolute_path
from abm.storage.folders import make_folder, sync, writing
from abm.storage.run_folder import INPUTS

_DIGITS = 12  # of a digest


def place_of(name: str, content: str) -> Path:
    """Return where in a folder the copy of a file is, given its name and digest."""
    digits = re.sub(r"\W", "", content).zfill(_DIGITS)[:_DIGITS]  # whatever a damaged record says
    return Path(INPUTS, digits, Path(name).name)


def copy_name(file: Path) -> Path:
    """Return where in a folder the copy of this file is."""
    return place_of(file.name, digest(file))


def keep_copies(files: Iterable[Path], folder: Path) -> dict[Path, Path]:
    """Copy each file into the folder, unless a whole copy is there. Return each one's place."""
    places = {}
    for file in files:
        places[file] = place_of(file.name, content := digest(file))
        copy = folder / places[file]
        if not _has_digest(copy, content):
            with writing(copy):
                make_folder(copy.parent)
                for part in input_files(file):
                    sync(Path(shutil.copyfile(part, copy.with_name(part.name))))
    return places


def found_again(file: Path, folder: Path, design: Mapping[str, Any]) -> Path:
    """Return a file that has the content which the experiment read: its copy, or one nearby."""
    file, folder = absolute_path(folder, file), folder.resolve()
    contents = {content for name, content in design["input files"] if name == file.name}
    contents = {one for one in contents if one[:_DIGITS] == file.parent.name} or contents
    again = f"repeat the {command('experiment')} command, which adds copies and keeps the runs"
    if len(contents) != 1:
        raise ShrublandError(f"{folder} does not say which {file.name} this run read, so {again}.")
    [content], name = contents, glob.escape(file.name)
    places = folder, *folder.parents[:2], Path.cwd(), BUNDLED
    nearby = (one for at in places for within in ("", "*/") for one in at.glob(within + name))
    for candidate in itertools.chain([folder / place_of(file.name, content)], nearby):
        if _has_digest(candidate, content):
            return candidate
    raise ShrublandError(
        f"{folder} has no unchanged copy of {file.name}, and none is beside it. Put the file that "
        f"the experiment read in that folder, with any sidecars, or {again}."
    )


def _has_digest(file: Path, content: str) -> bool:
    return file.is_file() and digest(file) == content
