"""The checks as text for a terminal, as a Markdown page and as JSON."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from abm.validation.checks import Section, Source, Verdict

Rows = list[tuple[str, ...]]

_WIDTH = 100
_SOURCES = (
    "A table's second heading says where its figures come from. Published: the study itself. "
    "Independent: a separate implementation, never to be cited as the study's. Own matrix: the "
    "exact expectation from a scenario's own rates, which tests the simulator and not the biology."
)
_HEAD = """\
# Validation

This page is what `shrubland validate` found. The command needs no outside files, and exits with
status 1 if a check fails. A known difference is no failure; its reason is under the table.

```sh
shrubland validate --out validation
```

Two options add results whose data we may not ship. `--matrices FILE` takes the eight bursage
matrices, [stacked](matrices.md) under the header `interval,subset,to,J1,J2,J3,R1,R2,R3`, with
labels such as `1984-1989` and `NI`. `--sevilleta DIR` takes the four tables that
`examples/sevilleta.py` writes for the [creosote fit](fitting.md).
"""


def tally(sections: Sequence[Section]) -> Counter[Verdict]:
    return Counter(check.verdict for section in sections for check in section.checks)


def as_text(sections: Sequence[Section]) -> str:
    blocks = [_wrapped(_SOURCES)]
    for section in sections:
        blocks += [f"{section.title}\n{'=' * len(section.title)}", *_body(section, _aligned)]
    return "\n\n".join([*blocks, _summary(sections)])


def as_markdown(sections: Sequence[Section]) -> str:
    blocks = [_HEAD.rstrip(), _wrapped(_SOURCES), f"**{_summary(sections)}**"]
    for section in sections:
        blocks += [f"## {section.title}", *_body(section, _piped)]
    return "\n\n".join(blocks) + "\n"


def as_json(sections: Sequence[Section]) -> dict[str, Any]:
    keys = "name", "source", "target", "ours", "tolerance", "verdict", "note", "simulated"
    checks = [
        {"model": section.title} | {key: getattr(check, key) for key in keys}
        for section in sections
        for check in section.checks
    ]
    return {"passed": not tally(sections)[Verdict.FAIL], "checks": checks}


def _summary(sections: Sequence[Section]) -> str:
    counts = tally(sections)
    return (
        f"{counts[Verdict.PASS]} passed, {counts[Verdict.FAIL]} failed, {counts[Verdict.KNOWN]} "
        f"known not to reproduce, {counts[Verdict.NOT_RUN]} not run."
    )


def _body(section: Section, table: Callable[[Rows], str]) -> Iterator[str]:
    yield _wrapped(section.preface)
    notes: dict[str, int] = {}
    for source in Source:
        rows: Rows = [("Result", source.capitalize(), "Ours", "Tolerance", "Verdict")]
        for check in (own for own in section.checks if own.source is source):
            mark = f" ({notes.setdefault(check.note, len(notes) + 1)})" if check.note else ""
            figures = check.target, check.ours or "-", check.tolerance or "-"
            rows.append((check.name, *figures, check.verdict + mark))
        if len(rows) > 1:
            yield table(rows)
    if notes:
        yield "\n".join(_wrapped(f"{number}. {note}", "   ") for note, number in notes.items())


def _aligned(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _piped(rows: Rows) -> str:
    head, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([head, "|---" * len(rows[0]) + "|", *body])


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent=indent, break_on_hyphens=False)
