"""`abm.fit`: vital rates from a census, as a scenario that runs."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from abm.analysis.fitting.field_data import FieldData, Method, read_field_data
from abm.analysis.fitting.fit import Fit, fit_field_data
from abm.analysis.fitting.species import front_scenario
from abm.api.arguments import public
from abm.api.result import Drawing, NamedTable, Result
from abm.core.summaries import aligned
from abm.core.wording import counted
from abm.io.censuses.sizes.reader import WINDOW_AREA, CensusFiles
from abm.io.maps.map_roles import MapUnit
from abm.io.plants.units import SizeUnit
from abm.io.tables.in_memory import TableSource, as_file
from abm.scenario.schema import Scenario

WindowArea = Annotated[float, Field(ge=0.01, le=10_000)]

_SCENARIO_FILE = "scenario.toml"


class FitResult(Result):
    """Vital rates fitted to a census. Its figures are "rates" and, with drops, "fall_speeds".

    Each rate is also drawn alone by its name, such as "survival".

    Attributes
    ----------
    scenario : Scenario
        A stand of the fitted species at one end of an empty strip, for `abm.run` or `abm.wave`.
        `save` writes it as scenario.toml.
    selection : DataFrame
        Each candidate `model` of each `rate`, with its degrees of freedom `df`, its `aic` and
        `delta_aic`, and its `weight` in the prediction.
    fall_speeds : DataFrame or None
        Each dropped seed's terminal velocity in m/s.
    """

    scenario: Scenario
    selection = NamedTable()
    fall_speeds = NamedTable()
    _fit: Fit

    def _figures(self) -> dict[str, Drawing]:
        from abm.viz.fits import draw_fall_speeds, draw_rates

        figures: dict[str, Drawing] = {"rates": partial(draw_rates, self._fit)}
        if self.fall_speeds is not None:
            figures["fall_speeds"] = partial(draw_fall_speeds, self.fall_speeds["fall_speed"])
        return figures

    def _panels(self) -> dict[str, Drawing]:
        from abm.viz.fits import RATES, draw_rate

        return {name: partial(draw_rate, self._fit, name) for name in RATES}

    def _texts(self) -> dict[str, str]:
        return {_SCENARIO_FILE: self.scenario.to_toml()}

    def __str__(self) -> str:
        found, splines = self.summary, self.summary["method"] == "splines"
        rows = {
            "sizes": "{:.2f} to {:.2f} ln cm³".format(*found["size_bounds"]),
            "crowding": f"up to {found['max_crowding']:.4g}",
            "recruits per seed": f"{found['recruitment']:.3g} with no crowding, taking "
            f"{found['seeds_per_fruit']:g} seeds to a fruit",
            "recruits' size": f"{found['recruit_size']:.2f} ± {found['recruit_size_sd']:.2f}",
            "height": f"{found['height_coefficient']:.3f} × cube root of volume",
        }
        if found["fall_speed"]:
            rows["fall speed"] = f"{found['fall_speed']:.2f} m/s"
        if assumed := found["assumed"]:
            rows["assumed"] = ", ".join(f"{name} = {value:g}" for name, value in assumed.items())
        rows["wind"] = "a substitute; set dispersal.wind_file to use a record"
        how = "splines chosen by AIC" if splines else "mixed models averaged by AIC"
        return (
            f"{counted(found['rows'], 'row')} in {counted(found['groups'], 'group')}: {how}\n"
            f"{_describe_selection(self.selection, splines)}\n\n{aligned(rows)}"
        )


def _describe_selection(table: pd.DataFrame, splines: bool) -> str:
    """Return a line for each model, with its rate named only on the first of them."""
    width, last = max(map(len, table["model"]), default=0), "" if splines else "  weight"
    lines = [f"  {'rate':<12} {'rows':>7}  {'model':<{width}} {'df':>5} {'ΔAIC':>8}{last}"]
    for row, first in zip(table.itertuples(), ~table["rate"].duplicated(), strict=True):
        rate = f"{row.rate:<12} {row.rows:>7,}" if first else ""
        weight = "chosen" * bool(row.weight) if splines else f"{row.weight:6.2f}"
        figures = f"{row.df:5.1f} {row.delta_aic:8.1f}"
        lines.append(f"  {rate:<20}  {row.model:<{width}} {figures}  {weight}".rstrip())
    return "\n".join(lines)


@public
def fit(
    census: TableSource,
    *,
    survey: TableSource | None = None,
    transplants: TableSource | None = None,
    drops: TableSource | None = None,
    column: dict[str, str] | None = None,
    size_units: SizeUnit | None = None,
    map_units: MapUnit | None = None,
    crs: str | None = None,
    layer: str | None = None,
    window_area: WindowArea = WINDOW_AREA,
    method: Method = "splines",
    assume: dict[str, float] | None = None,
    name: str = "shrub",
    trust: bool = False,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> FitResult:
    """Fit vital rates to size and crowding, after Drees et al. (2023), and make a scenario.

    Parameters
    ----------
    census : path or DataFrame
        A row for each plant over each year. It needs size and size_next (ln cm³; or volume; or
        height, width1 and width2), survived, fruits or flowers, recruit, and crowding (or x and
        y; or window, with `survey`). It may have group and year. Or a repeated mapped census with
        heights, as for `abm.demography`. Either may be a GIS file.
    survey : path or DataFrame, optional
        Every plant's window and size, for crowding and the seeds shed.
    transplants : path or DataFrame, optional
        Planted seedlings' sizes and survival.
    drops : path or DataFrame, optional
        Tracks of falling seeds, for their fall speed. Its roles in `column` are time, trial,
        distance and drop_height.
    column : dict, optional
        Headers that are not recognised, by role, such as ``{"survived": "status"}``. "none"
        ignores a role.
    size_units : {"m", "cm", "mm", "ft", "in", "km"}, optional
        The unit of sizes (cubed, for volumes), where headers do not state it. By default cm.
    map_units : {"m", "cm", "mm", "ft", "in", "km", "degrees"}, optional
        The unit of positions, where the census does not state it. By default metres.
    crs : str, optional
        The coordinate system of a census that states none, such as "EPSG:32613".
    layer : str, optional
        The layer or sheet that holds the census.
    window_area : float
        The area in m² within which sizes add up to crowding.
    method : {"splines", "mixed"}
        Splines chosen by AIC, or mixed models averaged by AIC.
    assume : dict, optional
        Constants for what the census cannot support, such as ``{"survival": 0.98}``. The names are
        survival, growth with growth_sd, flowering, fruits, recruitment, recruit_size with
        recruit_size_sd, height_coefficient, seeds_per_fruit, and crowding (only 0).
    name : str
        What the scenario calls the species.
    trust : bool
        Whether only to warn of ids that do not seem to follow the plants of a mapped census.
    out : path, optional
        Also save the result in this folder.
    overwrite : bool
        Whether to replace the files already in `out`.

    Returns
    -------
    FitResult
        With the `scenario`, and the table `selection`.

    Examples
    --------
    This census has only sizes, so growth is fitted and the other rates are assumed.

    >>> import abm
    >>> import numpy as np
    >>> import pandas as pd
    >>> size = np.linspace(4, 12, 100)
    >>> change = np.random.default_rng(1).normal(1 - size / 10, 0.2)
    >>> census = pd.DataFrame({"size": size, "size_next": size + change})
    >>> rest = {"survival": 0.9, "flowering": 0.5, "fruits": 100, "recruitment": 0.001}
    >>> rest |= {"recruit_size": 4, "recruit_size_sd": 0.5, "crowding": 0}
    >>> fitted = abm.fit(census, assume=rest, name="bush")
    >>> fitted.selection.query("weight == 1").model.tolist()
    ['size; sd constant']
    >>> list(fitted.scenario.species)
    ['bush']
    """
    study = field_data(census, locals())
    fitted = fit_field_data(study)
    species, tables = fitted.species, {"selection": fitted.selection()}
    if speeds := study.fall_speeds:
        tables["fall_speeds"] = pd.DataFrame(speeds.items(), columns=["trial", "fall_speed"])
    uncrowded = species.rates.functions()(0.0, 0.0)
    summary = {
        "method": method,
        "rows": len(study.natural),
        "transplants": len(study.plants) - len(study.natural),
        "groups": study.natural["group"].nunique(),
        "size_bounds": [species.rates.sizes[0], species.rates.sizes[-1]],
        "max_crowding": study.natural["crowding"].max(),
        "recruitment": uncrowded.recruitment,
        "recruit_size": uncrowded.recruit_size_mean,
        "recruit_size_sd": uncrowded.recruit_size_sd,
        "seeds_per_fruit": species.rates.seeds_per_fruit,
        "height_coefficient": species.height_coefficient,
        "fall_speed": getattr(species.dispersal, "fall_speed", None) if speeds else None,
        "assumed": study.assumed,
        "estimates": {rate: c.estimates for rate, c in fitted.curves.items() if c.estimates},
        "selection": tables["selection"].to_dict("records"),
        "scenario": None if out is None else Path(out, _SCENARIO_FILE),
    }
    scenario = front_scenario(species, name, study)
    drawn = replace(fitted, curves={})  # figures need no curves, which could not be pickled
    return FitResult(tables=tables, summary=summary, scenario=scenario, _fit=drawn)


def field_data(census: TableSource, arguments: Mapping[str, Any]) -> FieldData:
    """Read a census and the tables that go with it, as the `arguments` of `fit` or `wave` ask."""
    survey, transplants, drops = (
        None if arguments.get(name) is None else as_file(arguments[name], name)
        for name in ("survey", "transplants", "drops")
    )
    files = CensusFiles(
        as_file(census, "census"),
        survey,
        transplants,
        drops,
        columns=arguments.get("column") or {},
        **{name: arguments.get(name) for name in ("size_units", "map_units", "crs", "layer")},
        trust=bool(arguments.get("trust")),
        window_area=arguments.get("window_area") or WINDOW_AREA,
    )
    return read_field_data(files, arguments.get("method") or "splines", arguments.get("assume"))
