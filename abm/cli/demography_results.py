"""What `shrubland demography` found, as a summary, as JSON and as files."""

from functools import partial
from pathlib import Path
from typing import Any

from abm.analysis.demography.counting import CensusCounts
from abm.analysis.demography.state_counts import MEGAMATRIX
from abm.analysis.demography.tables import POOLED, Demography
from abm.cli import console
from abm.cli.results import write_results
from abm.core.wording import counted

_KINDS = {
    "megamatrix": "All plants (megamatrix)",
    "N": "As if all had a neighbour (N)",
    "I": "As if all were isolated (I)",
    "II": "Subset II, stayed isolated",
    "NI": "Subset NI, lost a neighbour",
    "IN": "Subset IN, gained one",
    "NN": "Subset NN, kept one",
}


def summary(tally: CensusCounts, found: Demography) -> dict[str, Any]:
    links, variance = tally.links, found.variance_contributions
    return {
        "interval_years": links.years,
        "intervals": list(tally.intervals),
        "cuts": tally.limits.cuts.tolist(),
        "adult_size": tally.limits.adult_size,
        "states": tally.limits.states,
        "followed": len(links.starts),
        "deaths": int((links.ends < 0).sum()),
        "recruits": len(links.recruits),
        "near_edge": int(tally.plants["near_edge"].sum()),
        "set_aside": links.set_aside,
        "growth": found.growth.to_dict("records"),
        "vital_rates": found.vital_rates.to_dict("records"),
        "ltre": found.effect_table.to_dict("records"),
        "variance_by_ltre": None if variance is None else float(variance.sum()),
    }


def say(result: dict[str, Any]) -> None:
    def shown(row: dict[str, Any], key: str) -> str:
        if row[key] != row[key]:
            return "undefined: an empty class" if key == "lambda" else "no plants"
        bounds = f" ({row['low']:.3f} to {row['high']:.3f})" if row["low"] == row["low"] else ""
        return f"{row[key]:.3f}{bounds}"

    growth, rates = (
        [row for row in result[key] if row["interval"] == "pooled"]
        for key in ("growth", "vital_rates")
    )
    years = counted(result["interval_years"], "year")
    console.say(
        f"{counted(len(result['intervals']), 'interval')} of {years}, pooled: "
        f"{counted(result['followed'], 'fate')}, {counted(result['deaths'], 'death')}, "
        f"{counted(result['recruits'], 'recruit')}. Brackets hold 95% intervals."
    )
    rows = {"Survival": f"{'from ' + result['size_unit']:>10}  {'with a neighbour':<24}isolated"}
    half = len(rates) // 2
    for low, near, alone in zip([0, *result["cuts"]], rates[:half], rates[half:], strict=True):
        rows[near["class"]] = (
            f"{low:>10,g}  {shown(near, 'survival'):<24}{shown(alone, 'survival')}"
        )
    console.say_rows(rows)
    console.say(f"λ over {years}")
    console.say_rows(
        {_KINDS[r["matrix"]]: shown(r, "lambda") for r in growth if r["matrix"] in _KINDS}
    )
    console.say(
        "A subset counts a change of neighbours as a death, so compare N with I instead.\n"
        f"The subsets' juveniles go by {result['juveniles']} status."
    )


def write(out: Path, overwrite: bool, tally: CensusCounts, found: Demography) -> None:
    from abm.viz.demography import draw_growth, draw_survival
    from abm.viz.matrices import comparison_figures, draw_entries, draw_structure

    years, rates, states = (
        counted(tally.links.years, "year"),
        found.vital_rates,
        found.limits.states,
    )
    whole, observed = (
        found.eigens[POOLED, MEGAMATRIX],
        found.projections[POOLED, MEGAMATRIX].observed,
    )
    figures = {
        "survival.png": partial(draw_survival, rates[rates["interval"] == POOLED], years),
        "growth.png": partial(draw_growth, found.growth, years),
        "elasticity.png": partial(
            draw_entries, whole.elasticity, states, "Elasticity of the pooled megamatrix"
        ),
        "structure.png": partial(draw_structure, whole.stable_structure, states, observed),
    }
    ltre = comparison_figures(found.effect_table, found.variance_contributions, found.limits.names)
    figures |= {f"{name}.png": draw for name, draw in ltre.items()}
    write_results(out, overwrite, found.tables() | {"plants.csv": tally.plants}, figures)
