"""What a column's header says: a name, and perhaps a unit."""

import re
import unicodedata

_UNIT = (
    r"(?:sq(?:uare)?[ _.]?)?(?:[cmk]?m|ft|feet|in|inch|inches|(?:centi|milli)?met(?:er|re)s?)"
    r"(?:\^?2|²)?|mm/day|(?:deg(?:rees?)?[ _.]?|[°º] ?)?[cf]|celsius|fahrenheit"
    r"|deg|degrees|dd|°|years|yrs"
)
_BRACKETED = re.compile(r"[(\[{（［]([^()\[\]{}（）［］]*)[)\]}）］]")
_SUFFIX = re.compile(rf"(?:[\s_.,/-]|(?=°))({_UNIT})\.?$")
_BARE_UNIT = re.compile(rf"[(\[]?({_UNIT}|[cm]?m[3³]|m?s|sec|m/s|km/h|mph|knots|%)[)\]]?")
_LONGEST_HEADER = 200


def split_header(header: str) -> tuple[str, str | None]:
    """Return a header's name and unit: "Max. width (cm)" gives ("max_width", "cm")."""
    text = header[:_LONGEST_HEADER].lower().strip()
    found = _BRACKETED.search(text) or _SUFFIX.search(text)
    if found and (name := _snake_case(f"{text[: found.start()]} {text[found.end() :]}")):
        return name, " ".join(found[1].replace("_", " ").split()) or None
    return _snake_case(text), None


def lookup_key(name: str) -> str:
    """Return a name without case, accents or punctuation: "Width 1" gives "width1"."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def words_in(text: str) -> list[str]:
    """Return a text's words and numbers, without case or accents: "DiámNS_2" has diam, ns, 2."""
    letters = unicodedata.normalize("NFKD", text[:_LONGEST_HEADER])
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W\d_]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def label_key(label: str) -> str:
    """Return the same text for all spellings of a label: "North" and "north", or "5" and "5.0"."""
    if label.isascii() and label.isalnum():  # as most tags are, and there may be a million
        return label.lower()
    folded = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    return re.sub(r"^(\d+)(?:\.0+|,00?)$", r"\1", folded)


def header_keys(header: str) -> set[str]:
    """Return the lookup keys that match a header: with its unit, and without."""
    return {lookup_key(header), lookup_key(split_header(header)[0])} - {""}


def bare_unit(cell: str) -> str | None:
    """Return the unit in a cell that holds nothing else, as in a row of units, or None."""
    found = _BARE_UNIT.fullmatch(cell.lower())
    return found[1] if found else None


def _snake_case(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text)))
