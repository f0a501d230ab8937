"""Pages of monthly totals from the Western Regional Climate Center (WRCC)."""

import re
from collections import Counter

import numpy as np

from abm.core.arrays import Floats, Mask
from abm.io.files import with_line_feeds
from abm.io.tables import Column
from abm.io.weather.columns import cells

# The centre follows a total with a for one missing day, b for two and so
# on, or with A for an accumulation. It makes no use of a month that lacks over five.
_FEW_DAYS_MISSING, _MANY_DAYS_MISSING = "[a-eA]", "[f-z]"
_LETTERED = "([0-9-]) ?[a-zA]$"
_WRCC_HEADER = re.compile(r'(?i)[ "]*year\(s\)[\s",;]')
_YEAR_ROW = re.compile(r'[\s"]*\d')
_BEFORE_LETTER = re.compile(r"(?<=[\d-])\s+(?=[a-zA](?:\s|$))")


def page_as_table(text: str) -> str:
    """Return a page copied from the Western Regional Climate Center with one cell a month.

    Any other text is returned as it is.
    """
    if "year(s)" not in text[:20_000].lower():
        return text
    lines = with_line_feeds(text).split("\n")
    top = next((at for at, line in enumerate(lines) if _WRCC_HEADER.match(line)), len(lines))
    years = [at for at in range(top, len(lines)) if _YEAR_ROW.match(lines[at])]
    if not years:
        return text
    # On the page each month's header spans two cells: the total, and a letter for missing days.
    tabs = {lines[at].count("\t") for at in (top, *years)}
    if not re.search('[",;]', lines[top]) and (tabs == {0} or len(tabs) > 1):
        lines[top:] = ("\t".join(_BEFORE_LETTER.sub("", line).split()) for line in lines[top:])
    return "\n".join(lines)


def month_totals(month: Column, tally: Counter[str]) -> Floats:
    """Return a month's rain. Letters for missing days may follow it, or have the next column."""
    after = month.table.columns[month.table.columns.index(month) + 1 :][:1]

    def marked(letters: str) -> Mask:
        found = month.matches(f"[0-9] ?{letters}$")
        if after and re.fullmatch(r"column \d+", after[0].header):
            found |= after[0].matches(f"^{letters}$")
        return found

    few, many = marked(_FEW_DAYS_MISSING), marked(_MANY_DAYS_MISSING)
    tally["months marked a to e lack up to 5 days, and stand as they are"] += int(few.sum())
    tally["months marked f to z lack over 5 days, and are missing"] += int(many.sum())
    depths = cells.rain_depths(cells.rewritten(month, _LETTERED, r"\1"), tally)
    return np.where(many, np.nan, depths)
