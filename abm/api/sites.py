"""What `abm.forecast` and `abm.hindcast` share: reading a site, limits, and a report."""

import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from abm.analysis.forecasting.fit import SiteFit
from abm.analysis.forecasting.totals import observed_totals
from abm.analysis.forecasting.verdict import Verdict
from abm.api.arguments import split_columns
from abm.api.result import Result
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_FORECAST_YEARS, MAX_MEMBERS, most_forecast_values
from abm.core.wording import counted
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.repeated.maps import RepeatedMaps
from abm.io.censuses.repeated.rain import read_census_rain
from abm.io.censuses.repeated.reader import read_repeated_maps
from abm.io.tables.in_memory import TableSource, as_file
from abm.storage.folders import make_room

Members = Annotated[int, Field(ge=2, le=MAX_MEMBERS)]
YearsAhead = Annotated[int, Field(ge=1, le=MAX_FORECAST_YEARS)]
Month = Annotated[int, Field(ge=1, le=12)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Tolerance = Annotated[float, Field(ge=0, le=100)]
Progress = Callable[[int, int], object]

REPORT = "report.html"


class ReportedResult(Result):
    """A result whose figures are also gathered in a page. Each is drawn once for both."""

    def _report(self, pictures: Callable[[str], bytes]) -> str:
        """Return the page, given what makes the PNG of a figure from its name."""
        raise NotImplementedError

    def _writers(self) -> dict[str, Callable[[Path], object]]:
        from abm.viz.style import png

        figures, writers = self._figures(), super()._writers()
        picture = functools.cache(lambda name: png(figures[name](ax=None), 130))
        for name in figures:
            writers[f"{name}.png"] = functools.partial(_write, functools.partial(picture, name))
        page = functools.partial(_write, lambda: self._report(picture).encode(errors="replace"))
        return writers | {REPORT: page}


def _write(content: Callable[[], bytes], path: Path) -> None:
    path.write_bytes(content())


def read_site(
    censuses: Sequence[Any], arguments: Mapping[str, Any], outputs: Sequence[str]
) -> tuple[RepeatedMaps, pd.DataFrame | None]:
    """Return a site's maps and any rain, as the `arguments` of `forecast` or `hindcast` ask.

    It first refuses a folder that already holds one of the `outputs`, or an input of that name.
    """
    listed = [part for one in censuses for part in (one if isinstance(one, list) else [one])]
    if not listed or not all(isinstance(census, TableSource) for census in listed):
        raise ShrublandError("Give the census as one or more paths or DataFrames.")
    weather, surveys, boundary = (
        None if arguments[name] is None else as_file(arguments[name], name)
        for name in ("weather", "surveys", "boundary")
    )
    of_rain, of_census = split_columns(arguments["column"], other_file=True, wind=False)
    asked = [name for name in ("recorded_rain", "rain_units") if arguments[name]]
    asked += ["rain_factor"] * (arguments.get("rain_factor", 1) != 1) + ["column"] * bool(of_rain)
    if asked and not weather:
        raise ShrublandError(f"{option(asked[0])} needs a record: add {option('weather', 'FILE')}.")
    if weather and not arguments["census_month"]:
        raise ShrublandError(
            "Rain is summed from one census to the next, so give the month in which the plots "
            f"were mapped, such as {option('census_month', 6)} for June."
        )
    paths = [as_file(census, "census") for census in listed]
    if (out := arguments["out"]) is not None:
        files = [Path(out, name) for name in (*outputs, REPORT)]
        inputs = {path.resolve() for path in (*paths, weather, surveys, boundary) if path}
        if lost := [file for file in files if file.resolve() in inputs]:
            raise ShrublandError(f"A result would replace {lost[0]}. Change {option('out')}.")
        make_room(files, arguments["overwrite"])
    options = CensusOptions(
        map_layer=arguments["layer"],
        map_columns=of_census,
        **{name: arguments[name] for name in ("map_units", "size_units", "crs", "trust")},
    )
    species = arguments["species"]
    maps = read_repeated_maps(
        paths,
        options,
        surveys=surveys,
        boundary=boundary,
        species=[species] if isinstance(species, str) else species,
        **{name: arguments[name] for name in ("plot_size", "tolerance", "last_year")},
    )
    if weather is None:
        return maps, None
    month, units = arguments["census_month"], arguments["rain_units"]
    return maps, read_census_rain(weather, month, rain_units=units, column=of_rain)


def as_percent(progress: Progress | None, first: int, last: int) -> Progress:
    """Return what reports one task's progress as the percentages from `first` to `last`."""
    return lambda done, total: progress and progress(first + (last - first) * done // total, 100)


def require_room(maps: RepeatedMaps, steps: int, members: int, ahead: str) -> None:
    """Refuse an ensemble too large to hold. `ahead` is the option that sets its `steps`."""
    cases = max(observed_totals(maps)["year"].value_counts(), default=0)
    if (values := cases * steps * members) > (most := most_forecast_values()):
        raise ShrublandError(
            f"{counted(members, 'member')} for {counted(steps, 'step')}, for {cases:,} pairs of "
            f"plot and species, make {values:,} values, and the limit is {most:,}. Lower "
            f"{option('members')} or {option(ahead)}, or choose some with {option('species')}."
        )


def verdict_summary(verdict: Verdict) -> dict[str, Any]:
    return {"sentences": verdict.sentences, **verdict.summary}


def fit_summary(fit: SiteFit, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entries of a summary that say what was fitted, and what rain was assumed."""
    future = "recorded" if arguments["recorded_rain"] else "resampled"
    return {
        "fit_until": fit.until,
        "interval_years": fit.interval,
        "fitted_steps": fit.steps,
        "members": arguments["members"],
        "seed": arguments["seed"],
        "rain": future if fit.uses_rain else None,
        "rain_factor": arguments.get("rain_factor", 1.0),
        "species": {name: species.summary() for name, species in fit.species.items()},
    }
