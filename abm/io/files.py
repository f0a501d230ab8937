"""Opening a user's file and finding its sidecars, with a plain message if that cannot be done."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from abm.core.decoding import decode
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_INPUT_BYTES

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SIDECARS = {
    ".shp": SHAPEFILE_PARTS[1:],
    ".tif": (".prj", ".tfw", ".tifw", ".wld", ".tif.aux.xml"),
    ".tiff": (".prj", ".tfw", ".tiffw", ".wld", ".tiff.aux.xml"),
    ".asc": (".prj", ".asc.aux.xml"),
    ".nc": (".prj", ".nc.aux.xml"),
}


def check_file(path: Path, limit: int = MAX_INPUT_BYTES) -> None:
    """Refuse anything but an ordinary, readable file of a sensible size."""
    try:
        if path.is_dir():
            raise ShrublandError(f"{path} is a folder. Name a file inside it.")
        if not path.exists():
            raise ShrublandError(f"{path} does not exist. Check its name and folder.")
        if not path.is_file():
            raise ShrublandError(f"{path} is not an ordinary file. Save the data in one first.")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise ShrublandError(f"{path} cannot be read: {error.strerror}.") from error
    if size == 0:
        raise ShrublandError(f"{path} is empty. Save or download it again.")
    if size > limit:
        raise ShrublandError(
            f"{path} has {size:,} bytes, over the limit of {limit:,}. Keep only the part needed."
        )


def read_bytes(path: Path, limit: int = MAX_INPUT_BYTES) -> bytes:
    """Return the content of a file that passes `check_file`."""
    check_file(path, limit)
    return path.read_bytes()


def read_text(path: Path | str, *, limit: int = MAX_INPUT_BYTES) -> str:
    """Return a file's text, in whatever encoding it has, with lines that end in line feeds."""
    path = Path(path)
    return with_line_feeds(decode(read_bytes(path, limit), path))


def with_line_feeds(text: str) -> str:
    """Return the text with every kind of line ending made a line feed."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def making_a_copy(source: Path | str) -> Iterator[None]:
    """Turn a failure to write in the temporary folder into a message that says what to do."""
    try:
        yield
    except OSError as error:
        folder = f" {tempfile.tempdir}" if tempfile.tempdir else ""
        raise ShrublandError(
            f"{source} is read from a copy, which cannot be written in the temporary folder"
            f"{folder} ({error.strerror or error}). Free some space there, or set the environment "
            "variable TMPDIR to another folder."
        ) from error


def input_files(path: Path | str) -> list[Path]:
    """Return the file, then any sidecars without which it cannot be read whole."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix == ".gpkg":
        journal = path.with_name(f"{path.name}-wal")  # edits not yet merged by an open GIS
        return [path, journal] if journal.is_file() else [path]
    found = [path]
    for part in _SIDECARS.get(suffix, ()):
        endings = part, part.upper(), part.replace(suffix, path.suffix)
        spellings = map(path.with_suffix, endings)
        found += [sidecar for sidecar in spellings if sidecar.is_file()][:1]
    return found
