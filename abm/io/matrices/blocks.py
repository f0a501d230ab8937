"""Text that holds several tables, one below another, each under a title of its own."""

import re

from abm.io.tables.numerals import looks_like_data

_MOST_BLOCKS = 200


def titled_blocks(text: str) -> dict[str, str]:
    """Return the text under each title, or nothing unless there are several, and all differ.

    A title is a line of one cell. Each block keeps its line numbers, under blank lines.
    """
    lines = text.split("\n")
    titles = {}
    for at, line in enumerate(lines):
        cell = line.rstrip(",;\t ").strip('"$#:')
        after_gap = at == 0 or not lines[at - 1].strip(",;\t ")
        one_cell = cell and line[0] not in " \t" and not re.search("[,;\t]", cell)
        # Where spaces may part the cells, only a gap above tells a title from a row.
        if one_cell and not looks_like_data(cell) and (after_gap or " " not in cell):
            titles[at] = cell.strip()
    # Of a heading and a title below it, only the second has a table.
    ends = [*list(titles)[1:], len(lines)]
    spans = {
        at: end
        for at, end in zip(titles, ends, strict=False)
        if re.search(r"\d", "".join(lines[at + 1 : end]))
    }
    if not 1 < len({titles[at] for at in spans}) == len(spans) <= _MOST_BLOCKS:
        return {}
    if any(line.strip(",;\t ") for at, line in enumerate(lines[: min(spans)]) if at not in titles):
        return {}  # rows above the first title would be lost
    return {
        titles[at]: "\n" * (at + 1) + "\n".join(lines[at + 1 : end]) for at, end in spans.items()
    }
