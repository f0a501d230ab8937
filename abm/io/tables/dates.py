"""Dates as people spell them, with day-or-month-first settled from the whole column.

General parsers decide one cell at a time, and so can read half of a column the wrong way round.
"""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError, option
from abm.environment.rain.daily import DAY, MONTH, Dates
from abm.environment.rain.record import DateOrder
from abm.io.tables.headers import lookup_key
from abm.io.tables.times import split_off_times

Place = Callable[[int], str]  # words a row's place for a message, such as "rain.csv, line 12"

MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_OTHER_MONTH_NAMES = [  # Spanish, Portuguese, French and German
    names.split()
    for names in (
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
        "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
        "januar februar marz april mai juni juli august september oktober november dezember",
    )
]
_ORDERS: dict[DateOrder, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_ORDER_OPTION = f"{option('date_order')} (climate.date_order)"
_USUAL = re.compile(r"([0-9]{1,4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,4})")
_NOT_THE_DATE = re.compile(
    r"(?<=\d)(st|nd|rd|th)\b"
    r"|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*"
    r"|(?<=^[0-9]{5})\.0$|(?<=^[0-9]{6})\.0$|(?<=^[0-9]{8})\.0$"  # a number saved as a float
)
# 19250101 in a spreadsheet's number formats. A rounded one, as 1.93E+07, must not match.
_FORMATTED_AS_NUMBER = re.compile(r"[0-9]{2}([., ][0-9]{3}){2}|[12][.,][0-9]{7}e\+?0?7")
_WORD = re.compile(r"[0-9]+|[^\W\d_]+")
_SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30)
_NO_DAY = -1
_NO_DATE = np.datetime64("NaT", "D")
_NEARLY_UNBROKEN = 0.8  # share of the days, or months, between the first and the last


def month_number(word: str) -> int | None:
    """Return the number of a month named like "Sep", "September" or "septiembre", or None."""
    word = lookup_key(word) if word.rstrip(".").isalpha() else ""
    named = {
        number
        for number, names in enumerate(zip(MONTH_NAMES, *_OTHER_MONTH_NAMES, strict=True), 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names)
    }
    return named.pop() if len(named) == 1 else None


def parse_dates(
    cells: Sequence[str],
    place: Place,
    order: DateOrder | None = None,
    *,
    years_only: bool = False,
    keep_days: bool = False,
) -> Dates:
    """Read a column of dates: in months if it holds one date a month, and otherwise in days.

    With `years_only`, day and month may be either way round, and the user has no order to set.
    With `keep_days`, only dates that are written without a day count in months.
    """
    words = _DateWords.of(cells)
    unclear = np.flatnonzero(words.unclear).tolist()
    orders: list[DateOrder] = [order] if order else list(_ORDERS) if unclear else ["dmy"]
    parts = {each: words.parts(each) for each in orders}
    candidates = {each: _assemble(*parts[each]) for each in orders}
    valid = [each for each in orders if not np.isnat(candidates[each]).any()]
    if not valid:
        row = int(max(np.isnat(dates).argmax() for dates in candidates.values()))
        how = f" {_ORDERS[order]}, as {_ORDER_OPTION} asks" if order else ""
        raise ShrublandError(
            f"{place(row)}: cannot read {cells[row][:40]!r} as a date{how}. "
            "Write it like 2021-03-25, or remove the row."
        )

    chosen = valid[0]
    years_differ = len({candidates[each].astype("datetime64[Y]").tobytes() for each in valid}) > 1
    if unclear and not order and (years_differ or not years_only):
        evidence = "no other order fits every row"
        if any(not np.array_equal(candidates[each], candidates[chosen]) for each in valid):
            unbroken = [each for each in valid if _is_unbroken(candidates[each])]
            if len(unbroken) != 1:
                options = " or ".join(f"{each} ({_ORDERS[each]})" for each in valid)
                remedy = f"Set {_ORDER_OPTION} to {options}."
                raise ShrublandError(
                    f"{place(unclear[0])}: dates such as {cells[unclear[0]]!r} can be read in "
                    f"more than one order. {'Write the years in full.' if years_only else remedy}"
                )
            chosen, evidence = unbroken[0], "only then do the rows follow one another"
        notices.note(f"Dates are read {_ORDERS[chosen]}: {evidence}.")
    _report_centuries(parts[chosen][0], candidates[chosen])
    if keep_days and (parts[chosen][2] != _NO_DAY).all():
        return candidates[chosen]
    return as_months_if_monthly(candidates[chosen])


def dates_from_parts(
    year: Floats, month: Floats | None, day: Floats | None, place: Place, *, keep_days: bool = False
) -> Dates:
    """Return dates from columns of numbers. With no month, `day` counts through the year."""
    given = np.array([part for part in (year, month, day) if part is not None])
    wrong = ~((given >= 0) & (given <= 9999) & (given == np.floor(given))).all(axis=0)
    if not wrong.any():
        ones = np.ones(len(year), dtype=np.int64)
        years, second = given[:2].astype(np.int64)
        if month is None:
            january = _assemble(years, ones, ones)
            dates = january + (second - 1).astype("timedelta64[D]")
            wrong = dates.astype("datetime64[Y]") != january.astype("datetime64[Y]")
        else:
            dates = _assemble(years, second, ones if day is None else day.astype(np.int64))
            wrong = np.isnat(dates)
    if wrong.any():
        row = int(wrong.argmax())
        spelling = ", ".join("blank" if np.isnan(part) else f"{part:g}" for part in given[:, row])
        raise ShrublandError(f"{place(row)}: {spelling} is no date. Correct it, or remove the row.")
    _report_centuries(years, dates)
    if day is None:
        return dates.astype("datetime64[M]")
    return dates if keep_days else as_months_if_monthly(dates)


