"""`abm.wave`: how fast a fitted shrub multiplies and spreads."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import Field, PositiveInt

from abm.analysis.fitting.field_data import Method
from abm.analysis.fitting.wave_bootstrap import Bootstrap
from abm.api.arguments import (
    ScenarioSource,
    given,
    one_species,
    public,
    scenario_with,
    split_columns,
)
from abm.api.fit import WindowArea, field_data
from abm.api.result import Drawing, NamedTable, Result
from abm.core import notices
from abm.core.errors import ShrublandError, command, option
from abm.core.machine import available_cores
from abm.core.summaries import aligned
from abm.environment.rain.record import BlankDays, DateOrder, RainUnits, TemperatureUnits
from abm.io.censuses import tracks
from abm.io.censuses.resurvey import ROLES as RESURVEY_ROLES
from abm.io.censuses.resurvey import read_advances, split_roles
from abm.io.inputs import read_rainfall
from abm.io.maps.map_roles import MapUnit
from abm.io.plants.units import SizeUnit
from abm.io.tables.in_memory import TableSource, as_file
from abm.io.weather.wind import with_wind_records
from abm.scenario.no_effect import warn_of_unused_processes
from abm.species.fitted import FittedShrub
from abm.storage.folders import make_room
from abm.theory.waves import diagnostics
from abm.theory.waves.invasion import SHIFT, Invasion, Tail
from abm.theory.waves.kernel_tails import DEFAULT_CUT, DRAWS

_NONE_FITTED = (
    'The scenario has no species of kind = "fitted". Try creosote, or make one from a census with '
    f"{command('fit')}."
)
_READING_CENSUS = (
    *("survey", "transplants", "drops", "column"),
    *("size_units", "map_units", "crs", "layer", "window_area", "method", "assume"),
)
_TAIL_LABELS = {
    "truncated": "flights cut at {:g} m",
    "sampled": f"{DRAWS:,} sampled flights for each size",
    "mean": "mean wind and fall speed",
}


class WaveResult(Result):
    """A shrub's growth rate and the speed of its front.

    The figures are "crowding" and "tails", and "sensitivity" and "bootstrap" if asked for.

    Attributes
    ----------
    growth_rate : float
        The yearly λ with no crowding; with wet-year pulses, the stochastic growth rate.
    speed : float
        Metres a year, and 0 for a stand that does not advance.
    crowding : DataFrame
        λ at each crowding; after a bootstrap, with its 5% and 95% quantiles.
    tails : DataFrame
        The speed under each treatment of the longest seed flights.
    sensitivity : DataFrame or None
        The speed's sensitivity and elasticity to each rate.
    resurvey : DataFrame or None
        Each transect's observed and predicted advance, in metres.
    bootstrap : DataFrame or None
        λ and the speed of each refit.
    """

    growth_rate: float
    speed: float
    crowding = NamedTable()
    tails = NamedTable()
    sensitivity = NamedTable()
    resurvey = NamedTable()
    bootstrap = NamedTable()
    _can_grow: bool

    def _figures(self) -> dict[str, Drawing]:
        from abm.viz.wave import draw_elasticities, draw_growth_rates, draw_replicates, draw_tails

        figures: dict[str, Drawing] = {
            "crowding": partial(draw_growth_rates, self.crowding),
            "tails": partial(draw_tails, self.tails),
        }
        if self.sensitivity is not None and self.speed:
            figures["sensitivity"] = partial(draw_elasticities, self.sensitivity)
        if self.bootstrap is not None:
            figures["bootstrap"] = partial(draw_replicates, self.bootstrap, self.speed)
        return figures

    def __str__(self) -> str:
        summary, curve, tails = self.summary, self.crowding.to_numpy(), self.tails.to_numpy()
        scaled = "".join(f", {rate} × {factor:g}" for rate, factor in summary["scale"].items())
        lines = [
            f"The wave of {summary['species']}{scaled}",
            aligned(self._headline()),
            "λ by crowding" + ", under the mean recruitment" * ("pulses" in summary),
            aligned({f"{row[0]:.4g}": f"{row[1]:.4f}" for row in curve[::6]}),
            "The speed depends on how the longest flights are treated (m a year)",
            aligned({_TAIL_LABELS[tail].format(cut): f"{speed:.3g}" for tail, cut, speed in tails}),
        ]
        if self.sensitivity is not None:
            lines += _sensitivity_lines(self.sensitivity, self.speed)
        if self.bootstrap is not None:
            lines += _bootstrap_lines(summary["bootstrap"])
        if self.resurvey is not None:
            lines += _resurvey_lines(self.resurvey)
        return "\n".join(lines)

    def _headline(self) -> dict[str, str]:
        """Return the first rows of the text: the growth rate, the speed and the kind of wave."""
        summary, stochastic = self.summary, " (stochastic)" * ("pulses" in self.summary)
        tail = _TAIL_LABELS[summary["tail"]].format(summary["cut"])
        rows = {
            f"Growth rate λ{stochastic}": f"{self.growth_rate:.4f} with no crowding",
            f"Speed{stochastic}": f"{self.speed:.3g} m a year, with {tail}",
            "Wave": "pulled: λ is greatest with no crowding, so the speed is c*",
        }
        if not self._can_grow:
            rows["Wave"] = "none: λ is not above 1 at any crowding"
        elif summary["wave"] == "pushed":
            peak = self.crowding["crowding"][self.crowding["lambda"].idxmax()]
            rows["Wave"] = (
                f"pushed: λ is greatest at crowding {peak:.3g}, so the wave was followed through "
                "space"
            )
        if pulses := summary.get("pulses"):
            rows["Wet years"] = (
                f"{pulses['share_of_years']:.1%} of all; without them λ = "
                f"{pulses['lambda_without']:.4f} and the speed is {pulses['speed_without']:.3g}"
            )
        return rows


@public
def wave(
    scenario: ScenarioSource,
    *,
    scale: dict[str, Any] | None = None,
    tail: Tail = "truncated",
    cut: float = DEFAULT_CUT,
    sensitivity: bool = False,
    resurvey: TableSource | None = None,
    cover: str | None = None,
    species: str | None = None,
    seed: int | None = None,
    set: dict[str, Any] | None = None,
    weather: TableSource | None = None,
    bootstrap: Annotated[int, Field(ge=1, le=100_000)] | None = None,
    census: TableSource | None = None,
    workers: PositiveInt | None = None,
    rescale_recruitment: bool = False,
    survey: TableSource | None = None,
    transplants: TableSource | None = None,
    drops: TableSource | None = None,
    column: dict[str, str] | None = None,
    size_units: SizeUnit | None = None,
    map_units: MapUnit | None = None,
    crs: str | None = None,
    layer: str | None = None,
    window_area: WindowArea | None = None,
    method: Method | None = None,
    assume: dict[str, float] | None = None,
    critical_temperature: float | None = None,
    summer_months: tuple[int, ...] | None = None,
    rain_units: RainUnits | None = None,
    temperature_units: TemperatureUnits | None = None,
    date_order: DateOrder | None = None,
    station: str | None = None,
    max_missing_days: int | None = None,
    blank_days: BlankDays | None = None,
    trust: bool = False,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> WaveResult:
    """Predict a fitted shrub's growth rate and the speed of its front (Drees et al. 2023).

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name such as "creosote", a TOML file, or a scenario such as `abm.fit` makes.
    scale : dict of str to float, optional
        Factors for whole rate functions: survival, growth_mean, growth_sd, flowering, fruits,
        recruitment, recruit_size_mean, recruit_size_sd, flight_mean or flight_shape.
    tail : {"truncated", "sampled", "mean"}
        How to treat the longest seed flights: cut the dispersal kernel, sample flights from it,
        or take the mean wind.
    cut : float
        The longest flight of a truncated kernel, from 0.1 to 10,000 m.
    sensitivity : bool
        Whether to add the speed's sensitivity and elasticity to each rate.
    resurvey : path or DataFrame, optional
        Cover by year, transect and position, to set the observed advance beside the prediction.
    cover : str, optional
        The header of the resurvey's column of the shrub's cover.
    species : str, optional
        The fitted shrub, if there are several.
    seed : int, optional
        For sampled flights, wet years and the bootstrap.
    set : dict, optional
        Changes to the scenario, by dotted key.
    weather : path or DataFrame, optional
        A record from which to draw the wet years of a shrub with `pulses`.
    bootstrap : int, optional
        The number of times to resample and refit `census`, for intervals.
    census : path or DataFrame, optional
        The census to refit.
    workers : int, optional
        Processes for the bootstrap; one for each core by default. A script that uses several
        must call this function under ``if __name__ == "__main__":``.
    rescale_recruitment : bool
        Whether resampling thins the survey's seeds along with the recruits. The published method
        does not, which lowers the speed.
    survey, transplants, drops, map_units, crs, layer : optional
    column, size_units, window_area, method, assume : optional
        How to read and fit `census`; see `abm.fit`. `column` also takes the roles of `weather`,
        where "weather.year" tells its year from that of the census, and those of `resurvey`:
        year (or "resurvey.year"), site, transect, position and cover.
    critical_temperature, summer_months, rain_units, temperature_units : optional
    date_order, station, max_missing_days, blank_days, trust : optional
        How to read the weather record; see `abm.weather`.
    out : path, optional
        Also save the result in this folder.
    overwrite : bool
        Whether to replace the files already in `out`.
    progress : callable, optional
        Called with the steps done and their total, during refits and slow sensitivities.

    Returns
    -------
    WaveResult
        With `growth_rate` and `speed`, and the tables behind them.

    Examples
    --------
    >>> import abm
    >>> front = abm.wave("creosote")
    >>> print(f"λ = {front.growth_rate:.2f}, {100 * front.speed:.1f} cm a year")
    λ = 1.04, 8.5 cm a year
    >>> abm.wave("creosote", scale={"recruitment": 2}).speed > front.speed
    True
    """
    arguments = locals()
    if cover:
        column = {"cover": cover} | (column or {})
    for_resurvey, column = split_roles(column or {}, alone=census is None and resurvey is not None)
    # A weather record has a "time" too.
    for_drops = {
        role: column.pop(role) for role in tracks.ROLES if drops is not None and role in column
    }
    arguments = arguments | {"column": column}
    other_file = weather is None or census is not None
    for_census = split_columns(column, other_file=other_file)[1] | for_drops or None
    if for_census and census is None:
        raise ShrublandError(
            f"{option('column', for_census)} fits no table that was given. The roles in "
            f"{option('resurvey', 'FILE')} are {', '.join(RESURVEY_ROLES)}."
        )
    fitting = given({name: arguments[name] for name in _READING_CENSUS} | {"column": for_census})
    if (bootstrap is None) != (census is None) or (
        census is None and (fitting or rescale_recruitment)
    ):
        both = f"{option('bootstrap', 'N')} and {option('census', 'FILE')}"
        raise ShrublandError(f"To refit a census, give both {both}.")
    if for_resurvey and resurvey is None:
        raise ShrublandError(
            f"{option('cover' if cover else 'column')} names a column of "
            f"{option('resurvey', 'FILE')}. Give that too."
        )
    if not 0.1 <= cut <= 10_000:
        raise ShrublandError(f"{option('cut')} must be from 0.1 to 10,000 m.")
    loaded = with_wind_records(scenario_with(scenario, arguments, other_file=other_file))
    name, shrub = one_species(loaded, FittedShrub, species, "a fitted shrub", _NONE_FITTED)
    warn_of_unused_processes(loaded)
    advances = (
        None if resurvey is None else read_advances(as_file(resurvey, "resurvey"), for_resurvey)
    )
    observed = None if census is None else field_data(census, fitting | {"trust": trust})

    invasion = Invasion.in_climate(shrub, read_rainfall(loaded), loaded.seed)
    invasion = diagnostics.checked(replace(invasion, tail=tail, cut=cut).scaled(scale or {}))
    tables = {
        "tails": diagnostics.speeds_by_tail(invasion),
        "crowding": pd.DataFrame({"crowding": invasion.crowdings, "lambda": invasion.growth_rates}),
    }
    if sensitivity:
        tables["sensitivity"] = diagnostics.sensitivities(invasion, progress)
    if advances is not None:
        tables["resurvey"] = advances.assign(predicted=invasion.speed * advances["years"])
    if observed and bootstrap:
        if out is not None:  # refuse now, and not after the long wait
            files = product([*tables, "bootstrap"], [".csv", ".png"])
            make_room([Path(out, "".join(file)) for file in files], overwrite)
        if survey is not None and not rescale_recruitment:
            notices.note(
                "As published, resampling thins recruits but not the survey's seeds, so the "
                f"intervals lie low. {option('rescale_recruitment', True)} corrects that."
            )
        cores, refits = available_cores(), Bootstrap(invasion, observed, rescale_recruitment)
        tables["bootstrap"], band = refits.run(bootstrap, min(workers or cores, cores), progress)
        tables["crowding"] = tables["crowding"].join(band)
    return WaveResult(
        tables=tables,
        summary={"species": name} | _summary(invasion, tables),
        growth_rate=invasion.growth_rate,
        speed=invasion.speed,
        _can_grow=invasion.can_grow,
    )


def _summary(invasion: Invasion, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    summary: dict[str, Any] = {
        "lambda": invasion.growth_rate,
        "speed": invasion.speed,
        "wave": "pulled" if invasion.pulled else "pushed",
        "steepness": invasion.linear_speed.steepness if invasion.pulled else None,
        "tail": invasion.tail,
        "cut": invasion.cut if invasion.tail == "truncated" else None,
        "scale": {change.target: change.factor for change in invasion.adjustments},
    }
    if invasion.boosts is not None:
        without_pulses = replace(invasion, boosts=None)
        summary["pulses"] = {
            "share_of_years": (invasion.boosts != 1).mean(),
            "lambda_without": without_pulses.growth_rate,
            "speed_without": without_pulses.speed,
        }
    if (refits := tables.get("bootstrap")) is not None:
        summary["bootstrap"] = {"replicates": len(refits), "share_pulled": refits["pulled"].mean()}
        for name in ("lambda", "speed"):
            low, median, high = refits[name].quantile([0.05, 0.5, 0.95])
            spread = {"mean": refits[name].mean(), "q05": low, "median": median, "q95": high}
            summary["bootstrap"][name] = spread
    listed = (name for name in tables if name != "bootstrap")
    return summary | {name: tables[name].to_dict("records") for name in listed}


def _sensitivity_lines(table: pd.DataFrame, speed: float) -> list[str]:
    rows = {
        rate: f"{sensitivity:>10.3g} " + (f"{elasticity:>8.3f}" if speed else "undefined")
        for rate, sensitivity, elasticity in table.to_numpy()
    }
    return [f"Sensitivity (m a year per unit, from adding {SHIFT:g}) and elasticity", aligned(rows)]


def _bootstrap_lines(summary: dict[str, Any]) -> list[str]:
    rows = {
        "λ": "{median:.4f} ({q05:.4f} to {q95:.4f})".format(**summary["lambda"]),
        "speed": "{median:.3g} ({q05:.3g} to {q95:.3g})".format(**summary["speed"]),
    }
    title = "Bootstrap of {replicates:,} refits, {share_pulled:.1%} pulled: median (5-95%)"
    return [title.format(**summary), aligned(rows)]


def _resurvey_lines(advances: pd.DataFrame) -> list[str]:
    rows = {
        row.transect: f"moved {row.advance:g} m in {row.years:g} years, against "
        f"{row.predicted:.2g} m predicted; quadrats are {row.spacing:g} m apart"
        for row in advances.itertuples()
    }
    lines = ["The furthest occupied quadrat", aligned(rows)]
    if (advances["predicted"].abs() < advances["spacing"]).all():
        lines += [
            "The prediction is under one spacing, so the survey can only exclude fast spread."
        ]
    return lines
