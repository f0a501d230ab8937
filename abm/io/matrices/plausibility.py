"""Whether matrices could be those of a living population, as they were read."""

import re
from collections.abc import Sequence

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.wording import listing, shortened
from abm.io.matrices.checks import MOST_SURVIVAL
from abm.io.matrices.named import NamedMatrix
from abm.io.matrices.parts import warn_of_lone_part
from abm.io.tables.headers import lookup_key

_NO_STAGE = "(?i)dead|deaths?|died|mortality|muert[aeo]s?|morte?s?|tot|totals?|sum"
_GROWN = r"(?i)adult|mature|old|large|big|flower|repro|rosette|plant|tree|shrub"
_NEWBORN = r"(?i)seed|recruit|offspring|ramet|clon|bulbil|pl[aá]ntul|semilla"
_LEAST_PERCENT = 5  # a stage with this many survivors to a plant is hardly cloning
_MOST_SHRINKING = 0.3  # the share of plants that might fall back by two stages or more


def warn_if_implausible(matrices: Sequence[NamedMatrix], stages: Sequence[str]) -> None:
    """Warn of parts that were not added, rows of deaths or of origins, and survival above 1."""
    warn_of_lone_part(matrix.name for matrix in matrices)
    births = [m.name for m in matrices if m.entries[0, 1:].any() and not m.entries[1:].any()]
    if 0 < len(births) < len(matrices):
        notices.warn(
            f"{listing(births[:1])} holds nothing but fecundities. If the matrices are parts of "
            'one, name them "matU" and "matF", after any site or year, and they will be added.'
        )
    if extra := [stage for stage in stages if re.fullmatch(_NO_STAGE, stage)]:
        notices.warn(
            f"{listing(extra)} was read as a stage of living plants, which makes λ wrong. Remove "
            "its row and its column."
        )
    elif turned := [matrix for matrix in matrices if _has_origins_in_rows(matrix)]:
        notices.warn(
            f'In {listing([matrix.name for matrix in turned])}, "{turned[0].row_title}" heads the '
            "rows, but rows are read as the stages that plants go to. If plants come from them, "
            "transpose the table: λ is the same, but all else differs."
        )
    elif high := [m for m in matrices if _survival(m.entries, stages).max() > MOST_SURVIVAL]:
        _warn_of_survival(high, stages)


def _has_origins_in_rows(matrix: NamedMatrix) -> bool:
    """Tell whether the rows are headed "from", and no fecundity shows that to be a slip."""
    titled = re.fullmatch("from(stage|class)?(to)?", lookup_key(matrix.row_title))
    return bool(titled) and not (np.triu(matrix.entries, 1) > 1).any()


def _warn_of_survival(matrices: Sequence[NamedMatrix], stages: Sequence[str]) -> None:
    survival = _survival(matrices[0].entries, stages)
    worst = stages[int(survival.argmax())]
    # With only a seed bank and plants, an annual's offspring do come up in the second stage.
    annual = len(stages) == 2 and all(
        m.entries[0, 0] > 0 and m.entries[1, 0] <= 1 < m.entries[0, 1] for m in matrices
    )
    (notices.note if annual else notices.warn)(
        f"In {listing([matrix.name for matrix in matrices])}, survival passes 1: each plant of "
        f'stage "{shortened(worst)}" leaves {survival.max():.3g} that stay or '
        "grow. Clones or seedlings may explain it. If not, write % after each percentage and "
        "leave the fecundities as they are; or divide counts by the plants that began in their "
        "column; or transpose the table if its rows are the stages that plants come from."
    )


def _survival(entries: Floats, stages: Sequence[str]) -> Floats:
    """Return the least share of each stage that lives on, by staying or growing.

    Offspring may enter the first stage, and any other that takes more from later plants than
    shrinking could give, as where several patches share a matrix.
    """
    if _oldest_first(entries, stages) and not _oldest_first(entries[::-1, ::-1], stages[::-1]):
        return _survival(entries[::-1, ::-1], stages[::-1])[::-1]
    newborn = np.array([bool(re.search(_NEWBORN, stage)) for stage in stages])
    entries = np.where(np.outer(newborn, ~newborn), 0, entries)  # wherever those are listed
    onward = np.tril(entries)[1:]
    totals = onward.sum(axis=0)
    if np.count_nonzero(totals > _LEAST_PERCENT) > max(np.count_nonzero(totals) / 2, 1):
        return totals  # most entries are large, so none marks offspring
    from_later = (np.triu(entries, 1) > 1) | (np.triu(entries, 2) > _MOST_SHRINKING)
    return onward[~from_later[1:].any(axis=1)].sum(axis=0)


def _oldest_first(entries: Floats, stages: Sequence[str]) -> bool:
    """Tell whether the stages are listed backwards, by names or by fecundities at the foot."""
    if re.search(_GROWN, stages[0]) and not re.search(_NEWBORN, stages[0]):
        return not re.search(_GROWN, stages[-1])
    return bool((entries[-1, :-1] > 1).sum() > 1 and (entries[:-1] <= 1).all())
