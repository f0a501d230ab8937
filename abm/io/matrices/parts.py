"""Matrices that are parts of one: survival U, fecundity F and cloning C, whose sum is A."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from unicodedata import normalize

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.matrices.checks import MOST_SURVIVAL
from abm.io.matrices.named import NamedMatrix
from abm.io.tables import Column, Table
from abm.io.tables.headers import split_header
from abm.io.tables.roles import ColumnRoles

SURVIVAL, OFFSPRING, WHOLE = "survival", "offspring", "whole"

# The letters and words for each part. Stasis, growth and retrogression all belong to survival.
_NAMES = {
    SURVIVAL: "[utpsg]|surv[a-z]*|superviv[a-z]*|transi[a-z]*|trans|growth|stasis|retrogression",
    OFFSPRING: "[frc]|fec|(?:f[eé][ck][ou]nd|fert|repro|recruit|clon)[a-zéäó]*|a?sexual|vegetative",
    WHOLE: "[ak]|full|whole|total|projection",
}
# A part is a word of its own, or a capital at the end of one, as in "wetU". It may go on, as in
# "survival and growth matrix (U)".
_PATTERN = (
    r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z]))(?i:(?:mat(?:rix)?[ _.-]?)?(?:{0})"
    r"(?:[ /&+_-]+(?:and )?(?=\w\w)(?:{0}))*(?:[ _.-]?(?:mat(?:rix)?|rates))?"
    r"(?: ?\((?:mat)?(?:{0})\))?)(?![^\W\d_])"
)
_NO_TREATMENT = re.compile("(?i)mat[ _.-]?[ufca]|[utfca][ _.-]?mat")
_ENDING = re.compile(r"(?i)\.(csv|tsv|txt|xlsx?|ods|parquet)\b")  # a name may be a path

_Members = list[tuple[str, str, NamedMatrix]]  # each with its part, and the word for that


def part_named(name: str) -> str | None:
    """Return the part that a header stands for, if it says nothing else."""
    return next((part for part, _, rest in _readings(split_header(name)[0]) if not rest), None)


def whole_or_parts(by_name: Mapping[str, Column]) -> list[Column]:
    """Return the column named as the whole, or else the parts if they make one, or else none."""
    parts = {column: part for name, column in by_name.items() if (part := part_named(name))}
    if wholes := [column for column, part in parts.items() if part == WHOLE]:
        return wholes[:1]
    return list(parts) if len(set(parts.values())) > 1 else []


def value_columns(table: Table, roles: ColumnRoles, by_name: Mapping[str, Column]) -> list[Column]:
    """Return the user's column of entries, the only candidate, or those that make the whole."""
    if "value" in roles.named:
        return [roles.require(table, "value")]
    if chosen := list(by_name.values()) if len(by_name) == 1 else whole_or_parts(by_name):
        return chosen
    raise ShrublandError(
        f"{table.path.name} has no column for the entries that is plainly so. Name it with "
        f"{roles.how_to_name('value', 'HEADER')}, from {listing(table.headers)}."
    )


def with_parts_added(matrices: Sequence[NamedMatrix], unnamed: str = "matA") -> list[NamedMatrix]:
    """Return the matrices, with each set of parts replaced by its whole.

    A whole takes what its parts' names share, or else the name `unnamed`.
    """
    sets: dict[str, dict[int, tuple[str, str, NamedMatrix]]] = {}
    for place, matrix in enumerate(matrices):
        for part, word, rest in _readings(matrix.name):
            sets.setdefault(rest.casefold(), {}).setdefault(place, (part, word, matrix))
    lone, wholes = dict(enumerate(matrices)), {}
    for members in sets.values():
        if members.keys() <= lone.keys() and _are_parts([*members.values()]):
            wholes[min(members)] = _whole([*members.values()], unnamed)
            example = listing([lone.pop(place).name for place in members])
    if wholes:
        notices.note(
            f"{example} were read as survival and reproduction in one matrix, as were any others "
            "named in that way. If they are treatments, rename them."
        )
    return [matrix for _, matrix in sorted((lone | wholes).items())]


def warn_of_lone_part(names: Iterable[str]) -> None:
    """Warn of a name such as "matU", which has been added to no other part."""
    for name in names:
        if any(part != WHOLE and _NO_TREATMENT.fullmatch(w) for part, w, _ in _readings(name)):
            notices.warn(
                f"By its name, {listing([name])} is only a part of a matrix, so its λ is not the "
                'population\'s. Give "matU" and "matF" together, or their sum.'
            )
            return


def _readings(name: str) -> Iterator[tuple[str, str, str]]:
    """Yield each part that a name may stand for, with its word and the rest of the name."""
    name = _ENDING.sub("", normalize("NFKC", name))
    for part, words in _NAMES.items():
        for found in re.finditer(_PATTERN.format(words), name):
            rest = f"{name[: found.start()].rstrip(' _-./')} {name[found.end() :].lstrip(' _-.')}"
            yield part, found[0], rest.replace("()", "").strip()


def _without(word: str, label: str) -> str:
    return next((rest for _, found, rest in _readings(label) if found == word), label)


def _are_parts(members: _Members) -> bool:
    """Tell whether matrices are parts of one. "U" and "F" may also be unburnt and fenced plots."""
    parts, words, matrices = zip(*members, strict=True)
    sizes, stages = {len(m.entries) for m in matrices}, {(*m.stages,) for m in matrices if m.stages}
    distinct = len(set(map(str.casefold, words))) == len(words)
    if len(set(parts)) < 2 or len(sizes) > 1 or len(stages) > 1 or not distinct:
        return False
    if all(map(_NO_TREATMENT.fullmatch, words)):
        return True
    survival = sum(m.entries.sum(axis=0) for part, _, m in members if part == SURVIVAL)
    if not {SURVIVAL, OFFSPRING} <= set(parts) or np.max(survival) > MOST_SURVIVAL:
        return False
    # Offspring enter only some stages, while a whole life cycle leads into all.
    return not any(m.entries.any(axis=1).all() for part, _, m in members if part == OFFSPRING)


def _whole(members: _Members, unnamed: str) -> NamedMatrix:
    """Return the sum of the parts, or the whole if that is given with them."""
    _, word, first = members[0]
    given = [matrix.entries for part, _, matrix in members if part == WHOLE]
    entries = given[0] if given else np.sum([matrix.entries for *_, matrix in members], axis=0)
    levels = {h: rest for h, label in first.levels.items() if (rest := _without(word, label))}
    stages = next((matrix.stages for *_, matrix in members if matrix.stages), None)
    name = _without(word, first.name) or unnamed
    return NamedMatrix(name, levels, stages, entries, first.row_title)
