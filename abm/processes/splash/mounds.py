"""Rain splash, which builds mounds under canopies and moves soil down the slope."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_SPLASH_STEPS, most_splash_work
from abm.core.parameters import parameter, setting
from abm.populations.declared import Column
from abm.populations.fields import Field
from abm.populations.stand import Stand
from abm.processes.base import Measures, Process, Year
from abm.processes.splash.cells import move_soil, shelter
from abm.space.plot import EDGE_TOLERANCE, Plot
from abm.space.raster import Bounds, RasterGrid

_LEAST_MEAN_RAIN = 1.0  # mm, so that a rainless climate has a mean to divide by
_LEAST_CELLS_IN_A_RADIUS = 2
_WET_YEAR_ALLOWANCE = 100  # a wet year may take this many times the steps allowed to a mean one


class Splash(Process):
    """Raindrops splash soil downhill, and into mounds under canopies.

    The flux of soil is −K a ∇(z + H ln a), in m² a year, for ground of height z. The activity a of
    grains is 1 in the open, and 1 − (1 − a0)(1 − r²/R²) at r from the centre of a canopy of radius
    R. The mechanism is that of Furbish et al. (2009); this form of it, K and H are assumed.
    """

    whole_plot = True
    measures = {
        "soil_stored": Column(float, meaning="Soil above the base slope", unit="m³/m²"),
        "soil_flux": Column(float, math.nan, "Downhill flux of soil", "m³/m a year"),
        "soil_lost": Column(float, meaning="Net loss of soil across edges", unit="m³/m² a year"),
    }

    diffusivity: float = parameter(
        0.001,
        "K, the flux on bare ground per unit of slope, in a year of mean rain",
        unit="m² per year",
        origin="assumed",
        usual=(0.0001, 0.01),
        ge=0,
        le=100,
    )
    height_scale: float = parameter(
        0.1,
        "H; a lasting canopy's mound nears H ln(1/a0)",
        unit="m",
        origin="assumed",
        usual=(0.02, 0.3),
        ge=0,
        le=100,
    )
    centre_activity: float = parameter(
        0.1,
        "a0, the splash at a canopy's centre, as a share of that in the open",
        origin="fitted",
        usual=(0.02, 1),
        ge=1e-6,
        le=1,
    )
    cell: float = parameter(
        0.1, "Side of the cells of mounds", unit="m", origin="assumed", usual=(0.05, 0.5), ge=0.001
    )
    bounds: Bounds | None = setting(
        None, "West, south, east and north of a sub-plot, in the metres of map.csv; unset, all"
    )

    def declared_fields(self, plot: Plot) -> Mapping[str, Field]:
        bounds = self._sub_plot(plot)
        return {"mound": Field(0.0, "Height above the base slope", "m", self.cell, bounds)}

    def start(self, stand: Stand) -> None:
        """Mark the cells that have no ground as NaN, and refuse a run that could not finish."""
        mound = stand.fields["mound"]
        grid = mound.grid
        self._steps(grid, 1.0)
        largest = max(
            (shrubs.traits.max_radius for shrubs in stand.species.values()), default=math.inf
        )
        if max(grid.size) > largest / _LEAST_CELLS_IN_A_RADIUS:
            notices.warn(
                f"splash.cell is too coarse for canopies of at most {largest:.2g} m in radius, so "
                "mounds will hold too little soil. Lower it; splash.bounds can keep the grid small."
            )
        mound.values[~grid.on_plot(stand.plot)] = math.nan
        if stand.terrain.elevation:
            heights = stand.fields["elevation"].at(*np.meshgrid(grid.x, grid.y))
            mound.values[np.isnan(heights)] = math.nan
        if np.isnan(mound.values).all():
            raise ShrublandError("splash.bounds hold no ground of the plot. Move or remove them.")

    def step(self, stand: Stand, year: Year) -> Measures:
        mound, plot, mean = stand.fields["mound"], stand.plot, year.weather.reference
        grid, rain = mound.grid, year.rain.summer_mm + year.rain.winter_mm
        wetness = rain / max(mean.summer_mm + mean.winter_mm, _LEAST_MEAN_RAIN)
        steps = self._steps(grid, wetness, _WET_YEAR_ALLOWANCE)
        west, south, east, north = grid.bounds
        spans = math.isclose(east - west, plot.width), math.isclose(north - south, plot.height)
        wraps = plot.torus and spans[0], plot.torus and spans[1]
        activity, fall = self._activity(stand, grid), _base_fall(stand, grid)
        dip, each = self.height_scale * np.log(activity), self.diffusivity * wetness / steps
        totals = np.zeros(2)
        for _ in range(steps):
            totals += move_soil(mound.values, dip, activity, fall, grid.size, wraps, each)
        flux, lost = totals / np.count_nonzero(~np.isnan(mound.values))
        return {"soil_flux": flux, "soil_lost": lost}

    def measure(self, stand: Stand) -> Measures:
        heights = stand.fields["mound"].values
        return {"soil_stored": heights[heights > 0].sum() / np.count_nonzero(~np.isnan(heights))}

    def _sub_plot(self, plot: Plot) -> Bounds | None:
        """Return `bounds` in metres from the plot's corner."""
        if self.bounds is None:
            return None
        corner, sides = np.tile(plot.origin, 2), (plot.width, plot.height)
        asked = np.subtract(self.bounds, corner)
        west, south, east, north = within = asked.clip(0, sides * 2).tolist()
        if west >= east or south >= north or abs(asked - within).max() > EDGE_TOLERANCE:
            whole = ", ".join(f"{side:.14g}" for side in np.add(corner, (0, 0, *sides)))
            raise ShrublandError(
                f"splash.bounds must be [west, south, east, north], within the plot's [{whole}], "
                f"which are metres{f' in {plot.crs}' if plot.crs and len(plot.crs) < 20 else ''}."
            )
        return west, south, east, north

    def _steps(self, grid: RasterGrid, wetness: float, allowance: int = 1) -> int:
        """Return the number of steps into which a year must be cut to stay stable."""
        side = min(grid.size)
        steps = max(math.ceil(5 * self.diffusivity * wetness / side**2), 1)
        if steps > (most := allowance * min(MAX_SPLASH_STEPS, most_splash_work() // grid.cells)):
            raise ShrublandError(
                f"cells of {side:.3g} m would need {steps:,} steps in a year with {wetness:.0%} "
                f"of the mean rain, and the limit is {most:,}. Raise splash.cell, widen any "
                "sub-plot that is narrower than a cell, or lower splash.diffusivity."
            )
        return steps

    def _activity(self, stand: Stand, grid: RasterGrid) -> Floats:
        """Return the activity of grains in each cell: the least that any canopy leaves it."""
        shrubs, plot, activity = stand.snapshot(), stand.plot, np.ones(grid.shape)
        for across, up in product((-1, 0, 1) if plot.torus else (0,), repeat=2):
            xs, ys = grid.x + across * plot.width, grid.y + up * plot.height
            shelter(activity, xs, ys, shrubs.x, shrubs.y, shrubs.radius, self.centre_activity)
        return activity


def _base_fall(stand: Stand, grid: RasterGrid) -> Floats:
    """Return the base slope's fall over run along x and along y, for each cell.

    An elevation model's slopes are interpolated, and not its heights, whose facets would meet in
    creases. Where a missing height leaves a slope unknown, the nearest known one stands in.
    """
    fall = np.zeros((2, *grid.shape))
    if not stand.terrain.elevation:
        fall[0], fall[1] = np.multiply(stand.terrain.slope, stand.terrain.downhill)
        return fall
    from scipy import ndimage  # here, since it is slow to load

    heights, size = stand.fields["elevation"].values, stand.fields["elevation"].grid.size
    places = np.meshgrid(grid.y / size[1] - 0.5, grid.x / size[0] - 0.5, indexing="ij")
    for axis in 0, 1:
        rise = np.diff(heights, axis=1 - axis) / size[axis]  # half-way between the cells' centres
        if not (unknown := np.isnan(rise)).all():
            nearest = ndimage.distance_transform_edt(unknown, None, False, return_indices=True)
            at = places[0] - axis / 2, places[1] - (1 - axis) / 2
            ndimage.map_coordinates(-rise[tuple(nearest)], at, fall[axis], order=1, mode="nearest")
    return fall
