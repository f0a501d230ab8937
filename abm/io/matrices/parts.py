"""Matrices that are parts of one: survival U, fecundity F and cloning C, whose sum is A."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar
from unicodedata import normalize

import numpy as np

from abm.core import notices
from abm.core.wording import listing
from abm.io.matrices.checks import MOST_SURVIVAL
from abm.io.matrices.named import NamedMatrix

Item = TypeVar("Item")

SURVIVAL, FECUNDITY, CLONING, WHOLE = "survival", "fecundity", "cloning", "whole"

# The letters and words for each part. Stasis, growth and retrogression all belong to survival.
_NAMES = {
    SURVIVAL: "[utpsg]|surv[a-z]*|superviv[a-z]*|transi[a-z]*|trans|growth|stasis|retrogression",
    FECUNDITY: "[fr]|fec|f[eé][ck][ou]nd[a-zéä]*|fert[a-zéä]*|repro[a-zó]*|recruit[a-z]*|sexual",
    CLONING: "c|clon[a-z]*|asexual|vegetative",
    WHOLE: "[ak]|full|whole|total|projection",
}
_ENDING = re.compile(
    r"(?i)\.(csv|tsv|txt|xlsx?|ods|parquet)\b"
)  # namesakes are named by their paths
_PATTERNS = {
    part: re.compile(
        # A part is a word of its own, or a capital at the end of one, as in "wetU".
        rf"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z]))"
        rf"(?i:(?:mat(?:rix)?[ _.-]?)?(?:{names})"
        # It may go on, as in "survival and growth matrix (U)".
        rf"(?:[ /&+_-]+(?:and )?(?=\w\w)(?:{names}))*(?:[ _.-]?(?:mat(?:rix)?|rates))?"
        rf"(?: ?\((?:mat)?(?:{names})\))?)(?![^\W\d_])"
    )
    for part, names in _NAMES.items()
}


class PartName(NamedTuple):
    """One way to read a name as that of a part."""

    part: str
    word: str  # as it was written
    rest: str  # the name without it
    certain: bool  # as in "matU", which no treatment would be called


def part_names(name: str) -> Iterator[PartName]:
    """Yield each way to read a name as a part's: "F 2019" is the fecundity of "2019"."""
    name = normalize("NFKC", name)
    for part, pattern in _PATTERNS.items():
        for found in pattern.finditer(name):
            rest = f"{name[: found.start()].rstrip(' _-./')} {name[found.end() :].lstrip(' _-.')}"
            certain = bool(re.fullmatch("(?i)mat[ _.-]?[ufca]|[utfca][ _.-]?mat", found[0]))
            yield PartName(part, found[0], rest.replace("()", "").strip(), certain)


def part_named(name: str) -> str | None:
    """Return the part that a name stands for, if it says nothing else."""
    return next((each.part for each in part_names(name) if not each.rest), None)


def with_parts_added(matrices: Sequence[NamedMatrix], unnamed: str = "") -> list[NamedMatrix]:
    """Return the matrices, with each set of parts replaced by its whole.

    A whole takes what its parts' names share, or else the name `unnamed`.
    """
    sets: dict[str, dict[int, PartName]] = {}
    for place, matrix in enumerate(matrices):
        for name in part_names(_ENDING.sub("", matrix.name)):
            sets.setdefault(name.rest.casefold(), {}).setdefault(place, name)
    kept: dict[int, NamedMatrix] = dict(enumerate(matrices))
    taken: set[int] = set()
    for members in sets.values():
        parts = [(name, matrices[place]) for place, name in members.items()]
        if taken.isdisjoint(members) and _are_parts(parts):
            if not taken:
                notices.note(
                    f"{listing([matrix.name for _, matrix in parts])} were read as survival and "
                    "reproduction in one matrix, as were any others named in that way. If they are "
                    "treatments, rename them."
                )
            taken.update(members)
            first, *others = members
            kept[first] = _whole(parts, unnamed)
            for place in others:
                del kept[place]
    return list(kept.values())


