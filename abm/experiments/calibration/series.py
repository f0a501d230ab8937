"""A yearly series as a calibration's target: its species and years, lined up with a run's."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.wording import listing, spans, square_metres
from abm.environment.rain.yearly import RecordedRain
from abm.experiments.calibration.patterns import UNDEFINED_MISFIT
from abm.experiments.calibration.schema import SeriesCalibration
from abm.experiments.calibration.scores import offset_for, scored
from abm.experiments.execution.jobs import Case, Measure
from abm.experiments.execution.remedies import remedies_as_keys
from abm.experiments.loading import ExperimentSetup
from abm.experiments.measures import series_of, starting_engine
from abm.experiments.overrides import Overrides
from abm.experiments.run_kinds import bank_run, measured_species
from abm.experiments.study import StudyResults
from abm.io.inputs import read_inputs, read_rainfall
from abm.io.tables.headers import lookup_key
from abm.io.yearly_series import read_yearly_series
from abm.scenario.loading import ScenarioDraft
from abm.scenario.schema import Scenario
from abm.scenario.sources import absolute_path
from abm.scenario.writing import toml_value
from abm.simulation.engine import Engine
from abm.viz.reports import page

FEWEST_YEARS = 3

_DECIDING_THE_YEARS = {
    f"climate.{key}"
    for key in ("first_year", "last_year", "max_missing_days", "critical_temperature")
}


class SeriesEvidence:
    """A series, which is compared year by year with each run, up to `fit_until`."""

    noun, distance_unit = "series", "(RMSE of logarithms)"
    from_map: Scenario | None = None

    def __init__(
        self, setup: ExperimentSetup, settings: SeriesCalibration, trials: list[Overrides]
    ) -> None:
        self.setup, self._settings, self._trials = setup, settings, trials
        self.file = absolute_path(setup.path.parent, settings.series)
        scenario, model = setup.scenario, setup.experiment.model
        if model not in ("plot", "seedbank"):
            raise ShrublandError(f'model = "{model}" has no years. Use "plot" or "seedbank".')
        for key in settings.parameters.keys() & _DECIDING_THE_YEARS:
            raise ShrublandError(f"{key} decides which years a run has, so it cannot be fitted.")
        self._notices: list[notices.Notice] = []
        with notices.recording(self._notices):
            self._quantity, rows = read_yearly_series(self.file, settings.columns, self._area)
            ours, theirs = measured_species(scenario, model), list(rows["species"].unique())
            names = _matched(settings.species, ours, theirs)
            if self._quantity == "cover" and names.keys() - scenario.shrubs.keys():
                raise ShrublandError("an annual has no cover in this model. Give its counts.")
            by_year = rows.pivot(index="year", columns="species", values="observed")
            observed = by_year[list(names.values())].set_axis(list(names), axis=1)
            self._observed, steps = self._lined_up(observed.dropna(how="all"))
        self._fit = self._observed.loc[: settings.fit_until]
        self._require_enough_years()
        self._offsets = self._fit.mean().map(offset_for)
        self.fitted = f"{self._quantity} in {spans(self._fit.dropna(how='all').index)}"
        self.measure: Measure = partial(yearly_values, model=model, quantity=self._quantity)
        with notices.silenced():  # it has been loaded before
            draft = ScenarioDraft.of(setup.base).changed({"years": steps})
            self.setup = replace(
                setup, base=draft.checked() if isinstance(setup.base, Scenario) else draft
            )

    def distance(self, measured: dict[str, Any]) -> float:
        """Return the root mean square error of the logarithms, over the fitted years."""
        observed = np.log1p(self._fit.to_numpy() / self._offsets.to_numpy())
        errors = (self._logarithms(measured)[: len(observed)] - observed)[~np.isnan(observed)]
        return math.sqrt(np.mean(np.nan_to_num(errors, nan=UNDEFINED_MISFIT) ** 2))

    def columns(self, measured: Any) -> dict[str, float]:
        return {}

    def compared(self, checked: list[Any], predicted: list[Any], example: Case) -> StudyResults:
        runs = np.array([self._logarithms(run) for run in predicted or checked])
        results = scored(self._observed, len(self._fit), runs, self._offsets, self._quantity)
        remarks = [page.paragraph(notice.text, notice.level) for notice in self._notices]
        results.report.append(page.Section("How the series was read", remarks))
        return results

    def _logarithms(self, measured: dict[str, Any]) -> Floats:
        """Return a run's values on the scale of the fit, by compared year and species."""
        values = np.column_stack([measured[name] for name in self._observed])
        return np.log1p(values[-len(self._observed) :] / self._offsets.to_numpy())

    def _area(self) -> float:
        """Return the m² to which a count refers, where the file does not say."""
        if (area := self._settings.area) is None and self.setup.experiment.model != "plot":
            raise ShrublandError(
                f"{self.file.name} does not say what area was searched, and the seed bank has no "
                "plot. Give it in m², such as area = 25, or in a column area_m2."
            )
        if area is None:
            area = starting_engine(self.setup.scenario, self._trials, 0).stand.plot.area
            notices.note(
                f"Each count is taken to be of the scenario's whole plot, {square_metres(area)}. "
                "If another area was searched, give it as `area`, or in a column area_m2."
            )
        return area

    def _lined_up(self, observed: pd.DataFrame) -> tuple[pd.DataFrame, int]:
        """Return the series with a row for each of a run's last years, and the run's length."""
        burn_in, name, years = self.setup.experiment.burn_in, self.file.name, observed.index
        with notices.silenced(), remedies_as_keys(self.setup.scenario):  # the runs give theirs
            rainfall = read_rainfall(self.setup.scenario)
        if isinstance(rainfall, RecordedRain) and rainfall.replay:
            calendar = rainfall.seasons.year
        elif years[-1] < 100 and np.diff(years).max(initial=0) > 50:
            raise ShrublandError(f"{name} seems to have years of two digits. Write them in full.")
        else:  # a year 0 is the start, as in years.csv
            calendar = np.arange(max(years[0], 1) - burn_in, years[-1] + 1)
            notices.warn(
                "Each run draws its own rain, so it can follow the series' level and trend but not "
                "its good and bad years. For those, replay the site's record as climate.file."
            )
        usable = calendar[burn_in:]
        offered = (
            f"{'After burn_in, the' if burn_in else 'The'} runs have {spans(usable) or 'none'}"
        )
        if (shared := years.intersection(usable)).empty:
            raise ShrublandError(
                f"{name} has the years {spans(years)}. {offered}. Give the series calendar years, "
                'and a weather record that has them; or set climate.order = "resample".'
            )
        if len(lacking := years.difference(usable)):
            notices.warn(f"Left out the years {spans(lacking)} of {name}. {offered}.")
        calendar = calendar[calendar <= shared[-1]]
        if skipped := set(range(calendar[0], calendar[-1])) - set(calendar):
            notices.warn(
                f"The weather record lacks {spans(skipped)}, which the runs skip, so plants and "
                "seeds age too little. Raising climate.max_missing_days may fill such years."
            )
        notices.note(
            f"The series' year {shared[0]} is year {(calendar <= shared[0]).sum()} of each run, "
            f"which ends with {shared[-1]}. A year is a summer and the winter before it."
        )
        return observed.reindex(calendar[calendar >= shared[0]]), len(calendar)

    def _require_enough_years(self) -> None:
        until, years = self._settings.fit_until, spans(self._observed.dropna(how="all").index)
        for name, fitted in self._fit.items():
            if fitted.count() < FEWEST_YEARS or not fitted.max() > 0:
                raise ShrublandError(
                    f"the fit needs {FEWEST_YEARS} years of {name}, not all of them zero. The "
                    f"years that can be compared are {years}. "
                    + ("Give a longer series." if until is None else "Raise fit_until.")
                )
        if until is not None and len(self._fit) == len(self._observed):
            notices.warn(f"fit_until = {until} leaves none of {years} to be scored. Lower it.")


