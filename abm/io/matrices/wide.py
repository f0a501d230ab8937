"""The wide layouts, in which a row holds a whole matrix: in one cell, or an entry to a column."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.matrices import checks, parts
from abm.io.matrices.named import NamedMatrix, names_of_rows
from abm.io.matrices.notation import BRACKETED, bare_matrix, bracketed_table
from abm.io.tables import Column, Table
from abm.io.tables.columns import Cells
from abm.io.tables.headers import lookup_key
from abm.io.tables.raw_cells import trimmed
from abm.io.tables.roles import ColumnRoles

# As in a12, a_1_2, A[1,2], a[1][2] or r1c2, and perhaps in per cent.
_NUMBERED = re.compile(
    r"(\D{0,30}?)[\s_.(\[{]*([0-9]{1,4})(?:(?:[\s_.,;\]\[-]+|_?c|_?col)([0-9]{1,3}))?[)\]}.]?"
    r"(?: ?\(%\))?",
    re.IGNORECASE,
)
_NAMED = re.compile(r"(?:from[ _.])?(.+?)(?:[ _.]to[ _.]|\s*(?:-+>|=>|→)\s*)(.+)", re.IGNORECASE)


class _Place(NamedTuple):
    """Where an entry belongs. `family` is what its header has before the numbers, such as "a"."""

    family: str
    to: int
    origin: int


def bracketed_matrices(table: Table, roles: ColumnRoles) -> list[NamedMatrix]:
    """Return the matrix in each row's cell, as COMPADRE stores them, or none if there are none."""
    if not (holders := [column for column in table.columns if column.matches(BRACKETED).any()]):
        return []
    if roles.is_named("value"):
        columns = [roles.require(table, "value")]
    elif not (columns := parts.whole_or_parts({column.name: column for column in holders})):
        columns = holders[:1]
        if holders[1:] or parts.part_named(columns[0].name):
            notices.warn(
                f'{table.path.name}: "{columns[0].header}" was read, which may not be the whole '
                f"matrix. Name the column that is with {roles.how_to_name('value', 'HEADER')}, or "
                'give both "matU" and "matF".'
            )
    for column in columns:
        column.refuse(
            ~column.matches(BRACKETED), "is no matrix in square brackets. Remove the row."
        )
    names = names_of_rows(table, roles, [c for c in table.columns if not c.matches(r"^\[").any()])
    matrices = []
    for (name, levels), *cells in zip(names, *(column.text() for column in columns), strict=True):
        added = [bare_matrix(bracketed_table(cell, table.path, name), name) for cell in cells]
        if len({len(matrix.entries) for matrix in added}) > 1:
            raise ShrublandError(f'{table.path.name}: the parts of "{name}" differ in size.')
        entries = np.sum([matrix.entries for matrix in added], axis=0)
        matrices.append(NamedMatrix(name, levels, None, entries))
    roles.use_all("value", columns)
    roles.report(table, checks.described([matrix.entries for matrix in matrices]))
    return matrices


def wide_matrices(table: Table, roles: ColumnRoles) -> list[NamedMatrix]:
    """Return the matrices of a table whose headers name entries, or none if they do not.

    "a12" is the entry to stage 1 from stage 2. Entries that have no column are 0.
    """
    places, stages = _places(table.headers)
    if not places and len(table.columns) > 1 and _places(list(table.columns[0].text()))[0]:
        table = _turned(table)
        places, stages = _places(table.headers)
    if not places or _names_stages(table, [table.headers[at] for at in places]):
        return []
    others = [column for at, column in enumerate(table.columns) if at not in places]
    families = _families_to_read(table, roles, places)
    places = {at: place for at, place in places.items() if place.family in families}
    columns = [table.columns[at] for at in places]
    if len(set(places.values())) < len(places):
        raise ShrublandError(f"{table.path.name} has two columns for one entry. Keep one.")
    size = 1 + max(max(place.to, place.origin) for place in places.values())
    checks.limit_entries(len(table), size, table.path.name)
    stack = np.zeros((len(table), size, size))
    for place, values in zip(places.values(), checks.entries_in(columns).T, strict=True):
        stack[:, place.to, place.origin] += values
    names = names_of_rows(table, roles, others)
    roles.use_all("value", columns, checks.unit_of(columns))
    moving = next((at for at, place in places.items() if place.to != place.origin), min(places))
    origin, to = (stages[n] if stages else n + 1 for n in places[moving][:0:-1])
    example = f'"{table.headers[moving]}" leads from stage {origin} to stage {to}'
    roles.report(table, f"{checks.described(stack)} ({example})")
    return [NamedMatrix(*name, stages, entries) for name, entries in zip(names, stack, strict=True)]


