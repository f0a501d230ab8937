"""`abm.forecast`: the futures of a site's own plots, from its repeated maps."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import pandas as pd
from pydantic import Field, PositiveFloat, SkipValidation

from abm.analysis.forecasting import outlook, wording
from abm.analysis.forecasting.benchmarks import pooled
from abm.analysis.forecasting.blending import model_shares
from abm.analysis.forecasting.ensemble import FutureRain, simulate, starting_cases
from abm.analysis.forecasting.fit import SiteFit, fit_site
from abm.analysis.forecasting.scenario import fitted_scenario, parameter_draws
from abm.analysis.forecasting.steps import usual_interval
from abm.analysis.forecasting.totals import observed_totals
from abm.analysis.forecasting.verdict import Verdict, short_hindcast, verdict_of
from abm.api import sites
from abm.api.arguments import public
from abm.api.result import Drawing, NamedTable
from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.summaries import aligned
from abm.core.wording import counted, listing, spans
from abm.environment.rain.record import RainUnits
from abm.io.censuses.repeated.maps import RepeatedMaps
from abm.io.maps.map_roles import MapUnit
from abm.io.plants.units import SizeUnit
from abm.io.tables.in_memory import TableSource
from abm.numerics.threads import using_threads
from abm.space.plot import Plot

_MEMBERS = "members.parquet"
_TABLES = "forecast", "site", "survival", "observed", "coefficients", "draws"
_SKIPPED = Verdict(["This forecast is untested: its verdict was skipped."], {"tested": False})


class ForecastResult(sites.ReportedResult):
    """A forecast. Its figures are "site", "survival" and, for several plots, "cover" and "plants".

    Attributes
    ----------
    forecast : DataFrame
        The median and 90% limits of `plants` and `cover`, by `method`, plot, species and year.
    site : DataFrame
        The same for the model's mean over the plots.
    members : DataFrame
        Every member's `plants` and `cover`.
    survival : DataFrame
        Each starting plant's `probability` of being alive in each year.
    observed : DataFrame
        What each survey of these plots found.
    coefficients, draws : DataFrame
        The fitted coefficients with their errors, and each member's draw of them.
    """

    forecast = NamedTable()
    site = NamedTable()
    members = NamedTable()
    survival = NamedTable()
    observed = NamedTable()
    coefficients = NamedTable()
    draws = NamedTable()
    _history: pd.DataFrame
    _starting: pd.DataFrame
    _plots: dict[str, Plot]
    _scenario_files: dict[str, str]

    def _figures(self) -> dict[str, Drawing]:
        from abm.viz import forecasts

        start, end = self.summary["start_year"], self.summary["years"][-1]
        rain = wording.rain_sentence(self.summary)
        figures: dict[str, Drawing] = {
            "site": partial(forecasts.draw_site, self._history, self.site, start, rain),
            "survival": partial(forecasts.draw_survival, self._starting, self._plots, start, end),
        }
        model = self.forecast[self.forecast["method"] == "model"]
        for measure in outlook.MEASURES if len(self._plots) > 1 else ():
            figures[measure] = partial(forecasts.draw_plots, self.observed, model, measure, start)
        return figures

    def _texts(self) -> dict[str, str]:
        return self._scenario_files

    def _writers(self) -> dict[str, Callable[[Path], object]]:
        writers = super()._writers()
        del writers["members.csv"]
        return {_MEMBERS: partial(self.members.to_parquet, index=False)} | writers

    def _report(self, pictures: Callable[[str], bytes]) -> str:
        from abm.viz.reports.forecasts import forecast_report

        return forecast_report(self.summary, self.notices, pictures)

    def __str__(self) -> str:
        found = self.summary
        table = aligned(wording.outlook_rows(found))
        lines = *found["verdict"]["sentences"], "", wording.forecast_lead(found), table
        return "\n".join([*lines, wording.rain_sentence(found)])


@public
def forecast(
    *census: SkipValidation[TableSource],
    years: sites.YearsAhead = 5,
    start_year: int | None = None,
    fit_until: int | None = None,
    members: sites.Members = 500,
    seed: sites.Seed = 1,
    verdict: bool = True,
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
    rain_factor: Annotated[float, Field(ge=0, le=10)] = 1.0,
    trust: bool = False,
    threads: int | None = None,
    progress: sites.Progress | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> ForecastResult:
    """Fit survival, growth and recruitment to repeated maps, and simulate the plots' futures.

    Parameters
    ----------
    *census : path or DataFrame
        A row for each living plant at each survey: year, x, y, an area, radius or diameter, and
        any plot, species and id. There may be a file for each species.
    years : int
        How far to look ahead. It is rounded up to whole steps of the usual interval.
    start_year : int, optional
        The surveyed year whose maps to start from; by default the census's last.
    fit_until : int, optional
        The last year that the fit may see; by default the start. The verdict is cut there too.
    members : int
        The number of futures.
    seed : int
        The same seed gives the same forecast.
    verdict : bool
        Whether to test the model on the census's own later years, by a short `hindcast`.
    plot_size : (float, float), optional
        Each plot's width and height in metres.
    boundary : path or DataFrame, optional
        The plots' outlines, in place of `plot_size`.
    surveys : path or DataFrame, optional
        The years in which each plot was mapped, which tell an empty plot from a missed one.
    species : str or list of str, optional
        Those to forecast; by default all.
    last_year : int, optional
        Ignore the maps of later years.
    tolerance : float
        How many metres an untagged plant may seem to move, beyond its radii in both years.
    column : dict, optional
        Headers that are not recognised, by role, such as ``{"id": "tag", "rain": "Gauge 2"}``.
    map_units, size_units : {"m", "cm", "mm", "ft", "in"}, optional
        The units of positions and of sizes (squared, for areas), where headers do not state them.
    crs, layer : str, optional
        The coordinate system of a census that states none; the layer or sheet that holds it.
    weather : path or DataFrame, optional
        A daily or monthly record, which adds rain to the fitted rates.
    census_month : int, optional
        The month, 1 to 12, in which the plots were mapped. `weather` needs it.
    rain_units : str, optional
        As for `abm.weather`.
    recorded_rain : bool
        Whether to tell the forecast the rain that fell. Otherwise it resamples the fitted years.
    rain_factor : float
        Multiply the future's rain by this.
    trust : bool
        Whether only to warn of a reading that cannot be true.
    threads : int, optional
        The most threads to use; by default, all cores. Results do not depend on it.
    progress : callable, optional
        It is called with the percentage done, and 100.
    out : path, optional
        Also save the tables, the figures, scenario.toml and report.html in this folder.
    overwrite : bool
        Whether to replace the files already in `out`.

    Returns
    -------
    ForecastResult
        With the tables `forecast`, `site`, `members` and `survival`.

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
    >>> ahead = abm.forecast(census, plot_size=(1, 1), last_year=2015, years=2, verdict=False)
    >>> ahead.site.year.tolist()
    [2016, 2017]
    """
    arguments, heard = dict(locals()), list[notices.Notice]()
    with notices.recording(heard), using_threads(threads):
        files = [*_TABLES, *["rain"] * (weather is not None), *["plot"] * (boundary is not None)]
        outputs = [_MEMBERS, "scenario.toml", *(f"{name}.csv" for name in files)]
        maps, rain = sites.read_site(census, arguments, outputs)
        if start_year is None and surveys is None:  # only a list can reach beyond the maps
            start_year = int(maps.surveys["year"].max())
        start, until = _start_and_cut(maps, start_year, fit_until)
        steps = _whole_steps(years, usual_interval(maps.until(until)))
        sites.require_room(maps.until(start), steps, members, "years")
        fit = fit_site(maps, until, rain)
        _check_species(fit, maps, start)
        if rain is not None and not fit.uses_rain and (recorded_rain or rain_factor != 1):
            notices.warn(
                "The rain that you chose for the future has no effect, since none is fitted."
            )
        summary = sites.fit_summary(fit, arguments)
        middle, future = 40 if verdict else 100, FutureRain(recorded_rain, rain_factor)
        advance = sites.as_percent(progress, 0, middle)
        ensemble = simulate(fit, maps, start, steps, members, seed, future, advance)
        judged, advance = _SKIPPED, sites.as_percent(progress, middle, 100)
        if verdict:
            cut = fit_until if fit_until and fit_until < maps.surveys["year"].max() else None
            test = short_hindcast(
                maps, cut, steps * fit.interval, seed, rain=rain, progress=advance
            )
            judged = verdict_of(test, maps, cut, fit.uses_rain)
        advance(1, 1)
        totals, shares = observed_totals(maps), model_shares(fit, maps, seed)
        for name, share in shares.items():
            summary["species"][name]["model_share_of_pooled_cover"] = share
        methods = {
            "model": (ensemble.plants, ensemble.cover),
            "pooled": pooled(ensemble, totals, fit, start, seed, shares),
        }
        plots = {name: maps.plots[name] for name in ensemble.cases["plot"].unique()}
        tables = {
            "forecast": outlook.interval_table(ensemble, methods),
            "site": outlook.site_table(ensemble, len(plots)),
            "members": outlook.member_table(ensemble, methods),
            "survival": outlook.survival_table(ensemble, maps),
            "observed": totals.merge(ensemble.cases[["plot", "species"]]),
            "coefficients": fit.coefficients(),
            "draws": parameter_draws(fit, maps, start, members, seed),
        }
        scenario_files = fitted_scenario(fit, maps, start, steps * fit.interval)
    history = outlook.site_history(
        tables["observed"], maps.surveys[maps.surveys["plot"].isin(plots)]
    )
    now = history[history["year"] == start].drop(columns=["year", "share"])
    end = tables["site"][tables["site"]["year"] == ensemble.years[-1]]
    summary = {
        "verdict": sites.verdict_summary(judged),
        "start_year": start,
        "years": ensemble.years,
        "plots": list(plots),
        "cases": len(ensemble.cases),
        "outlook": now.merge(end).to_dict("records"),
        "bounded": ensemble.bounded.to_dict("records"),
    } | summary
    return ForecastResult(
        tables=tables,
        summary=summary,
        notices=heard,
        _history=history,
        _starting=ensemble.starting.assign(probability=ensemble.survival[:, -1]),
        _plots=plots,
        _scenario_files=scenario_files,
    )


def _surveyed_in(maps: RepeatedMaps, year: int) -> list[str]:
    return list(maps.surveys.loc[maps.surveys["year"] == year, "plot"])


def _start_and_cut(maps: RepeatedMaps, start: int | None, until: int | None) -> tuple[int, int]:
    """Return the year to start from and the last year to fit, and say what they leave out."""
    mapped = maps.surveys["year"].value_counts().sort_index()
    if start is None:
        start = int(maps.plants["year"].max())
        if (empty := mapped.loc[start + 1 :].index).size:
            notices.warn(
                f"The forecast starts in {start}, since the surveys of {spans(empty)} have no "
                f"plant of its species. If it died out, use {option('start_year', int(empty[-1]))}."
            )
    if start not in mapped.index:
        raise ShrublandError(
            f"No plot was surveyed in {start}. Choose {option('start_year')} from "
            f"{spans(mapped.index)}."
        )
    known = set(maps.until(start).surveys["plot"])
    if absent := sorted(known - set(_surveyed_in(maps, start))):
        text = f"{counted(len(absent), 'plot')} left out, as not surveyed in {start}: "
        text += f"{listing(absent)}."
        fuller = mapped[mapped > max(mapped[start], mapped.max() / 2)]
        if len(absent) > mapped[start] and len(fuller):
            offer = option("start_year", int(fuller.index[-1]))
            text += f" With {offer}, the forecast has {fuller.iloc[-1]:,} plots."
        notices.note(text)
    if until is not None and (seen := mapped.loc[start + 1 : until].index).size:
        notices.warn(
            f"The fit sees {spans(seen)}, after the start in {start}, so the forecast has been "
            f"shown its own future. For a fair one, use {option('fit_until', start)}."
        )
    return start, start if until is None else until


def _check_species(fit: SiteFit, maps: RepeatedMaps, start: int) -> None:
    """Refuse a start with nothing to forecast, and warn of species that the fit never saw."""
    if starting_cases(fit, maps, start).empty:
        raise ShrublandError(
            f"The plots surveyed in {start} have not held {listing(list(fit.species))}. "
            f"Choose another {option('start_year')}."
        )
    if bare := sorted(set(_surveyed_in(maps, start)) - set(maps.until(start).plants["plot"])):
        notices.warn(
            f"Left out {counted(len(bare), 'plot')} with no plant so far: {listing(bare)}."
        )
    if unfitted := sorted(set(maps.until(start).plants["species"].unique()) - set(fit.species)):
        notices.warn(f"No forecast for {listing(unfitted)}: no rates were fitted by {fit.until}.")


def _whole_steps(years: int, interval: int) -> int:
    """Return the steps that reach at least `years` ahead."""
    steps = -(-years // interval)
    if years % interval:
        notices.note(
            f"The censuses are {interval} years apart, so the forecast looks "
            f"{steps * interval} years ahead and not {years}."
        )
    return steps
