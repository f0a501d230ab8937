"""What the readers of all GIS formats share."""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np
from numpy.typing import NDArray

from abm.core.errors import ShrublandError
from abm.core.limits import MAX_INPUT_BYTES
from abm.io.tables import Table

Geometries = NDArray[np.object_]
# Picks one from the names of a file's layers, each given with its kind of geometry.
LayerChoice = Callable[[dict[str, str]], str]


@dataclass(frozen=True)
class Features:
    """Geometries, their attributes row for row, and the coordinate system as the file gives it."""

    table: Table
    geometries: Geometries
    crs: str | None


def from_shapefile(table: Table) -> bool:
    """Such a table has headers of at most 10 characters, and may have 0 for an empty cell."""
    return table.path.suffix.lower() in (".shp", ".zip")


@contextmanager
def opened_archive(path: Path, wanted_suffix: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
        raise ShrublandError(
            f"{path} cannot be unpacked ({error}). "
            f"Unpack it yourself, and name the {wanted_suffix} file."
        ) from error


def members_named(archive: zipfile.ZipFile, suffix: str) -> list[zipfile.ZipInfo]:
    names = ((PurePosixPath(member.filename), member) for member in archive.infolist())
    return [
        member
        for name, member in names
        if name.suffix.lower() == suffix and not name.name.startswith("._")  # macOS adds those
    ]


def unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> bytes:
    if member.file_size > MAX_INPUT_BYTES:
        raise ShrublandError(
            f"{path} unpacks to more than {MAX_INPUT_BYTES:,} bytes. Keep only the part needed."
        )
    return archive.read(member)
