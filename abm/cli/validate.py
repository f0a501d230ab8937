"""`shrubland validate`: the published results, recomputed on this machine."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from abm.cli import console, options, running
from abm.core import notices

_PAGE = "validation.md"


def validate(
    matrices: Annotated[
        Path | None,
        Option(metavar="FILE", help="The eight bursage matrices, by interval and subset."),
    ] = None,
    sevilleta: Annotated[
        Path | None,
        Option(metavar="DIR", help="The creosote tables that examples/sevilleta.py writes."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help=f"Also write the results there, as {_PAGE}.")
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Recompute the published results, and print ours beside them.

    It takes about a minute, and exits with status 1 if a check fails.
    """
    from abm.storage.folders import make_room, replacing
    from abm.validation import classed_stands, encroachment, report, seed_banks, shrub_stands
    from abm.validation.checks import Section, Verdict
    from abm.validation.class_matrices import read_archive

    archive = read_archive(matrices) if matrices else None
    study = encroachment.read_sevilleta(sevilleta) if sevilleta else None
    if out is not None:
        make_room([out / _PAGE], overwrite)
    models: list[Callable[[], Section]] = [
        shrub_stands.section,
        seed_banks.section,
        lambda: classed_stands.section(archive),
        lambda: encroachment.section(study),
    ]
    sections: list[Section] = []
    # Some runs are unsound on purpose, and their warnings are nothing that the user can act on.
    with (
        running.announcing_compilation(),
        running.progress_bar("Model") as advance,
        notices.silenced(),
    ):
        advance(0, len(models))
        for model in models:
            sections.append(model())
            advance(len(sections), len(models))
    if as_json:
        console.say_json(report.as_json(sections))
    else:
        console.say(report.as_text(sections))
    if out is not None:
        with replacing(out / _PAGE) as draft:
            draft.write_text(report.as_markdown(sections), encoding="utf-8")
        console.say_aside(f"The page is {out / _PAGE}")
    if report.tally(sections)[Verdict.FAIL]:
        raise Exit(1)
