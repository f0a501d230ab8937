"""Whether matrices could be those of a living population, as they were read."""

import re
from collections.abc import Sequence

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.core.wording import listing, shortened
from abm.io.matrices.checks import DEAD, MOST_SURVIVAL
from abm.io.matrices.named import NamedMatrix
from abm.io.matrices.parts import warn_of_lone_parts
from abm.io.tables.headers import lookup_key

_GROWN = r"(?i)adult|mature|old|large|big|flower|repro|rosette|plant|tree|shrub"
_NEWBORN = r"(?i)seed|recruit|offspring|ramet|clon|bulbil|pl[aá]ntul|semilla"
_LEAST_PERCENT = 5  # a stage with this many survivors to a plant is hardly cloning
_SURELY_PERCENT = 15
_MOST_SHRINKING = 0.3  # the share of plants that might fall back by two stages or more


def check_plausible(
    matrices: Sequence[NamedMatrix], stages: Sequence[str], *, can_transpose: bool, trust: bool
) -> None:
    """Warn of parts, rows of deaths, transposed matrices and survival above 1.

    `can_transpose` says whether the caller has the setting `transpose`, and it is not in use.
    Survival that can only be in per cent is refused, unless the user says to `trust` it.
    """
    warn_of_lone_parts(matrices)
    if extra := [stage for stage in stages if re.fullmatch(f"(?i){DEAD}|totals?|sum", stage)]:
        notices.warn(
            f"{listing(extra)} was read as a stage of living plants, which makes λ wrong. Remove "
            "its row and its column."
        )
        return
    turned = [matrix for matrix in matrices if _looks_transposed(matrix, stages)]
    if turned:
        _warn_of_transposed(turned, can_transpose and len(turned) == len(matrices))
    names = {matrix.name for matrix in turned}
    too_high = [
        m
        for m in matrices
        if m.name not in names and _survival(m.entries, stages).max() > MOST_SURVIVAL
    ]
    if too_high:
        _object_to_survival(too_high, stages, trust)


def _looks_transposed(matrix: NamedMatrix, stages: Sequence[str]) -> bool:
    """Tell whether fecundities are in the first column, or the rows are headed "from"."""
    entries = matrix.entries
    if (np.triu(entries, 1) > 1).any():  # fecundities are where they belong
        return False
    if re.fullmatch("from(stage|class)?(to)?", lookup_key(matrix.row_title)):
        return True
    survives = entries[1:, 1:].sum(axis=1) <= MOST_SURVIVAL
    fecund = entries[1:, 0].sum() > MOST_SURVIVAL
    return bool(fecund and survives.all()) and not _oldest_first(entries, stages)


def _oldest_first(entries: Floats, stages: Sequence[str]) -> bool:
    """Tell whether the stages are listed backwards, by names or by fecundities at the foot."""
    if re.search(_GROWN, stages[0]) and not re.search(_NEWBORN, stages[0]):
        return not re.search(_GROWN, stages[-1])
    return bool((entries[-1, :-1] > 1).sum() > 1 and (entries[:-1] <= 1).all())


def _warn_of_transposed(matrices: Sequence[NamedMatrix], offer_setting: bool) -> None:
    first = matrices[0]
    sign = "its first stage yields more than one later plant, and the others few offspring"
    if lookup_key(first.row_title).startswith("from"):
        sign = f'"{shortened(first.row_title)}" heads the rows'
    setting = f" with {option('transpose', True)}" * offer_setting
    notices.warn(
        f'"{shortened(first.name)}" may be the wrong way round: {sign}. Rows are read as the '
        f"stages that plants go to. If plants come from them, transpose the table{setting}: λ is "
        f"the same, but all else differs.{_also(matrices[1:])}"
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
    staying_or_growing = np.tril(entries)[1:]
    if _mostly_above(staying_or_growing.sum(axis=0), _LEAST_PERCENT):
        return staying_or_growing.sum(axis=0)  # every entry is large, so none marks offspring
    from_later = (np.triu(entries, 1) > 1) | (np.triu(entries, 2) > _MOST_SHRINKING)
    takes_offspring = from_later[1:].any(axis=1)
    return staying_or_growing[~takes_offspring].sum(axis=0)


def _mostly_above(survival: Floats, limit: float) -> bool:
    """Tell whether survival passes a limit in most of the stages that have any, and in several."""
    above = np.count_nonzero(survival > limit)
    return bool(above > max(np.count_nonzero(survival) / 2, 1))


def _object_to_survival(
    matrices: Sequence[NamedMatrix], stages: Sequence[str], trust: bool
) -> None:
    """Warn of survival above 1, or refuse it if it is far above in most stages."""
    first = max(
        matrices, key=lambda m: _mostly_above(_survival(m.entries, stages), _SURELY_PERCENT)
    )
    survival, also = (
        _survival(first.entries, stages),
        _also([m for m in matrices if m is not first]),
    )
    worst = int(survival.argmax())
    fault = (
        f'In "{shortened(first.name)}", each plant of stage "{shortened(stages[worst])}" leaves '
        f"{survival[worst]:.3g} that stay or grow, but survival cannot pass 1.{also}"
    )
    if _mostly_above(survival, _LEAST_PERCENT):
        fault += (
            " If entries are percentages, divide them by 100, or in a table write % after each. If "
            "they count plants, divide each column by the plants that began in it."
        )
        if _mostly_above(survival, _SURELY_PERCENT) and not trust:
            raise ShrublandError(f"{fault} If they are right, add {option('trust', True)}.")
        notices.warn(fault)
        return
    # With only a seed bank and plants, an annual's offspring do come up in the second stage.
    annual = len(stages) == 2 and all(
        m.entries[0, 0] > 0 and m.entries[1, 0] <= 1 and m.entries[0, 1] > 1 for m in matrices
    )
    (notices.note if annual else notices.warn)(
        f"{fault} Unless that includes clones or seedlings, look for a mistyped entry, or a "
        "percentage without its sign."
    )


def _also(matrices: Sequence[NamedMatrix]) -> str:
    """Return a sentence that names further matrices with the same fault, if there are any."""
    others = [matrix.name for matrix in matrices]
    return f" So too in {listing(others)}." if others else ""
