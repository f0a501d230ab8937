"""`abm.demography`: matrices by size and neighbours, from a census or a run."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import Field, InstanceOf, NonNegativeInt, PositiveFloat

from abm.analysis.demography.class_limits import given_limits
from abm.analysis.demography.counting import count_census
from abm.analysis.demography.estimates import POOLED, Demography, estimate, stage_names
from abm.analysis.demography.from_run import census_of_run, usual_interval
from abm.analysis.demography.state_counts import MEGAMATRIX, JuvenileStatus
from abm.api.arguments import ScenarioSource, given, one_species, public
from abm.api.result import Drawing, NamedTable, Result
from abm.core.errors import ShrublandError, command, option
from abm.core.summaries import aligned
from abm.core.wording import counted
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.mapped.reader import read_census
from abm.io.maps.map_roles import MapUnit
from abm.io.plants.units import SizeUnit
from abm.io.tables.in_memory import TableSource, as_file
from abm.processes.neighbour_status import NeighbourRule
from abm.species.life_history import ShrubLife
from abm.storage.run import Run
from abm.storage.run_folder import open_run

_FOR_A_CENSUS = ("column", "map_units", "size_units", "crs", "layer", "surveys", "plot_size")
_LABELS = {
    MEGAMATRIX: "All plants (megamatrix)",
    "N": "As if all had a neighbour (N)",
    "I": "As if all were isolated (I)",
    "II": "Subset II, stayed isolated",
    "NI": "Subset NI, lost a neighbour",
    "IN": "Subset IN, gained one",
    "NN": "Subset NN, kept one",
}


class DemographyResult(Result):
    """Rates and matrices by size class and neighbour status, for each interval and "pooled".

    Status is N for a plant with an adult neighbour, and I for an isolated one. The figures are
    "survival", "growth", "elasticity", "structure", "ltre_fixed" and "ltre_random". `tables` also
    has `entries`, `stages` and the LTRE, laid out as for `abm.matrix`.

    Attributes
    ----------
    growth : DataFrame
        Each matrix's `lambda` per interval, with its 95% limits `low` and `high`, its
        `annual_lambda`, and its elasticities summed by process.
    vital_rates : DataFrame
        For each class and status: `survival` with its 95% limits, the shares of survivors that
        `shrink`, `stay`, `grow` or `change_status`, and recruits per adult.
    matrices : dict of (str, str) to DataFrame
        Each projection matrix, by interval and kind, such as ``["pooled", "megamatrix"]``. Columns
        are the stages that plants come from. The kinds are those of `growth.matrix`.
    plants : DataFrame
        Each row of the census, with its `size`, `state` and `fate`.
    """

    growth = NamedTable()
    vital_rates = NamedTable()
    plants = NamedTable()
    _found: Demography

    @property
    def matrices(self) -> dict[tuple[str, str], pd.DataFrame]:
        matrices = {}
        for (interval, kind), projection in self._found.projections.items():
            stages = stage_names(self._found.limits, kind)
            matrices[interval, kind] = pd.DataFrame(projection.matrix, stages, stages)
        return matrices

    def _figures(self) -> dict[str, Drawing]:
        from abm.viz.demography import draw_growth, draw_survival
        from abm.viz.matrices import comparison_figures, draw_entries, draw_structure

        found, years = self._found, counted(self.summary["interval_years"], "year")
        eigen, states = found.eigens[POOLED, MEGAMATRIX], found.limits.states
        observed = found.projections[POOLED, MEGAMATRIX].observed
        pooled = self.vital_rates[self.vital_rates["interval"] == POOLED]
        title = "Elasticity of the pooled megamatrix"
        return {
            "survival": partial(draw_survival, pooled, years),
            "growth": partial(draw_growth, self.growth, years),
            "elasticity": partial(draw_entries, eigen.elasticity, states, title),
            "structure": partial(draw_structure, eigen.stable_structure, states, observed),
            **comparison_figures(found.effects, found.variance, found.limits.names),
        }

    def __str__(self) -> str:
        summary, years = self.summary, counted(self.summary["interval_years"], "year")
        growth = {row["matrix"]: row for row in summary["growth"] if row["interval"] == POOLED}
        rates = [row for row in summary["vital_rates"] if row["interval"] == POOLED]
        half, heading = len(rates) // 2, f"from {summary['size_unit']}"
        survival = {"Survival": f"{heading:>10}  {'with a neighbour':<24}isolated"}
        for least, *pair in zip([0, *summary["cuts"]], rates[:half], rates[half:], strict=True):
            near, alone = (_with_limits(row, "survival") or "no plants" for row in pair)
            survival[pair[0]["class"]] = f"{least:>10,g}  {near:<24}{alone}"
        lambdas = {
            label: _with_limits(growth[kind], "lambda") or "undefined: an empty class"
            for kind, label in _LABELS.items()
        }
        return (
            f"{counted(len(summary['intervals']), 'interval')} of {years}, pooled: "
            f"{counted(summary['followed'], 'fate')}, {counted(summary['deaths'], 'death')}, "
            f"{counted(summary['recruits'], 'recruit')}. Brackets hold 95% intervals.\n"
            f"{aligned(survival)}\nλ over {years}\n{aligned(lambdas)}\n"
            "A subset counts a change of neighbours as a death, so compare N with I instead.\n"
            f"The subsets' juveniles go by {summary['juveniles']} status."
        )


def _with_limits(row: dict[str, Any], key: str) -> str:
    """Return a row's estimate as text, with any 95% limits; or "" if it is undefined."""
    limits = "" if row["low"] is None else f" ({row['low']:.3f} to {row['high']:.3f})"
    return "" if row[key] is None else f"{row[key]:.3f}{limits}"


