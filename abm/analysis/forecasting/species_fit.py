"""One species' rates, fitted to the steps of a census."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.analysis.fitting.regression.likelihoods import Binomial, NegativeBinomial, Normal
from abm.analysis.forecasting.growth_fit import fit_growth, group_means
from abm.analysis.forecasting.rate_fit import RateFit, fit_rate, fit_without_effects
from abm.analysis.forecasting.steps import CensusSteps
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.io.censuses.repeated.maps import RepeatedMaps
from abm.processes.census import crowding, terms
from abm.processes.census.coefficients import YEAR_EFFECTS, CensusRates
from abm.processes.census.fates import MOST_RECRUIT_SIZES
from abm.processes.census.process import radius_at
from abm.scenario.validation import validated

_SMALL = 0.05  # the quantile of size that is the first knot
_NARROWEST_KNOTS = 1.0  # ln cm²
_SCALES = 2 ** np.arange(-1, 3.1, 0.5)  # that crowding may have, in radii of a large plant
_MOST_NEIGHBOURS = 1_000  # within reach of a plant, on average; a wider scale is not tried
_ROOM_TO_GROW = 1.1  # times the largest area seen
_ROOM_FOR_RECRUITS = 2  # times the most seen
_YEARS_TO_HALVE = 10  # a correlation that rests on so many years is shrunk by half


@dataclass(frozen=True)
class SpeciesFit:
    """A species' estimated `rates` on an average plot, and the posterior of each."""

    rates: CensusRates
    fits: dict[str, RateFit]
    counts: dict[str, int]

    def summary(self) -> dict[str, Any]:
        """Return what the fit rests on, the scale of crowding (m), and the bounds."""
        smallest, largest = np.exp(self.rates.size_bounds).tolist()
        return self.counts | {
            "crowding_scale": self.rates.crowding_scale,
            "smallest_area": smallest,
            "largest_area": largest,
            "most_recruits": self.rates.recruitment.most,
        }


def fit_species(
    name: str,
    maps: RepeatedMaps,
    steps: CensusSteps,
    rain: Mapping[int, Floats],
    scale: float | None = None,
) -> SpeciesFit:
    """Fit one species. `rain` has the terms of each step's rain, by its opening year.

    The `scale` of crowding is chosen by likelihood, unless it is given.
    """
    plants, recruits, cases = (
        table[table["species"] == name] for table in (steps.plants, steps.recruits, steps.cases)
    )
    size, lived = np.log(plants["area"].to_numpy()), plants["next_area"].notna().to_numpy()
    change = np.log(plants["next_area"].to_numpy()[lived]) - size[lived]
    _require_events(name, lived, change, len(recruits))
    knots, covariates = _knots(size), _Covariates(name, maps, steps, rain)
    surviving, growing = Binomial(lived.astype(float), np.ones(len(lived))), Normal(change)

    def support(scale: float) -> float:
        rows = covariates.of_plants(knots, scale)
        survival = fit_without_effects("survival", surviving, rows)
        growth = fit_without_effects(
            "growth", growing, rows[lived], rows[lived, : terms.SIZE_KNOTS]
        )
        return survival.log_likelihood + growth.log_likelihood

    scale = scale or max(covariates.scales_to_try(knots), key=support)
    rows, arriving = (
        covariates.of_plants(knots, scale),
        NegativeBinomial(cases["recruits"].to_numpy(float)),
    )
    ground = np.array([maps.plots[plot].area for plot in cases["plot"]])
    growth, deviates = fit_growth(change, rows[lived], plants[lived])
    fits = {
        "survival": fit_rate("survival", surviving, rows, plants),
        "growth": growth,
        "recruitment": fit_rate(
            "recruitment", arriving, covariates.of_cases(cases), cases, np.log(ground)
        ),
    }
    tables = {
        rate: fit.keys(fit.on_plot(None)[0]) | {"year_sd": fit.year_sd.tolist()}
        for rate, fit in fits.items()
    }
    tables["growth"]["log_sd"] = fits["growth"].spread.tolist()
    tables["growth"]["deviates"] = deviates.round(3).tolist()
    tables["recruitment"] |= {
        "clumping": 1 / arriving.theta,
        "most": _ROOM_FOR_RECRUITS * float((arriving.counts / ground).max()),
        "sizes": _recruit_sizes(recruits["area"].to_numpy()),
    }
    seen = maps.plants.loc[maps.plants["species"] == name, "area"]
    counts = {
        "steps": cases["year"].nunique(),
        "plots": cases["plot"].nunique(),
        "plants": len(plants),
        "deaths": int((~lived).sum()),
        "recruits": len(recruits),
        "returned": int(recruits["returned"].sum()),
    }
    rates = {
        "interval": steps.interval,
        "knots": knots.tolist(),
        "size_bounds": [math.log(seen.min()), math.log(_ROOM_TO_GROW * seen.max())],
        "crowding_scale": scale,
        "fitted_steps": counts["steps"],
        "year_correlation": _year_correlation(fits).tolist(),
    }
    return SpeciesFit(validated(CensusRates, rates | tables, f"The fit of {name}"), fits, counts)


