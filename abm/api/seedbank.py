"""`abm.seedbank`: an annual's seed bank without space."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import PositiveInt

from abm.api.arguments import ScenarioSource, one_species, public, scenario_with
from abm.api.result import Drawing, NamedTable, Result
from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.summaries import aligned
from abm.core.wording import record_years_used
from abm.environment.rain.record import BlankDays, DateOrder, RainUnits, TemperatureUnits
from abm.io.inputs import read_rainfall
from abm.io.tables.in_memory import TableSource
from abm.scenario.no_effect import warn_of_unused_ground
from abm.scenario.rainfall import run_length
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted
from abm.species.annual import AnnualSpecies
from abm.theory import dormancy, seed_bank
from abm.theory.seed_bank import RainSequences

_MOST_RAIN_YEARS = 5_000_000
_NO_ANNUAL = 'The scenario has no species of kind = "annual". Try desert-annual.'


class SeedBankResult(Result):
    """A seed bank through time, or the search for its best dormancy.

    The figures are "series" and "ages", or after a search "dormancy".

    Attributes
    ----------
    years : DataFrame or None
        Each year's rain in mm, and its seedlings, mature plants and seeds of each age per m².
        With a weather record, `record_year` is the year of it that was used. None after a search.
    dormancy : DataFrame or None
        After a search: for each share of older seeds that is `germinable`, the `mean_total_seed`,
        and the shares of runs that persist (`persistence`) and that grow `unbounded`.
    """

    years = NamedTable()
    dormancy = NamedTable()
    _rains: RainSequences

    def _figures(self) -> dict[str, Drawing]:
        from abm.viz.seed_bank import draw_bank_series, draw_dormancy, draw_seed_ages

        if self.years is None:
            by, best = self.summary["by"], self.summary["best_germinable"]
            return {"dormancy": partial(draw_dormancy, self.dormancy, dormancy.CRITERIA[by], best)}
        return {
            "series": partial(draw_bank_series, self.years),
            "ages": partial(draw_seed_ages, self.years),
        }

    def __str__(self) -> str:
        text = self._dormancy_text() if self.years is None else self._history_text()
        return text + record_years_used(self.summary.get("record_years", []))

    def _history_text(self) -> str:
        years, means = len(self.years), self.summary["means"]
        rows = {name: f"{means[name]:>9,.1f}  ({self.years[name].std():,.1f})" for name in means}
        died = self.summary["extinction_year"]
        fate = f"Died out in year {died:,}." if died else "Did not die out."
        title = f"Years 1 to {years:,}: mean (standard deviation), plants and seeds per m²"
        return f"{title}\n{aligned(rows)}\n{fate}"

    def _dormancy_text(self) -> str:
        cohorts, (runs, years) = self.summary["cohorts"], self._rains.growing_mm.shape
        lines = [
            f"Germinability of older seeds: {cohorts} cohorts, {runs:,} × {years:,} years of rain",
            "  germinable  mean total seed  persistence",
        ]
        best = self.summary["best_germinable"]
        for germinable, seeds, persistence, unbounded in self.dormancy.to_numpy():
            remarks = "  best" * (float(germinable) == best)
            if unbounded:
                remarks += "  cut short" + f" in {round(unbounded * runs):,} of the runs" * (
                    runs > 1
                )
            lines.append(f"{germinable:>12.2f}{seeds:>17,.0f}{persistence:>13.1%}{remarks}")
        if best is None:
            lines.append("The runs that were cut short leave the choice open.")
        return "\n".join(lines)


@public
def seedbank(
    scenario: ScenarioSource,
    *,
    years: PositiveInt | None = None,
    seed: int | None = None,
    set: dict[str, Any] | None = None,
    weather: TableSource | None = None,
    species: str | None = None,
    optimise: bool = False,
    by: dormancy.Criterion | None = None,
    sequences: PositiveInt = 500,
    critical_temperature: float | None = None,
    summer_months: tuple[int, ...] | None = None,
    rain_units: RainUnits | None = None,
    temperature_units: TemperatureUnits | None = None,
    date_order: DateOrder | None = None,
    station: str | None = None,
    max_missing_days: int | None = None,
    blank_days: BlankDays | None = None,
    column: dict[str, str] | None = None,
    trust: bool = False,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> SeedBankResult:
    """Run an annual's seed bank without space (Wilcott 1973, Model 3), or find its best dormancy.

    A run stops early once the bank holds under 1 or over 100,000 seeds per m².

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name such as "desert-annual", a TOML file, or a loaded scenario.
    years : int, optional
        Years to run. By default, the scenario's.
    seed : int, optional
        The same seed gives the same rain.
    set : dict, optional
        Changes to the scenario, by dotted key.
    weather : path or DataFrame, optional
        Take the rain from a daily, monthly or yearly record.
    species : str, optional
        The annual, if there are several.
    optimise : bool
        Whether to search for the best germinability of seeds older than a year. The search keeps
        at least 50 cohorts, as published, unless `set` gives their number. No best value is
        named if it would depend on runs that passed the upper bound.
    by : {"mean", "persistence"}, optional
        Judge by mean total seed (the default), or by the share of runs that do not die out.
        Giving it implies `optimise`.
    sequences : int
        The number of sequences of rain on which persistence is judged.
    critical_temperature, summer_months, rain_units, temperature_units : optional
    date_order, station, max_missing_days, blank_days, column, trust : optional
        How to read the weather record; see `abm.weather`.
    out : path, optional
        Also save the result in this folder.
    overwrite : bool
        Whether to replace the files already in `out`.

    Returns
    -------
    SeedBankResult
        With the table `years`, or after a search the table `dormancy`.

    Examples
    --------
    The published base run holds 3,376 seeds per m² on average.

    >>> import abm
    >>> int(abm.seedbank("desert-annual").years.total_seed.mean())
    3376
    >>> abm.seedbank("desert-annual", optimise=True).summary["best_germinable"]
    0.1
    """
    loaded = scenario_with(scenario, locals(), other_file=False)
    name, annual = one_species(loaded, AnnualSpecies, species, "an annual", _NO_ANNUAL)
    rains = _draw_rains(loaded, sequences if by == "persistence" else 1)
    if optimise or by:
        cohorts = annual.bank.cohorts
        if not any(key.endswith("cohorts") for key in set or {}):
            cohorts = max(cohorts, dormancy.PUBLISHED_COHORTS)
        return _search(name, annual, rains, cohorts, by or "mean")
    return _history(annual, rains)


def _draw_rains(scenario: Scenario, runs: int) -> RainSequences:
    """Return a sequence of rain for each run, from consecutive seeds."""
    rainfall = read_rainfall(scenario)
    warn_of_unused_ground(scenario)
    years = run_length(scenario.years, rainfall)
    if not 0 < runs * years <= _MOST_RAIN_YEARS:
        asked = option("years") + f" times {option('sequences')}" * (runs > 1)
        raise ShrublandError(f"{asked} must be from 1 to {_MOST_RAIN_YEARS:,}.")
    if runs > 1 and getattr(rainfall, "replay", False):
        resample = option("set", {"climate.order": "resample"})
        raise ShrublandError(f"A replayed record is a single sequence. Add {resample}.")
    return RainSequences.drawn(rainfall, range(scenario.seed, scenario.seed + runs), years)


def _history(annual: AnnualSpecies, rains: RainSequences) -> SeedBankResult:
    table = seed_bank.history(annual, rains)
    measures = table[["growing_mm", "germinating_mm", *seed_bank.MEASURES]]
    summary = {"years": len(table), "means": dict(measures.mean()), "sds": dict(measures.std())}
    summary |= seed_bank.stopping_years(table)
    if rains.record_year is not None:
        table["record_year"] = rains.record_year[0, : len(table)].astype(np.int64)
        summary["record_years"] = np.unique(table["record_year"])
    if summary["unbounded_year"]:
        notices.warn(
            f"The bank passed {seed_bank.UNBOUNDED_ABOVE:,.0f} seeds per m² in year {len(table)}, "
            "so the run stopped there. Let survival or seeds per plant fall at high density, or "
            "raise seed_bank.loss."
        )
    return SeedBankResult(tables={"years": table}, summary=summary, _rains=rains)


def _search(
    name: str, annual: AnnualSpecies, rains: RainSequences, cohorts: int, by: dormancy.Criterion
) -> SeedBankResult:
    curve = dormancy.dormancy_curve(annual, rains, cohorts)
    best = dormancy.best_germinable(curve, by)
    if best is None:
        _warn_of_no_best(name, dormancy.bounded_seeds_factor(annual, rains, cohorts))
    summary = {
        "by": by,
        "cohorts": cohorts,
        "best_germinable": best,
        "curve": curve.to_dict("records"),
    }
    if rains.record_year is not None:
        summary["record_years"] = np.unique(rains.record_year).astype(np.int64)
    return SeedBankResult(tables={"dormancy": curve}, summary=summary, _rains=rains)


def _warn_of_no_best(name: str, seeds_factor: float | None) -> None:
    """Say why the search names no value. `seeds_factor` is one that keeps the bank in bounds."""
    remedy = "Lower start.crop or the seeds per plant."
    if seeds_factor is not None:
        change = option("set", {dotted("species", name, "season", "seeds_factor"): seeds_factor})
        remedy = (
            "Check the rain, and let survival or seeds per plant fall at high density, or raise "
            f"seed_bank.loss. With {change}, every run stays below that."
        )
    notices.warn(
        "No best value can be named: runs that would decide it stopped early, on passing "
        f"{seed_bank.UNBOUNDED_ABOVE:,.0f} seeds per m². {remedy}"
    )
