"""The candidate models of each vital rate, and the two ways of deciding among them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from abm.analysis.fitting.regression import mixed_models, splines
from abm.analysis.fitting.regression.likelihoods import (
    Binomial,
    Likelihood,
    NegativeBinomial,
    Normal,
)
from abm.analysis.fitting.regression.penalised import fit_smooth
from abm.analysis.fitting.regression.splines import Term
from abm.analysis.fitting.vital_rates.samples import WITH_SPREAD, Sample
from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import option

Surface = Callable[[Floats, Floats], Floats]  # of size and crowding

_LEAST_ROWS_FOR_SPREAD = 20  # with fewer, a curve of spread can close in on single rows


class Candidate(NamedTuple):
    """One of the models that were compared for a rate."""

    model: str
    freedom: float  # effective degrees of freedom
    aic: float
    weight: float  # its share in the prediction


@dataclass(frozen=True)
class FittedRate:
    """A rate as a function of size and crowding, for a typical group."""

    mean: Surface  # on the link scale: the logit of a chance, the log of fruits, or a plain size
    log_sd: Surface | None = None  # for the rates that have a spread
    candidates: list[Candidate] = field(default_factory=list)
    group_effects: dict[int, float] = field(default_factory=dict)  # random intercepts
    estimates: dict[str, float] = field(default_factory=dict)  # coefficients worth reporting


def _constant(value: float) -> Surface:
    return lambda size, _: np.full(len(size), value)


def by_splines(rate: str, sample: Sample, trials: Floats | None = None) -> FittedRate:
    """Fit additive models of a rate, and return the one with the lowest AIC.

    `trials` are the seeds behind each count of recruits.
    """
    means = _candidate_terms(rate, sample)
    groups = splines.group_effects(sample.group)
    intercept = splines.intercept(len(sample))
    spreads: dict[str, list[Term]] = {"": []}
    if rate in WITH_SPREAD:
        spreads = {"; sd constant": [intercept]}
        if len(sample) >= _LEAST_ROWS_FOR_SPREAD:
            for name in means.keys() & {"size", "crowding", "size + crowding"}:
                spreads[f"; sd {name}"] = [splines.joined([intercept, *means[name]])]
    models, likelihoods = {}, {}
    for spread, others in sorted(spreads.items()):
        for mean, terms in means.items():
            name = mean + spread
            likelihoods[name] = _likelihood(rate, sample, trials)
            models[name] = fit_smooth(
                likelihoods[name], [splines.joined([intercept, *terms, groups]), *others]
            )
    chosen = min(models, key=lambda name: models[name].aic)
    best, likelihood = models[chosen], likelihoods[chosen]
    if not best.converged:
        notices.warn(
            f"The fit of {rate} did not settle. Compare it with {option('method', 'mixed')}."
        )
    coefficients = best.coefficients[0]  # of the mean, with the groups' last
    effects = coefficients[len(coefficients) - groups.columns.shape[1] :]
    return FittedRate(
        best.predict,
        (lambda size, crowding: best.predict(size, crowding, 1)) if rate in WITH_SPREAD else None,
        [Candidate(name, m.edf, m.aic, float(m is best)) for name, m in models.items()],
        dict(zip(np.unique(sample.group).tolist(), effects.tolist(), strict=False)),
        {"theta": likelihood.theta} if isinstance(likelihood, NegativeBinomial) else {},
    )


def by_averaging(rate: str, sample: Sample, centre: float, scale: float) -> FittedRate:
    """Fit mixed models in size and (crowding − centre)/scale, and average them by AIC weight.

    Recruits' size is one normal distribution, whatever their crowding.
    """
    if rate == "recruit_size":
        return FittedRate(
            _constant(sample.response.mean()), _constant(np.log(sample.response.std(ddof=1)))
        )

    def columns(size: Floats, crowding: Floats) -> Floats:
        return mixed_models.polynomial(size, (crowding - centre) / scale)

    models = mixed_models.fit_all(
        np.log(sample.response) if rate == "fruits" else sample.response,
        columns(sample.size, sample.crowding),
        sample.group,
        binary=rate in ("survival", "flowering"),
    )
    coefficients, sd = mixed_models.averaged(models)
    weights = mixed_models.akaike_weights(np.array([model.aic for model in models.values()]))
    return FittedRate(
        lambda size, crowding: columns(size, crowding) @ coefficients,
        _constant(np.log(sd)) if rate in WITH_SPREAD else None,
        [
            Candidate(name, model.df, model.aic, float(weight))
            for (name, model), weight in zip(models.items(), weights, strict=True)
        ],
        estimates=dict(zip(mixed_models.TERMS, coefficients.tolist(), strict=True)),
    )


def as_constant(rate: str, value: float, sd: float | None = None) -> FittedRate:
    """Return a rate that has one value, on its natural scale, at every size and crowding."""
    if sd is not None:
        return FittedRate(_constant(value), _constant(np.log(sd)))
    return FittedRate(
        _constant(np.log(value) if rate == "fruits" else np.clip(logit(value), -100, 100))
    )


def _likelihood(rate: str, sample: Sample, trials: Floats | None) -> Likelihood:
    if rate in WITH_SPREAD:
        return Normal(sample.response)
    if rate == "fruits":
        return NegativeBinomial(sample.response)
    return Binomial(sample.response, np.ones(len(sample)) if trials is None else trials)


def _candidate_terms(rate: str, sample: Sample) -> dict[str, list[Term]]:
    """Return the smooth terms of each candidate model of a rate's mean, by the model's name."""
    size, crowding, varies = sample.size, sample.crowding, sample.natural.crowding_varies
    if rate.startswith("recruit"):
        crowded = {"crowding": [splines.crowding_curve(crowding)]} if varies else {}
        return {"constant": [], **crowded}

    def by_origin(term: Term) -> list[Term]:
        """Give transplants a curve of their own. They still share the intercepts."""
        if not (planted := sample.transplant).any():
            return [term]
        return [term.only_for(~planted, predicts=True), term.only_for(planted, predicts=False)]

    alone = by_origin(splines.size_curve(size))
    if not varies:
        return {"size": alone}
    added = alone + by_origin(splines.crowding_curve(crowding))
    return {
        "size": alone,
        "size + crowding": added,
        "size × crowding": added + by_origin(splines.interaction(size, crowding)),
    }
