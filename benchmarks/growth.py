"""each command at ten times its usual input, imports and compiling apart"""

import contextlib
import io
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from abm.cli import main
from benchmarks.measure import Result, seconds
from tests.censuses import saved, simulated

# Demography and experiments have benchmarks of their own; wave's work is set by no input's size.
Command = Callable[[Path, int], list[object]]


def _map(folder: Path, scale: int) -> tuple[Path, float]:
    side, random = 100 * scale**0.5, np.random.default_rng(1)
    x, y = random.uniform(0, side, (2, 5000 * scale))
    pd.DataFrame({"x_m": x, "y_m": y, "radius_m": 0.3}).to_csv(folder / "map.csv", index=False)
    return folder / "map.csv", side


def _run(folder: Path, scale: int) -> list[object]:
    plants, side = _map(folder, scale)
    plot = f"--set=plot={{ width = {side}, height = {side} }}"
    return [
        "run",
        "rabbitbrush",
        "--map",
        plants,
        plot,
        "--years=5",
        "--set=output.every=1",
        "--out",
        folder / "run",
        "--overwrite",
    ]


def _long_run(folder: Path, scale: int) -> list[object]:
    return ["run", "rabbitbrush", f"--years={50 * scale}", "--out", folder / "long", "--overwrite"]


def _export(folder: Path, scale: int) -> list[object]:
    return ["export", folder / "run", "--to", folder / "stand.gpkg", "--overwrite"]


def _pattern(folder: Path, scale: int) -> list[object]:
    plants, side = _map(folder, scale)
    return ["pattern", plants, f"--window=0,0,{side},{side}", "--simulations=3"]


def _weather(folder: Path, scale: int) -> list[object]:
    days, random = pd.date_range("1800-01-01", periods=7305 * scale), np.random.default_rng(1)
    rain = random.exponential(5, len(days)).round(1) * (random.random(len(days)) < 0.15)
    warmth = (12 - 12 * np.cos(2 * np.pi * days.dayofyear / 365)).round(1)
    table = pd.DataFrame({"date": days, "rain (mm)": rain, "tmean (C)": warmth})
    table.to_csv(folder / "days.csv", index=False)
    return ["weather", folder / "days.csv"]


def _seedbank(folder: Path, scale: int) -> list[object]:
    return ["seedbank", "desert-annual", "--by=persistence", f"--sequences={100 * scale}"]


def _matrix(folder: Path, scale: int) -> list[object]:
    stages = round(30 * scale**0.5)
    np.savetxt(folder / "A.csv", np.random.default_rng(1).random((stages, stages)), delimiter=",")
    return ["matrix", folder / "A.csv"]


def _fit(folder: Path, scale: int) -> list[object]:
    return ["fit", saved(simulated(1000 * scale), folder / "census.csv")]


COMMANDS: dict[str, Command] = {
    "run, plants": _run,
    "run, years": _long_run,
    "export, plants": _export,
    "pattern, plants": _pattern,
    "weather, days": _weather,
    "seedbank, sequences": _seedbank,
    "matrix, entries": _matrix,
    "fit, rows": _fit,
}


def _quietly(arguments: list[object]) -> None:
    said = io.StringIO()
    try:
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            main([str(argument) for argument in arguments])
    except SystemExit as stop:
        if stop.code:
            raise RuntimeError(said.getvalue()) from None


def _cost(arguments: list[object]) -> tuple[float, int]:
    """Seconds, and the peak of the memory that Python and NumPy take."""
    tracemalloc.start()
    _quietly(arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds(lambda: _quietly(arguments)), peak


def results() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        for name, command in COMMANDS.items():
            _quietly(usual := command(Path(small), 1))
            (time, memory), (more_time, more_memory) = _cost(usual), _cost(command(Path(large), 10))
            detail = f"{time:.2f} s to {more_time:.2f} s; memory × {more_memory / memory:.1f}"
            yield Result(f"{name} × 10: times as long", more_time / time, at_most=12, detail=detail)
