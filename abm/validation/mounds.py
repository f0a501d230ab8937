"""Rain-splash mounds, against the solutions of their own equation."""

from dataclasses import replace

import numpy as np

from abm.core.arrays import Floats
from abm.io.inputs import read_inputs
from abm.processes.base import Year
from abm.scenario.loading import load_scenario
from abm.simulation.engine import Engine
from abm.validation.checks import Source, StudyChecks, near, near_in_percent

_PREFACE = (
    "These check the arithmetic, with the default K, H and a0, and not the heights of real mounds, "
    "which are uncalibrated. The canopy has a fixed radius of 0.5 m. The bare mound is Gaussian, "
    "with s = 0.3 m, and falls as s²/(s² + 2Kt). The independent figures are a prototype's."
)


def check_study() -> StudyChecks:
    """Return the checks of a mound that grows, settles and wears away, and of a bare slope."""
    lone, small, bare = _torus(6.1, shrubs=1), _torus(1.5, shrubs=1), _torus(6.1, slope=0.1)
    growing = _peaks(lone, 50)
    lone.stand.species["rabbitbrush"].remove(np.array([True]))
    halved = int(np.count_nonzero(_peaks(lone, 50) > growing[-1] / 2)) + 1
    gained = 1e12 * abs(lone.stand.fields["mound"].values.mean())
    _peaks(small, 1500)
    settled = 1000 * np.ptp(small.stand.fields["mound"].values)
    bare.step()
    flux, mound = 1000 * bare.history[-1]["soil_flux"], bare.stand.fields["mound"]
    bell = np.exp(-((mound.grid.x - 3.05) ** 2) / (2 * 0.3**2))
    mound.values = np.outer(bell, bell) / 10
    exact = [
        near("Soil gained in 100 years, in 1e-12 m³/m²", "0.0", 1, gained),
        near_in_percent("First year's rise, 4KH(1 − a0)/R², mm", "1.44", 3, growing[0]),
        near_in_percent("Final height, H ln(1/a0), mm", "230.3", 1, settled),
        near_in_percent("Bare mound of 100 mm after 45 years", "50.0", 1, _peaks(bare, 45)[-1]),
        near_in_percent("Flux down a bare slope of 0.1, litres/m a year", "0.100", 0.1, flux),
    ]
    checks = [replace(check, source=Source.CLOSED_FORM) for check in exact] + [
        near_in_percent("Height in year 50, mm", "71", 3, growing[-1]).independent(),
        near("Years to halve once the shrub dies", "26", 2, halved).independent(),
    ]
    return StudyChecks("Rain-splash mounds", _PREFACE, checks)


def _torus(side: float, shrubs: int = 0, slope: float = 0) -> Engine:
    """Return a plot under constant rain, which is bare or has a shrub at its centre."""
    changes = {"plot.width": side, "plot.height": side, "terrain.slope": slope}
    changes |= {"climate.summer_sd_mm": 0, "climate.winter_sd_mm": 0}
    changes |= {"species.rabbitbrush.start.density": 0}
    engine = Engine(read_inputs(load_scenario("splash-mounds", changes)))
    centre = np.full(shrubs, side / 2)
    engine.stand.species["rabbitbrush"].establish(centre, centre, np.full(shrubs, 0.5), 0)
    return engine


def _peaks(engine: Engine, years: int) -> Floats:
    """Let only the splash act, and return the height of the plot's centre each year, in mm."""
    (splash,), stand = engine.scenario.ground_processes, engine.stand
    year, peaks = Year(1, 1, *engine.weather.of_year(1), engine.weather), np.empty(years)
    middle = stand.plot.width / 2
    for number in range(years):
        splash.step(stand, year)
        peaks[number] = 1000 * stand.fields["mound"].at(middle, middle)
    return peaks
