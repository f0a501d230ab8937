"""Units of length, as a table states them: in a header, a column of units or its title."""

import re
from collections.abc import Iterator
from typing import Literal

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.io.tables import Column, Table
from abm.io.tables.headers import words_in
from abm.io.tables.roles import ColumnRoles

SizeUnit = Literal["m", "cm", "mm", "ft", "in", "km"]
Measured = Literal["positions", "sizes", "heights"]

METRES_IN = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254, "km": 1000.0}
DEGREES = "degrees"

_METRE = r"m[eéè]t(?:ers?|res?|ros?|ern)"
_LENGTHS = {
    "m": rf"m|{_METRE}",
    "cm": rf"cms?|[cz]ent[ií]{_METRE}",
    "mm": rf"mm|mill?[ií]{_METRE}",
    "ft": r"ft|(?:(?:us )?survey |us |decimal )?(?:feet|foot)|ftus|us[ -]?ft|pies|pieds|fuß",
    "in": r"in|inch|inches|pulgadas",
    "km": rf"km|kil[oó]{_METRE}",
}
_SPELLINGS = _LENGTHS | {DEGREES: r"(decimal )?deg(rees?)?|dd|°"}
# Brackets also hold remarks, such as "x (UTM)", so only what is plainly a unit is refused.
_UNREAD_UNITS = r"dm|decimet(er|re)s?|[uµμ]m|yds?|yards?|mi|miles?|px|pixels?|ha|hectares?|acres?|%"
# As in "x_dm". Straight after a word for the crown, "dm" may be short for diameter.
_UNREAD_ENDING = re.compile(
    r"(?<!crown)(?<!canopy)(?<!kronen) (dm|decimet(er|re)s?|yds?|yards?|px|pixels?)( 2)?$"
)

_UNIT_WORDS = {"unit", "units", "uom", "unidad", "unidades", "unite", "unites", "einheit"}
# As in "measured in feet", "units: cm" or "diameters (cm)", but not "a plot of 20 m".
_STATEMENT = re.compile(
    rf"(?:\b(?:in|en|em|nearest|{'|'.join(_UNIT_WORDS)}|are)\b[\s:=,;\"]+|[:=(\[]\s*|(?<=s), )"
    rf"({'|'.join(_LENGTHS.values())})(?![\w/]| (?:above|below|asl|per)\b)",
    re.IGNORECASE,
)
# What a statement or a column of units is about, by the beginnings of its words.
_SUBJECTS = {
    "positions": r"[xy]$|xy|coord|posi|locat|dist|easting|northing|koord|utm",
    "sizes": r"size|dia$|diam|width|radi|canop|crown|dimens|copa|ancho|tama|taille|kron|durchm",
    "heights": r"height|hg?t$|altura|hauteur|hohe",
    "others": r"elev|altit|rain|precip|depth|dbh|stem|basal|accura|error|spacing|resol|sampl",
}
_EVERYTHING = {"all", "everything", "todas", "todos", "toutes", "tous", "alle"}


def unit_named(text: str) -> str | None:
    """Return the unit of length or angle that some text spells, or None. For cm² it is cm."""
    unit = re.sub(r"^sq(uare)?[ .]*|\s*\^?[2²]$|\.$", "", text.lower())
    return next((name for name, spelt in _SPELLINGS.items() if re.fullmatch(spelt, unit)), None)


def header_unit(column: Column) -> str | None:
    """Return the unit of length or angle that a header states, or None. For cm² it is cm."""
    ending = _UNREAD_ENDING.search(" ".join(words_in(column.header)))
    unit = column.unit or (ending[1] if ending else "")
    if re.fullmatch(rf"(sq(uare)?[ .]*)?({_UNREAD_UNITS})(\s*\^?[2²]|\.)?", unit):
        raise ShrublandError(
            f'{column.table.path.name}: "{column.header}" is in a unit that is not read. '
            f"Convert the column to one of these, and change its header: {', '.join(METRES_IN)}."
        )
    # Some headers have it joined on or further in, as "DiamCm" and "diam_cm_ns" do.
    inner = (word for word in words_in(column.header)[1:] if word in ("cm", "mm", "ft"))
    return unit_named(column.unit or "") or next(inner, None)


def lengths_in_metres(column: Column) -> Floats:
    """Return a column's lengths in metres, by its header's unit. With no unit they are metres."""
    unit = header_unit(column) or column.unit or "m"
    if unit not in METRES_IN:
        raise ShrublandError(
            f'{column.table.path.name}: "{column.header}" is not in a unit of length that is '
            f"read. Give one of these in its header: {', '.join(METRES_IN)}."
        )
    return column.numbers() * METRES_IN[unit]


