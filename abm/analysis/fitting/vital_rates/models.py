"""The candidate models of each vital rate, and the two ways of deciding among them."""

from collections.abc import Callable
from dataclasses import dataclass, field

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

Surface = Callable[[Floats, Floats], Floats]  # of size and crowding

_LEAST_ROWS_FOR_SPREAD = 20  # with fewer, a curve of spread can close in on single rows


@dataclass(frozen=True)
class Candidate:
    model: str
    freedom: float
    aic: float
    weight: float  # its share in the prediction


@dataclass(frozen=True)
class Curve:
    """A rate on its link scale, for a typical group. `log_sd` is for rates with a spread."""

    mean: Surface
    log_sd: Surface | None = None
    candidates: list[Candidate] = field(default_factory=list)
    group_effects: dict[int, float] = field(default_factory=dict)
    estimates: dict[str, float] = field(default_factory=dict)


def level(value: float) -> Surface:
    return lambda size, _: np.full(len(size), value)


def by_splines(rate: str, sample: Sample, trials: Floats | None = None) -> Curve:
    """The additive model with the lowest AIC."""
    means = _nested_terms(rate, sample)
    groups = splines.group_effects(sample.group)
    first = splines.intercept(len(sample))
    spreads: dict[str, list[Term]] = {"": []}
    if rate in WITH_SPREAD:
        spreads = {"; sd constant": [first]}
        if len(sample) >= _LEAST_ROWS_FOR_SPREAD:
            for name in means.keys() & {"size", "crowding", "size + crowding"}:
                spreads[f"; sd {name}"] = [splines.joined([first, *means[name]])]
    models, likelihoods = {}, {}
    for spread, others in sorted(spreads.items()):
        for mean, terms in means.items():
            name = mean + spread
            likelihoods[name] = _likelihood(rate, sample, trials)
            models[name] = fit_smooth(
                likelihoods[name], [splines.joined([first, *terms, groups]), *others]
            )
    chosen = min(models, key=lambda name: models[name].aic)
    best, likelihood = models[chosen], likelihoods[chosen]
    if not best.settled:
        notices.warn(f"The fit of {rate} did not settle. Compare it with --method mixed.")
    effects = best.coefficients[0][::-1][: groups.fitted.shape[1]][::-1]
    return Curve(
        best.predict,
        (lambda size, crowding: best.predict(size, crowding, 1)) if rate in WITH_SPREAD else None,
        [Candidate(name, m.freedom, m.aic, float(m is best)) for name, m in models.items()],
        dict(zip(np.unique(sample.group).tolist(), effects.tolist(), strict=False)),
        {"theta": likelihood.theta} if isinstance(likelihood, NegativeBinomial) else {},
    )


def by_averaging(rate: str, sample: Sample, centre: float, scale: float) -> Curve:
    """Mixed models in size and (crowding − centre)/scale. Recruits' size is one normal."""
    if rate == "recruit_size":
        return Curve(level(sample.response.mean()), level(np.log(sample.response.std(ddof=1))))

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
    return Curve(
        lambda size, crowding: columns(size, crowding) @ coefficients,
        level(np.log(sd)) if rate in WITH_SPREAD else None,
        [
            Candidate(name, model.freedom, model.aic, float(weight))
            for (name, model), weight in zip(models.items(), weights, strict=True)
        ],
        estimates=dict(zip(mixed_models.TERMS, coefficients.tolist(), strict=True)),
    )


def by_assumption(rate: str, value: float, sd: float | None) -> Curve:
    if sd is not None:
        return Curve(level(value), level(np.log(sd)))
    return Curve(level(np.log(value) if rate == "fruits" else np.clip(logit(value), -100, 100)))


def _likelihood(rate: str, sample: Sample, trials: Floats | None) -> Likelihood:
    if rate in WITH_SPREAD:
        return Normal(sample.response)
    if rate == "fruits":
        return NegativeBinomial(sample.response)
    return Binomial(sample.response, np.ones(len(sample)) if trials is None else trials)


def _nested_terms(rate: str, sample: Sample) -> dict[str, list[Term]]:
    size, crowding, varies = sample.size, sample.crowding, sample.natural.crowding_varies
    if rate.startswith("recruit"):
        return {"constant": []} | (
            {"crowding": [splines.crowding_curve(crowding)]} if varies else {}
        )

    def apart(term: Term) -> list[Term]:
        """Transplants have curves of their own, and share the intercepts."""
        if not sample.planted.any():
            return [term]
        planted = sample.planted
        return [term.only_for(~planted, predicts=True), term.only_for(planted, predicts=False)]

    alone = apart(splines.size_curve(size))
    if not varies:
        return {"size": alone}
    added = alone + apart(splines.crowding_curve(crowding))
    return {
        "size": alone,
        "size + crowding": added,
        "size × crowding": added + apart(splines.interaction(size, crowding)),
    }
