"""A checksum of a whole Parquet file, kept within it.

Parquet's own checksums cover the values, but not the headers and footer that say how to read them.
Ours lies just before the footer, where other programs do not look, and goes if one saves the file.
"""

import os
import zlib
from pathlib import Path
from typing import BinaryIO

_MARK = b"shrubland.crc32:"
_NUMBER_BYTES = 4
_ENDING_BYTES = 8  # the footer's length, and then "PAR1"
_BYTES_AT_ONCE = 2**20


def add_checksum(path: Path) -> None:
    """Put the checksum into a finished file."""
    with path.open("r+b") as file:
        start, footer = _footer(file)
        checksum = _checksum(file, start, footer)
        file.seek(start)
        file.write(_MARK + checksum + footer)


def verify_checksum(path: Path) -> None:
    """Raise `ValueError` if the file has a checksum, and does not match it."""
    with path.open("rb") as file:
        start, footer = _footer(file)
        end = file.seek(max(0, start - len(_MARK) - _NUMBER_BYTES))
        mark, saved = file.read(len(_MARK)), file.read(_NUMBER_BYTES)
        if mark == _MARK and saved != _checksum(file, end, footer):
            raise ValueError("the file fails its checksum")


def _footer(file: BinaryIO) -> tuple[int, bytes]:
    """Return where the footer starts, and the file's bytes from there on."""
    end = file.seek(-_ENDING_BYTES, os.SEEK_END)
    start = file.seek(end - int.from_bytes(file.read(_NUMBER_BYTES), "little"))
    return start, file.read()


def _checksum(file: BinaryIO, end: int, footer: bytes) -> bytes:
    """Return the CRC-32 of the footer, and of the file up to `end`."""
    checksum = zlib.crc32(footer)
    file.seek(0)
    for start in range(0, end, _BYTES_AT_ONCE):
        checksum = zlib.crc32(file.read(min(_BYTES_AT_ONCE, end - start)), checksum)
    return checksum.to_bytes(_NUMBER_BYTES, "little")
