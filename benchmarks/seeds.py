"""seed banks and dispersal"""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

import abm
from abm.environment.rain.classes import ClassClimate
from abm.numerics.randomness import Stream
from abm.numerics.threads import using_threads
from abm.processes.seeds.dispersal import ExponentialKernel, LognormalKernel
from abm.processes.seeds.wind import WaldKernel, flight_law
from abm.species.annual import AnnualSpecies
from abm.theory.seed_bank import RainSequences, outcomes
from benchmarks.measure import Result, in_a_process, in_turns

HECTARE = {"plot.width": 100, "plot.height": 100}
FLIGHTS = 1_000_000


def results() -> Iterator[Result]:
    with using_threads(1):
        yield from _hectare()
        yield from _flights()
        yield _many_runs()


def _hectare() -> Iterator[Result]:
    usual = abm.load_scenario("desert-annual", HECTARE)
    # Patches of ten times the area hold ten times the seeds; dispersal is scaled to match.
    scale = 10**0.5
    larger = {"plot.width": 100 * scale, "plot.height": 100 * scale, "plot.patch": scale}
    dense = abm.load_scenario(
        usual, larger | {"species.annual.dispersal.mean_distance": 0.5 * scale}
    )
    model, banks = abm.Model(usual), []
    for _ in range(80):
        banks.append(model.engine.stand.seeds["annual"].counts.astype(np.int32))
        model.step()
    bank, random = usual.species["annual"].bank, np.random.default_rng(1)

    def two_draws() -> None:
        for counts in banks:
            random.binomial(counts, bank.germinable_by_age[:, None])
            random.binomial(counts, bank.loss_by_age[:, None])

    peer, ours, tenfold = in_turns(
        two_draws, partial(abm.run, usual), partial(abm.run, dense), rounds=3
    )
    detail = f"{model.years['seeds'].mean():,.0f} seeds: {ours:.1f} s against {peer:.1f} s"
    yield Result(
        "1 ha for 80 years ÷ two NumPy binomials a cohort-year",
        ours / peer,
        at_most=3,
        detail=detail,
    )
    yield Result("Ten times the seeds in a patch: times as long", tenfold / ours, at_most=2)
    code = f"import abm; abm.run(abm.load_scenario('desert-annual', {HECTARE}))"
    yield Result(
        "That hectare, peak MB", in_a_process([sys.executable, "-c", code])[1], at_most=500
    )


def _flights() -> Iterator[Result]:
    random, heights, (carry, shape) = (
        np.random.default_rng(1),
        np.ones(FLIGHTS),
        flight_law(1, 0.15, 3),
    )

    def blown() -> np.ndarray:
        ratio = random.gamma(2.5, 2.93 / 2.5, FLIGHTS) / random.lognormal(1.138, 0.211, FLIGHTS)
        return random.wald(carry * ratio, shape)

    def in_numpy(distances: partial) -> tuple[np.ndarray, np.ndarray]:
        distance, angle = distances(), random.uniform(0, 2 * np.pi, FLIGHTS)
        return distance * np.cos(angle), distance * np.sin(angle)

    for kernel, distances in {
        ExponentialKernel(): partial(random.exponential, 1, FLIGHTS),
        LognormalKernel(): partial(random.lognormal, -0.5, 1, FLIGHTS),
        WaldKernel(): partial(blown),
    }.items():
        peer, ours = in_turns(
            partial(in_numpy, distances), partial(kernel.flights, heights, Stream(1))
        )
        yield Result(f"NumPy's {kernel.kind} flights ÷ ours", peer / ours, at_least=1)


def _many_runs() -> Result:
    annual = abm.load_scenario("desert-annual").species["annual"]
    rains = RainSequences.drawn(ClassClimate().classes, range(10_000), 80)
    sample = list(
        zip(rains.growing_mm[:500].tolist(), rains.germinating_mm[:500].tolist(), strict=True)
    )
    plain = [_plain_model_3(annual, *run) for run in sample]
    np.testing.assert_allclose(outcomes(annual, rains).means[:500, -1], plain, rtol=1e-3)
    peer, ours = in_turns(
        lambda: [_plain_model_3(annual, *run) for run in sample],
        partial(outcomes, annual, rains),
        rounds=5,
    )
    return Result(
        "A Python loop ÷ ours, for 10,000 runs of Model 3",
        20 * peer / ours,
        at_least=100,
        detail=f"{ours * 1e3:.0f} ms; the loop is timed on 500",
    )


def _plain_model_3(annual: AnnualSpecies, growing: list[float], germinating: list[float]) -> float:
    bank, season, totals = annual.bank, annual.season, []
    ready, loss, seeds = (
        values.tolist() for values in (bank.germinable_by_age, bank.loss_by_age, bank.profile(2000))
    )
    for total_mm, germinating_mm in zip(growing, germinating, strict=True):
        response, row = (
            float(np.interp(germinating_mm, bank.rain_mm, bank.response)),
            int(total_mm // 50),
        )
        seedlings = response * sum(g * n for g, n in zip(ready, seeds, strict=True))
        plants = seedlings * float(np.interp(seedlings, season.densities, season.survival[row]))
        crop = plants * int(np.interp(plants, season.densities, season.seeds[row]))
        aged = [
            n * (1 - response * g) * (1 - p) for n, g, p in zip(seeds, ready, loss, strict=True)
        ]
        seeds = [crop, *aged[:-1]]
        totals.append(sum(seeds))
        if not 1 <= totals[-1] <= 100_000:
            break
    return sum(totals) / len(totals)
