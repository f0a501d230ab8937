"""What the user sees while a run goes, and when it ends."""

import math
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abm.cli import console

if TYPE_CHECKING:
    from abm.storage.run import Run

INTERRUPTED = 130


@contextmanager
def announcing_compilation() -> Iterator[None]:
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                console.say_aside(
                    "Compiling the kernels, which takes up to half a minute the first time..."
                )

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the work done and the total."""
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
def watched(folder: Path | None) -> Iterator[Callable[[int, int], None]]:
    try:
        with announcing_compilation(), progress_bar("Year") as advance:
            yield advance
    except KeyboardInterrupt:
        saved = folder is not None and (folder / "checkpoint.npz").exists()
        hint = f" To go on: shrubland resume {shlex.quote(str(folder))}" if saved else ""
        console.say_aside(f"Stopped.{hint}")
        sys.exit(INTERRUPTED)


def summarise(run: "Run", as_json: bool) -> None:
    from abm.core.wording import square_metres

    years, last = run.years, int(run.years["year"].iloc[-1])
    species = {}
    for name, own in years.groupby("species", sort=False):
        alive = own["year"][own["plants"] + own["seeds"] > 0]
        final = own.iloc[-1:].to_dict("records")[0]
        species[name] = {
            key: final[key] for key in ("plants", "juveniles", "adults", "cover", "seeds")
        } | {
            "kind": run.scenario.species[name].kind,
            "starting_plants": int(own["plants"].iloc[0]),
            "extinction_year": int(alive.max()) + 1 if len(alive) and alive.max() < last else None,
        }
        if species[name]["kind"] == "fitted" and _has_a_front(run, name):
            species[name] |= {"starting_front": own["front"].iloc[0], "front": final["front"]}
    if as_json:
        warnings = [notice.text for notice in run.notices if notice.level == "warning"]
        head = {
            "years": last,
            "seed": run.scenario.seed,
            "plot_area": run.plot.area,
            "out": run.folder,
        }
        console.say_json(head | {"species": species, "warnings": warnings})
        return
    console.say(f"Year {last:,} on {square_metres(run.plot.area)}, seed {run.scenario.seed}")
    console.say_rows({name: _fate(own) for name, own in species.items()})
    if run.folder is None:
        console.say("Add --out DIR to keep the tables and the map.")
    else:
        figure = run.folder / "map.png"
        shown = figure if figure.exists() else run.folder / "map.csv"
        console.say(f"Results are in {run.folder}; the map is {shown}")
        if (report := run.folder / "report.html").exists():
            console.say(f"Open {report} for the whole run on one page.")


def _has_a_front(run: "Run", species: str) -> bool:
    """Whether it started with open ground to advance into."""
    return (run.scenario.shrubs[species].start.depth or math.inf) < run.plot.width


def _fate(species: dict[str, Any]) -> str:
    start = f"{species['starting_plants']:,} plants at the start"
    if species["extinction_year"] is not None:
        return f"died out in year {species['extinction_year']:,}"
    if species["kind"] == "annual":
        return (
            f"{species['plants']:,} mature plants in the last year, and {species['seeds']:,} "
            "seeds in the soil"
        )
    return (
        f"{start}, {species['plants']:,} at the end ({species['adults']:,} adults), "
        f"covering {species['cover']:.0%} of the plot{_advance(species)}"
    )


def _advance(species: dict[str, Any]) -> str:
    if "front" not in species:
        return ""
    first, last = species["starting_front"], species["front"]
    if math.isnan(last):
        return "; too sparse to have a front"
    if math.isnan(first):
        return f"; its front is {last:,.1f} m from the west edge"
    return f"; its front went from {first:,.1f} to {last:,.1f} m from the west edge"
