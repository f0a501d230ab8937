"""Every species of a site, fitted to its repeated maps up to some year."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from abm.analysis.forecasting.species_fit import SpeciesFit, fit_species
from abm.analysis.forecasting.steps import CensusSteps, census_steps
from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.wording import counted, spans
from abm.io.censuses.repeated.maps import RepeatedMaps
from abm.processes.census.coefficients import CensusRain
from abm.processes.census.terms import rain_terms

FEWEST_STEPS = 8  # below which year effects are guesswork, and rain cannot be told from them
_SIZES = {1: [""], 2: ["small", "large"], 3: ["small", "middling", "large"], 4: [*"1234"]}


@dataclass(frozen=True)
class SiteRain:
    """A site's yearly rain: the whole `record`, and the years that the fit saw."""

    record: pd.DataFrame
    training: pd.DataFrame
    scale: CensusRain

    def totals(self, first: int, last: int) -> Floats:
        """Return the recorded rain of these years, in mm, with NaN for any that is unknown."""
        return self.record["total_mm"].reindex(range(first, last + 1)).to_numpy(float)

    def terms(self, yearly_mm: Floats) -> Floats:
        return rain_terms(yearly_mm, self.scale.mean_mm, self.scale.sd_mm)


@dataclass(frozen=True)
class SiteFit:
    """The fit of each species, from `steps` different years' steps that end by the year `until`."""

    interval: int
    until: int
    steps: int
    species: dict[str, SpeciesFit]
    rain: SiteRain | None

    @property
    def uses_rain(self) -> bool:
        return self.rain is not None

    def coefficients(self) -> pd.DataFrame:
        """Return each species' `estimate` of each `term` of each `rate`, with any `se`."""
        rows = []
        for name, species in self.species.items():
            for rate, fit in species.fits.items():
                mean, covariance = fit.on_plot(None)
                errors = np.sqrt(covariance.diagonal())
                found = [*zip(_labels(fit.terms), mean, errors, strict=True)][:-1]
                sds = np.array([fit.plot_sd]), fit.year_sd, np.exp(fit.spread)
                for term, values in zip(("plot_sd", "year_sd", "sd"), sds, strict=True):
                    labels = _labels({term: len(values)}) if len(values) else []
                    found += [(label, sd, np.nan) for label, sd in zip(labels, values, strict=True)]
                rows += [(name, rate, *one) for one in found if one[2] != 0]
        return pd.DataFrame(rows, columns=["species", "rate", "term", "estimate", "se"])


def _labels(terms: dict[str, int]) -> list[str]:
    return [f"{term}_{size}".rstrip("_") for term, count in terms.items() for size in _SIZES[count]]


def fit_site(
    maps: RepeatedMaps,
    until: int | None = None,
    rain: pd.DataFrame | None = None,
    like: SiteFit | None = None,
) -> SiteFit:
    """Fit every species to the steps that end by `until`. With `rain`, its rates feel that.

    It is quicker with a fit `like` it, whose scales of crowding it keeps.
    """
    maps = maps if until is None else maps.until(until)
    steps = census_steps(maps)
    if steps.cases.empty:
        raise ShrublandError(
            "No plant can be followed from one map to the next in the years to fit. Check that "
            "each keeps its id, or give more censuses."
        )
    years = np.unique(steps.cases["year"]).tolist()
    site_rain = None if rain is None else _site_rain(rain, years, steps.interval)
    of_step = {
        year: site_rain.terms(site_rain.totals(year, year + steps.interval))
        if site_rain
        else np.zeros(2)
        for year in years
    }
    species = {}
    for name in sorted(maps.plants["species"].unique()):
        scale = like.species[name].rates.crowding_scale if like else None
        fit = fit_species(name, maps, steps, of_step, scale)
        rates = fit.rates.model_copy(update={"rain": site_rain and site_rain.scale})
        species[name] = replace(fit, rates=rates)
    _say_what_was_fitted(steps, species)
    last = int(maps.surveys["year"].max())
    return SiteFit(steps.interval, last, len(years), species, site_rain)


def _site_rain(record: pd.DataFrame, years: list[int], interval: int) -> SiteRain | None:
    """Return the rain of the steps that open in these years; or None, if they are too few."""
    known = [
        year for year in years if set(range(year + 1, year + interval + 1)) <= set(record.index)
    ]
    training = record[(record.index >= years[0]) & (record.index <= years[-1] + interval)]
    if len(known) < FEWEST_STEPS or not training["total_mm"].std() > 0:
        notices.warn(
            f"Rain is left out: its effect needs {FEWEST_STEPS} steps of known, differing rain. "
            f"The census gives {len(years):,}, of which the weather record covers {len(known):,}."
        )
        return None
    if unknown := [year + interval for year in years if year not in known]:
        notices.warn(f"The steps that end in {spans(unknown)} lack rain, and are given the mean.")
    totals = training["total_mm"]
    return SiteRain(record, training, CensusRain(mean_mm=totals.mean(), sd_mm=totals.std()))


def _say_what_was_fitted(steps: CensusSteps, species: dict[str, SpeciesFit]) -> None:
    apart = counted(steps.interval, "year")
    if steps.left_out:
        notices.note(
            f"Rates are fitted to maps {apart} apart. That leaves out "
            f"{counted(steps.left_out, 'pair')} of maps with another gap, or with no id in common."
        )
    if returned := sum(fit.counts["returned"] for fit in species.values()):
        notices.note(
            f"{counted(returned, 'plant')} came back after missing a map. Each counts as a death "
            "and then a recruit."
        )
    for name, fit in species.items():
        if fit.counts["steps"] < FEWEST_STEPS:
            notices.warn(
                f"{name} has only {counted(fit.counts['steps'], 'step')} of {apart}. With fewer "
                f"than {FEWEST_STEPS}, the variation among years is partly assumed, so its "
                "intervals may be wrong."
            )
        if fit.counts["plots"] == 1:
            notices.warn(
                f"{name} was fitted on one plot alone, so the effect of its cover is hard to tell "
                "from that of the years, and its rates may not hold elsewhere."
            )