@public
def demography(
    census_or_run: TableSource | InstanceOf[Run],
    *,
    species: str | None = None,
    interval: Annotated[int, Field(ge=1, le=10_000)] | None = None,
    cuts: list[float] | ScenarioSource | None = None,
    adult: float | None = None,
    neighbours: NeighbourRule = "inside",
    any_species: bool = False,
    juveniles: JuvenileStatus = "end",
    bootstrap: Annotated[int, Field(ge=0, le=10_000)] = 500,
    seed: NonNegativeInt = 1,
    column: dict[str, str] | None = None,
    map_units: MapUnit | None = None,
    size_units: SizeUnit | None = None,
    crs: str | None = None,
    layer: str | None = None,
    surveys: TableSource | None = None,
    plot_size: tuple[PositiveFloat, PositiveFloat] | None = None,
    trust: bool = False,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> DemographyResult:
    """Estimate rates and matrices by size and neighbours, after Miriti, Wright and Howe (2001).

    Parameters
    ----------
    census_or_run : path, DataFrame or Run
        A repeated mapped census, with each plant's id, x, y and canopy size in each year, as a
        table or a GIS file. Or a run, or its folder.
    species : str, optional
        The species to analyse, if there are several.
    interval : int, optional
        Years between censuses. By default a census's commonest, or 5 for a run.
    cuts : sequence of float, or scenario, optional
        The limits between size classes, in cm³ (cm² without heights). Or a scenario that has
        them, such as "bursage". By default, juveniles and adults are each split in thirds.
    adult : float, optional
        The size of the smallest adult. By default, where flowering stops rising.
    neighbours : {"inside", "overlap"}
        Whether a neighbour must stand inside a canopy, or the canopies need only overlap.
    any_species : bool
        Whether adults of other species count as neighbours.
    juveniles : {"end", "start"}
        Which of a subset's two statuses gives its juveniles' rates.
    bootstrap : int
        Samples for the 95% limits of λ.
    seed : int
        For the bootstrap.
    column : dict, optional
        Headers that are not recognised, by role, such as ``{"id": "tag_no"}``. "none" ignores a
        role, and for "id" matches the plants by position. This and the next seven are for a
        census, not a run.
    map_units : {"m", "cm", "mm", "ft", "in", "km", "degrees"}, optional
    size_units : {"m", "cm", "mm", "ft", "in", "km"}, optional
        The units of positions and of sizes, where headers do not state them. By default metres.
    crs : str, optional
        The coordinate system of a file that states none, such as "EPSG:32613".
    layer : str, optional
        The layer or sheet that holds the census.
    surveys : path or DataFrame, optional
        The years in which each plot was surveyed, which tells an empty plot from an unvisited one.
    plot_size : (float, float), optional
        Each plot's width and height in metres, to flag the plants near its edge.
    trust : bool
        Whether only to warn of ids that do not seem to follow the plants.
    out : path, optional
        Also save the result in this folder.
    overwrite : bool
        Whether to replace the files already in `out`.

    Returns
    -------
    DemographyResult
        With the tables `growth` and `vital_rates`, and the `matrices`.

    Examples
    --------
    Two juveniles and an adult stand far apart. One juvenile dies, and the other becomes an adult.

    >>> import abm
    >>> import pandas as pd
    >>> census = pd.DataFrame({
    ...     "id": ["a", "b", "c", "a", "b", "d"],
    ...     "year": [2000, 2000, 2000, 2005, 2005, 2005],
    ...     "x_m": [1, 4, 7, 1, 4, 9],
    ...     "y_m": 1,
    ...     "diameter_cm": [90, 10, 10, 95, 80, 10],
    ... })
    >>> abm.demography(census, adult=1000).matrices["pooled", "all"]
         J1   R1
    J1  0.0  1.0
    R1  0.5  1.0
    """
    used = given(locals())
    source = census_or_run if isinstance(census_or_run, Run) else as_file(census_or_run, "census")
    if isinstance(source, Run) or source.is_dir():
        if misplaced := [option(name) for name in _FOR_A_CENSUS if name in used]:
            raise ShrublandError(f"Leave out {', '.join(misplaced)}: a run is not a census file.")
        run = source if isinstance(source, Run) else open_run(source)
        where = f" in {run.folder}" if run.folder else ""
        lacking = f"The run{where} has no shrubs. Try {command('run', 'bursage')}."
        species, shrub = one_species(run.scenario, ShrubLife, species, "a shrub", lacking)
        interval = interval or usual_interval(run, species)
        census = census_of_run(run, species, interval)
    else:
        reading = CensusOptions(
            map_units, size_units, None, layer, column or {}, crs=crs, trust=trust
        )
        visits = None if surveys is None else as_file(surveys, "surveys")
        census, shrub = read_census(source, reading, visits, species, plot_size), None
    cuts, adult = given_limits(cuts, adult, shrub, census.unit)
    counts = count_census(census, interval, cuts, adult, neighbours, any_species)
    limits, fates = counts.limits, counts.fates
    found = estimate(counts.intervals, limits, fates.years, juveniles, bootstrap, seed)
    summary = {
        "size_unit": census.unit,
        "neighbours": neighbours,
        "juveniles": juveniles,
        "interval_years": fates.years,
        "intervals": list(counts.intervals),
        "cuts": limits.cuts,
        "adult_size": limits.adult_size,
        "states": limits.states,
        "followed": len(fates.starts),
        "deaths": (fates.ends < 0).sum(),
        "recruits": len(fates.recruits),
        "near_edge": counts.plants["near_edge"].sum(),
        "set_aside": fates.set_aside,
        "growth": found.tables["growth"].to_dict("records"),
        "vital_rates": found.tables["vital_rates"].to_dict("records"),
        "ltre": found.effects.to_dict("records"),
        "variance_by_ltre": None if found.variance is None else found.variance.sum(),
    }
    tables = found.tables | {"plants": counts.plants}
    return DemographyResult(tables=tables, summary=summary, _found=found)
