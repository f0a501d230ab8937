"""A unit of rain as people write it: a length, perhaps in steps, perhaps for each span of time."""

import re
import unicodedata
from dataclasses import dataclass

DAY_SECONDS = 86_400

# By the name for messages: the spellings, and the size in mm.
_LENGTHS = {
    "mm": (r"mms?|mil+imet[a-z]+|(?:kg|l) ?/? ?m ?-?2|мм", 1),
    "cm": (r"cm|centimet[a-z]+", 10),
    "inches": (r'inch(?:es)?|ins?|"|pulgadas', 25.4),
    "metres": (r"met(?:er|re)s?|m", 1000),
}
_STEPS = {"tenths?|10ths?": 0.1, "hundredths?|100ths?": 0.01, "thousandths?": 0.001}
_SECONDS = {
    "s": ("seconds?|sec|s", 1),
    "min": ("minutes?|min", 60),
    "h": ("hours?|hrs?|h", 3600),
    "day": ("days?|dia|jour|tag|d", DAY_SECONDS),
    "week": ("week|wk", 7 * DAY_SECONDS),
    "": ("month|mo|year|yr|tip|count|pulse", 0),  # the depth is that of the row, or of one count
}
_NAMES = {
    (0.1, "mm"): "tenths of a mm",
    (0.1, "inches"): "tenths of an inch",
    (0.01, "inches"): "hundredths of an inch",
}
_FRACTION = r"0?[.,]\d+|0 \d+|1e-\d|10-\d"
_STEP_WORD = "|".join(_STEPS)
_UNIT = (
    rf"(?:(?P<step>{_STEP_WORD}|{_FRACTION}|1 ?/ ?10+) ?(?:of ?)?(?:an? )?)?"
    rf"(?P<length>{'|'.join(spellings for spellings, _ in _LENGTHS.values())})"
    # "mm/10" and "mm x 10" both mean tenths: no gauge counts in tens.
    rf"(?: ?[/*x×] ?(?P<last_step>{_FRACTION}|10+(?! ?[a-z])))?"
    r"(?:(?:(?: ?/ ?| ?per ?)(?P<count>[1-9]\d?\d?)? ?| |(?<=mm)|(?=[a-z]+-1))"
    rf"(?P<time>{'|'.join(spellings for spellings, _ in _SECONDS.values())})(?: ?-1| 1)?)?"
)
_STEP_ELSEWHERE = re.compile(rf"\b({_STEP_WORD})\b|\bx ?(10+)\b")
_HUNDREDTHS = re.compile(r"\b(hundredths?|100ths?|points)\b")  # of an inch, by custom
_DAILY_MEAN = re.compile(r"(mean|average|avg) daily|daily (mean|average|avg)")
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_BESIDE_A_UNIT = re.compile(r"\b(tot|total|sum|(of )?(water|rain)( equivalent)?|w e|h2o)\b")


@dataclass(frozen=True)
class RainUnit:
    """What a value of 1 stands for: `mm` of rain, in each of `seconds` if it is a rate."""

    name: str
    mm: float
    seconds: int = 0

    @property
    def mm_a_day(self) -> float:
        """The rain of a day whose value is 1."""
        return self.mm * (DAY_SECONDS / self.seconds if self.seconds else 1)


def plain(text: str) -> str:
    """Return text in lower case without accents, and its words apart: "Rain_mmTot" has three."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", text[:200])).lower()
    text = re.sub(r"[\u0300-\u036f^]|\*\*", "", text).replace("−", "-").replace("⁄", "/")
    text = re.sub(r"_|·|\.(?!\d)|(?<=[a-z.])\.", " ", text)
    text = re.sub(r"(rain|rainfall|precip|prcp|ppt)(?=(mm|cm|in|inches)\b)", r"\1 ", text)
    return " ".join(text.split())


def rain_unit(text: str) -> RainUnit | None:
    """Return the unit that the whole of a text spells, or None.

    >>> rain_unit("0.01 in")
    RainUnit(name='hundredths of an inch', mm=0.254, seconds=0)
    >>> rain_unit("kg m-2 s-1")
    RainUnit(name='mm/s', mm=1, seconds=1)
    """
    found = _whole_unit(plain(text))
    return found and _as_unit(found, "")


def checked_unit(text: str) -> RainUnit:
    """Return the unit that a setting spells, or raise a `ValueError` that shows how to."""
    if unit := rain_unit(text):
        return unit
    several = re.fullmatch(r"([1-9]\d{0,3}(?:\.\d+)?) ?([a-z]+)", text)  # as a large tip is
    if several and (unit := rain_unit(several[2])):
        return RainUnit(
            f"steps of {several[1]} {unit.name}", unit.mm * float(several[1]), unit.seconds
        )
    raise ValueError(
        "give mm, cm, m, inches or tenths_mm; a step, such as 0.01in or 0.2mm; or a rate, such as "
        "mm/h or mm/s"
    )


def unit_in_header(header: str) -> RainUnit | None:
    """Return the unit in a header's brackets, or else among its words, or None."""
    text = plain(header)
    name = _without_remarks(_BRACKETED.sub(" ", text))
    for bracketed in _BRACKETED.findall(text):
        if found := _whole_unit(bracketed):
            return _as_unit(found, name)
    for found in re.finditer(rf"(?<![\w.]){_UNIT}(?!\w)", name):
        # Within a name, "in" and "m" are more often something else.
        if found[0] not in ("in", "m") or found.end() == len(name):
            return _as_unit(found, text)
    return rain_unit("0.01 in") if _HUNDREDTHS.search(text) else None


def _whole_unit(text: str) -> re.Match[str] | None:
    return re.fullmatch(f"(?:in )??{_UNIT}", _without_remarks(text))


def _without_remarks(text: str) -> str:
    return " ".join(_BESIDE_A_UNIT.sub(" ", text).split()).strip(" ,")


def _as_unit(found: re.Match[str], header: str) -> RainUnit | None:
    """Return the unit that was matched. The rest of its `header` may say that it is in tenths."""
    name = next(name for name, (ways, _) in _LENGTHS.items() if re.fullmatch(ways, found["length"]))
    mm = _LENGTHS[name][1]
    elsewhere = _STEP_ELSEWHERE.search(header)
    if written := found["step"] or found["last_step"] or (elsewhere and elsewhere[0]):
        if not (step := _step(written)):
            return None
        name, mm = _NAMES.get((step, name), f"steps of {step:g} {name}"), mm * step
    for time, (ways, seconds) in _SECONDS.items():
        if seconds and re.fullmatch(ways, found["time"] or ""):
            count = found["count"] or ""
            return RainUnit(f"{name}/{count}{time}", mm, seconds * int(count or 1))
    if _DAILY_MEAN.search(header):
        return RainUnit(f"{name}/day", mm, DAY_SECONDS)
    return RainUnit(name, mm)


def _step(written: str) -> float:
    """Return the fraction that a step is of its length: 0.1 for "tenths", "0,1", "1/10", "x10"."""
    for ways, step in _STEPS.items():
        if re.fullmatch(ways, written):
            return step
    if re.fullmatch(_FRACTION, written):
        return float(re.sub("[, ]", ".", written).replace("10-", "1e-"))
    return 1 / float(re.findall(r"\d+", written)[-1])
