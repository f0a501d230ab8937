"""`shrubland experiment`: replicates, sweeps, sensitivity and calibration."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from abm.cli import console, options, running
from abm.core import notices
from abm.core.errors import ShrublandError

if TYPE_CHECKING:
    from abm.experiments.execution.runner import Runner
    from abm.experiments.findings import Plan
    from abm.experiments.loading import ExperimentSetup
    from abm.experiments.sweep.design import Design
    from abm.experiments.sweep.study import Sweep

_MOST_ROWS = 30

Start = Callable[[dict[str, Any]], AbstractContextManager["Runner"]]


def experiment(
    file: Annotated[str, Argument(metavar="FILE", help="A bundled name, or a TOML file.")],
    workers: Annotated[
        int | None,
        Option(
            min=1, max=1024, help="Local processes; one a core by default. Results are the same."
        ),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Send the runs to this Dask scheduler.")
    ] = None,
    replicates: Annotated[int | None, Option(min=1, help="In place of the file's.")] = None,
    assignments: options.Set = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Count the runs and estimate their time.")
    ] = False,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Save here. The same command again does only what is missing."),
    ] = None,
    overwrite: options.Overwrite = False,
    no_figures: options.NoFigures = False,
    as_json: options.Json = False,
) -> None:
    """Run replicates, a sweep, a sensitivity study or a calibration."""
    from abm.experiments.loading import load_experiment
    from abm.experiments.sweep.design import design_points

    if workers and scheduler and not dry_run:
        raise ShrublandError("--workers counts local processes. Leave it out with --scheduler.")
    changes = options.given({"replicates": replicates, "set": options.settings(assignments)})
    study = load_experiment(file, changes)
    start = partial(_started, workers, scheduler, out, overwrite)
    try:
        with running.announcing_compilation():
            if plan := _plan_of(study):
                if dry_run:
                    _estimate(study, plan.runs, plan.trial_cases(5), workers, as_json)
                else:
                    _carry_out(plan, start, out, not no_figures, as_json)
            elif dry_run:
                cases = design_points(study).cases
                _estimate(study, len(cases), cases, workers, as_json)
            else:
                _sweep(study, design_points(study), start, out, not no_figures, as_json)
    except KeyboardInterrupt:
        again = "the same command" + ", without --overwrite," * overwrite
        kept = f"Finished runs are saved, and {again} goes on from them."
        console.say_aside(f"Stopped. {kept if out else 'With --out DIR, finished runs are kept.'}")
        sys.exit(running.INTERRUPTED)


def _plan_of(study: "ExperimentSetup") -> "Plan | None":
    from abm.experiments.calibration import schema as calibration
    from abm.experiments.sensitivity import schema as sensitivity

    if study.experiment.sensitivity is not None:
        return sensitivity.planned(study)
    return None if study.experiment.calibration is None else calibration.planned(study)


@contextmanager
def _started(
    workers: int | None,
    scheduler: str | None,
    out: Path | None,
    overwrite: bool,
    design: dict[str, Any],
) -> Iterator["Runner"]:
    from abm.experiments.execution import runner

    with (
        running.progress_bar("Run") as advance,
        runner.running(workers, scheduler, out, design, overwrite, advance) as started,
    ):
        yield started


def _estimate(
    study: "ExperimentSetup", runs: int, cases: list[Any], workers: int | None, as_json: bool
) -> None:
    from abm.experiments.execution.estimate import seconds_a_run
    from abm.experiments.execution.workers import available_cores
    from abm.experiments.run_kinds import run_kind_of

    theory = None if study.experiment.model == "plot" else run_kind_of(study).measure
    each, workers = seconds_a_run(study.scenario, cases, theory), workers or available_cores()
    seconds = each * -(-runs // workers)
    if as_json:
        console.say_json(
            {"runs": runs, "seconds_a_run": each, "workers": workers, "seconds": seconds}
        )
    else:
        console.say(
            f"{_counted(runs, 'run')} of about {each:.2g} s each: about {_duration(seconds)} on "
            f"{_counted(workers, 'worker')}, each with a core like this one. Nothing was saved."
        )


def _carry_out(plan: "Plan", start: Start, out: Path | None, figures: bool, as_json: bool) -> None:
    with start(plan.design) as runner:
        with notices.recording(said := list[notices.Notice]()):
            findings = plan.carry_out(runner)
        if out is not None:
            findings.write(out, said, figures)
    if as_json:
        console.say_json(findings.summary | {"reused": runner.reused, "out": out})
    else:
        console.say(findings.lead)
        for listing in findings.listings:
            console.say(f"\n{listing.heading}")
            console.say_rows([listing.head, *listing.rows])
        _say_where(out, True)


def _sweep(
    study: "ExperimentSetup",
    design: "Design",
    start: Start,
    out: Path | None,
    figures: bool,
    as_json: bool,
) -> None:
    from abm.experiments.execution.store import design_of
    from abm.experiments.sweep.study import run_sweep

    with start(design_of(study, (point.overrides for point in design.points))) as runner:
        sweep = run_sweep(study, design, runner, out, figures)
    counts = {
        "runs": len(design.points) * len(design.seeds),
        "failed": sweep.runs.failed,
        "reused": sweep.reused,
    }
    if as_json:
        console.say_json(counts | {"out": out, "summary": sweep.summary.to_dict("records")})
    else:
        _say_sweep(study, sweep, counts)
        _say_where(out, figures)


def _say_sweep(study: "ExperimentSetup", sweep: "Sweep", counts: dict[str, int]) -> None:
    from abm.experiments.report import in_words
    from abm.experiments.run_kinds import run_kind_of

    console.say(
        _counted(counts["runs"], "run")
        + f", {counts['reused']:,} of them finished earlier" * bool(counts["reused"])
        + f", {counts['failed']:,} failed" * bool(counts["failed"])
        + (". Means with 95% intervals:" if study.experiment.replicates > 1 else ":")
    )
    console.say_rows(
        in_words(sweep.runs, sweep.summary.head(_MOST_ROWS), run_kind_of(study).headline)
    )
    if (more := len(sweep.summary) - _MOST_ROWS) > 0:
        console.say(f"  and {more:,} more, in summary.csv")


def _say_where(out: Path | None, has_report: bool) -> None:
    if out is None:
        console.say("Add --out DIR to keep the runs, the figure and the report.")
    else:
        console.say(f"Results are in {out}" + f"; open {out / 'report.html'}" * has_report)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _duration(seconds: float) -> str:
    for unit, length in {"day": 86_400, "hour": 3600, "minute": 60}.items():
        if seconds >= 2 * length:
            return _counted(round(seconds / length), unit)
    return _counted(max(1, round(seconds)), "second")
