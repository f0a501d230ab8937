"""The words in which field sheets say that a plant is alive or dead, in headers and in cells."""

import re
from typing import Literal

from abm.core.arrays import Mask
from abm.io.tables import Column
from abm.io.tables.headers import words_in
from abm.io.tables.numerals import NO, YES

Meaning = Literal["alive", "dead", "unknown"]


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_ALIVE = _set(
    "alive live living survived survivor surviving vivo viva vivos vivas vivant vivante lebend "
    "lebt lebendig levend lewendig"
)
_DEAD = _set(
    "dead died death deceased killed gone snag skeleton mort morte morts morto morta muerto muerta "
    "muertos muertas tot abgestorben dood"
)
# These describe a plant that lives, and so need no warning.
_LIVING = _set(
    "healthy unhealthy good fair poor excellent ok okay vigorous stressed dying decadent dormant "
    "senescent damaged browsed grazed green resprout resprouts resprouted resprouting sprouting "
    "new recruit seedling juvenile sapling young immature mature adult old established present "
    "found flowering fruiting vegetative reproductive moderate weak sick sano sana bueno buena"
)
# Beside a word for death, these show that it is not the whole of this plant that died.
_IN_PART = _set(
    "part parts partly partial partially half mostly nearly almost some top tips branch branches "
    "stem stems leaves leaf wood centre center side back dieback percent medio parcialmente casi "
    "near next under beside by neighbour neighbor nurse amount portion"
)
_OF_THE_DEAD = _set(
    "standing down downed fallen lying stump plant shrub tree whole all completely totally recent "
    "recently newly long old new now still is was found confirmed since in and of from drought "
    "fire burned burnt natural tag lost removed planta en pie sur pied stehend liegend"
)
_NEGATIONS = _set("not no non nicht pas nao")
_DOUBTS = _set(
    "probably possibly maybe perhaps likely looks appears apparently seems presumed assumed or"
)
_NOT_FOUND = re.compile(
    r"(plant |tag )?(missing|lost|unknown|unk|nf|absent|perdid[oa]|desconocid[oa]|introuvable"
    r"|(not|no|non|nicht) ?(found|seen|located|relocated|encontrad[oa]|trouvee?|gefunden))"
)
_RUN_TOGETHER = re.compile(r"(?i)(live|plant|is)(?=dead|status|alive)|status(?=cd|code)")

ANSWERS = dict.fromkeys((*YES, "x", *_set("si sí sim oui ja wahr vrai verdadero")), True)
ANSWERS |= dict.fromkeys((*NO, *_set("non não nein nee falsch faux falso")), False)
INITIALS = (("a", "d"), ("l", "d"), ("s", "d"), ("v", "m"), ("l", "t"))  # alive, then dead
PASSED = ("ok", "good", "pass", "passed", "valid")  # in a quality flag

# Headers that name an event may tell of the interval before their row, or of the one after it.
EVENTS = _set("survived survival surv died mortality fate")
_ALIVE_HEADERS = _ALIVE | _set("survival surv supervivencia sobrevive sobrevivencia survie")
_DEAD_HEADERS = (_DEAD | _set("mortality mortalidad mortalite")) - {"tot"}  # mostly a total
_STATUS_HEADERS = _set(
    "status condition cond fate state estado estatus condicion statut etat zustand"
)
_PERHAPS_HEADERS = _set("health vigor vigour vitality vitalitat stage ld ad l d a")
_FILLERS = _set(
    "plant shrub tree individual planta is or o ou oder de del la y n yes no code class flag "
    "current vital life cd 0 1"
)


def meaning_of(text: str) -> Meaning | None:
    """Return what a cell's words say of a plant, or None if they are not understood."""
    ordered = words_in(text)
    words = set(ordered)
    if _NOT_FOUND.fullmatch(" ".join(ordered)):
        return "unknown"
    negated = bool(ordered) and ordered[0] in _NEGATIONS
    if "?" in text or words & _DOUBTS:
        return None
    if words & _DEAD:
        # What follows a first word and a mark is a remark, as in "dead (under mesquite)".
        if ordered[0] in _DEAD and not words & _ALIVE and re.match(r"\w+( by| ?[,;:(]| - )", text):
            return "dead"
        partly = words & (_IN_PART | _ALIVE) or re.search(r"resprout|(?<!100)(?<!100 )%", text)
        if negated or partly:
            return "alive"
        # Any other word may name the part that died, as "twigs" would.
        return None if any(map(str.isalpha, words - _DEAD - _OF_THE_DEAD)) else "dead"
    if words & _ALIVE:
        return "dead" if negated else "alive"
    return "alive" if words & _LIVING else None


def mentions_death(text: str) -> bool:
    """Return whether a text has a word for death in it, whatever it goes on to say."""
    return not _DEAD.isdisjoint(words_in(text))


def may_be_dead(text: str) -> bool:
    """Return whether a remark says or suspects that its plant is dead, as "appears dead" does.

    A word for death that only describes the next word, as in "Death Valley", does not.
    """
    words = set(words_in(text))
    if (meaning := meaning_of(text)) or words & (_IN_PART | _NEGATIONS) or not words & _DEAD:
        return meaning == "dead"
    clauses = filter(None, map(words_in, re.split(r"[^\w ]|\d", text)))
    return bool(words & _DOUBTS) or any(clause[-1] in _DEAD for clause in clauses)


def says_dead(column: Column, *, or_suspects: bool = False) -> Mask:
    """Return which cells of any column say in words that their plant is dead."""
    rows = column.matches(f"(?i){'|'.join(_DEAD)}")  # quick, where most cells are numbers
    if not rows.any():
        return rows
    is_dead = may_be_dead if or_suspects else lambda text: meaning_of(text) == "dead"
    return column.is_one_of(filter(is_dead, set(column.text()[rows])))


def header_hint(header: str) -> Literal["alive", "dead"] | None:
    """Return whether a header speaks of the life or the death of whole plants, among any words."""
    words = set(words_in(header))
    if words & (_IN_PART - {"percent"}):
        return None
    if words & _DEAD_HEADERS:
        return "dead"
    return "alive" if words & _ALIVE_HEADERS or any(w.startswith("surviv") for w in words) else None


def header_meaning(header: str) -> Literal["alive", "dead", "status", "perhaps"] | None:
    """Return what a header says of its column, or None if it is not about life and death.

    It is "alive" or "dead" if a yes means that. One with any other word, such as "dead branches"
    or "flowering status", is about something else.
    """
    words = set(words_in(_RUN_TOGETHER.sub(r"\g<0> ", header)))
    words -= _FILLERS
    if not words or words - _ALIVE_HEADERS - _DEAD_HEADERS - _STATUS_HEADERS - _PERHAPS_HEADERS:
        return None
    alive, dead = words & _ALIVE_HEADERS, words & _DEAD_HEADERS
    if bool(alive) != bool(dead):
        return "alive" if alive else "dead"
    return "status" if alive or words & _STATUS_HEADERS else "perhaps"