def yearly_values(scenario: Scenario, model: str, quantity: str) -> dict[str, Floats]:
    """Run a scenario, and return each species' plants per m², or its cover, from year 1."""
    if model == "seedbank":
        return {name: run["series"]["plants"] for name, run in bank_run(scenario).items()}
    engine = Engine(read_inputs(scenario))
    for _ in range(engine.last_year):
        engine.step()
    area = engine.stand.plot.area if quantity == "plants" else 1
    return {name: run[quantity][1:] / area for name, run in series_of(engine.history).items()}


def _matched(
    chosen: str | dict[str, str] | None, ours: list[str], theirs: list[str]
) -> dict[str, str]:
    """Return the series' name, among `theirs`, for each of the scenario's species to be fitted."""

    def among(names: list[str], wanted: str, or_the_only: bool = False) -> str | None:
        alike = [name for name in names if lookup_key(name) == lookup_key(wanted)]
        return next(iter(alike), names[0] if or_the_only and len(names) == 1 else None)

    if isinstance(chosen, dict):
        pairs = [(among(ours, name), among(theirs, other)) for name, other in chosen.items()]
    elif chosen:  # a name from one side will do, if the other has only one species
        is_known = among(ours + theirs, chosen) is not None
        pairs = [(among(ours, chosen, is_known), among(theirs, chosen, is_known))]
    else:
        pairs = [(name, among(theirs, name, len(ours) == 1)) for name in ours]
    names = {name: other for name, other in pairs if name and other is not None}
    if not names or (chosen and len(names) < len(pairs)):
        example = toml_value({ours[0]: theirs[0]} if theirs[0] else ours[0])
        raise ShrublandError(
            f"the scenario has the species {listing(ours)}, and the series names "
            f"{listing([*filter(None, theirs)])}. Say which to match, such as species = {example}."
        )
    matches = (
        f"{name} to {listing([other]) if other else 'the series'}" for name, other in names.items()
    )
    unused = [name for name in theirs if name not in names.values()]
    notices.note(f"Matched {', '.join(matches)}." + f" Left out {listing(unused)}." * bool(unused))
    return names
