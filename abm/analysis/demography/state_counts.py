"""Counts of plants by size class and neighbour status, and the matrices that they give.

States are the classes with a neighbour (N), then the isolated ones (I). Every array may have
leading axes, for intervals or for bootstrap samples.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from abm.core.arrays import Floats

JuvenileStatus = Literal["start", "end"]

SUBSETS = ("II", "NI", "IN", "NN")  # by status at the start of an interval, and at its end
MEGAMATRIX, UNSTRUCTURED = "megamatrix", "all"


class CensusMatrix(NamedTuple):
    """A projection matrix in its two parts. A class that had no plants has a column of NaN."""

    transitions: Floats
    fecundity: Floats
    observed: Floats  # plants in each class at the interval's end

    @property
    def matrix(self) -> Floats:
        return self.transitions + self.fecundity


@dataclass(frozen=True)
class StateCounts:
    """The counts of one interval, or of several added together."""

    fates: Floats  # to each state and, in a last row, to death; from each state
    recruits: Floats  # under an adult, and in the open
    surface: Floats  # summed over each class's adults at the start; 0 for juveniles
    observed: Floats  # in each state at the end
    first_adult: int

    @property
    def at_start(self) -> Floats:
        """The plants that start in each state."""
        return self.fates.sum(axis=-2)

    def __add__(self, other: Self) -> Self:
        added = ("fates", "recruits", "surface", "observed")
        return replace(self, **{name: getattr(self, name) + getattr(other, name) for name in added})

    def resampled(self, samples: int, random: np.random.Generator) -> Self:
        """Return bootstrap samples: fates multinomial in each starting state, recruits Poisson."""
        plants = self.at_start
        chances = (self.fates / np.maximum(plants, 1)).T
        fates = random.multinomial(plants.astype(np.int64), chances, (samples, len(plants)))
        recruits = random.poisson(self.recruits, (samples, 2)).astype(np.float64)
        return replace(self, fates=fates.swapaxes(-1, -2).astype(np.float64), recruits=recruits)

    def recruits_per_adult(self) -> Floats:
        """Return recruits per adult, with a row for each status of recruit and a column per class.

        Parents are unknown, so recruits are credited to adults in proportion to canopy surface.
        """
        plants = np.add(*np.split(self.at_start, 2, axis=-1))
        share = self.surface / (self.surface.sum() or 1) / np.maximum(plants, 1)
        return self.recruits[..., None] * share[..., None, :]

    def projections(self, juveniles: JuvenileStatus = "end") -> dict[str, CensusMatrix]:
        """Return each kind of matrix, by its name.

        "megamatrix" has every state, and "all" ignores neighbours. "N" and "I" hold all fates of
        the plants that start in that status. Each of `SUBSETS` holds only the adults that start
        and end as its name says, with the juveniles of the status that `juveniles` picks.
        """
        classes = len(self.surface)
        part = {"N": slice(0, classes), "I": slice(classes, 2 * classes)}
        alive, plants = self.fates[..., :-1, :], self.at_start[..., None, :]
        born = dict(zip("NI", np.moveaxis(self.recruits_per_adult(), -2, 0), strict=True))
        seen = {status: self.observed[states] for status, states in part.items()}
        chances = _per_plant(alive, plants)
        either_end = alive[..., part["N"], :] + alive[..., part["I"], :]
        by_start = _per_plant(either_end, plants)
        all_born = _in_first_row(born["N"] + born["I"])

        # A state that no plant starts in or enters plays no part.
        unused = (self.at_start == 0) & (alive.sum(axis=-1) == 0)
        unused[..., ::classes] &= self.recruits == 0
        whole = np.concatenate([np.tile(_in_first_row(born[end]), 2) for end in "NI"], axis=-2)
        as_one = _per_plant(
            *(both[..., part["N"]] + both[..., part["I"]] for both in (either_end, plants))
        )
        projections = {
            MEGAMATRIX: CensusMatrix(
                np.where(unused[..., None, :], 0, chances), whole, self.observed
            ),
            UNSTRUCTURED: CensusMatrix(as_one, all_born, seen["N"] + seen["I"]),
        }
        for status, states in part.items():
            projections[status] = CensusMatrix(by_start[..., states], all_born, seen[status])
        adult = np.arange(classes) >= self.first_adult
        for subset in SUBSETS:
            start, end = subset[0], subset[1]
            young = by_start[..., part[end if juveniles == "end" else start]]
            transitions = np.where(adult, chances[..., part[end], part[start]], young)
            projections[subset] = CensusMatrix(transitions, _in_first_row(born[end]), seen[end])
        return projections


def _per_plant(counts: Floats, plants: Floats) -> Floats:
    return counts / np.where(plants > 0, plants, np.nan)


def _in_first_row(values: Floats) -> Floats:
    """Return a fecundity matrix, in which all recruits enter the first class."""
    square = np.zeros((*values.shape, values.shape[-1]))
    square[..., 0, :] = values
    return square
