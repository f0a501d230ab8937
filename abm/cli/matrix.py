"""`shrubland matrix`: the algebra of a user's projection matrices."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from abm.cli import console, options
from abm.cli.results import write_results

if TYPE_CHECKING:
    from abm.analysis.matrices.comparison import Comparison
    from abm.io.matrices.reader import NamedMatrix
    from abm.theory.matrices import Eigen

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


def matrix(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Square tables: columns are origins, rows destinations."),
    ],
    reference: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The matrix to compare the others with; by default one named mean or pooled, or "
            "else their mean.",
        ),
    ] = None,
    seed: Annotated[int, Option(min=0, help="For the stochastic growth rate.")] = 1,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Analyse projection matrices: λ, elasticity, LTRE and stochastic growth."""
    from abm.analysis.matrices.comparison import checked, compare, gather
    from abm.analysis.matrices.tables import effect_table

    matrices, stages = gather(files, reference)
    eigens = checked(matrices, stages)
    several = len(matrices) > 1 or reference is not None
    comparison = compare(matrices, reference, seed) if several else None
    if out is not None:
        _write(out, overwrite, matrices, stages, eigens, comparison)
    if as_json:
        described = [{"name": name} | _described(eigen) for name, eigen in eigens.items()]
        if comparison is None:
            console.say_json({"stages": stages} | described[0])
        else:
            effects = effect_table(comparison.effects).to_dict("records")
            console.say_json(
                {"stages": stages, "matrices": described, **comparison.summary, "ltre": effects}
            )
        return
    if comparison is None:
        _say_one(eigens[matrices[0].name], stages)
    else:
        _say_several(eigens, comparison)
    console.say(
        f"Tables and figures are in {out}" if out else "Add --out DIR for tables and figures."
    )


def _described(eigen: "Eigen") -> dict[str, Any]:
    return {
        "lambda": eigen.growth_rate,
        "damping_ratio": eigen.damping_ratio,
        "reducible": eigen.reducible,
        "stable_structure": eigen.stable_structure.tolist(),
        "reproductive_value": eigen.reproductive_value.tolist(),
        "sensitivity": eigen.sensitivity.tolist(),
        "elasticity": eigen.elasticity.tolist(),
    }


def _number(value: float, form: str = ".4f") -> str:
    return "undefined" if value != value else format(value, form)


def _say_table(heading: str, rows: dict[str, str]) -> None:
    console.say_rows({"": heading} | dict(list(rows.items())[:_MOST_SHOWN]))
    if len(rows) > _MOST_SHOWN:
        console.say(f"  and {len(rows) - _MOST_SHOWN:,} more")


def _say_one(eigen: "Eigen", stages: list[str]) -> None:
    console.say(f"λ = {eigen.growth_rate:.4f}; damping ratio {_number(eigen.damping_ratio)}")
    if not eigen.unique:
        return
    totals = eigen.elasticity.sum(axis=0)
    columns = zip(stages, eigen.stable_structure, eigen.reproductive_value, totals, strict=True)
    _say_table(
        "stable share  reproductive value  elasticity",
        {stage: f"{w:>12.4f}  {v:>18,.3f}  {e:>10.4f}" for stage, w, v, e in columns},
    )
    to, origin = divmod(int(eigen.elasticity.argmax()), len(stages))
    console.say(
        f"The largest elasticity is {eigen.elasticity.max():.3f}, from stage {stages[origin]} "
        f"to stage {stages[to]}."
    )


def _say_several(eigens: dict[str, "Eigen"], comparison: "Comparison") -> None:
    _say_table(
        "       λ  damping ratio",
        {n: f"{e.growth_rate:>8.4f}  {_number(e.damping_ratio):>13}" for n, e in eigens.items()},
    )
    console.say()
    console.say_rows({_LABELS[key]: _number(own, ".4g") for key, own in comparison.summary.items()})
    if comparison.effects:
        console.say()
        _say_table(
            "effect on λ",
            {" ".join(own.levels): f"{own.exact:>+11.4f}" for own in comparison.effects},
        )


def _write(
    out: Path,
    overwrite: bool,
    matrices: list["NamedMatrix"],
    stages: list[str],
    eigens: dict[str, "Eigen"],
    comparison: "Comparison | None",
) -> None:
    import pandas as pd

    from abm.analysis.matrices import tables as tabled
    from abm.theory.matrices import analyse
    from abm.viz.matrices import comparison_figures, draw_entries, draw_structure

    rates = [(name, own.growth_rate, own.damping_ratio) for name, own in eigens.items()]
    tables = {
        "growth.csv": pd.DataFrame(rates, columns=["matrix", "lambda", "damping_ratio"]),
        "stages.csv": pd.concat(
            tabled.stage_table({"matrix": name}, stages, own) for name, own in eigens.items()
        ),
        "entries.csv": pd.concat(
            tabled.entry_table({"matrix": own.name}, stages, eigens[own.name], value=own.entries)
            for own in matrices
        ),
    }
    shown = analyse(comparison.reference if comparison else matrices[0].entries)
    title = "Elasticity of the reference" if comparison else "Elasticity"
    figures: dict[str, Any] = {
        "elasticity.png": partial(draw_entries, shown.elasticity, stages, title),
        "structure.png": partial(draw_structure, shown.stable_structure, stages),
    }
    if comparison:
        totals, variance = (
            tabled.effect_table(comparison.effects),
            comparison.variance_contributions,
        )
        tables |= tabled.comparison_tables(comparison.effects, totals, variance, stages)
        figures |= comparison_figures(totals, variance, stages)
    write_results(out, overwrite, tables, figures)
