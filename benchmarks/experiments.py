"""the runner of experiments: its overhead, a second worker, memory, maps, and a Sobol study"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import abm
from abm.core import notices
from abm.experiments.loading import ExperimentSetup, load_experiment
from abm.experiments.measures import history_of
from abm.experiments.workflow import plan
from abm.numerics.threads import using_threads
from abm.scenario.loading import load_scenario
from benchmarks.measure import Result, in_a_process, in_turns, seconds

SMALL = "[set]\nplot = { width = 10, height = 10 }\n"  # for 100 years
TINY = "[set]\nyears = 10\nplot = { width = 5, height = 5 }\n"
HECTARE = """target_cover = 0.3
[set]
years = 20
plot = { width = 100, height = 100 }
[treatments]
usual = {}
dry = { climate.summer_mm = 80 }
wet = { climate.summer_mm = 160 }
erratic = { climate.summer_sd_mm = 60 }
"""
MAPPED = f'control = "usual"\n{HECTARE}[maps]\nyears = [10, 20]\n'
SOBOL_RUNS = 12_288
SOBOL_KEYS = [
    *(f"climate.{key}" for key in ("summer_mm", "winter_mm", "summer_sd_mm", "winter_sd_mm")),
    *(
        f"species.rabbitbrush.mortality.{key}"
        for key in ("sensitivity", "juvenile_rate", "adult_rate")
    ),
    *(f"species.rabbitbrush.recruitment.{key}" for key in ("rate", "seeds")),
    "soil.summer_retention",
]


def study_of(folder: Path, text: str, replicates: int = 1) -> ExperimentSetup:
    path = folder / "study.toml"
    path.write_text(f'scenario = "rabbitbrush"\nreplicates = {max(replicates, 1)}\n{text}')
    return load_experiment(path)


def sweep(study: ExperimentSetup, workers: int) -> None:
    """With the store and every table written, but no figure."""
    out = study.path.parent / "out"
    abm.experiment(study.path, workers=workers, out=out, overwrite=True, figures=False)


def bare_loop(study: ExperimentSetup) -> None:
    """The same runs in a loop that keeps nothing."""
    with using_threads(1):
        for seed in study.seeds:
            history_of(load_scenario(study.scenario, {"seed": seed}))


def cost_of_maps(folder: Path, replicates: int) -> Result:
    """Time four treatments with and without maps and contrasts, files and figures included."""

    def run(text: str) -> None:
        path = study_of(folder, text, replicates).path
        abm.experiment(path, workers=2, out=folder / "hectare", overwrite=True)

    plain, mapped = in_turns(partial(run, HECTARE), partial(run, MAPPED), rounds=3)
    detail = f"{4 * replicates} runs of 20 years on a hectare: {mapped:.1f} s against {plain:.1f} s"
    return Result("With maps and contrasts ÷ without", mapped / plain, at_most=1.15, detail=detail)


def results(size: float = 1.0) -> Iterator[Result]:
    """A `size` below 1 only shows that the benchmark works."""
    with tempfile.TemporaryDirectory() as name, notices.listening(lambda _: None):
        folder = Path(name)
        study = study_of(folder, SMALL, round(1000 * size))
        works = partial(bare_loop, study), partial(sweep, study, 1), partial(sweep, study, 2)
        bare, one, two = in_turns(*works, rounds=3)
        detail = (
            f"{len(study.seeds):,} runs of 100 years on 100 m²: {one:.1f} s against {bare:.1f} s"
        )
        yield Result("The runner ÷ a bare loop", one / bare, at_most=1.1, detail=detail)
        yield Result("One worker ÷ two workers", one / two, at_least=1.8, detail=f"{two:.1f} s")

        counts, peaks = (round(2000 * size), round(10_000 * size)), []
        for count in counts:
            command = "experiment", str(study_of(folder, TINY, count).path), "--workers=2"
            out = f"--out={folder / str(count)}"
            peaks.append(in_a_process([sys.executable, "-m", "abm", *command, out])[1])
        yield Result(
            f"Peak memory of {counts[1]:,} runs ÷ that of {counts[0]:,}",
            peaks[1] / peaks[0],
            at_most=1.15,
            detail=f"{peaks[1]:.0f} MB against {peaks[0]:.0f} MB",
        )

        yield cost_of_maps(folder, max(round(100 * size), 2))

        text = f"[sensitivity]\nsamples = {64 if size >= 1 else 4}\nparameters = {SOBOL_KEYS}"
        sobol = plan(study_of(folder, text))
        taken = seconds(lambda: abm.experiment(sobol.setup.path, workers=2))
        yield Result(
            f"Minutes for a Sobol study of {SOBOL_RUNS:,} runs, on two workers",
            taken * SOBOL_RUNS / sobol.runs / 60,
            at_most=10,
            detail=f"extrapolated from {sobol.runs:,} runs in {taken:.0f} s",
        )
