"""`abm.pattern`: how plants are spaced, on a real map or a simulated one."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar

import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field, SkipValidation

from abm.analysis.patterns import null_models, surveys
from abm.analysis.patterns.envelopes import Envelope, curve_table, envelopes, summary_table
from abm.analysis.patterns.pairs import Correction
from abm.analysis.patterns.statistics import Pattern, Scales
from abm.api.arguments import ScenarioSource, given, public
from abm.api.result import Drawing, NamedTable, Result
from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.summaries import aligned
from abm.core.wording import square_metres
from abm.io.maps.formats.in_memory import as_map_file
from abm.io.maps.map_roles import MapUnit
from abm.io.maps.options import MapOptions, split_boundary_columns
from abm.io.plants.plant_roles import SIZE_ROLES
from abm.io.plants.units import SizeUnit
from abm.io.tables.in_memory import TableSource
from abm.io.tables.roles import NO_COLUMN
from abm.runs.own_code import require_plain_rerun
from abm.scenario.loading import load_scenario
from abm.scenario.processes import classes_in
from abm.storage.folders import make_room
from abm.storage.run import Run
from abm.storage.run_folder import open_run

Metres = Annotated[float, Field(ge=1e-4)]

_SAVED_FILES = "summary.csv", "curves.csv", "spacing.csv", "pattern.png"
_SIGNIFICANT = 0.05
_LABELS = {
    "n": "Plants",
    "mean_nearest_distance": "Mean nearest neighbour (m)",
    "clark_evans": "Clark–Evans, uncorrected",
    "clark_evans_donnelly": "Clark–Evans, Donnelly",
    "clark_evans_cdf": "Clark–Evans, Kaplan–Meier",
    "thiessen_cv": "Thiessen areas, CV",
    "G": "Nearest neighbours, G",
    "L": "Ripley's K and L",
    "pair_correlation": "Pair correlation",
    "juveniles_around_adults": "Juveniles around adults",
    "thiessen_area": "Thiessen areas",
}


class PatternResult(Result):
    """A map's point-pattern statistics, beside those of simulated maps. Its figure is "pattern".

    Each curve is also drawn alone by its name, such as "L" or "pair_correlation".

    Attributes
    ----------
    statistics : DataFrame
        A row for each `statistic`, with its Monte Carlo `p`. A single number, such as the
        Clark–Evans index, also has its `observed` value, and the `low`, `mean` and `high` of the
        simulated maps. `low` and `high` enclose 95% of them.
    curves : DataFrame
        The same four values for G, K, L and the other curves, `at` each distance (m) or area (m²).
    spacing : DataFrame
        Each plant's `id`, `nearest_distance` (m), `border_distance` (m) and `thiessen_area` (m²).
    """

    statistics = NamedTable()
    curves = NamedTable()
    spacing = NamedTable()
    _observed: Pattern
    _envelopes: dict[str, Envelope]
    _file_names: ClassVar = {"statistics": "summary.csv"}

    def _figures(self) -> dict[str, Drawing]:
        from abm.viz.pattern import draw_pattern

        against = self.summary["against"] or "randomness"
        return {"pattern": partial(draw_pattern, self._observed, self.curves, against)}

    def _panels(self) -> dict[str, Drawing]:
        from abm.viz.pattern import curve_names, draw_statistic

        against = self.summary["against"] or "randomness"
        names = curve_names(self.curves)
        return {name: partial(draw_statistic, name, self.curves, against) for name in names}

    def __str__(self) -> str:
        summary, against = self.summary, self.summary["against"]
        title = f"{summary['n']:,} plants on {square_metres(summary['plot_area'])}"
        if summary["year"] is not None:
            title += f" in year {summary['year']:,}"
        if summary["simulations"]:
            title += f", against {summary['simulations']:,} maps of {against or 'random plants'}"
        rows = {}
        for name, label in _LABELS.items():
            envelope = self._envelopes.get(name)
            if envelope is None or (name == "n" and not against):
                continue
            if envelope.at is None:
                rows[label] = _describe_number(envelope, decimals=0 if name == "n" else 3)
            elif not math.isnan(envelope.p):
                rows[label] = _describe_curve(envelope, unit="m²" if "area" in name else "m")
        return (
            f"{title}\n{aligned(rows)}\n"
            "Clark–Evans is below 1 for clumped plants, and above 1 for evenly spaced ones."
        )


@public
def pattern(
    map_or_run: SkipValidation[TableSource | ArrayLike | Run],
    *,
    window: SkipValidation[surveys.Window | None] = None,
    boundary: SkipValidation[TableSource | ArrayLike | None] = None,
    torus: bool = False,
    year: int | None = None,
    species: str | None = None,
    adult_radius: Metres | None = None,
    max_distance: Metres | None = None,
    correction: Correction = "isotropic",
    against: ScenarioSource | None = None,
    set: dict[str, Any] | None = None,
    simulations: Annotated[int, Field(ge=0, le=9999)] = 199,
    seed: Annotated[int, Field(ge=0)] = 1,
    clip: bool = False,
    map_units: MapUnit | None = None,
    size_units: SizeUnit | None = None,
    crs: str | None = None,
    column: dict[str, str] | None = None,
    layer: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> PatternResult:
    """Measure how plants are spaced, and compare that with randomness or with a scenario.

    Parameters
    ----------
    map_or_run : path, DataFrame, array of shape (n, 2), or Run
        A map of plants, their x and y alone, or a run or its folder.
    window : (xmin, ymin, xmax, ymax), optional
        The rectangle that was searched: in the map's coordinate system, or in metres if it has
        none. A map needs this or `boundary`. Of a run, either one takes a part of the plot.
    boundary : path, DataFrame or array of shape (n, 2), optional
        The outline of the ground that was searched: a GIS file, or the corners in order.
    torus : bool
        Whether opposite edges of the window join.
    year : int, optional
        The year of a run. By default, the last.
    species : str, optional
        Measure this species alone. By default, all are taken together.
    adult_radius : float, optional
        Plants of this canopy radius or more, in metres, are adults. By default, a column `stage`
        tells adults from juveniles.
    max_distance : float, optional
        How far K, L and pair correlation go, in metres. By default, a distance to suit the map.
    correction : {"isotropic", "translation"}
        The edge correction of K, L and pair correlation. "translation" needs a rectangle.
    against : str, path or Scenario, optional
        Compare with the stands that this scenario grows, instead of with plants at random.
    set : dict, optional
        Changes to that scenario, by dotted key, such as ``{"years": 50}``.
    simulations : int
        The number of maps simulated for the envelopes, from 0 to 9,999.
    seed : int
        The same seed gives the same envelopes.
    clip : bool
        Whether to leave out plants outside the plot. Otherwise they are an error.
    map_units : {"m", "cm", "mm", "ft", "in", "km", "degrees"}, optional
    size_units : {"m", "cm", "mm", "ft", "in", "km"}, optional
        The units of positions and of sizes, where the map does not state them. By default metres.
    crs : str, optional
        The coordinate system of whatever states none, such as "EPSG:32613".
    column : dict, optional
        The header for a role, or "none", such as ``{"x": "Ost", "status": "none"}``. The roles of
        a boundary begin with "boundary.".
    layer : str, optional
        The layer or sheet that holds the plants.
    out : path, optional
        Also save the result in this folder.
    overwrite : bool
        Whether to replace the files already in `out`.
    progress : callable, optional
        Called after each simulated map, with the number done and the total.

    Returns
    -------
    PatternResult
        With the tables `statistics`, `curves` and `spacing`.

    Examples
    --------
    Plants on a square grid are twice as far apart as random plants would be.

    >>> import abm
    >>> grid = [(x + 0.5, y + 0.5) for x in range(10) for y in range(10)]
    >>> result = abm.pattern(grid, window=(0, 0, 10, 10), map_units="m", simulations=19)
    >>> result.statistics.set_index("statistic").loc["clark_evans", ["observed", "p"]].tolist()
    [2.0, 0.05]
    """
    if window is not None and boundary is not None:
        raise ShrublandError(
            f"{option('window')} and {option('boundary')} both give the plot. Leave one out."
        )
    if set and not against:
        raise ShrublandError(
            f"{option('set')} changes the scenario to compare with: add "
            f"{option('against', 'SCENARIO')}."
        )
    window = None if window is None else surveys.checked_window(window)
    outline = None if boundary is None else as_map_file(boundary, "boundary")
    of_map, of_boundary = split_boundary_columns(column or {})
    source = map_or_run if isinstance(map_or_run, Run) else as_map_file(map_or_run, "map")
    if isinstance(source, Run) or source.is_dir():
        if map_units or size_units or crs or of_map or layer:
            what = "That is a run" if isinstance(source, Run) else f"{source} is a folder"
            raise ShrublandError(f"{what}: leave out the options for reading a map.")
        run = source if isinstance(source, Run) else open_run(source)
        year = run.stored_year(year)
        survey = surveys.survey_of_run(run, year, window, outline, species, of_boundary)
    elif year is not None:
        raise ShrublandError(
            f"{option('year')} is for a run's folder, which {source} is not. Leave it out."
        )
    else:
        # Only `adult_radius` uses sizes. Without it, a doubtful size must not stop the work.
        wanted = adult_radius or any(
            of_map.get(role, NO_COLUMN) != NO_COLUMN for role in SIZE_ROLES
        )
        ignored = {} if wanted else dict.fromkeys(SIZE_ROLES, NO_COLUMN)
        reading = MapOptions(map_units, size_units, None, layer, ignored | of_map)
        survey = surveys.survey_of_map(
            source, window, outline, reading, crs, species, clip, of_boundary
        )

    observed = survey.pattern(adult_radius, torus)
    scales = Scales.suiting(observed, max_distance, correction)
    if "juveniles_around_adults" not in scales.at:
        notices.note(
            "Juveniles around adults needs plants of both stages. "
            f"{option('adult_radius', 'METRES')} tells them apart by size."
        )
    if against:
        require_plain_rerun(against)
        scenario = load_scenario(against, given({"years": year}) | (set or {}))
        for name in sorted(scenario.processes.keys() - classes_in(scenario).keys()):
            raise ShrublandError(
                f"{against} needs the code of the process {name}. In Python, give `against` the "
                "result of abm.load_scenario(..., processes=[...]). Or leave the process out with "
                f"{option('set', {f'processes.{name}': False})}."
            )
        maps = null_models.grown(scenario, observed.plot, simulations, seed, species, adult_radius)
    else:
        maps = null_models.at_random(observed, simulations, seed)
    if out is not None:  # before the long part
        make_room([Path(out, name) for name in _SAVED_FILES], overwrite)
    found = envelopes(observed, scales, maps, lambda done: progress and progress(done, simulations))

    summary = {name: one.observed.item() for name, one in found.items() if one.at is None} | {
        "n": len(observed.x),
        "plot_area": observed.plot.area,
        "year": year,
        "against": against if isinstance(against, str | Path | None) else "the scenario",
        "simulations": simulations,
        "correction": correction,
        "out": out,
        "half_width": scales.half_width,
        "statistics": {name: _as_json(envelope) for name, envelope in found.items()},
    }
    tables = {
        "statistics": summary_table(found),
        "curves": curve_table(found),
        "spacing": _spacing_table(survey, observed),
    }
    return PatternResult(tables=tables, summary=summary, _observed=observed, _envelopes=found)


def _spacing_table(survey: surveys.Survey, observed: Pattern) -> pd.DataFrame:
    columns = {
        "id": survey.id,
        "nearest_distance": observed.nearest.distances,
        "border_distance": observed.nearest.to_border,
        "thiessen_area": observed.nearest.thiessen_areas,
    }
    return pd.DataFrame(columns).replace(math.inf, math.nan)  # a torus has no border


def _as_json(envelope: Envelope) -> dict[str, Any]:
    return {"p": envelope.p} | {key: row.squeeze() for key, row in envelope.columns.items()}


def _describe_number(envelope: Envelope, decimals: int) -> str:
    value, low, _, high = (f"{row[0]:,.{decimals}f}" for row in envelope.columns.values())
    if math.isnan(envelope.p):
        return "too few plants" if math.isnan(envelope.observed[0]) else value
    return f"{value}  (simulated {low} to {high}; p = {envelope.p:.3g})"


def _describe_curve(envelope: Envelope, unit: str) -> str:
    """Give a curve's p and, if that is small, where the curve departs from the simulations."""
    if envelope.p > _SIGNIFICANT:
        return f"p = {envelope.p:.3g}"
    point = {key: row[envelope.furthest_point] for key, row in envelope.columns.items()}
    side = "above" if point["observed"] > point["mean"] else "below"
    return (
        f"p = {envelope.p:.3g}; furthest from the simulations at {point['at']:.3g} "
        f"{unit}, {side} them"
    )
