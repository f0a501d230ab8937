"""Running a scenario to its end, in memory or into a folder."""

from collections.abc import Callable
from pathlib import Path

from abm.agents.model import Model
from abm.core import interrupts, notices
from abm.core.errors import ShrublandError, command, option
from abm.core.version import RESULTS_VERSION, __version__, code_digest
from abm.runs.own_code import EDITS, GivenCode, code_in, continued_model
from abm.runs.recorders import FolderRecorder, MemoryRecorder
from abm.scenario.loading import with_files
from abm.scenario.plausibility import warn_of_unlikely_values
from abm.scenario.schema import Scenario
from abm.scenario.sources import parse_toml
from abm.scenario.validation import validated
from abm.simulation.engine import WHOLE_RUN_NOTICES, warn_of_unplaced
from abm.storage import new_run
from abm.storage import run_folder as files
from abm.storage.folders import holds_experiment, writing
from abm.storage.locking import clear_drafts, locked, names_in
from abm.storage.run import Run
from abm.storage.run_folder import Manifest

Progress = Callable[[int, int], None]  # told the year reached, and the last year


def run(
    scenario: Scenario | Model,
    folder: Path | None = None,
    overwrite: bool = False,
    figures: bool = True,
    progress: Progress | None = None,
) -> Run:
    """Simulate a scenario or a new model to its last year, into `folder` or else in memory."""
    heard: list[notices.Notice] = []
    if folder is not None:
        new_run.require_free(folder, overwrite)
    with notices.recording(heard):
        model = scenario if isinstance(scenario, Model) else Model(scenario)
        with notices.listening(heard.append):  # kept, but they were shown when it was loaded
            warn_of_unlikely_values(model.scenario)
        if model.year:
            raise ShrublandError(
                f"This model is already in year {model.year}. Give `run` a new one."
            )
        if edited := model.engine.stand.edited:
            model.engine.record_start_again()
        if folder is None:
            return _to_the_end(model, MemoryRecorder(model.engine, heard), progress)
        manifest = Manifest.new(model.engine)
        manifest.add_user_code(*code_in(model), *[EDITS] * edited)
        with locked(folder):
            new_run.require_free(folder, overwrite)  # another run may have come and gone
            with new_run.replacing_run(folder, model.scenario, manifest) as portable:
                recorder = FolderRecorder(model.engine, heard, folder, manifest, portable.to_toml())
                recorder.keep_year()
            return _illustrated(_to_the_end(model, recorder, progress), folder, figures)


def resume(
    folder: Path, years: int | None, figures: bool, progress: Progress | None, code: GivenCode
) -> Run:
    """Go on from a folder's checkpoint to year `years`, or else to its scenario's last year."""
    names_in(folder)  # which refuses a file
    if holds_experiment(folder):
        raise ShrublandError(
            f"{folder} holds an experiment. To go on with it, repeat the {command('experiment')} "
            "command that began it."
        )
    Manifest.read(folder)  # before the lock, which would create a missing folder
    with locked(folder):
        manifest = Manifest.read(folder)
        _require_repeatable(folder, manifest)
        checkpoint, began_with = files.latest_checkpoint(folder, manifest.year)
        files.require_tables(folder, manifest, checkpoint.year)
        scenario = _unchanged_scenario(folder, began_with, years)
        if (scenario.years or 0) < checkpoint.year:
            raise ShrublandError(
                f"The run in {folder} has already reached year {checkpoint.year}. "
                f"{option('years')} is the length in all: give more than {checkpoint.year}."
            )
        heard = [old for old in manifest.notices if not old.text.startswith(WHOLE_RUN_NOTICES)]
        with notices.recording(heard):
            new_run.warn_of_changed_inputs(folder, manifest.inputs)
            _note_other_code(manifest)
            model = continued_model(folder, manifest, scenario, checkpoint, code)
            clear_drafts(folder)
            manifest.year = checkpoint.year
            recorder = FolderRecorder(model.engine, heard, folder, manifest, scenario.to_toml())
            return _illustrated(_to_the_end(model, recorder, progress), folder, figures)


def _require_repeatable(folder: Path, manifest: Manifest) -> None:
    """Refuse a run whose next years would not follow the same rules as its earlier ones."""
    if manifest.results_version != RESULTS_VERSION:
        began_in = manifest.versions.get("shrubland")
        raise ShrublandError(
            f"The run in {folder} has results version {manifest.results_version}, and this "
            f"Shrubland gives version {RESULTS_VERSION}, so the run cannot go on. It still opens "
            f"and exports. Resume it with Shrubland {began_in}, or repeat it from the start with "
            f"{command('run', folder / files.SCENARIO, out='DIR')}."
        )


def _note_other_code(manifest: Manifest) -> None:
    """Say so if other code has written this run, and then list the present code in `manifest`."""
    present = _code_name(__version__, code_digest())
    writers = [_code_name(manifest.versions.get("shrubland"), manifest.code_digest)]
    writers += manifest.resumed_by
    if others := [writer for writer in writers if writer != present]:
        notices.note(
            f"Earlier years of this run come from Shrubland {' and '.join(others)}. It goes on in "
            f"{present}, which has the same results version."
        )
    if present not in writers:
        manifest.resumed_by.append(present)


def _code_name(version: str | None, digest: str | None) -> str:
    return f"{version} (code {digest[:12]})" if digest else str(version)


def _to_the_end(
    model: Model, recorder: MemoryRecorder | FolderRecorder, progress: Progress | None
) -> Run:
    """Step and record until the last year. Ctrl-C ends the run after the year in hand is saved."""
    model.warns_of_unplaced = False  # one warning at the end can count them all
    model.engine.is_recorded = True
    with interrupts.held_back() as interrupted:
        while model.running and not interrupted.is_set():
            model.step()
            recorder.keep_year()
            if progress:
                edited = model.engine.stand.edited  # by a subclass's own `step`
                progress(model.year, model.engine.last_year)
                if model.engine.stand.edited and not edited:
                    recorder.note_edits()
        warn_of_unplaced(model.engine.history, model.scenario)
        result = recorder.close()
    model.engine.is_recorded = False
    if interrupted.is_set():
        raise KeyboardInterrupt
    return result


def _unchanged_scenario(folder: Path, began_with: str, years: int | None) -> Scenario:
    """Return the scenario that the run began with, at its new length, with relative paths.

    `began_with` is its text. The folder's scenario.toml may differ only in length and description.
    """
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
    return validated(Scenario, table | length, option("years"))


def _illustrated(result: Run, folder: Path, figures: bool) -> Run:
    """Write the run's map.png and report.html, or without `figures` remove any earlier ones."""
    if not figures:
        with writing(folder):  # those of a shorter run would now mislead
            for name in (files.MAP_FIGURE, files.REPORT):
                (folder / name).unlink(missing_ok=True)
        return result
    from abm.viz.reports.run_report import illustrate

    illustrate(result, folder)
    return result
