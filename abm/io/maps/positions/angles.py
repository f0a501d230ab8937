"""Longitude and latitude as a GPS or a field sheet spells them, such as 106°37'49.4"W."""

import re

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.io.tables import Column
from abm.io.tables.headers import lookup_key

_PLAIN_MARKS = str.maketrans("º˚′’‘´″”“−–", "°°''''\"\"\"--")
_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?) ?{_NUMBER}(?:(?: ?[°:] ?| ){_NUMBER}(?:(?: ?[':] ?| ){_NUMBER})?)?"
    r" ?([°'\"]?) ?([NSEW]?)"
)
_CLOSING_MARKS = ("°", "'", "\"'")  # after degrees, minutes and seconds
_HAS_HEMISPHERE = r"(?i)^[NSEW] ?\d|[^\pL][NSEW]$"
_HAS_MINUTES = r"(?i)\d(?: ?(?:[°º˚:]|deg) ?| )\d"
_HEMISPHERES = {"E": "east", "W": "west", "N": "north", "S": "south"}
_HEADER_OF_HEMISPHERES = re.compile(
    r"(lat|latitude|lon|long|longitude|lng)(dir|direction|ref|hem\w*|ns|ew)|hemi?|hemisphere|ns|ew"
)


def decimal_degrees(column: Column, hemispheres: str) -> Floats:
    """Read a column of angles as decimal degrees, negative for west and south.

    `hemispheres` is "EW" or "NS": the positive one, then the negative.
    """
    negative = hemispheres[1]
    remedy = f"Write it as -43.5, 43.5 {negative} or 43°30'00\"{negative}."
    lettered, has_minutes = column.matches(_HAS_HEMISPHERE), column.matches(_HAS_MINUTES)
    if (lettered | has_minutes | column.matches("[°º˚]")).any():
        degrees = np.array([_degrees(cell, hemispheres) for cell in column.text()], float)
        column.refuse(np.isnan(degrees) & ~column.missing(), f"is no angle. {remedy}")
        notices.note(
            f'{column.table.path.name}: read "{column.header}" as degrees, with any minutes, '
            "seconds and hemisphere."
        )
    else:
        degrees = column.numbers(remedy=remedy)
    _refuse_hidden_minutes(column, degrees, has_minutes, remedy)
    unsigned = (degrees > 0) & ~lettered
    if (negated := unsigned & _stated_negative(column, hemispheres)).any():
        notices.note(
            f'{column.table.path.name}: read "{column.header}" as degrees '
            f"{_HEMISPHERES[negative]} where a header or another column says so."
        )
    if (lettered & (degrees < 0)).any():
        column.refuse(unsigned & ~negated, f"has no hemisphere, but others are {negative}. Add it.")
    return np.where(negated, -degrees, degrees)


def _degrees(cell: str, hemispheres: str) -> float:
    """Return one cell's angle in signed degrees, or NaN if it is not a sound angle."""
    text = " ".join(cell.upper().translate(_PLAIN_MARKS).split())
    if not (found := _ANGLE.fullmatch(text.replace("''", '"').replace("DEG", "°"))):
        return np.nan
    before, *numbers, mark, after = found.groups()
    parts = [float(number.replace(",", ".")) for number in numbers if number]
    if max(parts[1:], default=0) >= 60 or any(part % 1 for part in parts[:-1]):
        return np.nan
    if mark not in _CLOSING_MARKS[len(parts) - 1]:
        return np.nan
    signs = {"": 1, "+": 1, "-": -1, hemispheres[0]: 1, hemispheres[1]: -1}
    return signs.get(before + after, np.nan) * sum(p / 60**n for n, p in enumerate(parts))


def _stated_negative(column: Column, hemispheres: str) -> Mask:
    """Return which rows are west or south by the header, as "lon (°W)", or by another column."""
    words = [word for letter in hemispheres for word in (letter.lower(), _HEMISPHERES[letter])]
    for other in column.table.columns:
        headed = _HEADER_OF_HEMISPHERES.fullmatch(lookup_key(other.header))
        if headed and (stated := other.is_one_of(words)).any():
            other.refuse(~stated, f"is no hemisphere. Write {' or '.join(hemispheres)}.")
            return other.is_one_of(words[2:])
    in_header = set(re.findall("[a-z]+", column.unit or "")).intersection(words)
    return np.full(len(column.table), bool(in_header) and in_header.issubset(words[2:]))


def _refuse_hidden_minutes(column: Column, degrees: Floats, has_minutes: Mask, remedy: str) -> None:
    """Refuse minutes that are packed into the decimals, or that have a column of their own."""
    if re.fullmatch(r"d+\W?m+\W?[ms]*", column.unit or ""):
        column.refuse(
            ~has_minutes & (degrees % 1 > 0), f"may be decimal, despite its header. {remedy}"
        )
    minutes = column.table.find(*(f"{column.name}_{word}" for word in ("min", "minutes", "m")))
    if minutes and not (degrees % 1 > 0).any():
        raise ShrublandError(
            f'{column.table.path.name}: "{column.header}" and "{minutes.header}" are parts of one '
            f"angle, which needs a single column. {remedy}"
        )
