"""Times of day as people and loggers write them, beside a date or in a column to themselves."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from abm.core.arrays import Floats

MINUTE, HOUR, WHOLE_DAY = 60, 3_600, 86_400  # in seconds

_HALF_OF_DAY = r"[ap]\.? ?m\b"
# Each finds a date and a time in a cell. A cell takes the first that fits.
_DATE_AND_TIME = (
    r"^(?P<date>.*?\d.*?)(?:,? +(?:at |- )?|[t_])(?P<time>\d\d?(?::\d\d|h\d*\b).*)$",
    rf"^(?P<date>.*?\d.*?),? +(?:at )?(?P<time>\d\d?(?:\.\d\d)? ?{_HALF_OF_DAY}.*)$",
    r"^(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{8})[t_ ]+(?P<time>\d[\d.]*(?: ?[-+a-z].*)?)$",
    r"^(?P<date>\d\d[a-z]{3}\d{2,4}):(?P<time>.*)$",  # SAS
    rf"^(?P<time>\d\d?:\d\d[\d:]*(?: ?{_HALF_OF_DAY}\.?)?),? +(?P<date>.*\d.*\d.*)$",
    r"^(?P<date>(?:18|19|20|21)\d{6})(?P<time>(?:\d\d){1,3})$",
    r"^(?P<date>\d{5})(?P<time>[.,]\d+)$",  # a spreadsheet's count of days, with a fraction
)
_DATE_ALONE = r"^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}$"
_UNIX_TIME = r"^1[0-7]\d{8}(\d{3})?$"  # seconds or milliseconds, from 2001 to 2027
_TIME = re.compile(
    r"(?P<hour>\d\d?)(?:[:h.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)? ?(?:hr?s?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?)? ?(?P<zone>[a-z]{1,4})?"
    r" ?(?:(?P<sign>[-+])(?P<hours_ahead>\d\d?):?(?P<minutes_ahead>\d\d)?)?"
)
_NUMBER = re.compile(r"\d*[.,]?\d+(e-\d+)?")
_SUMMER_TIME = re.compile(r"[a-z]{1,2}dt|bst|[cew]est|mesz")
_IN_WORDS = {"am": 6, "morning": 6, "noon": 12, "afternoon": 15, "pm": 18, "evening": 18}


@dataclass(frozen=True)
class TimesOfDay:
    """Each row's time, in seconds: on the `clock` since midnight, and its zone's `offset`.

    The clock is NaN where no time could be read, and reaches a whole day at 24:00.
    """

    clock: Floats
    offset: Floats


def split_off_times(cells: Sequence[str] | pa.Array) -> tuple[pa.Array, pa.Array]:
    """Return the date in each cell, and its time of day or "", both in lower case."""
    date = pc.utf8_normalize(pa.array(cells, pa.large_string()), "NFKC")
    date = pc.utf8_lower(pc.utf8_trim_whitespace(date))
    if len(date) and pc.all(pc.match_substring_regex(date, _UNIX_TIME)).as_py():
        seconds = pc.utf8_slice_codeunits(date, 0, 10).cast(pa.int64())
        date = seconds.cast(pa.timestamp("s")).cast(date.type)
    time = pa.repeat(pa.scalar("", date.type), len(date))
    if pc.all(pc.match_substring_regex(date, _DATE_ALONE)).as_py():  # the usual case, and quick
        return date, time
    for pattern in _DATE_AND_TIME:
        pending = pc.equal(time, "")
        found = pc.extract_regex(date.filter(pending), pattern)
        if found.null_count < len(found):
            new_date = pc.coalesce(pc.struct_field(found, "date"), date.filter(pending))
            date = pc.replace_with_mask(date, pending, new_date)
            time = pc.replace_with_mask(time, pending, pc.struct_field(found, "time").fill_null(""))
    return date, time


def times_in_dates(cells: Sequence[str] | pa.Array) -> TimesOfDay:
    """Read the times that stand beside dates, as in "7/1/19 11:00 PM" or 201907012300."""
    written, position = _distinct(split_off_times(cells)[1])
    return _gathered([_read(text) for text in written], position)


def parse_times(cells: Sequence[str] | pa.Array) -> TimesOfDay:
    """Read a column of times, with or without dates.

    Plain numbers are shares of a day if all are within 1, hours if within 24, and else like 1330.
    """
    date, time = split_off_times(cells)
    written, position = _distinct(pc.if_else(pc.equal(time, ""), date, time))
    numbers = {text: float(text.replace(",", ".")) for text in written if _NUMBER.fullmatch(text)}
    largest, whole = max(numbers.values(), default=0), all(n % 1 == 0 for n in numbers.values())

    def read(text: str) -> tuple[float, float]:
        if text not in numbers:
            return _read(text)
        if largest > 24:
            return _read(f"{numbers[text]:0{4 if largest <= 2400 else 6}.0f}")
        return round(numbers[text] * (HOUR if whole or largest > 1 else WHOLE_DAY)), 0

    return _gathered([read(text) for text in written], position)


def _distinct(cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """Return the distinct texts, and each cell's position among them."""
    coded = cells.dictionary_encode()
    return coded.dictionary.to_pylist(), coded.indices.to_numpy()


def _gathered(read: list[tuple[float, float]], position: np.ndarray) -> TimesOfDay:
    return TimesOfDay(*np.array(read, float).reshape(-1, 2)[position].T)


def _read(text: str) -> tuple[float, float]:
    """Return one time's seconds since midnight, or NaN, and the offset of its zone."""
    if text in _IN_WORDS:
        return _IN_WORDS[text] * HOUR, 0
    if re.fullmatch(r"[.,]\d+", text):
        return round(float(f"0.{text[1:]}") * WHOLE_DAY), 0
    if not (found := _TIME.fullmatch(text)):
        return np.nan, 0
    hour, minute, second, hours_ahead, minutes_ahead = (
        float((found[part] or "0").replace(",", "."))
        for part in ("hour", "minute", "second", "hours_ahead", "minutes_ahead")
    )
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"] == "p")
    clock = hour * HOUR + minute * MINUTE + second
    offset = (hours_ahead * HOUR + minutes_ahead * MINUTE) * (-1 if found["sign"] == "-" else 1)
    if not found["sign"] and _SUMMER_TIME.fullmatch(found["zone"] or ""):
        offset = HOUR  # ahead of the same place's winter time, which is all that matters
    return clock if minute < 60 and clock <= WHOLE_DAY else np.nan, offset