@dataclass(frozen=True)
class _DateWords:
    """The first, second and third word of every date, as arrays of shape (3, dates)."""

    value: Ints  # of a number or a month's name; 0 for another word, and _NO_DAY for none
    digits: Ints  # 0 if it is no number

    @classmethod
    def of(cls, cells: Sequence[str]) -> "_DateWords":
        dates = split_off_times(cells)[0].dictionary_encode()
        words = [word for date in dates.dictionary.to_pylist() for word in _three_words(date)]
        meaning = {word: _meaning(word) for word in set(words)}
        meanings = np.array([meaning[word] for word in words]).reshape(-1, 3, 2)
        return cls(*meanings[dates.indices.to_numpy()].T)

    @property
    def unclear(self) -> Mask:
        """Which dates are three numbers that do not begin with a full year, as 01/02/03."""
        return (self.digits > 0).all(axis=0) & (self.digits[0] <= 2)

    def parts(self, order: DateOrder) -> Ints:
        """Return years, months and days; all 0 where the words make no date in this order."""
        bare, year_first = self.value[2] == _NO_DAY, self.digits[0] == 4
        layouts = (  # the first that applies
            (year_first, "ymd"),
            (bare, "myd"),
            (self.unclear, order),
            (self.digits[0] == 0, "mdy"),
            (np.True_, "ymd" if order == "ymd" else "dmy"),
        )
        position = np.select(
            [applies for applies, _ in layouts],
            [[[layout.index(part)] for part in "ymd"] for _, layout in layouts],
        )
        year_digits, _, day_digits = np.take_along_axis(self.digits, position, axis=0)
        well_formed = np.isin(year_digits, (2, 4)) & (bare | np.isin(day_digits, (1, 2)))
        return np.take_along_axis(self.value, position, axis=0) * well_formed


def _three_words(cell: str) -> Sequence[str]:
    """Return a date's three words. The third is empty if it has no day, and all if it is none."""
    if usual := _USUAL.fullmatch(cell):
        return usual.groups()
    words = _words(cell)
    return [*words, ""][:3] if len(words) in (2, 3) else ["", "", ""]


def _words(text: str) -> list[str]:
    """Return the numbers and the month's name in a date, with 20010105 cut into its parts."""
    if _FORMATTED_AS_NUMBER.fullmatch(text):
        text = re.sub(r"[., ]|e.*", "", text)
    words = _WORD.findall(_NOT_THE_DATE.sub("", text))
    if len(words) != 1 or not _is_number(digits := words[0]):
        return words
    if len(digits) == 5:  # a spreadsheet's count of days
        return str(_SPREADSHEET_DAY_ZERO + datetime.timedelta(int(digits))).split("-")
    if len(digits) == 6 and digits[:2] in ("18", "19", "20"):
        return [digits[:4], digits[4:]]
    return [digits[:4], digits[4:6], digits[6:]] if len(digits) == 8 else []


def _is_number(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) <= 8


def _meaning(word: str) -> tuple[int, int]:
    """Return a word's value and number of digits, as `_DateWords` holds them."""
    if _is_number(word):
        return int(word), len(word)
    return (month_number(word) or 0) if word else _NO_DAY, 0


def _assemble(year: Ints, month: Ints, day: Ints) -> Dates:
    """Return the dates, with NaT where there is no such day. A bare month is its first day."""
    bare: Mask = day == _NO_DAY
    months = ((_with_century(year) - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + np.where(bare, 0, day - 1).astype("timedelta64[D]")
    real = (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == months)
    like_most = bare == (bare.mean() > 0.5)  # a column is of days or of months, never both
    return np.where(real & like_most, dates, _NO_DATE)


def _two_digit(year: Ints) -> Mask:
    """Return which years lack their century; none, in a simulated record that counts past 99."""
    return (year < 100) & (100 not in year)


def _with_century(year: Ints) -> Ints:
    """Place two-digit years so that they make the shortest record that is not in the future."""
    used = np.unique(year[_two_digit(year)])
    if len(used) == 0:
        return year
    today = datetime.date.today().year
    gap_after = np.diff(used, append=used[0] + 100)
    endings = today - (today - used[gap_after == gap_after.max()]) % 100
    last = endings.max()
    return np.where(year < 100, last - (last - year) % 100, year)


def _report_centuries(year: Ints, dates: Dates) -> None:
    placed = dates[_two_digit(year)].astype("datetime64[Y]")
    if len(placed):
        span = " to ".join(dict.fromkeys(map(str, (placed.min(), placed.max()))))
        notices.note(f"Two-digit years are read as {span}.")


def as_months_if_monthly(dates: Dates) -> Dates:
    """Return the dates as months if all fall on the same day of their month, or on its last."""
    months = dates.astype("datetime64[M]")
    same_day = len(np.unique(dates - months)) == 1 or ((dates + DAY) == (months + MONTH)).all()
    return months if same_day and len(np.unique(months)) > 1 else dates


def _is_unbroken(dates: Dates) -> bool:
    """Tell whether the dates cover nearly every day, or month, from the first to the last."""
    # Twelve rows prove nothing: 01/01 to 01/12 are unbroken as days and as months.
    steps = np.unique(as_months_if_monthly(dates)).astype(np.int64)
    return len(steps) > 12 and len(steps) > _NEARLY_UNBROKEN * (steps[-1] - steps[0] + 1)
