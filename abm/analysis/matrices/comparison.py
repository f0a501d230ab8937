"""A user's matrices: what to beware of in each, and how they differ."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.matrices.reader import NamedMatrix, read_matrices
from abm.theory import ltre
from abm.theory.matrices import (
    Eigen,
    analyse,
    approximate_log_growth,
    growth_rates,
    simulated_log_growth,
)


@dataclass(frozen=True)
class Comparison:
    reference: Floats
    effects: list[ltre.Effect]
    variance_contributions: Floats | None
    summary: dict[str, float]


def gather(files: Sequence[Path], reference: str | None) -> tuple[list[NamedMatrix], list[str]]:
    """The matrices of all files under distinct names, and the stages that they share."""
    found = [(file, matrix) for file in files for matrix in read_matrices(file)]
    uses = Counter(matrix.name for _, matrix in found)
    matrices = [
        replace(own, name=" ".join([str(file), *own.levels.values()]), levels={})
        if uses[own.name] > 1
        else own
        for file, own in found
    ]
    if len({own.name for own in matrices}) < len(matrices):
        raise ShrublandError("The same matrix is given twice. Name each file once.")
    first = next((own for own in matrices if own.stages), matrices[0])
    stages = first.stages or [str(number + 1) for number in range(len(first.entries))]
    for own in matrices:
        if len(own.entries) != len(stages) or (own.stages or stages) != stages:
            raise ShrublandError(
                f'"{own.name}" has the stages '
                f"{listing(own.stages) if own.stages else len(own.entries)}, "
                f'but "{first.name}" has {listing(stages)}. Give them the same stages, or analyse '
                "them one at a time."
            )
    if reference == "mean" and "mean" not in uses:
        mean = np.mean([own.entries for own in matrices], axis=0)
        matrices.append(NamedMatrix("mean", {}, stages, mean))
        notices.note(f'"mean" is worked out here, from the other {len(found):,}, entry by entry.')
    return matrices, stages


def checked(matrices: Sequence[NamedMatrix], stages: Sequence[str]) -> dict[str, Eigen]:
    """Each eigen-analysis, with a warning for whatever it leaves undefined or misleading."""
    eigens = {own.name: analyse(own.entries) for own in matrices}
    left_out = {}
    for name, eigen in eigens.items():
        _warn_of_oddities(f'"{name}"', eigen)
        if eigen.reducible and eigen.unique and eigen.growth_rate:
            left_out[name] = [
                own for own, inside in zip(stages, eigen.core, strict=True) if not inside
            ]
    if left_out:
        first, *others = left_out
        notices.warn(
            f'"{first}" is reducible: the life cycle that sets λ leaves out '
            f"{listing(left_out[first])}, so growth may depend on the starting stages. Check for a "
            "missing transition." + f" Also reducible: {listing(others)}." * bool(others)
        )
    return eigens


def _warn_of_oddities(subject: str, eigen: Eigen) -> None:
    undefined = "The stable structure, reproductive value, sensitivity and elasticity are undefined"
    if eigen.growth_rate == 0:
        notices.warn(
            f"{subject} is reducible, and no stage leads back to itself, so λ is 0. {undefined}. "
            "Check for a missing fecundity."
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


def compare(matrices: Sequence[NamedMatrix], reference: str | None, seed: int) -> Comparison:
    """LTRE against `reference`, or a matrix named as a summary, or the mean; and stochastic λ."""
    named = {own.name: own.entries for own in matrices}
    if reference is None and (summaries := [n for n in named if n.lower() in ("mean", "pooled")]):
        reference = summaries[0]
        notices.note(f'"{reference}" is the reference, and no treatment. --reference sets another.')
    if reference is not None and (reference not in named or len(named) == 1):
        raise ShrublandError(
            f'--reference "{reference}" must be one of two or more matrices: {listing([*named])}.'
        )
    treatments = [own for own in matrices if own.name != reference]
    stack = np.array([own.entries for own in treatments])
    base = stack.mean(axis=0) if reference is None else named[reference]
    effects = [ltre.effect_of("matrix", (own.name,), own.entries, base) for own in treatments]
    effects += _factorial_effects(treatments, base)
    summary = {"lambda_of_reference": float(growth_rates(base))}
    variance = None
    if len(stack) > 1:
        variance = ltre.variance_contributions(stack, base)
        simulated, error = simulated_log_growth(stack, seed)
        if np.isinf(simulated):
            notices.warn("Some sequences of these matrices leave no plant: stochastic λ is 0.")
        summary |= {
            "lambda_of_mean": float(growth_rates(stack.mean(axis=0))),
            "variance_of_lambda": float(growth_rates(stack).var(ddof=1)),
            "variance_by_ltre": float(variance.sum()),
            "stochastic_lambda": float(np.exp(simulated)),
            "log_growth_simulated": simulated,
            "log_growth_standard_error": error,
            "log_growth_tuljapurkar": approximate_log_growth(stack),
        }
    if np.isnan([*summary.values(), *(own.contributions.sum() for own in effects)]).any():
        notices.warn("Comparisons that need an undefined sensitivity or logarithm are left empty.")
    return Comparison(base, effects, variance, summary)


def _factorial_effects(treatments: Sequence[NamedMatrix], base: Floats) -> list[ltre.Effect]:
    """Where two labels, or the two words of each name, cross in every combination."""
    headers = list(treatments[0].levels)
    labelled = len(headers) == 2 and all(list(own.levels) == headers for own in treatments)
    labels = [list(own.levels.values()) if labelled else own.name.split() for own in treatments]
    if any(len(pair) != 2 for pair in labels):
        return []
    cells = {(a, b): own.entries for (a, b), own in zip(labels, treatments, strict=True)}
    first, second = ltre.level_means(cells, 0), ltre.level_means(cells, 1)
    if min(len(first), len(second)) < 2:
        return []
    if len(first) * len(second) != len(treatments):
        notices.note("Some combinations of the two labels are absent, so there is no two-way LTRE.")
        return []
    terms = headers if labelled and len(set(headers)) == 2 else ["first word", "second word"]
    return ltre.two_way_effects(cells, {terms[0]: first, terms[1]: second}, base)
