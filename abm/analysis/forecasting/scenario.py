"""A fit as a scenario that starts from the first plot's map, and as a table of parameter draws."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import shapely

from abm.analysis.forecasting.ensemble import MemberDraws, starting_cases
from abm.analysis.forecasting.fit import SiteFit
from abm.io.censuses.repeated.maps import RepeatedMaps
from abm.io.tables.spreadsheet import write_csv
from abm.processes.census.process import radius_at
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted

_FIGURES = 7  # significant, of the scenario's numbers


def fitted_scenario(
    fit: SiteFit, maps: RepeatedMaps, start: int, years: int = 10
) -> dict[str, str]:
    """Return the text of scenario.toml, and of each file that it names, by file name."""
    cases = starting_cases(fit, maps, start)
    plot = cases["plot"].iloc[0]
    ground, seen = maps.plots[plot], set(cases.loc[cases["plot"] == plot, "species"])
    standing = maps.plants[(maps.plants["plot"] == plot) & (maps.plants["year"] == start)]
    files: dict[str, pd.DataFrame] = {}
    table: dict[str, Any] = {
        "description": f"Rates fitted to the maps up to {fit.until}, on plot {plot} from {start}",
        "years": years,
        "plot": {"width": ground.width, "height": ground.height, "origin": ground.origin},
        "species": {},
    }
    if ground.polygon is not None:
        outline = shapely.transform(ground.polygon, lambda corners: corners + ground.origin)
        files["plot.csv"] = pd.DataFrame({"wkt": [shapely.to_wkt(outline, -1)]})
        table["plot"] = {"boundary": "plot.csv"}
    table["plot"]["crs"] = ground.crs
    if fit.rain:
        rain = fit.rain.training.rename_axis("year").reset_index()
        rain["winter_mm"] = (rain["total_mm"] - rain["summer_mm"]).clip(lower=0)
        files["rain.csv"] = rain[["year", "summer_mm", "winter_mm"]].round(3)
        table["climate"] = {"kind": "record", "file": "rain.csv", "order": "resample"}
    for number, name in enumerate(fit.species, 1):
        species = table["species"][name] = _species_table(fit, name, plot, start)
        species["recruitment"]["seed_source"] = name in seen
        species["start"] = {"density": 0}
        if len(plants := standing[standing["species"] == name]):
            file = f"start-{number}-{re.sub(r'[^A-Za-z0-9]+', '-', name)[:40].strip('-')}.csv"
            x, y = (plants[["x", "y"]].to_numpy() + ground.origin).T
            radius = radius_at(np.log(plants["area"].to_numpy()))
            files[file] = pd.DataFrame({"id": plants["id"], "x_m": x, "y_m": y, "radius_m": radius})
            species["start"] = {"map": file}
    texts = {name: _as_text(rows) for name, rows in files.items()}
    return {"scenario.toml": Scenario.model_validate(table).to_toml(), **texts}


def parameter_draws(
    fit: SiteFit, maps: RepeatedMaps, start: int, members: int, seed: int
) -> pd.DataFrame:
    """Return each member's values on the first plot, with a column for each key of the scenario.

    They hold all of the uncertainty, so each row also turns off the scenario's own.
    """
    plot = starting_cases(fit, maps, start)["plot"].iloc[0]
    draws, columns = MemberDraws(fit, [plot], members, seed), dict[str, Any]()
    for name, species in fit.species.items():
        columns[dotted("species", name, "uncertainty")] = 0.0
        for rate, one in species.fits.items():
            drawn = np.column_stack(
                [
                    draws.coefficients[name, rate][plot],
                    np.outer(draws.year_sd_factors[name], one.year_sd),
                ]
            )
            keys = [
                dotted("species", name, rate, term) + f"[{item}]" * (count > 1 or term == "year_sd")
                for term, count in (one.terms | {"year_sd": len(one.year_sd)}).items()
                for item in range(count)
            ]
            columns |= {
                key: row for key, row in zip(keys, drawn.T, strict=True) if np.ptp(row) > 1e-6
            }
    return pd.DataFrame(columns, index=range(members))


def _species_table(fit: SiteFit, name: str, plot: str, start: int) -> dict[str, Any]:
    species = fit.species[name]
    table: dict[str, Any] = species.rates.model_dump(exclude_none=True) | {"kind": "census"}
    for rate, one in species.fits.items():
        mean, covariance = one.on_plot(plot)
        table[rate] |= one.keys(mean) | {"covariance": covariance.tolist()}
    if fit.rain and np.isfinite(before := fit.rain.totals(start, start)[0]):
        table["rain"]["before_mm"] = float(before)
    return _rounded(table)


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return float(f"{value:.{_FIGURES}g}") if isinstance(value, float) else value


def _as_text(table: pd.DataFrame) -> str:
    with TemporaryDirectory() as folder:
        write_csv(table, path := Path(folder, "table.csv"))
        return path.read_text("utf-8")
