"""The checks as text for a terminal, as a Markdown page and as JSON."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from abm.core.errors import Wording, as_flag, worded
from abm.core.summaries import aligned, json_values
from abm.validation.checks import Source, StudyChecks, Verdict

Rows = list[tuple[str, ...]]

_WIDTH = 100
_SOURCES = (
    "A table's second heading says where its figures come from. Published: the study itself. "
    "Independent: a separate implementation, never to be cited as the study's. Own matrix: the "
    "exact expectation from a scenario's own rates, which tests the simulator and not the biology. "
    "Closed form: the exact solution of the model's own equation, which does the same."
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


def count_verdicts(studies: Sequence[StudyChecks]) -> Counter[Verdict]:
    """Return the number of checks with each verdict."""
    return Counter(check.verdict for study in studies for check in study.checks)


def as_text(studies: Sequence[StudyChecks], wording: Wording) -> str:
    """Return the report for a terminal. `wording` says how notes name a setting."""
    blocks = [_wrapped(_SOURCES)]
    for study in studies:
        blocks += [f"{study.title}\n{'=' * len(study.title)}", *_body(study, _text_table, wording)]
    return "\n\n".join([*blocks, _summary(studies)])


def as_markdown(studies: Sequence[StudyChecks]) -> str:
    """Return the report as the page docs/validation.md."""
    blocks = [_HEAD.rstrip(), _wrapped(_SOURCES), f"**{_summary(studies)}**"]
    for study in studies:
        blocks += [f"## {study.title}", *_body(study, _markdown_table, as_flag)]
    return "\n\n".join(blocks) + "\n"


def as_records(studies: Sequence[StudyChecks], wording: Wording) -> list[dict[str, Any]]:
    """Return a row of plain values for each check."""
    keys = "name", "source", "target", "ours", "tolerance", "verdict", "note", "simulated"
    return [
        {"model": study.title}
        | json_values({key: getattr(check, key) for key in keys})
        | {"note": worded(check.note, wording)}
        for study in studies
        for check in study.checks
    ]


def _summary(studies: Sequence[StudyChecks]) -> str:
    counts = count_verdicts(studies)
    return (
        f"{counts[Verdict.PASS]} passed, {counts[Verdict.FAIL]} failed, {counts[Verdict.KNOWN]} "
        f"known not to reproduce, {counts[Verdict.NOT_RUN]} not run."
    )


def _body(study: StudyChecks, table: Callable[[Rows], str], wording: Wording) -> Iterator[str]:
    """Yield a study's preface, a table for each source of figures, and the numbered notes."""
    yield _wrapped(study.preface)
    notes: dict[str, int] = {}
    for source in Source:
        rows: Rows = [("Result", source.capitalize(), "Ours", "Tolerance", "Verdict")]
        for check in (check for check in study.checks if check.source is source):
            note = worded(check.note, wording)
            mark = f" ({notes.setdefault(note, len(notes) + 1)})" if note else ""
            figures = check.target, check.ours or "-", check.tolerance or "-"
            rows.append((check.name, *figures, check.verdict + mark))
        if len(rows) > 1:
            yield table(rows)
    if notes:
        yield "\n".join(_wrapped(f"{number}. {note}", "   ") for note, number in notes.items())


def _text_table(rows: Rows) -> str:
    return textwrap.dedent(aligned(rows))


def _markdown_table(rows: Rows) -> str:
    head, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([head, "|---" * len(rows[0]) + "|", *body])


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent=indent, break_on_hyphens=False)
