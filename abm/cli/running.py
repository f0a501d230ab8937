"""What the user sees while a run goes, and when it ends."""

import functools
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abm.cli import console
from abm.core.errors import quoted

if TYPE_CHECKING:
    from abm.storage.run import Run

INTERRUPTED = 130  # the exit status that shells give for Ctrl-C


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say once that numba is compiling, if it starts to within this block."""
    from numba.core import event

    say_once = functools.cache(console.say_on_stderr)

    class Announcer(event.Listener):
        def on_start(self, _: Any) -> None:
            say_once("Compiling the kernels, which takes up to half a minute the first time...")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function to call with the work done and the total. Its first call shows the bar."""
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn(unit),
        progress.MofNCompleteColumn(),
        progress.BarColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
    )
    task = bar.add_task(unit)

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def run_progress(folder: Path | None) -> Iterator[Callable[[int, int], None]]:
    """Yield a run's progress bar. On Ctrl-C, say how to go on with `folder`, and exit."""
    try:
        with announcing_compilation(), progress_bar("Year") as advance:
            yield advance
    except KeyboardInterrupt:
        saved = folder is not None and (folder / "checkpoint.npz").exists()
        hint = f" To go on: shrubland resume {quoted(str(folder))}" if saved else ""
        console.say_on_stderr(f"Stopped.{hint}")
        sys.exit(INTERRUPTED)


def show_run(run: "Run", as_json: bool) -> None:
    """Print a run's summary, and say where its files are."""
    if (folder := run.folder) is None:
        console.show(run, as_json, "Add --out DIR to keep the tables and the map.")
        return
    figure, report = folder / "map.png", folder / "report.html"
    shown = figure if figure.exists() else folder / "map.csv"
    hints = [f"Results are in {folder}; the map is {shown}"]
    if report.exists():
        hints.append(f"Open {report} for the whole run on one page.")
    console.show(run, as_json, *hints)
