"""`abm.hindcast`: how forecasts would have fared on a census's own later years."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import Field, PositiveFloat, SkipValidation

from abm.analysis.forecasting import wording
from abm.analysis.forecasting.ensemble import FutureRain
from abm.analysis.forecasting.hindcast import run_hindcast, usual_horizons
from abm.analysis.forecasting.steps import usual_interval
from abm.analysis.forecasting.verdict import usual_cut, verdict_of
from abm.api import sites
from abm.api.arguments import public
from abm.api.result import Drawing, NamedTable
from abm.core import notices
from abm.core.summaries import aligned
from abm.environment.rain.record import RainUnits
from abm.io.maps.map_roles import MapUnit
from abm.io.plants.units import SizeUnit
from abm.io.tables.in_memory import TableSource
from abm.numerics.threads import using_threads

_TABLES = "scores", "survival_scores", "cases", "calibration"


class HindcastResult(sites.ReportedResult):
    """The scores of forecasts. Its figures are "skill" and "calibration".

    Attributes
    ----------
    scores : DataFrame
        The `crps` of each method, species, measure and horizon, its `skill` against persistence,
        and the share of outcomes `inside` its 90% intervals.
    survival_scores : DataFrame
        The `brier` score and `auc` of plants' chances of surviving.
    cases : DataFrame
        Each forecast, beside what was observed.
    calibration : DataFrame
        The `nominal` share in each interval, or chance of surviving, beside the `actual` share.
    coefficients : DataFrame
        Those of the fit up to the cut.
    """

    scores = NamedTable()
    survival_scores = NamedTable()
    cases = NamedTable()
    calibration = NamedTable()
    coefficients = NamedTable()

    def _figures(self) -> dict[str, Drawing]:
        from abm.viz.hindcasts import draw_calibration, draw_skill

        return {
            "skill": partial(draw_skill, self.scores, wording.rain_sentence(self.summary)),
            "calibration": partial(draw_calibration, self.calibration),
        }

    def _report(self, pictures: Callable[[str], bytes]) -> str:
        from abm.viz.reports.forecasts import hindcast_report

        return hindcast_report(self.summary, self.notices, pictures)

    def __str__(self) -> str:
        found = self.summary
        table = aligned(wording.skill_rows(found))
        lines = *found["verdict"]["sentences"], "", wording.skill_lead(found), table
        return "\n".join([*lines, wording.rain_sentence(found)])


@public
def hindcast(
    *census: SkipValidation[TableSource],
    fit_until: int | None = None,
    horizons: Annotated[tuple[sites.YearsAhead, ...], Field(min_length=1)] | None = None,
    refit: bool = False,
    members: sites.Members = 500,
    seed: sites.Seed = 1,
    plot_size: tuple[PositiveFloat, PositiveFloat] | None = None,
    boundary: TableSource | None = None,
    surveys: TableSource | None = None,
    species: str | tuple[str, ...] = (),
    last_year: int | None = None,
    tolerance: sites.Tolerance = 0.05,
    column: dict[str, str] | None = None,
    map_units: MapUnit | None = None,
    size_units: SizeUnit | None = None,
    crs: str | None = None,
    layer: str | None = None,
    weather: TableSource | None = None,
    census_month: sites.Month | None = None,
    rain_units: RainUnits | None = None,
    recorded_rain: bool = False,
    trust: bool = False,
    threads: int | None = None,
    progress: sites.Progress | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> HindcastResult:
    """Fit a census's earlier years, forecast from each later map, and score the forecasts.

    Parameters
    ----------
    *census : path or DataFrame
        Repeated maps, as for `abm.forecast`.
    fit_until : int, optional
        The last year that the fit and the benchmarks may see; by default two thirds through.
    horizons : list of int, optional
        The years ahead to score, in whole steps. By default those nearest to 1, 3, 5 and 10.
    refit : bool
        Whether to fit again at each start, to all the years up to it.
    members, seed, plot_size, boundary, surveys, species, last_year, tolerance : optional
    column, map_units, size_units, crs, layer, trust, threads, progress : optional
    weather, census_month, rain_units, recorded_rain : optional
        As for `abm.forecast`.
    out : path, optional
        Also save the tables, the figures and report.html in this folder.
    overwrite : bool
        Whether to replace the files already in `out`.

    Returns
    -------
    HindcastResult
        With the tables `scores`, `survival_scores`, `cases` and `calibration`.

    Examples
    --------
    Each year, these plots gain plants that live for one to five years.

    >>> import abm
    >>> import numpy as np
    >>> import pandas as pd
    >>> random = np.random.default_rng(1)
    >>> plants = pd.DataFrame(random.random((300, 2)), columns=["x_m", "y_m"])
    >>> plants = plants.assign(id=range(300), plot=random.choice(["A", "B"], 300))
    >>> born, life = random.integers(2001, 2016, 300), random.integers(1, 6, 300)
    >>> census = plants.loc[plants.index.repeat(life)]
    >>> age = census.groupby("id").cumcount()
    >>> census = census.assign(year=born.repeat(life) + age)
    >>> census["area_cm2"] = (1 + age) * random.lognormal(1, 0.3, len(census))
    >>> past = abm.hindcast(census, plot_size=(1, 1), last_year=2015, fit_until=2012, horizons=[1])
    >>> sorted(set(past.scores.method))
    ['climatology', 'model', 'no_change', 'persistence', 'pooled']
    """
    arguments, heard = dict(locals()), list[notices.Notice]()
    with notices.recording(heard), using_threads(threads):
        outputs = [f"{name}.csv" for name in (*_TABLES, "coefficients")]
        maps, rain = sites.read_site(census, arguments, outputs)
        until = usual_cut(maps) if fit_until is None else fit_until
        interval = usual_interval(maps.until(until))
        longest = min(max(horizons or usual_horizons(interval)), maps.surveys["year"].max() - until)
        sites.require_room(maps, longest // interval, members, "horizons")
        scored = run_hindcast(
            *(maps, until, horizons, members, seed),
            rain=rain,
            future=FutureRain(recorded_rain),
            refit=refit,
            progress=sites.as_percent(progress, 0, 100),
        )
        fitted = sites.fit_summary(scored.fit, arguments)
    tables = {name: getattr(scored, name) for name in _TABLES}
    summary = {"verdict": sites.verdict_summary(verdict_of(scored)), "refit": refit} | fitted
    summary |= {name: tables[name].to_dict("records") for name in ("scores", "survival_scores")}
    summary["bounded"] = scored.bounded.to_dict("records")
    tables["coefficients"] = scored.fit.coefficients()
    return HindcastResult(tables=tables, summary=summary, notices=heard)
