"""pyabc's sequential Monte Carlo (Toni et al. 2009), with the simulations done in batches.

Parameters are shares of their ranges here, so the prior is uniform on the unit cube. pyabc's
database stays in memory: a search resumes by making the same proposals again.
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
class Posterior:
    """The weighted parameter sets of the last whole generation."""

    shares: Floats  # a row for each parameter set
    weights: Floats
    distances: Floats
    tolerances: list[float]  # of each generation


def approximate_posterior(
    distances: Distances,
    *,
    parameters: int,
    population: int,
    most_runs: int,
    tolerance: float,
    seed: int,
) -> Posterior:
    """Return the posterior once it is within `tolerance`, or once the runs are spent."""
    names = [f"p{index:03}" for index in range(parameters)]
    sampler = _BatchSampler(distances, names, most_runs, seed)
    with _isolating_pyabc(), np.errstate(invalid="ignore"):  # it subtracts infinite tolerances
        search = pyabc.ABCSMC(
            sampler.model,
            pyabc.Distribution(**{name: pyabc.RV("uniform", 0, 1) for name in names}),
            lambda simulated, _: simulated["distance"],
            population_size=population,
            eps=_Tolerances(tolerance),
            sampler=sampler,
        )
        search.new("sqlite://", {"distance": 0.0})
        search.run(minimum_epsilon=tolerance)
    weights = np.array([particle.weight for particle in sampler.accepted])
    return Posterior(
        np.array([[particle.parameter[name] for name in names] for particle in sampler.accepted]),
        weights / weights.sum(),
        np.array([particle.distance for particle in sampler.accepted]),
        sampler.tolerances,
    )


class _Tolerances(pyabc.QuantileEpsilon):
    """The generations' tolerances: infinite at first, for the prior, and never below `least`."""

    def __init__(self, least: float) -> None:
        super().__init__(initial_epsilon=math.inf, alpha=_KEPT_SHARE)
        self._least = least

    def __call__(self, t: int) -> float:
        return max(super().__call__(t), self._least)


class _NotYetRun(Exception):
    """Carries a proposal out of pyabc."""


class _BatchSampler(pyabc.sampler.Sampler):
    """A pyabc sampler that simulates its proposals in batches.

    pyabc proposes, simulates and judges in one call. So each proposal is made twice from its own
    seed: once to learn what it is, and again when its batch has been simulated.
    """

    def __init__(self, distances: Distances, names: list[str], most_runs: int, seed: int) -> None:
        super().__init__()
        self._distances, self._names, self._runs_left = distances, names, most_runs
        self._seeds = ([*divmod(seed, 2**32), number] for number in itertools.count())
        self._distance: float | None = None
        self.accepted: list[Any] = []
        self.tolerances: list[float] = []

    def model(self, proposal: Any) -> dict[str, float]:
        """Return a proposal's distance to pyabc, or raise `_NotYetRun` on its first pass."""
        if self._distance is None:
            raise _NotYetRun([proposal[name] for name in self._names])
        return {"distance": self._distance}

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
            self.tolerances.append(float(ana_vars.eps(t)))
        return sample

    def _batch(self, size: int, simulate_one: Callable[[], Any]) -> list[Any]:
        """Make `size` proposals, simulate them together, and return them as judged by pyabc."""

        def attempt(seed: list[int], distance: float | None) -> Any:
            self._distance = distance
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
def _isolating_pyabc() -> Iterator[None]:
    """Silence pyabc's log, and restore NumPy's global generator, from which it draws."""
    log = logging.getLogger("ABC")
    level, state = log.level, np.random.get_state()  # noqa: NPY002
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
        np.random.set_state(state)  # noqa: NPY002
