"""forecasts of the four species on Idaho's 26 quadrats, where ../shared has them"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import abm
from benchmarks.command import SHRUBLAND
from benchmarks.measure import Result, in_a_process, seconds

IDAHO = Path(__file__).resolve().parents[2] / "shared" / "data" / "quadrats-idaho"
MEMBERS, YEARS, CUT, MESA_MODELS = 500, 10, 1942, 10


def results() -> Iterator[Result]:
    if not IDAHO.is_dir():
        print("  skipped: it needs the field data in ../shared")
        return
    site = [*map(str, sorted(IDAHO.glob("*_genet_xy.csv"))), "--plot-size", "1", "1"]
    site += ["--map-units", "cm", "--size-units", "cm", "--overwrite"]
    with tempfile.TemporaryDirectory() as folder:
        forecast = [*SHRUBLAND, "forecast", *site, "--start-year", "1956", "--no-verdict"]
        forecast += ["--years", str(YEARS), "--out", folder]
        in_a_process([*forecast, "--members", "2"])  # compiling is measured apart
        took, peak = in_a_process([*forecast, "--members", str(MEMBERS)])
        plots = pd.read_csv(Path(folder, "forecast.csv"))["plot"].nunique()
        detail = f"{MEMBERS} members on {plots} plots, with fit and report; {peak:,.0f} MB"
        yield Result(f"A forecast of {YEARS} years, seconds", took, at_most=20, detail=detail)

        scenario = abm.load_scenario(Path(folder, "scenario.toml"))
        _as_mesa_model(scenario, 0)
        each = seconds(lambda: [_as_mesa_model(scenario, seed) for seed in range(MESA_MODELS)])
        in_all = each / MESA_MODELS * MEMBERS * plots
        detail = f"{in_all / 60:.0f} minutes, extrapolated from {MESA_MODELS} of the first plot"
        yield Result("A Mesa model for each member and plot ÷ that", in_all / took, detail=detail)

        hindcast = [*SHRUBLAND, "hindcast", *site, "--fit-until", str(CUT), "--out", folder]
        hindcast += ["--last-year", "1957"]
        took, peak = in_a_process([*hindcast, "--members", str(MEMBERS)])
        yield Result("The whole hindcast, minutes", took / 60, at_most=3)
        yield Result("The whole hindcast, peak GB", peak / 1024, at_most=2)


def _as_mesa_model(scenario: abm.Scenario, seed: int) -> None:
    model = abm.Model(scenario, rng=seed)
    for _ in range(YEARS):
        model.step()
