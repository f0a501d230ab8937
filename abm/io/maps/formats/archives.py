"""Opening the zip archives that hold a zipped shapefile or a KMZ."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from abm.core.errors import ShrublandError
from abm.core.limits import MAX_INPUT_BYTES


@contextmanager
def opened(path: Path, wanted_suffix: str) -> Iterator[zipfile.ZipFile]:
    """Open a zip archive, and turn any failure to unpack it into a message for the user."""
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
        raise ShrublandError(
            f"{path} cannot be unpacked ({error}). "
            f"Unpack it yourself, and name the {wanted_suffix} file."
        ) from error


def members(archive: zipfile.ZipFile, suffix: str) -> list[zipfile.ZipInfo]:
    """Return the files in an archive that have this extension."""
    names = ((PurePosixPath(member.filename), member) for member in archive.infolist())
    return [
        member
        for name, member in names
        if name.suffix.lower() == suffix and not name.name.startswith("._")  # macOS adds those
    ]


def unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> bytes:
    """Return the content of a file in an archive, unless it is too large to be an input."""
    if member.file_size > MAX_INPUT_BYTES:
        raise ShrublandError(
            f"{path} unpacks to more than {MAX_INPUT_BYTES:,} bytes. Keep only the part needed."
        )
    return archive.read(member)
