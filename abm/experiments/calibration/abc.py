"""pyabc's sequential Monte Carlo (Toni et al. 2009), with the simulations done in batches.

Parameters are shares of their ranges here, so the prior is uniform on the unit cube. pyabc's
database stays in memory: a study resumes by making the same proposals again.
"""

import itertools
import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyabc

from abm.core.arrays import Floats

Distances = Callable[[Floats], Floats]  # one for each row of proposals

_KEPT_SHARE = 0.4  # of a generation lies within the next one's tolerance
_SMALLEST_BATCH = 32


@dataclass(frozen=True)
class Generation:
    tolerance: float
    runs: int


@dataclass(frozen=True)
class Posterior:
    shares: Floats  # a row for each parameter set
    weights: Floats
    distances: Floats
    generations: list[Generation]


def approximate_posterior(
    distances: Distances,
    *,
    parameters: int,
    population: int,
    most_runs: int,
    tolerance: float,
    seed: int,
) -> Posterior:
    """Close in on the observations until within `tolerance`, or until the runs are spent."""
    names = [f"p{index:03}" for index in range(parameters)]
    sampler = _BatchSampler(distances, names, most_runs, seed)
    with _contained(), np.errstate(invalid="ignore"):  # it subtracts infinite tolerances
        study = pyabc.ABCSMC(
            sampler.model,
            pyabc.Distribution(**{name: pyabc.RV("uniform", 0, 1) for name in names}),
            lambda simulated, _: simulated["distance"],
            population_size=population,
            eps=_Tolerances(tolerance),
            sampler=sampler,
        )
        study.new("sqlite://", {"distance": 0.0})
        study.run(minimum_epsilon=tolerance)
    weights = np.array([particle.weight for particle in sampler.accepted])
    return Posterior(
        np.array([[particle.parameter[name] for name in names] for particle in sampler.accepted]),
        weights / weights.sum(),
        np.array([particle.distance for particle in sampler.accepted]),
        sampler.generations,
    )


class _Tolerances(pyabc.QuantileEpsilon):
    """The first generation is the prior itself, and no later one goes below `least`."""

    def __init__(self, least: float) -> None:
        super().__init__(initial_epsilon=math.inf, alpha=_KEPT_SHARE)
        self._least = least

    def __call__(self, t: int) -> float:
        return max(super().__call__(t), self._least)


class _NotYetRun(Exception):
    """Carries a proposal out of pyabc."""


class _BatchSampler(pyabc.sampler.Sampler):
    """pyabc proposes, simulates and judges in one call. So each proposal is made twice from its
    own seed: once to learn what it is, and again when its batch has been simulated."""

    def __init__(self, distances: Distances, names: list[str], most_runs: int, seed: int) -> None:
        super().__init__()
        self._distances, self._names, self._runs_left = distances, names, most_runs
        self._seeds = ([*divmod(seed, 2**32), number] for number in itertools.count())
        self._known: float | None = None
        self.accepted: list[Any] = []
        self.generations: list[Generation] = []

    def model(self, proposal: Any) -> dict[str, float]:
        if self._known is None:
            raise _NotYetRun([proposal[name] for name in self._names])
        return {"distance": self._known}

    def sample_until_n_accepted(
        self, n: int, simulate_one: Callable[[], Any], t: int, *, ana_vars: Any, **_: Any
    ) -> Any:
        sample, runs = self._create_empty_sample(), 0
        while (missing := n - sample.n_accepted) and missing <= self._runs_left:
            # The batches must not depend on the number of workers, or the result would.
            size = min(max(missing, _SMALLEST_BATCH) if t else missing, self._runs_left)
            for particle in self._batch(size, simulate_one):
                if sample.n_accepted < n:
                    sample.append(particle)
            runs += size
        self.nr_evaluations_, sample.ok = runs, not missing
        if sample.ok:
            self.accepted = sample.accepted_particles
            self.generations.append(Generation(float(ana_vars.eps(t)), runs))
        return sample

    def _batch(self, size: int, simulate_one: Callable[[], Any]) -> list[Any]:
        def attempt(seed: list[int], distance: float | None) -> Any:
            self._known = distance
            np.random.seed(seed)  # noqa: NPY002
            try:
                return simulate_one()
            except _NotYetRun as proposal:
                return proposal.args[0]

        seeds = list(itertools.islice(self._seeds, size))
        distances = self._distances(np.array([attempt(seed, None) for seed in seeds]))
        self._runs_left -= size
        return [attempt(*known) for known in zip(seeds, distances.tolist(), strict=True)]


@contextmanager
def _contained() -> Iterator[None]:
    """pyabc logs to the terminal, and draws from NumPy's global generator."""
    log = logging.getLogger("ABC")
    level, state = log.level, np.random.get_state()  # noqa: NPY002
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
        np.random.set_state(state)  # noqa: NPY002