def _places(headers: Sequence[str]) -> tuple[dict[int, _Place], list[str] | None]:
    """Return the place of each entry by its column's position, and the stages if they are named."""
    named = {at: found for at, h in enumerate(headers) if (found := _NAMED.fullmatch(h[:200]))}
    origins = {lookup_key(found[1]): found[1] for found in named.values()}
    if len(origins) > 1 and set(origins) == {lookup_key(found[2]) for found in named.values()}:
        number = {key: n for n, key in enumerate(origins)}
        return {
            at: _Place("", number[lookup_key(found[2])], number[lookup_key(found[1])])
            for at, found in named.items()
        }, list(origins.values())
    families: dict[str, dict[int, tuple[str, str | None]]] = {}
    for at, header in enumerate(headers):
        if found := _NUMBERED.fullmatch(header):
            families.setdefault(found[1].lower(), {})[at] = found[2], found[3]
    places: dict[int, _Place] = {}
    for family, members in families.items():
        pairs = {at: _split(*digits, len(members)) for at, digits in members.items()}
        if None not in pairs.values():  # "V9" beside "V11" shows that they only count columns
            places |= {at: _Place(family, *pair) for at, pair in pairs.items() if pair}
    # A stray "cover2019" or "plot12" is no entry.
    if main := [f for f in families if parts.part_named(f) or len(families[f]) > 2]:
        places = {at: place for at, place in places.items() if place.family in main}
    rows, columns = {p.to for p in places.values()}, {p.origin for p in places.values()}
    first = min(rows, default=2)
    if len(rows) < 2 or first > 1 or not rows == columns == set(range(first, first + len(rows))):
        return {}, None
    return {
        at: _Place(f, to - first, origin - first) for at, (f, to, origin) in places.items()
    }, None


def _split(digits: str, second: str | None, count: int) -> tuple[int, int] | None:
    """Return the two numbers in a header, of `count` such, or None if it has not plainly two."""
    if second is not None:
        return int(digits), int(second)
    if len(digits) % 2 == 0:
        return int(digits[: len(digits) // 2]), int(digits[len(digits) // 2 :])
    pairs = [(digits[:cut], digits[cut:]) for cut in range(1, len(digits))]
    side = max(math.isqrt(count), 10)
    fitting = [pair for pair in pairs if all(n[0] != "0" and int(n) <= side for n in pair)]
    return (int(fitting[0][0]), int(fitting[0][1])) if len(fitting) == 1 else None


def _names_stages(table: Table, headers: list[str]) -> bool:
    """Tell whether headers such as "S11" are stages after all, which the rows then repeat."""
    keys = set(map(lookup_key, headers))
    if any(set(map(lookup_key, column.coded()[1])) == keys for column in table.columns):
        return True
    unlabelled_square = len(headers) == len(table.columns) == len(table)
    return unlabelled_square and all(re.match(r"(?i)s\W?\d|stage|class|age", h) for h in headers)


def _families_to_read(table: Table, roles: ColumnRoles, places: dict[int, _Place]) -> list[str]:
    """Return which of several sets of entries, such as "u11" and "f11", make the matrix."""
    examples = {place.family: table.columns[at] for at, place in reversed(places.items())}
    if roles.is_named("value"):
        chosen: Column = roles.require(table, "value")
        families = [place.family for at, place in places.items() if table.columns[at] is chosen]
    elif len(examples) == 1:
        families = list(examples)
    else:
        families = parts.whole_or_parts({family: family for family in examples})
    if not families:
        raise ShrublandError(
            f"{table.path.name} does not show which columns are the matrix. Name one of them with "
            f"{roles.how_to_name('value', 'HEADER')}, from "
            f"{listing([column.header for column in reversed(examples.values())])}."
        )
    return families


def _turned(table: Table) -> Table:
    """Return a table that has a row for each entry and a column for each matrix, turned round."""
    first, *others = table.columns
    text = np.array([column.text() for column in others], object)
    stored = np.array([column.cells.stored_as_number for column in others])
    cells = [Cells("matrix", trimmed(table.headers[1:]), np.zeros(len(others), bool))]
    for row, header in enumerate(first.text()):
        cells.append(Cells(header, trimmed(text[:, row].tolist()), stored[:, row]))
    return replace(table, cells=cells, lines=np.arange(len(others)) + 2, row_word="column")