class _Covariates:
    """Works out one species' terms on each opening map, as the simulation does."""

    def __init__(
        self, name: str, maps: RepeatedMaps, steps: CensusSteps, rain: Mapping[int, Floats]
    ) -> None:
        self._plots, self._rain = maps.plots, rain
        self._edges = {plot: crowding.edges_of(ground) for plot, ground in maps.plots.items()}
        places = steps.plants[["x", "y", "area"]].to_numpy(float).T
        is_other = (steps.plants["species"] != name).to_numpy(np.int64)
        self._maps = {
            step: (*np.ascontiguousarray(places[:, rows]), is_other[rows])
            for step, rows in sorted(steps.plants.groupby(["plot", "year"]).indices.items())
            if not is_other[rows].all()
        }
        self._cover = {
            (plot, year): area[other == 0].sum() / (crowding.CM2_IN_M2 * maps.plots[plot].area)
            for (plot, year), (_, _, area, other) in self._maps.items()
        }

    def scales_to_try(self, knots: Floats) -> list[float]:
        """Return scales of crowding that suit the plants' size, and take no long time to sum."""
        scales = radius_at(knots[1:]) * _SCALES
        counts = np.array([len(x) for x, *_ in self._maps.values()])
        ground = np.array([self._plots[plot].area for plot, _ in self._maps])
        share = np.minimum(math.pi * (crowding.REACH * scales[:, None]) ** 2 / ground, 1)
        neighbours = share @ counts**2 / counts.sum()
        return scales[neighbours <= max(_MOST_NEIGHBOURS, neighbours[0])].tolist()

    def of_plants(self, knots: Floats, scale: float) -> Floats:
        rows = []
        for (plot, year), (x, y, area, other) in self._maps.items():
            studied, share = other == 0, np.ones(len(x))
            share[studied] = crowding.shares_inside(
                self._edges[plot], scale, x[studied], y[studied]
            )
            same, others = crowding.crowding(x, y, area, other, scale * studied, share)
            of_plants = np.log(area[studied]), same[studied], others[studied]
            rows.append(
                terms.plant_terms(knots, *of_plants, self._cover[plot, year], self._rain[year])
            )
        return np.vstack(rows)

    def of_cases(self, cases: pd.DataFrame) -> Floats:
        steps = zip(cases["plot"], cases["year"], strict=True)
        return np.array(
            [terms.recruit_terms(self._cover.get(one, 0.0), self._rain[one[1]]) for one in steps]
        )


def _require_events(name: str, lived: np.ndarray, change: Floats, recruits: int) -> None:
    """Refuse a species for which the census never saw what one of its rates is about."""
    lacking = {
        "survival": "no plant of it was followed through a step" * (not len(lived))
        or "no plant died" * bool(lived.all())
        or "no plant survived" * (not lived.any()),
        "growth": "no two survivors changed differently in size"
        * bool(lived.any() and np.ptp(change) < 1e-6),
        "recruitment": "no recruit appeared" * (not recruits),
    }
    for rate, reason in lacking.items():
        if reason:
            raise ShrublandError(
                f"The {rate} of {name} cannot be fitted: {reason} in the years to fit. Give more "
                f"years or plots, or name the other species with {option('species')}."
            )


def _knots(size: Floats) -> Floats:
    """Return a small size, and the large one above which plants hold half of all the cover."""
    in_order = np.sort(size)
    cover = np.cumsum(np.exp(in_order))
    large = in_order[cover.searchsorted(cover[-1] / 2)]
    return np.array([min(np.quantile(size, _SMALL), large - _NARROWEST_KNOTS), large])


def _recruit_sizes(area: Floats) -> list[float]:
    """Return equally likely sizes. Each is a group's mean area, so rare large recruits count."""
    groups = min(len(area), MOST_RECRUIT_SIZES)
    return np.log(group_means(area, np.ones(len(area)), groups)).tolist()


def _year_correlation(fits: Mapping[str, RateFit]) -> Floats:
    """Return the correlations among the year effects of all rates, shrunk if years are few."""
    effects = pd.concat([fit.year_effects for fit in fits.values()], axis=1).fillna(0).to_numpy()
    effects = effects / np.maximum(np.linalg.norm(effects, axis=0), 1e-9)
    correlation = effects.T @ effects * len(effects) / (len(effects) + _YEARS_TO_HALVE)
    return np.where(np.eye(YEAR_EFFECTS), 1, correlation)
