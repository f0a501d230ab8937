"""`abm.matrix`: the long-run behaviour of projection matrices, and how they differ."""

import math
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd
from pydantic import NonNegativeInt

from abm.analysis.matrices.comparison import Comparison, compare, gather
from abm.analysis.matrices.diagnostics import analyse_each
from abm.analysis.matrices.tables import comparison_tables, effect_table, entry_table, stage_table
from abm.api.arguments import public
from abm.api.result import Drawing, NamedTable, Result
from abm.core.summaries import aligned
from abm.io.matrices.in_memory import MatrixSource
from abm.theory.matrices import Eigen, analyse

_MOST_SHOWN = 30
_LABELS = {
    "lambda_of_reference": "λ of the reference",
    "lambda_of_mean": "λ of the mean matrix",
    "variance_of_lambda": "Variance of λ",
    "variance_by_ltre": "  by random LTRE",
    "stochastic_lambda": "Stochastic λ",
    "log_growth_simulated": "  its logarithm",
    "log_growth_standard_error": "  standard error",
    "log_growth_tuljapurkar": "  by Tuljapurkar's formula",
}
_IN_SUMMARY = (
    *("damping_ratio", "reducible", "stable_structure", "reproductive_value"),
    *("sensitivity", "elasticity"),
)


class MatrixResult(Result):
    """The eigen-analysis of each matrix and, of several, their life table response experiment.

    Its figures are "elasticity" and "structure", both of the reference if there are several
    matrices, and then also "ltre_fixed" and "ltre_random".

    Attributes
    ----------
    growth : DataFrame
        Each matrix's `lambda` and `damping_ratio`.
    stages : DataFrame
        Each stage's share of the `stable_structure`, and its `reproductive_value`.
    entries : DataFrame
        Each entry's `value`, and the `sensitivity` and `elasticity` of λ to it.
    ltre : DataFrame or None
        Each treatment's exact `effect` on λ, and the `sum_of_contributions` that estimates it.
        None for a single matrix.
    ltre_fixed, ltre_random : DataFrame or None
        Each entry's `contribution` to each effect, and to the variance of λ.
    """

    growth = NamedTable()
    stages = NamedTable()
    entries = NamedTable()
    ltre = NamedTable()
    ltre_fixed = NamedTable()
    ltre_random = NamedTable()
    _reference: Eigen
    _comparison: Comparison | None
    _file_names: ClassVar = {"ltre": "ltre_effects.csv"}

    def _figures(self) -> dict[str, Drawing]:
        from abm.viz.matrices import comparison_figures, draw_entries, draw_structure

        eigen, comparison, stages = self._reference, self._comparison, self.summary["stages"]
        title = "Elasticity of the reference" if comparison else "Elasticity"
        figures: dict[str, Drawing] = {
            "elasticity": partial(draw_entries, eigen.elasticity, stages, title),
            "structure": partial(draw_structure, eigen.stable_structure, stages),
        }
        if comparison:
            figures |= comparison_figures(self.ltre, comparison.variance_contributions, stages)
        return figures

    def __str__(self) -> str:
        if self._comparison is None:
            return _describe_one(self._reference, self.summary["stages"])
        rates = {
            name: f"{rate:>8.4f}  {_number(damping_ratio):>13}"
            for name, rate, damping_ratio in self.growth.itertuples(index=False)
        }
        overall = {_LABELS[key]: _number(v, ".4g") for key, v in self._comparison.summary.items()}
        effects = {" ".join(e.levels): f"{e.exact:>+11.4f}" for e in self._comparison.effects}
        return (
            f"{_first_rows('       λ  damping ratio', rates)}\n\n{aligned(overall)}\n\n"
            f"{_first_rows('effect on λ', effects)}"
        )


