"""The text of a user's file, in whatever encoding it was saved."""

import codecs
import re
from pathlib import Path

from abm.core import notices
from abm.core.errors import ShrublandError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *(f"cp{number}" for number in (1250, 1251, 1253, 1254, 1255, 1256, 932, 949, 950)),
    "gb18030",
)
# gzip, zip, bzip2, xz, Zstandard, 7-Zip and RAR.
_COMPRESSED = re.compile(
    rb"\x1f\x8b|PK\x03\x04|BZh[1-9]1AY&SY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a"
)
_SAMPLE_BYTES = 65536
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Western words have an accent here and there; other scripts, misread, give runs of them.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|[a-z][³¹¿¾£¥][a-z]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode(content: bytes, path: Path) -> str:
    """Turn a file's bytes into text, leaving its line ends as they are."""
    if _COMPRESSED.match(content):
        raise still_compressed(path)
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ShrublandError(
                f"{path} is damaged at byte {error.start:,}: it is not the {encoding.upper()} "
                "text that it starts as. Save it again as UTF-8."
            ) from error
        text = _decode_code_page(content, path)
    # Files joined end to end keep their marks, and DOS programs close a file with Ctrl-Z.
    text = text.replace("\n\ufeff", "\n").lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text or _CONTROL_CHARACTER.search(text, 0, _SAMPLE_BYTES):
        raise _not_text(path)
    if not text or text.isspace():
        raise ShrublandError(f"{path} is empty. Save or download it again.")
    return text


def still_compressed(path: Path) -> ShrublandError:
    """Return the error for an archive given in place of the file inside it."""
    return ShrublandError(f"{path} is compressed. Unzip it, and name the file inside.")


def _marked_encoding(content: bytes) -> str | None:
    """Return the encoding shown by a byte-order mark, or by the zero bytes of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:_SAMPLE_BYTES]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_code_page(content: bytes, path: Path) -> str:
    """Decode text that is not Unicode, guessing its code page, and say which was taken."""
    if _CONTROL_CHARACTER.search(content[:_SAMPLE_BYTES].decode("latin-1")):
        raise _not_text(path)
    if mixed := _mostly_utf8(content):
        return _with_note(mixed, "UTF-8 with some Windows-1252", path)
    western = content.decode("cp1252", errors="replace")
    whole = "\ufffd" not in western
    if whole and not _NOT_WESTERN.search(western):
        return _with_note(western, "Windows-1252", path)

    from charset_normalizer import from_bytes

    # Lines of digits tell nothing about a code page, and would drown the few that do.
    accented = b"\n".join(line for line in content.splitlines() if not line.isascii())
    for match in from_bytes(accented, cp_isolation=["cp1252", *_CODE_PAGES]):
        return _with_note(content.decode(match.encoding, "replace"), match.encoding, path)
    if whole:
        return _with_note(western, "Windows-1252", path)
    raise ShrublandError(f"{path} is in an encoding that is not recognised. Save it as UTF-8.")


def _mostly_utf8(content: bytes) -> str | None:
    """Return the text of a UTF-8 file with a few Windows-1252 bytes in it, or else None."""
    text = content.decode("utf-8", "surrogateescape")
    strays = len(content) - len(content.decode("utf-8", "ignore").encode())
    sound = len(text) - len(text.encode("ascii", "ignore")) - strays
    if sound <= 2 * strays:  # other code pages spell some UTF-8 by chance
        return None
    return _STRAY_BYTE.sub(
        lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text
    )


def _with_note(text: str, encoding: str, path: Path) -> str:
    notices.note(f"{path.name} was read as {encoding}. If names look wrong, save it as UTF-8.")
    return text


def _not_text(path: Path) -> ShrublandError:
    return ShrublandError(f"{path} is not a text file, or is damaged. Save it again as UTF-8 text.")
