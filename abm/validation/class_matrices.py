"""The growth rates of Miriti et al. (2001), from the matrices that they archived."""

import re
from collections.abc import Mapping
from itertools import product
from pathlib import Path

import numpy as np

from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.io.matrices.plausibility import warn_if_implausible
from abm.io.matrices.reader import read_matrices
from abm.theory.matrices import analyse, structure_distance
from abm.validation.checks import Check, near

Archive = dict[tuple[str, str], Floats]  # matrices by interval and subset

_NEEDS = f"Needs {option('matrices', 'FILE')}, the eight matrices of Ecological Archives M071-007."
_INTERVALS = _FIRST, _SECOND = "1984-1989", "1989-1994"
_SUBSETS = "II", "NN", "NI", "IN"  # isolated or with a neighbour, at the start and at the end
_CLASSES, _JUVENILES = ["J1", "J2", "J3", "R1", "R2", "R3"], 3
# Tables 2, 3 and 4, in the order of the subsets.
_RATES = {
    _FIRST: ("0.893", "0.781", "0.460", "0.568"),
    _SECOND: ("0.877", "0.610", "0.559", "0.471"),
}
_PLANTS_IN_1989 = {"N": (989, 109, 270, 165, 162, 83), "I": (1438, 117, 408, 408, 376, 351)}
_DISTANCES = "0.143", "0.132", "0.335", "0.367"
_UNEXPLAINED = (
    "The archived IN matrix of 1984-1989 does not give this, whichever status its juveniles are "
    "taken from. We do not know why."
)


def read_archive(path: Path, named: Mapping[str, str] | None = None) -> Archive:
    """Read the eight archived matrices from one table. `named` holds the user's headers."""
    matrices = read_matrices(path, named=named)
    found = {re.sub("[–—]", "-", matrix.name).upper(): matrix for matrix in matrices}
    archive = {}
    for interval, subset in product(_INTERVALS, _SUBSETS):
        matrix = found.get(f"{interval} {subset}") or found.get(f"{subset} {interval}")
        if matrix is None or [stage.upper() for stage in matrix.stages or ()] != _CLASSES:
            raise ShrublandError(
                f"{option('matrices')}: {path.name} has no matrix {interval} {subset} with the "
                "classes J1 to R3. Stack all eight under the header "
                f"interval,subset,to,{','.join(_CLASSES)}."
            )
        archive[interval, subset] = matrix.entries
    warn_if_implausible(matrices, _CLASSES)
    return archive


def checks(archive: Archive | None) -> list[Check]:
    """Return the checks of λ, D and elasticity. Without the archive they are marked as not run."""
    rates, distances, stasis = [], [], []
    for interval, (place, subset) in product(_INTERVALS, enumerate(_SUBSETS)):
        eigen = analyse(_by_end_status(archive, interval, subset)) if archive else None
        name, rate = f"{subset}, {interval}", eigen.growth_rate if eigen else None
        rates.append(near(f"λ of {name}", _RATES[interval][place], 0.001, rate))
        if interval == _FIRST:
            plants = np.array(_PLANTS_IN_1989[subset[1]], float)
            ours = structure_distance(eigen.stable_structure, plants)[0] if eigen else None
            distances.append(near(f"D of {name}", _DISTANCES[place], 0.001, ours))
        if (interval, subset) == (_FIRST, "IN"):
            rates[-1] = rates[-1].known_to_differ(_UNEXPLAINED)
            distances[-1] = distances[-1].known_to_differ(_UNEXPLAINED)
        if eigen and subset[0] != subset[1]:
            stasis.append(eigen.elasticity[_JUVENILES - 1, _JUVENILES - 1])
    name, largest = "Largest elasticity of J3 stasis, NI and IN", max(stasis, default=None)
    elasticity = near(name, "0.87", 0.005, largest)
    computed = [check.needing(_NEEDS) for check in (*rates, *distances, elasticity)]
    return computed + _beyond_the_archive()


def _by_end_status(archive: Archive, interval: str, subset: str) -> Floats:
    """Return a subset's matrix as the paper's tables use it.

    The archive groups juveniles by their status at the start of the interval, and the tables by
    that at the end.
    """
    juveniles, adults = archive[interval, subset[1] * 2], archive[interval, subset]
    return np.hstack([juveniles[:, :_JUVENILES], adults[:, _JUVENILES:]])


def _beyond_the_archive() -> list[Check]:
    """Return the published figures that the archived matrices cannot give, each with why."""
    return [
        Check("λ of the pooled matrix", "0.9928").known_to_differ(
            "An independent pooling of the archived matrices gives 0.956. The study's life table "
            "response experiments rest on this matrix, so they do not reproduce either."
        ),
        Check("D of the 12-state matrix, 1984-1989", "0.064").known_to_differ(
            "The archive omits juveniles' changes of status. An independent rebuilding gives 0.168."
        ),
        Check("D of the five matrices of 1989-1994", "0.135 to 0.544").known_to_differ(
            "They need the counts of 1994, which the study does not print."
        ),
        Check("Deaths in the two intervals", "1200, 1419").known_to_differ(
            "The archived matrices imply 1214 and 1929."
        ),
        Check("Recruits in the two intervals", "1882, 63").known_to_differ(
            "The archived matrices imply 1902 and 53."
        ),
    ]