@public
def matrix(
    *files_or_arrays: MatrixSource,
    reference: str | None = None,
    seed: NonNegativeInt = 1,
    column: dict[str, str] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> MatrixResult:
    """Analyse projection matrices: λ, elasticity, LTRE and stochastic growth (Caswell 2001).

    Columns are the stages that plants come from, and rows those that they go to.

    Parameters
    ----------
    *files_or_arrays : path, array, nested list, DataFrame, or dict of these by name
        Each holds one matrix or several, all with the same stages. A DataFrame's labels name the
        stages, or it may be laid out as a file is. An array of three dimensions is a stack.
        Arrays outside a dict are called "matrix 1", "matrix 2" and so on. Parts of one matrix,
        named as "matU" and "matF" are, are added.
    reference : str, optional
        The matrix to compare the others with. By default one named "mean" or "pooled", or else
        their mean.
    seed : int
        For the simulation of stochastic growth.
    column : dict, optional
        Headers that are not recognised, by role: "from", "to", "value" (the entries) and "matrix"
        (the labels that tell matrices apart, as "site+year"). "none" leaves a role unfilled.
    out : path, optional
        Also save the result in this folder.
    overwrite : bool
        Whether to replace the files already in `out`.

    Returns
    -------
    MatrixResult
        With the tables `growth`, `stages` and `entries` and, for several matrices, `ltre`.

    Examples
    --------
    >>> import abm
    >>> wet, dry = [[0, 4], [0.5, 1]], [[0, 1], [0.5, 0.5]]
    >>> round(abm.matrix(wet).summary["lambda"], 6)
    2.0
    >>> abm.matrix({"wet": wet, "dry": dry}, reference="dry").ltre.round(2)
         term level  effect  sum_of_contributions
    0  matrix   wet     1.0                  0.97
    """
    matrices, stages = gather(files_or_arrays, reference, column or {})
    eigens = analyse_each(matrices, stages)
    rates = [(name, eigen.growth_rate, eigen.damping_ratio) for name, eigen in eigens.items()]
    by_stage = (stage_table({"matrix": name}, stages, eigen) for name, eigen in eigens.items())
    by_entry = (
        entry_table({"matrix": each.name}, stages, eigens[each.name], value=each.entries)
        for each in matrices
    )
    tables = {
        "growth": pd.DataFrame(rates, columns=["matrix", "lambda", "damping_ratio"]),
        "stages": pd.concat(by_stage, ignore_index=True),
        "entries": pd.concat(by_entry, ignore_index=True),
    }
    described = [_summary_of(name, eigen) for name, eigen in eigens.items()]
    if len(matrices) == 1 and reference is None:
        comparison, summary = None, described[0]
    else:
        comparison = compare(matrices, reference, seed)
        totals, variance = effect_table(comparison.effects), comparison.variance_contributions
        tables |= comparison_tables(comparison.effects, totals, variance, stages)
        tables["ltre"] = tables.pop("ltre_effects")
        summary = {"matrices": described, **comparison.summary, "ltre": totals.to_dict("records")}
    return MatrixResult(
        tables=tables,
        summary={"stages": stages} | summary,
        _reference=analyse(comparison.reference) if comparison else eigens[matrices[0].name],
        _comparison=comparison,
    )


def _summary_of(name: str, eigen: Eigen) -> dict[str, Any]:
    return {"name": name, "lambda": eigen.growth_rate} | {k: getattr(eigen, k) for k in _IN_SUMMARY}


def _describe_one(eigen: Eigen, stages: list[str]) -> str:
    rates = f"λ = {eigen.growth_rate:.4f}; damping ratio {_number(eigen.damping_ratio)}"
    if not eigen.unique:
        return rates
    totals = eigen.elasticity.sum(axis=0)
    columns = zip(stages, eigen.stable_structure, eigen.reproductive_value, totals, strict=True)
    rows = {stage: f"{w:>12.4f}  {v:>18,.3f}  {e:>10.4f}" for stage, w, v, e in columns}
    to, origin = divmod(int(eigen.elasticity.argmax()), len(stages))
    return (
        f"{rates}\n{_first_rows('stable share  reproductive value  elasticity', rows)}\n"
        f"The largest elasticity is {eigen.elasticity.max():.3f}, from stage {stages[origin]} "
        f"to stage {stages[to]}."
    )


def _first_rows(heading: str, rows: dict[str, str]) -> str:
    """Return labelled rows under a heading, cut short if there are many."""
    text = aligned({"": heading} | dict(list(rows.items())[:_MOST_SHOWN]))
    return f"{text}\n  and {len(rows) - _MOST_SHOWN:,} more" if len(rows) > _MOST_SHOWN else text


def _number(value: float, form: str = ".4f") -> str:
    return "undefined" if math.isnan(value) else format(value, form)
