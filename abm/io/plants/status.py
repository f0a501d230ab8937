"""Which rows of a map or a census are dead plants.

Three roles name the column. `status` leaves its meaning to its header and its words, while in
`alive` and in `dead` a 1 or a yes means just that. Those two, and `skip`, may also list the values
that they stand for, as in `dead=condition:3+4`, or take any value, as in `dead=cause:*`.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.wording import counted, listing
from abm.io.plants import status_words
from abm.io.plants.size_columns import size_columns
from abm.io.plants.status_words import Meaning, header_meaning, meaning_of, says_dead
from abm.io.tables import Column, Table
from abm.io.tables.headers import label_key, words_in
from abm.io.tables.numerals import MISSING_WORDS, NO, YES_OR_NO
from abm.io.tables.roles import NO_COLUMN, ColumnRoles

ANY_VALUE = "*"

_ROLES = ("status", "alive", "dead")
_LEGEND = re.compile(r"(\w+) ?[=:] ?([^\W\d]+(?: [^\W\d]+\b(?! ?[=:]))?)")  # as in "1 = dead"


@dataclass(frozen=True)
class Status:
    """What a table says of each row's plant. A row of which it says nothing is in no mask.

    `dead` also holds rows that are no plant, such as stakes. `unknown` holds plants that were
    not found, and rows that the user's `skip` marks.
    """

    alive: Mask
    dead: Mask
    unknown: Mask

    @property
    def living(self) -> Mask:
        """Which rows count as living plants: all but the dead and the unknown."""
        return ~(self.dead | self.unknown)


def read_status(
    table: Table, roles: ColumnRoles, before_death: Mask | bool = False, years: Ints | None = None
) -> Status:
    """Return what all of a table's columns say of its plants, and tell the user.

    A year of death marks a row as dead, except in the rows of a census `before_death`. Given each
    row's year, a census can also show which way round a column of 0 and 1 is meant.
    """
    alive, dead, unknown = np.zeros((3, len(table)), bool)
    column: Column | None

    def set_aside(role: str, column: Column, rows: Mask, what: str) -> Mask:
        roles.use_also(role, column)
        if (new := rows & ~(dead | unknown)).any():
            notices.note(
                f'{table.path.name}: set aside {counted(new.sum(), "row")} that "{column.header}" '
                f"marks as {what}, the first at {table.row_word} {table.lines[new.argmax()]}."
            )
        return rows

    for column in status_columns(table, roles):
        if years is not None and not _is_named(column, roles) and _looks_ahead(column, years):
            roles.use_also("later fate", column)  # the next census tells the same
            continue
        status = column_status(column, roles, years=years)
        dead |= set_aside("status", column, status.dead, "dead")
        if years is not None and not _is_named(column, roles):
            _warn_if_dormant(column, status.dead, roles)
        alive, unknown = alive | status.alive, unknown | status.unknown
    if roles.named.get("status", "").lower() != NO_COLUMN:
        if (column := table.find("plant")) and is_flag(column):
            dead |= set_aside("status", column, column.is_one_of(NO), "no plant")
        if column := table.find("death_year"):
            dead |= set_aside("status", column, ~(column.missing() | before_death), "dead")
        height = roles.find(table, "height") if "height" in roles.usual else None
        for column in filter(None, [*chain(*size_columns(table, roles).values()), height]):
            if (written := dead_in_place_of_size(column)).any():
                dead |= set_aside("status", column, written, "dead")
    column, listed = roles.find_with_values(table, "skip")
    if column:
        passed = (*MISSING_WORDS, *NO, *status_words.PASSED)
        flagged = column.is_one_of(_among(column.coded()[1], listed))
        flagged = flagged if listed else ~column.is_one_of(passed)
        unknown |= set_aside("skip", column, flagged, "doubtful")
    return Status(alive & ~(dead | unknown), dead, unknown & ~dead)


def status_columns(table: Table, roles: ColumnRoles) -> list[Column]:
    """Return the columns that tell the living from the dead: the user's, and the likely ones.

    Naming `status` stops the search. A header such as "stage" is only likely if its values speak
    of death.
    """
    likely = [roles.find_with_values(table, role)[0] for role in _ROLES]
    unwanted = {role for role in roles.named if not roles.is_named(role)}
    for column in [] if "status" in roles.named else table.columns:
        kind = _headed(column)
        if kind is None or kind in unwanted or column.missing().all():
            continue
        if kind != "perhaps" or "dead" in _meanings(column.coded()[1].tolist()).values():
            likely.append(column)
    return list(dict.fromkeys(filter(None, likely)))


def column_status(
    column: Column, roles: ColumnRoles, yes: Meaning | None = None, years: Ints | None = None
) -> Status:
    """Return what one column says of each row, and warn where that is not clear.

    `yes` is what 1 or yes means there, if the caller knows that better than the header does.
    """
    codes, written = column.coded()
    texts: list[str] = written.tolist()
    meanings = _meanings(texts) | _by_legend(column, texts)
    listed: dict[str, Meaning] = {}
    for role in ("alive", "dead"):
        named, values = roles.find_with_values(column.table, role)
        if named is column and values:
            listed |= dict.fromkeys(_among(texts, values), role)
        elif named is column:
            yes = role
    others = [text for text in texts if text not in meanings and text.lower() not in MISSING_WORDS]
    if "dead" in listed.values():  # the user has picked the dead from among the codes
        meanings |= dict.fromkeys(others, "alive")
    elif others:
        meanings |= _by_yes_or_no(column, roles, others, yes, years, quietly=bool(listed))
    meanings |= listed

    def rows(meaning: Meaning) -> Mask:
        return np.array([meanings.get(text) == meaning for text in texts], bool)[codes]

    _warn_of_codes(column, roles, [text for text in others if text not in meanings], meanings)
    if lost := [text for text in texts if meanings.get(text) == "unknown"]:
        notices.warn(
            f"{column.table.place(int(rows('unknown').argmax()))}: took "
            f'{counted(rows("unknown").sum(), "row")} with {listing(lost)} in "{column.header}" '
            f"for neither alive nor dead. To count them as one or the other, add "
            f"{_listing_as('alive', column, roles, lost)} or "
            f"{_listing_as('dead', column, roles, lost)}."
        )
    return Status(rows("alive"), rows("dead"), rows("unknown"))


def dead_in_place_of_size(column: Column) -> Mask:
    """Return which cells in a column of sizes say "dead" or the like, or just "D"."""
    return says_dead(column) | column.is_one_of(["d"])


def is_flag(column: Column) -> bool:
    """Return whether a column says yes or no. Two rows of 0 and 1 are taken for ids instead."""
    two_valued = (column.is_one_of(YES_OR_NO) | column.missing()).all()
    return bool(two_valued) and (len(column.table) != 2 or column.text().tolist() != ["0", "1"])


def _headed(column: Column) -> str | None:
    """Return the meaning of a column's header, without any legend or unit in brackets."""
    return header_meaning(column.name if column.unit else column.header)


