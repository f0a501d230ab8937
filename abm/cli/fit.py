"""`shrubland fit`: vital rates from a census, as a scenario that runs."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from abm.cli import census_options, console, options
from abm.cli.results import write_results

if TYPE_CHECKING:
    from abm.analysis.fitting.field_data import FieldData
    from abm.analysis.fitting.fit import Fit
    from abm.scenario.schema import Scenario

_SCENARIO = "scenario.toml"


def fit(
    census: Annotated[
        Path, Argument(metavar="CENSUS", help="A table with a row for each plant over each year.")
    ],
    survey: census_options.Survey = None,
    transplants: census_options.Transplants = None,
    drops: census_options.Drops = None,
    columns: census_options.Columns = None,
    size_units: census_options.SizeUnits = None,
    window_area: census_options.WindowArea = None,
    method: census_options.Method = None,
    assume: census_options.Assume = None,
    name: Annotated[str, Option(help="What the scenario calls the species.")] = "shrub",
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Fit vital rates to a census, and write a scenario.

    The census needs size and size_next (ln cm³; or volume; or height, width1 and width2),
    survived, fruits or flowers, recruit and crowding (or x and y; or window, with --survey).
    It may have group and year.
    """
    from abm.analysis.fitting.fit import fit_field_data
    from abm.analysis.fitting.species import front_scenario

    study = census_options.study_of(
        census, survey, transplants, drops, columns, size_units, window_area, method, assume
    )
    fitted = fit_field_data(study)
    scenario = front_scenario(fitted.species, name, _provenance(study))
    if out is not None:
        _write(study, fitted, scenario, out, overwrite)
    result = _summary(study, fitted)
    if as_json:
        console.say_json(result | {"scenario": out and out / _SCENARIO})
        return
    _say(fitted, result)
    if out is None:
        console.say("Add --out DIR for the scenario, the table and the figures.")
    else:
        console.say(f"The scenario, the table and the figures are in {out}")
        console.say(f"Next: shrubland wave {shlex.quote(str(out / _SCENARIO))}")


def _provenance(study: "FieldData") -> str:
    how = "splines" if study.method == "splines" else "mixed models"
    assumed = "".join(f", {name} = {value:g}" for name, value in study.assumed.items())
    return (
        f"Rates fitted by {how} to a census of {len(study.natural):,} rows. "
        f"Assumed: the wind, the strip and its starting stand{assumed}."
    )


def _write(
    study: "FieldData", fitted: "Fit", scenario: "Scenario", out: Path, overwrite: bool
) -> None:
    import pandas as pd

    from abm.scenario.writing import to_toml
    from abm.storage.folders import make_room, replacing
    from abm.viz.fits import draw_fall_speeds, draw_rates

    tables = {"selection.csv": fitted.selection()}
    figures = {"rates.png": lambda: draw_rates(fitted)}
    if speeds := study.fall_speeds:
        tables["fall_speeds.csv"] = pd.DataFrame(speeds.items(), columns=["trial", "fall_speed"])
        figures["fall_speeds.png"] = lambda: draw_fall_speeds(speeds)
    make_room([out / _SCENARIO], overwrite)
    write_results(out, overwrite, tables, figures)
    with replacing(out / _SCENARIO) as draft:
        draft.write_text(to_toml(scenario), encoding="utf-8")


def _summary(study: "FieldData", fitted: "Fit") -> dict[str, Any]:
    species = fitted.species
    sparse = species.rates.functions()(0.0, 0.0)
    return {
        "method": study.method,
        "rows": len(study.natural),
        "transplants": len(study.plants) - len(study.natural),
        "groups": study.natural["group"].nunique(),
        "size_bounds": [species.rates.sizes[0], species.rates.sizes[-1]],
        "max_crowding": float(study.natural["crowding"].max()),
        "recruitment": float(sparse.recruitment),
        "recruit_size": float(sparse.recruit_size_mean),
        "recruit_size_sd": float(sparse.recruit_size_sd),
        "seeds_per_fruit": species.rates.seeds_per_fruit,
        "height_coefficient": species.height_coefficient,
        "fall_speed": getattr(species.dispersal, "fall_speed", None) if study.fall_speeds else None,
        "assumed": dict(study.assumed),
        "estimates": {rate: own.estimates for rate, own in fitted.curves.items() if own.estimates},
        "selection": fitted.selection().to_dict("records"),
    }


def _say(fitted: "Fit", result: dict[str, Any]) -> None:
    from abm.core.wording import counted

    splines = result["method"] == "splines"
    console.say(
        f"{counted(result['rows'], 'row')} in {counted(result['groups'], 'group')}: "
        + ("splines chosen by AIC" if splines else "mixed models averaged by AIC")
    )
    table = fitted.selection()
    last = "" if splines else "  weight"
    width = max(map(len, table["model"]), default=0)
    console.say(f"  {'rate':<12} {'rows':>7}  {'model':<{width}} {'df':>5} {'ΔAIC':>8}{last}")
    for row, first in zip(table.itertuples(), ~table["rate"].duplicated(), strict=True):
        rate = f"{row.rate:<12} {row.rows:>7,}" if first else ""
        weight = "chosen" * bool(row.weight) if splines else f"{row.weight:6.2f}"
        figures = f"{row.df:5.1f} {row.delta_aic:8.1f}"
        console.say(f"  {rate:<20}  {row.model:<{width}} {figures}  {weight}".rstrip())
    rows = {
        "sizes": "{:.2f} to {:.2f} ln cm³".format(*result["size_bounds"]),
        "crowding": f"up to {result['max_crowding']:.4g}",
        "recruits per seed": f"{result['recruitment']:.3g} with no crowding, taking "
        f"{result['seeds_per_fruit']:g} seeds to a fruit",
        "recruits' size": f"{result['recruit_size']:.2f} ± {result['recruit_size_sd']:.2f}",
        "height": f"{result['height_coefficient']:.3f} × cube root of volume",
    }
    if result["fall_speed"]:
        rows["fall speed"] = f"{result['fall_speed']:.2f} m/s"
    if result["assumed"]:
        rows["assumed"] = ", ".join(f"{key} = {own:g}" for key, own in result["assumed"].items())
    console.say()
    console.say_rows(rows | {"wind": "a substitute; set dispersal.wind_file to use a record"})
