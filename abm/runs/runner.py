"""Running a scenario to its end, in memory or into a folder."""

import platform
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from abm.agents.model import Model
from abm.core import interrupts, notices
from abm.core.errors import ShrublandError
from abm.core.notices import Notice
from abm.core.version import __version__
from abm.numerics.threads import using_threads
from abm.runs.recorders import FolderRecorder, MemoryRecorder
from abm.scenario.loading import with_files
from abm.scenario.plausibility import question_values
from abm.scenario.schema import Scenario
from abm.scenario.sources import parse_toml
from abm.scenario.validation import validated
from abm.scenario.writing import to_toml
from abm.simulation.engine import WHOLE_RUN_NOTICES, warn_of_unplaced
from abm.storage import locking as claiming
from abm.storage import run_folder as files
from abm.storage.folders import writing
from abm.storage.run import Run
from abm.storage.run_folder import Manifest

Progress = Callable[[int, int], None]  # told the year reached, and the last year


def run(
    scenario: Scenario | str | Path | Model,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    figures: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Run:
    """Simulate a scenario, or a new `Model` with processes of your own.

    With `out`, the results are also written to that folder as they come.
    """
    heard: list[Notice] = []
    if out is not None:
        claiming.require_free(Path(out), overwrite)
    with using_threads(threads), notices.recording(heard):
        model = scenario if isinstance(scenario, Model) else Model(scenario)
        if isinstance(scenario, Scenario | Model):  # these were shown when it was loaded
            with notices.listening(heard.append):
                question_values(model.scenario)
        if model.year:
            raise ShrublandError(
                f"This model is already in year {model.year}. Give `run` a new one."
            )
        if edited := model.engine.stand.edited:
            model.engine.record_start_again()
        recorder: MemoryRecorder | FolderRecorder
        if out is None:
            recorder = MemoryRecorder(model.engine, heard)
            recorder.keep_year()
            return _to_the_end(model, recorder, progress)
        folder = Path(out)
        with claiming.locked(folder):
            claiming.require_free(folder, overwrite)  # another run may have come and gone
            manifest = _new_manifest(model, edited)
            with claiming.moving_in(folder, model.scenario, manifest) as portable:
                recorder = FolderRecorder(model.engine, heard, folder, manifest, to_toml(portable))
                recorder.keep_year()
            return _illustrated(_to_the_end(model, recorder, progress), folder, figures)


def resume(
    folder: str | Path,
    *,
    years: int | None = None,
    figures: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Run:
    """Continue a stopped run, or extend one to `years` in all."""
    folder = Path(folder)
    Manifest.read(folder)  # before the lock, which would create a missing folder
    with claiming.locked(folder):
        manifest = Manifest.read(folder)
        if manifest.own_code:
            raise ShrublandError(
                f"The run in {folder} used edits, processes or agents written in Python, which "
                "a folder does not store. Run that script again with more years."
            )
        checkpoint, began_with = files.latest_checkpoint(folder, manifest.year)
        files.require_tables(folder, manifest, checkpoint.year)
        scenario = _unchanged_scenario(folder, began_with, years)
        if (scenario.years or 0) < checkpoint.year:
            raise ShrublandError(
                f"The run in {folder} has already reached year {checkpoint.year}. "
                f"--years is the length in all: give more than {checkpoint.year}."
            )
        heard = [Notice(**notice) for notice in manifest.notices]
        heard = [notice for notice in heard if not notice.text.startswith(WHOLE_RUN_NOTICES)]
        with using_threads(threads), notices.recording(heard):
            claiming.warn_of_changed_inputs(folder, manifest.inputs)
            if (began_in := manifest.versions.get("shrubland")) != __version__:
                notices.warn(
                    f"The run began in Shrubland {began_in} and goes on in {__version__}, so it "
                    "may differ from an unbroken run."
                )
            claiming.clear_drafts(folder)
            model = Model(scenario, _checkpoint=checkpoint)
            manifest.year = checkpoint.year
            recorder = FolderRecorder(model.engine, heard, folder, manifest, to_toml(scenario))
            return _illustrated(_to_the_end(model, recorder, progress), folder, figures)


def _to_the_end(
    model: Model, recorder: MemoryRecorder | FolderRecorder, progress: Progress | None
) -> Run:
    model.warns_of_unplaced = False  # one warning at the end can count them all
    with interrupts.held_back() as interrupted:  # until the year is complete and saved
        while model.running and not interrupted.is_set():
            model.step()
            recorder.keep_year()
            if progress:
                progress(model.year, model.engine.last_year)
        warn_of_unplaced(model.engine.history)
        result = recorder.close()
    if interrupted.is_set():
        raise KeyboardInterrupt
    return result


def _new_manifest(model: Model, edited: bool) -> Manifest:
    libraries = {
        name: metadata.version(name) for name in ("mesa", "numba", "numpy", "scipy", "shapely")
    }
    plot = model.engine.stand.plot
    return Manifest(
        seed=model.scenario.seed,
        versions={"shrubland": __version__, "python": platform.python_version()} | libraries,
        inputs={},
        plot=plot.to_json(),
        every=model.scenario.map_interval(plot.area),
        own_code=edited
        or model.engine.schedule.customised
        or model.shrub_registry.steps_agents
        or model.cohort_registry.steps_agents
        or type(model).step is not Model.step,
    )


def _unchanged_scenario(folder: Path, began_with: str, years: int | None) -> Scenario:
    """The folder's scenario, with its paths left relative. Only its length may have changed."""
    path, ignored = folder / files.SCENARIO, {"years": None, "description": ""}
    table = parse_toml(began_with.encode(), str(folder / files.CHECKPOINT))
    original = validated(Scenario, with_files(table, folder.absolute().joinpath), str(path))
    current = files.read_scenario(folder)
    if current.model_copy(update=ignored) != original.model_copy(update=ignored):
        raise ShrublandError(
            f"{path} has changed since the run began, so the run cannot go on. Undo the change, "
            "or run that file into a new folder."
        )
    length = {"years": current.years if years is None else years}
    return validated(Scenario, table | length, "--years")


def _illustrated(result: Run, folder: Path, figures: bool) -> Run:
    if not figures:
        with writing(folder):  # those of a shorter run would now mislead
            for name in (files.MAP_FIGURE, files.REPORT):
                (folder / name).unlink(missing_ok=True)
        return result
    from abm.viz.reports.run_report import illustrate

    illustrate(result, folder)
    return result