def _is_named(column: Column, roles: ColumnRoles) -> bool:
    return any(roles.find_with_values(column.table, role)[0] is column for role in _ROLES)


def _among(texts: Iterable[str], listed: list[str]) -> list[str]:
    """Return the texts that the user listed, however they are spelt."""
    if listed == [ANY_VALUE]:
        return [text for text in texts if text.lower() not in MISSING_WORDS]
    keys = set(map(label_key, listed))
    return [text for text in texts if label_key(text) in keys]


def _looks_ahead(column: Column, years: Ints) -> bool:
    """Return whether a column such as "survived" tells of the interval after its row.

    It then has both answers in the first census, and no more than one in the last.
    """
    if status_words.EVENTS.isdisjoint(words_in(column.header)) or not years.size:
        return False
    codes, known = column.coded()[0], ~column.missing()
    first, last = (len(np.unique(codes[known & (years == y)])) for y in (years.min(), years.max()))
    return last < 2 <= first or last == 0


def _meanings(texts: list[str]) -> dict[str, Meaning]:
    """Return the meaning of each text that has one: as a word, or as a letter among the others."""
    found = {text: meaning for text in texts if (meaning := meaning_of(text))}
    codes = {text.lower() for text in texts if text not in found} - {*MISSING_WORDS}
    for alive, dead in status_words.INITIALS:
        # A lone D is dead, but a lone M may be missing; and A, B, C and D are grades.
        paired = alive in codes and (dead in codes or len(codes) == 1)
        if (paired or codes == {"d"}) and not {"b", "c"} <= codes:
            letters: dict[str, Meaning] = {alive: "alive", dead: "dead"}
            found |= {text: letters[text.lower()] for text in texts if text.lower() in letters}
    return found


def _by_legend(column: Column, texts: list[str]) -> dict[str, Meaning]:
    """Return the meanings that the header or the title gives to codes."""
    pairs = _LEGEND.findall(f"{column.table.preamble[:5000]}\n{column.header}")
    legend = {label_key(code): meaning for code, word in pairs if (meaning := meaning_of(word))}
    return {text: legend[label_key(text)] for text in texts if label_key(text) in legend}


