"""each command at ten times its usual input, imports and compiling apart"""

import contextlib
import io
import itertools
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import abm
from abm.browser.session import Session
from abm.browser.state import state_of
from abm.cli import main
from benchmarks.measure import Result, seconds
from tests.censuses import saved, simulated

Work = Callable[[], None]


def _shrubland(*arguments: object) -> None:
    said = io.StringIO()
    try:
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            main([str(argument) for argument in arguments])
    except SystemExit as stop:
        if stop.code:
            raise RuntimeError(said.getvalue()) from None


def _map(folder: Path, scale: int) -> tuple[Path, float]:
    side, random = 100 * scale**0.5, np.random.default_rng(1)
    x, y = random.uniform(0, side, (2, 5000 * scale))
    pd.DataFrame({"x_m": x, "y_m": y, "radius_m": 0.3}).to_csv(folder / "map.csv", index=False)
    return folder / "map.csv", side


def _run(folder: Path, scale: int) -> Work:
    plants, side = _map(folder, scale)
    start = f"--map={plants}", f"--set=plot={{ width = {side}, height = {side} }}"
    keep = "--set=output.every=1", f"--out={folder / 'run'}", "--overwrite"
    return partial(_shrubland, "run", "rabbitbrush", "--years=5", *start, *keep)


def _long_run(folder: Path, scale: int) -> Work:
    keep = f"--out={folder / 'long'}", "--overwrite"
    return partial(_shrubland, "run", "rabbitbrush", f"--years={50 * scale}", *keep)


def _export(folder: Path, scale: int) -> Work:
    return partial(_shrubland, "export", folder / "run", f"--to={folder / 'a.gpkg'}", "--overwrite")


def _resume(name: str, folder: Path, scale: int) -> Work:
    years = itertools.count(abm.open_run(folder / name).scenario.years + 1)
    return lambda: _shrubland("resume", folder / name, f"--years={next(years)}")


def _serve(folder: Path, scale: int) -> Work:
    """What the server does for a tab that uploads a map and steps once."""
    plants, side = _map(folder, scale)
    scenario = abm.load_scenario("rabbitbrush", {"plot.width": side, "plot.height": side})

    def visit() -> None:
        session = Session(scenario)
        with contextlib.closing(session.uploads):
            session.upload("map", {plants.name: plants.read_bytes()})
            session.step()
            state_of(session)

    return visit


def _pattern(folder: Path, scale: int) -> Work:
    plants, side = _map(folder, scale)
    return partial(_shrubland, "pattern", plants, f"--window=0,0,{side},{side}", "--simulations=3")


def _weather(folder: Path, scale: int) -> Work:
    days, random = pd.date_range("1800-01-01", periods=7305 * scale), np.random.default_rng(1)
    rain = random.exponential(5, len(days)).round(1) * (random.random(len(days)) < 0.15)
    warmth = (12 - 12 * np.cos(2 * np.pi * days.dayofyear / 365)).round(1)
    table = pd.DataFrame({"date": days, "rain (mm)": rain, "tmean (C)": warmth})
    table.to_csv(folder / "days.csv", index=False)
    return partial(_shrubland, "weather", folder / "days.csv")


def _seedbank(folder: Path, scale: int) -> Work:
    sequences = f"--sequences={100 * scale}"
    return partial(_shrubland, "seedbank", "desert-annual", "--by=persistence", sequences)


def _matrix(folder: Path, scale: int) -> Work:
    stages = round(30 * scale**0.5)
    np.savetxt(folder / "A.csv", np.random.default_rng(1).random((stages, stages)), delimiter=",")
    return partial(_shrubland, "matrix", folder / "A.csv")


def _fit(folder: Path, scale: int) -> Work:
    return partial(_shrubland, "fit", saved(simulated(1000 * scale), folder / "census.csv"))


def _wave(folder: Path, scale: int) -> Work:
    census = f"--census={saved(simulated(), folder / 'census.csv')}"
    refits = f"--bootstrap={2 * scale}"
    return partial(_shrubland, "wave", "creosote", census, refits, "--workers=1")


def _resurvey(folder: Path, scale: int) -> Work:
    rows = pd.DataFrame(
        itertools.product(range(10 * scale), (2001, 2013), range(250)),
        columns=["transect", "year", "position"],
    )
    rows["cover"] = 10 * (rows["position"] < rows["year"] - 1900)
    return partial(_shrubland, "wave", "creosote", "--resurvey", saved(rows, folder / "lines.csv"))


def _experiment(folder: Path, scale: int) -> Work:
    rain = list(range(60, 60 + 4 * scale))
    study = f'scenario = "rabbitbrush"\nreplicates = 10\nsweep.climate.summer_mm = {rain}'
    (folder / "study.toml").write_text(study)
    keep = f"--out={folder / 'study'}", "--overwrite"
    return partial(_shrubland, "experiment", folder / "study.toml", "--workers=1", *keep)


# Demography has a benchmark of its own. `scenarios` and `validate` take no input that can grow.
COMMANDS: dict[str, Callable[[Path, int], Work]] = {
    "run, plants": _run,
    "run, years": _long_run,
    "export, plants": _export,
    "resume, plants": partial(_resume, "run"),
    "resume, years": partial(_resume, "long"),
    "serve, plants": _serve,
    "pattern, plants": _pattern,
    "weather, days": _weather,
    "seedbank, sequences": _seedbank,
    "matrix, entries": _matrix,
    "fit, rows": _fit,
    "wave, refits": _wave,
    "wave, transects": _resurvey,
    "experiment, runs": _experiment,
}


def _cost(work: Work) -> tuple[float, int]:
    """Seconds, and the peak of the memory that Python and NumPy take."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds(work), peak


def results() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        for name, command in COMMANDS.items():
            (usual := command(Path(small), 1))()
            (time, memory), (more_time, more_memory) = _cost(usual), _cost(command(Path(large), 10))
            detail = f"{time:.2f} s to {more_time:.2f} s"
            yield Result(f"{name} × 10: times as long", more_time / time, at_most=12, detail=detail)
            detail = f"{memory / 1e6:.1f} MB to {more_memory / 1e6:.1f} MB"
            yield Result("  and times the memory", more_memory / memory, at_most=12, detail=detail)
