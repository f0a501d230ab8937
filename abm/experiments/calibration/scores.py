"""How well a posterior's runs predict a series, beside the mean of the years that were fitted.

Everything is compared as ln(1 + x / offset), which has room for zeros and for orders of magnitude.
"""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.wording import counted
from abm.experiments.study import ReportFigure, StudyResults, TextTable
from abm.viz.calibration import draw_series_check

_UNITS = {"plants": "plants per m²", "cover": "share of the ground covered"}
_NORMAL_ERRORS = ndtri((np.arange(100) + 0.5) / 100)


def offset_for(mean: float) -> float:
    """Return the power of ten that is at most a tenth of a series' mean, and at most 1."""
    return 10.0 ** min(math.floor(math.log10(mean)) - 1, 0)


def scored(
    observed: pd.DataFrame, fitted: int, runs: Floats, offsets: pd.Series, quantity: str
) -> StudyResults:
    """Return check.csv and scores.csv, with their words and figure.

    `observed` is by year and species, and its first `fitted` rows were fitted. `runs` holds
    logarithms, by run, year and species.
    """
    if lost := np.isnan(runs).any(axis=(1, 2)).sum():
        notices.warn(
            f"{lost} of the posterior's {len(runs)} runs lack some years, as when a seed bank "
            "passes its upper bound. Those years are predicted from the other runs, if any."
        )
    checks, rows = [], []
    for place, (name, series) in enumerate(observed.items()):
        logs = _predicted(np.log1p(series / offsets[name]), fitted, runs[:, :, place])
        labels = {"species": name, "year": series.index, "fitted": np.arange(len(logs)) < fitted}
        values = (offsets[name] * np.expm1(logs)).assign(observed=series)
        checks.append(pd.DataFrame(labels).join(values, on="year"))
        scale = (
            f"ln(1 + {f'{1 / offsets[name]:,.0f} × ' * int(offsets[name] < 1)}{_UNITS[quantity]})"
        )
        for period, part in {"fitted": logs.iloc[:fitted], "later": logs.iloc[fitted:]}.items():
            if len(part := part.dropna()):
                rows.append({"species": name, "period": period, **_scores(part), "scale": scale})
    check, scores = pd.concat(checks, ignore_index=True), pd.DataFrame(rows)
    verdict = " ".join(_verdict(row) for row in rows if row["period"] == "later")
    verdict = (
        verdict or "No later year was scored, so nothing shows that it can predict: see fit_until."
    )
    table = TextTable(
        "The posterior's runs beside the mean of the fitted years",
        ["species", "years", "RMSE", "of the mean", "skill", "inside the 95% prediction"],
        [
            [row["species"], f"{row['first_year']}-{row['last_year']}, {row['period']}",
             f"{row['rmse']:.2f}", f"{row['rmse_of_mean']:.2f}", f"{row['skill']:.2f}",
             f"{row['inside']:.0%} of {row['years']}"]
            for row in rows
        ],
    )  # fmt: skip
    draw = partial(draw_series_check, check, _UNITS[quantity].capitalize(), dict(offsets))
    figure = ReportFigure("check", "The series beside the model", draw)
    summary = {"scores": rows, "verdict": verdict}
    tables = {"check": check, "scores": scores}
    return StudyResults(str(table), summary, tables, [table.section(), figure], verdict)


def _predicted(observed: pd.Series, fitted: int, runs: Floats) -> pd.DataFrame:
    """Return one species' observed and predicted logarithms by year, with a 95% band.

    Runs hold no error of counting or of the model. So the band adds a normal error, with the part
    of the fitted years' mean square error that the spread of the runs does not account for.
    """
    by_year = pd.DataFrame(runs, columns=observed.index)
    unexplained = ((by_year.mean() - observed) ** 2 - by_year.var(ddof=0)).iloc[:fitted].mean()
    errors = math.sqrt(max(0.0, unexplained)) * _NORMAL_ERRORS
    band = pd.concat(by_year + error for error in errors).quantile([0.025, 0.975]).clip(lower=0)
    prediction = {"predicted": by_year.mean(), "low": band.iloc[0], "high": band.iloc[1]}
    return pd.DataFrame(
        {"observed": observed, **prediction, "earlier_mean": observed.iloc[:fitted].mean()}
    )


def _scores(logs: pd.DataFrame) -> dict[str, Any]:
    """Return the scores of some years. Skill is 1 − RMSE / the RMSE of the earlier mean."""
    model, mean = (
        math.sqrt(((logs[key] - logs["observed"]) ** 2).mean())
        for key in ("predicted", "earlier_mean")
    )
    return {
        "first_year": logs.index[0],
        "last_year": logs.index[-1],
        "years": len(logs),
        "rmse": model,
        "rmse_of_mean": mean,
        "skill": 1 - model / mean if mean > 1e-9 else math.nan,
        "inside": logs["observed"].between(logs["low"], logs["high"]).mean(),
    }


def _verdict(row: dict[str, Any]) -> str:
    how = "better" if row["skill"] > 0 else "worse" if row["skill"] < 0 else "no better"
    return (
        f"In {counted(row['years'], 'later year')} that the fit did not see, the model predicts "
        f"{row['species']} {how} than the mean of the "
        f"earlier years does: the RMSE of {row['scale']} is {row['rmse']:.2f} against "
        f"{row['rmse_of_mean']:.2f}."
    )
