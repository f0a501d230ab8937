"""`abm.validate`: the published results, recomputed and set beside ours."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from abm.api.arguments import public
from abm.api.result import NamedTable, Result
from abm.core import notices
from abm.core.errors import ShrublandError, Wording, as_flag, as_keyword, option
from abm.io.tables.in_memory import TableSource, as_file
from abm.storage.folders import make_room
from abm.validation import (
    classed_stands,
    encroachment,
    mounds,
    report,
    seed_banks,
    shrub_stands,
    slopes,
    soil_water,
)
from abm.validation.checks import StudyChecks, Verdict
from abm.validation.class_matrices import read_archive

_PAGE = "validation.md"


class ValidationResult(Result):
    """Published figures beside ours. It has no figure, and is saved as the page validation.md.

    Attributes
    ----------
    checks : DataFrame
        A row for each figure: its `model`, `name` and `source`, the `target`, `ours`, the
        `tolerance`, the `verdict`, any `note`, and whether ours was `simulated`. Figures are text,
        with the digits that were published.
    passed : bool
        Whether no check failed. A known difference, or a check that was not run, is no failure.
    """

    checks = NamedTable()
    passed: bool
    _studies: list[StudyChecks]

    def _worded(self, wording: Wording) -> str:
        """Return the readable summary, with the settings that it names as keywords or as flags."""
        return report.as_text(self._studies, wording)

    def __str__(self) -> str:
        return self._worded(as_keyword)

    def _writers(self) -> dict[str, Callable[[Path], object]]:
        page = report.as_markdown(self._studies)
        return {_PAGE: partial(Path.write_text, data=page, encoding="utf-8")}


@public
def validate(
    *,
    matrices: TableSource | None = None,
    sevilleta: str | Path | None = None,
    column: dict[str, str] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> ValidationResult:
    """Recompute the results of the published models and of closed forms, beside ours.

    It takes about a minute. Checks that need data which we may not ship are marked "not run"
    unless `matrices` or `sevilleta` supplies them.

    Parameters
    ----------
    matrices : path or DataFrame, optional
        The eight bursage matrices, stacked under ``interval,subset,to,J1,J2,J3,R1,R2,R3``.
    sevilleta : path, optional
        The folder of creosote tables that examples/sevilleta.py writes.
    column : dict, optional
        Headers of `matrices` that are not recognised, by role; see `abm.matrix`.
    out : path, optional
        Also save the result in this folder, as validation.md.
    overwrite : bool
        Whether to replace the page already in `out`.
    progress : callable, optional
        Called with the number of models checked and their total.

    Returns
    -------
    ValidationResult
        With the table `checks`, and `passed`.

    Examples
    --------
    >>> import abm
    >>> abm.validate().passed  # doctest: +SKIP
    True
    """
    if column and matrices is None:
        raise ShrublandError(
            f"{option('column')} names a column of {option('matrices', 'FILE')}. Give that too."
        )
    archive = None if matrices is None else read_archive(as_file(matrices, "matrices"), column)
    census = None if sevilleta is None else encroachment.read_sevilleta(Path(sevilleta))
    if out is not None:  # refuse now, and not after the wait
        make_room([Path(out, _PAGE)], overwrite)
    tasks: list[Callable[[], StudyChecks]] = [
        shrub_stands.check_study,
        seed_banks.check_study,
        partial(classed_stands.check_study, archive),
        partial(encroachment.check_study, census),
        soil_water.check_study,
        slopes.check_study,
        mounds.check_study,
    ]
    studies: list[StudyChecks] = []
    progress(0, len(tasks))
    for task in tasks:
        with notices.silenced():  # some runs are unsound on purpose, which the user cannot mend
            studies.append(task())
        progress(len(studies), len(tasks))
    passed = not report.count_verdicts(studies)[Verdict.FAIL]
    return ValidationResult(
        tables={"checks": pd.DataFrame(report.as_records(studies, as_keyword))},
        summary={"passed": passed, "checks": report.as_records(studies, as_flag)},
        passed=passed,
        _studies=studies,
    )
