"""`shrubland seedbank`: an annual's seed bank without space."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from abm.cli import console, options, running
from abm.cli.results import write_results
from abm.core import notices
from abm.core.errors import ShrublandError

if TYPE_CHECKING:
    from abm.scenario.schema import Scenario
    from abm.species.annual import AnnualSpecies
    from abm.theory.seed_bank import Rains

_MOST_RAIN_YEARS = 5_000_000


class Criterion(StrEnum):
    MEAN = "mean"
    PERSISTENCE = "persistence"


def seedbank(
    scenario: options.ScenarioName,
    years: Annotated[int | None, Option(min=1, help="Years to run.")] = None,
    seed: options.Seed = None,
    assignments: options.Set = None,
    weather: options.Weather = None,
    species: Annotated[
        str | None, Option(metavar="NAME", help="The annual, if there are several.")
    ] = None,
    optimise: Annotated[
        bool, Option("--optimise", help="Find the best dormancy of older seeds.")
    ] = False,
    by: Annotated[
        Criterion | None, Option(help="Optimise mean total seed (the default), or persistence.")
    ] = None,
    sequences: Annotated[
        int, Option(min=1, help="Sequences of rain for judging persistence.")
    ] = 500,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    critical_temperature: options.CriticalTemperature = None,
    summer_months: options.SummerMonths = None,
    rain_units: options.RainUnits = None,
    temperature_units: options.TemperatureUnits = None,
    date_order: options.DateOrder = None,
    station: options.Station = None,
    max_missing_days: options.MaxMissingDays = None,
) -> None:
    """Run an annual's seed bank without space."""
    from abm.io.inputs import read_rainfall
    from abm.scenario.loading import load_scenario
    from abm.scenario.plausibility import warn_of_unused_ground
    from abm.scenario.rainfall import run_length
    from abm.theory.dormancy import PUBLISHED_COHORTS
    from abm.theory.seed_bank import Rains

    climate = options.climate_overrides(
        weather,
        critical_temperature,
        summer_months,
        rain_units,
        temperature_units,
        date_order,
        station,
        max_missing_days,
    )
    overrides = options.settings(assignments) | options.given({"years": years, "seed": seed})
    with notices.silenced():  # it is loaded again below
        options.require_a_record(climate, overrides, load_scenario(scenario).climate.kind)
    overrides |= {f"climate.{key}": value for key, value in climate.items()}
    chosen = load_scenario(scenario, overrides)
    annual, rainfall = _annual(chosen, species), read_rainfall(chosen)
    warn_of_unused_ground(chosen)
    length = run_length(chosen.years, rainfall)
    runs = sequences if by is Criterion.PERSISTENCE else 1
    if not 0 < runs * length <= _MOST_RAIN_YEARS:
        asked = "--years times --sequences" if runs > 1 else "--years"
        raise ShrublandError(f"{asked} must be from 1 to {_MOST_RAIN_YEARS:,}.")
    if runs > 1 and getattr(rainfall, "replay", False):
        raise ShrublandError(
            "A replayed record is a single sequence. Add --set climate.order=resample."
        )
    with running.announcing_compilation():
        rains = Rains.drawn(rainfall, range(chosen.seed, chosen.seed + runs), length)
        if optimise or by:
            stated = any(key.endswith("cohorts") for key in overrides)
            cohorts = annual.bank.cohorts if stated else max(annual.bank.cohorts, PUBLISHED_COHORTS)
            _optimise(annual, rains, cohorts, by or Criterion.MEAN, out, overwrite, as_json)
        else:
            _describe(annual, rains, out, overwrite, as_json)


def _annual(scenario: "Scenario", name: str | None) -> "AnnualSpecies":
    from abm.species.annual import AnnualSpecies

    lacking = 'The scenario has no species of kind = "annual". Try desert-annual.'
    return options.one_species(scenario, AnnualSpecies, name, "an annual", lacking)[1]


def _describe(
    annual: "AnnualSpecies", rains: "Rains", out: Path | None, overwrite: bool, as_json: bool
) -> None:
    from abm.theory.seed_bank import EXTINCT_BELOW, MEASURES, UNBOUNDED_ABOVE, history

    table = history(annual, rains)
    measures = table[["growing_mm", "germinating_mm", *MEASURES]]
    years, total = len(table), table["total_seed"].iloc[-1]
    result: dict[str, Any] = {
        "years": years,
        "means": measures.mean().to_dict(),
        "sds": measures.std().to_dict(),
        "extinction_year": years if total < EXTINCT_BELOW else None,
        "unbounded_year": years if total > UNBOUNDED_ABOVE else None,
    }
    if result["unbounded_year"]:
        notices.warn(
            f"The bank passed {UNBOUNDED_ABOVE:,.0f} seeds per m² in year {years}, so the run "
            "stopped there. Let survival or seeds per plant fall at high density, or raise "
            "seed_bank.loss."
        )
    if out is not None:
        from abm.viz.seed_bank import draw_bank_series, draw_seed_ages

        figures = {
            "series.png": lambda: draw_bank_series(table),
            "ages.png": lambda: draw_seed_ages(table),
        }
        write_results(out, overwrite, {"years.csv": table}, figures)
    if as_json:
        console.say_json(result)
        return
    console.say(f"Years 1 to {years:,}: mean ± standard deviation, plants and seeds per m²")
    console.say_rows(
        {name: f"{result['means'][name]:>9,.1f} ± {result['sds'][name]:,.1f}" for name in measures}
    )
    console.say(f"Died out in year {years:,}." if result["extinction_year"] else "Did not die out.")
    console.say(
        f"The table and figures are in {out}" if out else "Add --out DIR for the table and figures."
    )


def _optimise(
    annual: "AnnualSpecies",
    rains: "Rains",
    cohorts: int,
    by: Criterion,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    from abm.theory.dormancy import dormancy_curve

    if len(annual.bank.ages) < 2:
        raise ShrublandError(
            "seed_bank.ages needs a second age, for the older seeds that --optimise varies."
        )
    curve = dormancy_curve(annual, rains, cohorts)
    column = "persistence" if by is Criterion.PERSISTENCE else "mean_total_seed"
    best = float(curve.sort_values([column, "mean_total_seed"])["germinable"].iloc[-1])
    if curve["unbounded"].any():
        notices.warn("Some runs grew without bound and stopped early, so their means are too low.")
    if by is Criterion.PERSISTENCE and (curve[column] == curve[column].max()).sum() > 1:
        notices.note(
            "Several values persist equally often; mean total seed decides. More --years would "
            "tell them apart."
        )
    if out is not None:
        from abm.viz.seed_bank import draw_dormancy

        write_results(
            out,
            overwrite,
            {"dormancy.csv": curve},
            {"dormancy.png": lambda: draw_dormancy(curve, column, best)},
        )
    if as_json:
        console.say_json(
            {
                "by": by,
                "cohorts": cohorts,
                "best_germinable": best,
                "curve": curve.to_dict("records"),
            }
        )
        return
    runs, years = rains.growing_mm.shape
    console.say(
        f"Germinability of older seeds: {cohorts} cohorts, {runs:,} × {years:,} years of rain"
    )
    console.say("  germinable  mean total seed  persistence")
    for row in curve.itertuples():
        console.say(
            f"  {row.germinable:>10.2f}  {row.mean_total_seed:>15,.0f}  {row.persistence:>11.1%}"
            + "  best" * (row.germinable == best)
        )
    if out is not None:
        console.say(f"The table and figure are in {out}")