def stated_or_given(table: Table, in_file: str | None, given: str | None, key: str) -> str | None:
    """Return what the file states, or else the value `given` for the setting `key`.

    Warn if the two disagree.
    """
    if in_file and given and in_file != given:
        notices.warn(
            f'{table.path.name} states "{in_file[:80]}", so {key} = "{given}" was not used.'
        )
    return in_file or given


def unit_elsewhere(
    table: Table, roles: ColumnRoles, measured: Measured
) -> tuple[str | None, Floats | float, bool]:
    """Return the unit that a column of units or the title gives for something, or else None.

    Also return the factor that brings each row to that unit, since a column may mix them, and
    whether the statement surely covers what was `measured`.
    """
    columns = [(column, words_in(column.header)) for column in _unit_columns(table, roles)]
    statements: list[tuple[Column | str, list[str]]] = [*columns, *_statements(table.preamble)]
    about_it = [(source, words) for source, words in statements if measured in _subjects(words)]
    general = [(source, words) for source, words in statements if not _subjects(words)]
    if not (about_it or general):
        return None, 1.0, False
    source, words = (about_it or general)[0]
    rivals = {"sizes", "heights"} if isinstance(source, str) else {"sizes", "heights", "others"}
    sure = bool(about_it) or _is_sure(table, words, measured, rivals)
    if isinstance(source, str):
        return source, 1.0, sure
    return *_units_by_row(roles.use("unit", source)), sure


def _subjects(words: list[str]) -> set[str]:
    if "map" in words:  # a "canopy map" has positions too
        words = [word for word in words if word not in ("canopy", "crown")]
    return {name for name, start in _SUBJECTS.items() if any(re.match(start, w) for w in words)}


def _is_sure(table: Table, words: list[str], measured: Measured, rivals: set[str]) -> bool:
    """Return whether a general statement covers something. It may mean only its `rivals`."""
    headed = _subjects([word for header in table.headers for word in words_in(header)])
    return not (measured == "positions" and headed & rivals) or not _EVERYTHING.isdisjoint(words)


def _statements(title: str) -> Iterator[tuple[str, list[str]]]:
    """Yield each unit that a title states, with the words that lead up to it."""
    for clause in re.split(r"\n|\. (?=[A-Z][a-z]+ [a-z])", title[:5000]):
        start = 0
        for found in _STATEMENT.finditer(clause):
            if len(found[1]) <= 2 and found[1].istitle():  # "in Ft Irwin", "by: M Smith"
                continue
            if found[1] == "in" and re.match(r" \w", clause[found.end() :]):  # "x and y are in cm"
                found = _STATEMENT.match(clause, found.start(1)) or found
                if found[1] == "in":
                    continue
            # A title's own words, as in "Canopy survey: all in feet", come before the subject.
            subject = re.split(r"[:;] | - ", clause[start : found.start()].rstrip(" :;"))[-1]
            if unit := unit_named(found[1]):
                yield unit, words_in(subject)
            start = found.end()


def _unit_columns(table: Table, roles: ColumnRoles) -> list[Column]:
    """Return the columns that hold units of length, and not such things as grazing units."""
    if "unit" in roles.named:
        return roles.find_all(table, "unit")
    headed = [c for c in table.columns if not _UNIT_WORDS.isdisjoint(words_in(c.header))]
    lengths = f"(?i)^({'|'.join(_LENGTHS.values())}|dm|yds?|yards?)(\\^?2|²|\\.)?$"
    return [column for column in headed if column.matches(lengths).any()]


def _units_by_row(column: Column) -> tuple[str | None, Floats | float]:
    """Return the first unit in a column, and the factor that brings each row to that unit."""
    codes, written = column.coded()
    units = [unit_named(text) or "" for text in written]
    metres = np.array([METRES_IN.get(unit, np.nan) for unit in units])[codes]
    remedy = f"Give the row in one of {', '.join(METRES_IN)}."
    column.refuse(
        np.isnan(metres) & ~column.missing(), f"is no unit of length that is read. {remedy}"
    )
    first, *others = dict.fromkeys(filter(None, units)) or [None]
    if not (first and others):
        return first, 1.0
    column.refuse(np.isnan(metres), f"gives no unit, though the rows differ in theirs. {remedy}")
    notices.note(f'{column.table.path.name}: each row has the unit in its "{column.header}".')
    return first, metres / METRES_IN[first]
