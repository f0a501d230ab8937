"""The eigen-analysis of a user's matrices, with warnings where it is undefined or misleading."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from abm.core import notices
from abm.core.wording import listing
from abm.io.matrices.named import NamedMatrix
from abm.theory.matrices import Eigen, analyse


def analyse_each(matrices: Sequence[NamedMatrix], stages: Sequence[str]) -> dict[str, Eigen]:
    """Return each eigen-analysis by name, and warn of reducible and periodic matrices."""
    eigens = {matrix.name: analyse(matrix.entries) for matrix in matrices}
    for name, eigen in eigens.items():
        _warn_of_oddities(f'"{name}"', eigen)
    # Those whose λ is not unique have been warned of above.
    if reducible := [name for name, eigen in eigens.items() if eigen.reducible and eigen.unique]:
        first, *others = reducible
        left_out = list(compress(stages, ~eigens[first].core))
        notices.warn(
            f'"{first}" is reducible: the life cycle that sets λ leaves out {listing(left_out)}, '
            "so growth may depend on the starting stages. Check for a missing transition."
            + (f" Also reducible: {listing(others)}." if others else "")
        )
    return eigens


def _warn_of_oddities(subject: str, eigen: Eigen) -> None:
    undefined = "The stable structure, reproductive value, sensitivity and elasticity are undefined"
    if eigen.growth_rate == 0:
        notices.warn(
            f"{subject} is reducible, and no stage leads back to itself, so λ is 0. {undefined}. "
            'Check for a missing transition or fecundity. Parts named "matU" and "matF" are added.'
        )
    elif not eigen.unique:
        notices.warn(
            f"{subject} is reducible, and separate parts of it share the same λ. {undefined}. "
            "Analyse the parts apart, or add the flows that join them."
        )
    if eigen.reproductive_value[0] == 0:
        notices.note(f"In {subject}, reproductive value is 1 for the first stage that has any.")
    if eigen.periodic:
        notices.warn(f"{subject} is periodic: its structure cycles, and never settles.")
    if np.isinf(eigen.damping_ratio):
        notices.note(f"{subject} has no second eigenvalue above 0: its damping ratio is infinite.")