def _by_yes_or_no(
    column: Column,
    roles: ColumnRoles,
    texts: list[str],
    yes: Meaning | None,
    years: Ints | None,
    quietly: bool,
) -> dict[str, Meaning]:
    """Return the meanings of those texts that say yes or no, as the header would have them."""
    answers = {text: status_words.ANSWERS.get(text.lower()) for text in texts}
    headed = _headed(column)
    if yes is None and headed in ("alive", "dead"):
        yes = "alive" if headed == "alive" else "dead"
    if yes is None:
        if set(answers.values()) != {True, False}:
            return {}
        ones, zeros = ([text for text in texts if answers[text] is one] for one in (True, False))
        yes = "dead" if years is not None and _comes_later(column, ones, years) else "alive"
        living, dead = (ones, zeros) if yes == "alive" else (zeros, ones)
        if not quietly:
            notices.warn(
                f'{column.table.path.name}: "{column.header}" does not say which value is which, '
                f'so "{dead[0]}" was read as dead and "{living[0]}" as alive. If that is right, '
                f"add {_listing_as('dead', column, roles, dead)}; if it is the reverse, "
                f"{_listing_as('dead', column, roles, living)}; if it means something else, "
                f"{roles.how_to_name('status', NO_COLUMN)}."
            )
    no: Meaning = "dead" if yes == "alive" else "alive"
    if yes == "dead" and column.unit in ("%", "percent"):
        answers = {text: text.startswith("100") for text in texts if text[0].isdigit()}
    if yes == "alive" and {text.lower() for text in texts} == {"x"} and column.missing().any():
        notices.warn(
            f'{column.table.path.name}: rows with no x in "{column.header}" were taken for living '
            'plants too. Write "no" for those that are dead.'
        )
    if yes == "alive" and False in answers.values():  # such as a count of living stems
        answers |= {text: True for text in texts if re.fullmatch(r"[\d.,]*[1-9][\d.,]*", text)}
    return {text: yes if answer else no for text, answer in answers.items() if answer is not None}


def _comes_later(column: Column, values: list[str], years: Ints) -> bool:
    """Return whether values are rare in the first census and commoner later, as deaths are."""
    found, first = column.is_one_of(values), years == years.min()
    return not first.all() and bool(found[first].mean() < min(0.5, found[~first].mean()))


def _warn_if_dormant(column: Column, dead: Mask, roles: ColumnRoles) -> None:
    """Warn if a census goes on measuring the plants that it marks with an unexplained D."""
    marked = dead & column.is_one_of(["d"])
    letters = list(dict.fromkeys(column.text()[marked]))
    explained = status_words.mentions_death(column.header) or "d" in words_in(column.header)
    if not letters or explained or _headed(column) == "alive" or _by_legend(column, letters):
        return
    sizes = chain(*size_columns(column.table, roles).values())
    if any(size.matches(r"^[\d.,]*[1-9]")[marked].mean() > 0.5 for size in sizes):
        notices.warn(
            f'{column.table.path.name}: "{letters[0]}" in "{column.header}" was read as dead, but '
            "those plants are still measured. If it means dormant or the like, add "
            f"{_listing_as('alive', column, roles, letters)}; if dead, "
            f"{_listing_as('dead', column, roles, letters)}."
        )


def _warn_of_codes(
    column: Column, roles: ColumnRoles, codes: list[str], meanings: dict[str, Meaning]
) -> None:
    """Warn of values that were not understood, unless nothing suggests that any means dead."""
    short = [code for code in codes if len(code) <= 3 or not code[0].isalpha()]
    doubtful = any(map(status_words.mentions_death, codes))
    varied = len(codes) + len(meanings) > 1 or column.missing().any()
    if column.name in ("state", "estado"):  # whose letters may be those of a place
        short = [code for code in short if not code.isalpha()]
    coded = _is_named(column, roles) or (_headed(column) != "perhaps" and (short or meanings))
    if not (codes and (doubtful or (varied and coded))):
        return
    found = column.is_one_of(codes)
    rarest = min(codes[:30], key=lambda code: column.is_one_of([code]).sum())
    notices.warn(
        f"{column.table.place(int(found.argmax()))}: took {counted(found.sum(), 'row')} with "
        f'{listing(codes[:8])} in "{column.header}" for living plants. Name any values that mean '
        f"dead, joined by +, as in {_listing_as('dead', column, roles, [rarest])}. If none does, "
        f"add {_listing_as('alive', column, roles, codes[:30])}."
    )


def _listing_as(role: str, column: Column, roles: ColumnRoles, values: list[str]) -> str:
    """Return the setting that gives values this meaning, along with any that already have it."""
    named, listed = roles.find_with_values(column.table, role)
    values = [*listed, *values] if named is column else values
    return roles.how_to_name(role, f"{column.header}:{'+'.join(values)}")
