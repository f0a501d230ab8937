"""Gathering a user's matrices, and comparing them by LTRE and stochastic growth."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.core.wording import listing
from abm.io.matrices.in_memory import MatrixSource, matrices_of
from abm.io.matrices.named import NamedMatrix
from abm.io.matrices.parts import with_parts_added
from abm.io.matrices.plausibility import warn_if_implausible
from abm.io.matrices.reader import read_matrices
from abm.theory import ltre
from abm.theory.matrices import approximate_log_growth, growth_rates, simulated_log_growth


@dataclass(frozen=True)
class Comparison:
    """How matrices differ from a reference: a life table response experiment (LTRE).

    `effects` is the fixed design, and has at least one. `variance_contributions` is the random
    design, or None for a single treatment. `summary` holds the overall rates, by JSON key.
    """

    reference: Floats
    effects: list[ltre.Effect]
    variance_contributions: Floats | None
    summary: dict[str, float]


def gather(
    sources: Sequence[MatrixSource], reference: str | None, named: Mapping[str, str]
) -> tuple[list[NamedMatrix], list[str]]:
    """Return the matrices of all sources under distinct names, and the stages that they share.

    If `reference` is "mean" and no matrix is so named, their mean is added under that name.
    `named` holds the user's headers by role.
    """
    found = list(_with_origins(sources, named))
    if not found:
        raise ShrublandError("There is no matrix to analyse. Give a file, array or DataFrame.")
    uses = Counter(matrix.name for _, matrix in found)
    matrices = [
        replace(matrix, name=" ".join([origin, *matrix.levels.values()]), levels={})
        if uses[matrix.name] > 1
        else matrix
        for origin, matrix in found
    ]
    if len({matrix.name for matrix in matrices}) < len(matrices):
        raise ShrublandError("The same matrix is given twice. Name each file once.")
    stages = _shared_stages(matrices)
    matrices = with_parts_added(matrices)
    warn_if_implausible(matrices, stages)
    if reference == "mean" and "mean" not in uses:
        notices.note(
            f'"mean" is worked out here, from the other {len(matrices):,}, entry by entry.'
        )
        mean = np.mean([matrix.entries for matrix in matrices], axis=0)
        matrices.append(NamedMatrix("mean", {}, stages, mean))
    return matrices, stages


def _with_origins(
    sources: Sequence[MatrixSource], named: Mapping[str, str]
) -> Iterator[tuple[str, NamedMatrix]]:
    """Yield each matrix after its source's path or name, which tells namesakes apart."""
    for number, source in enumerate(sources, 1):
        if isinstance(source, str | PathLike):
            yield from (
                (str(source), matrix) for matrix in read_matrices(Path(source), None, named)
            )
            continue
        unnamed = f"matrix {number}" if len(sources) > 1 else "matrix"
        for key, held in source.items() if isinstance(source, Mapping) else [(unnamed, source)]:
            name = " ".join(map(str, key)) if isinstance(key, tuple) else str(key)
            yield from ((name, matrix) for matrix in matrices_of(held, name, named))


def _shared_stages(matrices: Sequence[NamedMatrix]) -> list[str]:
    """Return the stages' names, or "1", "2"... if no matrix has any. All must agree."""
    first = next((matrix for matrix in matrices if matrix.stages), matrices[0])
    stages = first.stages or [str(number + 1) for number in range(len(first.entries))]
    for matrix in matrices:
        if len(matrix.entries) != len(stages) or (matrix.stages or stages) != stages:
            raise ShrublandError(
                f'"{matrix.name}" has the stages '
                f"{listing(matrix.stages) if matrix.stages else len(matrix.entries)}, "
                f'but "{first.name}" has {listing(stages)}. Give them the same stages, or analyse '
                "them one at a time."
            )
    return stages


def compare(matrices: Sequence[NamedMatrix], reference: str | None, seed: int) -> Comparison:
    """Return the LTRE of several matrices, with their stochastic growth rate.

    The reference is the matrix so named, or else one named "mean" or "pooled", or else their mean.
    """
    named = {each.name: each.entries for each in matrices}
    setting = option("reference")
    if reference is None and (summaries := [n for n in named if n.lower() in ("mean", "pooled")]):
        reference = summaries[0]
        notices.note(f'"{reference}" is the reference, and no treatment. {setting} sets another.')
    if reference is not None and (reference not in named or len(named) == 1):
        raise ShrublandError(
            f'{setting} "{reference}" must be one of two or more matrices: {listing([*named])}.'
        )
    treatments = [each for each in matrices if each.name != reference]
    stack = np.array([each.entries for each in treatments])
    base = stack.mean(axis=0) if reference is None else named[reference]
    effects = [ltre.effect_of("matrix", (each.name,), each.entries, base) for each in treatments]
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
    if np.isnan([*summary.values(), *(e.contributions.sum() for e in effects)]).any():
        notices.warn("Comparisons that need an undefined sensitivity or logarithm are left empty.")
    return Comparison(base, effects, variance, summary)


def _factorial_effects(treatments: Sequence[NamedMatrix], base: Floats) -> list[ltre.Effect]:
    """Return main effects and interactions, if the treatments cross two factors completely.

    The factors are two columns of labels, or else the two words of each name.
    """
    headers = list(treatments[0].levels)
    labelled = len(headers) == 2 and all(list(each.levels) == headers for each in treatments)
    labels = [list(each.levels.values()) if labelled else each.name.split() for each in treatments]
    if any(len(pair) != 2 for pair in labels):
        return []
    cells = {(a, b): each.entries for (a, b), each in zip(labels, treatments, strict=True)}
    first, second = ltre.level_means(cells, 0), ltre.level_means(cells, 1)
    if min(len(first), len(second)) < 2:
        return []
    if len(first) * len(second) != len(treatments):
        notices.note("Some combinations of the two labels are absent, so there is no two-way LTRE.")
        return []
    terms = headers if labelled else ["first word", "second word"]
    return ltre.two_way_effects(cells, {terms[0]: first, terms[1]: second}, base)