def warn_of_lone_parts(matrices: Sequence[NamedMatrix]) -> None:
    """Warn of matrices that seem to be parts, but could not be added to any other."""
    named = [
        matrix.name
        for matrix in matrices
        if " + " not in matrix.name  # as a sum is named
        and any(name.certain and name.part != WHOLE for name in part_names(matrix.name))
    ]
    births = [m.name for m in matrices if m.entries[0, 1:].any() and not m.entries[1:].any()]
    if named:
        notices.warn(
            f"By its name, {listing(named[:1])} is only a part of a matrix, so its λ is not the "
            'population\'s. Give "matU" and "matF" together, or their sum.'
        )
    elif births and any(_is_survival(m.entries) for m in matrices if m.entries[1:].any()):
        notices.warn(
            f"{listing(births[:1])} holds nothing but fecundities. If the matrices are parts of "
            'one, name them "matU" and "matF", after any site or year, and they will be added.'
        )


def _are_parts(members: list[tuple[PartName, NamedMatrix]]) -> bool:
    """Tell whether matrices are parts of one. "U" and "F" may also be unburnt and fenced plots."""
    shapes = {matrix.entries.shape for _, matrix in members}
    stages = {tuple(matrix.stages) for _, matrix in members if matrix.stages}
    words = {name.word.casefold() for name, _ in members}
    if len(members) < 2 or len(shapes) > 1 or len(stages) > 1 or len(words) < len(members):
        return False
    if all(name.certain for name, _ in members):
        return True
    survival, fecundity, cloning = (
        [matrix.entries for name, matrix in members if name.part == part]
        for part in (SURVIVAL, FECUNDITY, CLONING)
    )
    if not (survival and fecundity and _is_survival(np.sum(survival, axis=0))):
        return False
    # Offspring enter only some stages, while a whole life cycle leads into all.
    return not any(entries.any(axis=1).all() for entries in (*fecundity, *cloning))


def _is_survival(entries: np.ndarray) -> bool:
    return bool((entries.sum(axis=0) <= MOST_SURVIVAL).all())


def _whole(members: list[tuple[PartName, NamedMatrix]], unnamed: str) -> NamedMatrix:
    """Return the sum of the parts, or the whole if that is given with them."""
    parts = [(name, matrix) for name, matrix in members if name.part != WHOLE]
    entries = np.sum([matrix.entries for _, matrix in parts], axis=0)
    kinds = {name.part for name, _ in parts}
    title = " + ".join(name.word for name, _ in parts)
    for name, matrix in members:
        if name.part == WHOLE:
            complete = {SURVIVAL, FECUNDITY} <= kinds
            if complete and not np.allclose(matrix.entries, entries, rtol=0.01, atol=0.011):
                notices.warn(
                    f'"{matrix.name}" was used, but it is not the sum {title}. Check them, or '
                    "leave it out to use the sum."
                )
            entries, title = matrix.entries, name.word
    if not any(name.part == WHOLE for name, _ in members) and SURVIVAL not in kinds:
        notices.warn(f'{title} has no survival in it. Give "matU" as well.')
    name, first = members[0]
    levels = {header: _without(name, label) for header, label in first.levels.items()}
    return replace(
        first,
        name=name.rest or unnamed or title,
        levels={header: label for header, label in levels.items() if label},
        stages=next((matrix.stages for _, matrix in members if matrix.stages), None),
        entries=entries,
    )


def _without(name: PartName, label: str) -> str:
    """Return a label without the part's word, if it has that."""
    return next((each.rest for each in part_names(label) if each.word == name.word), label)


def whole_or_parts(by_name: Mapping[str, Item]) -> list[Item]:
    """Return the item named as the whole, or else the parts if they make one, or else nothing."""
    found = [(part_named(name), item) for name, item in by_name.items()]
    if wholes := [item for part, item in found if part == WHOLE]:
        return wholes[:1]
    kinds = {part for part, _ in found if part}
    return [item for part, item in found if part] if SURVIVAL in kinds and len(kinds) > 1 else []
