"""Slow, plain counterparts of the kernels, and maps to try them on."""

import itertools

import numpy as np
import shapely
from hypothesis import strategies as st

from abm.space.plot import Plot

HOLED = Plot.from_boundary(
    shapely.Polygon(
        [(0, 0), (12, 0), (12, 9), (7, 9), (6.3, 3.1), (4, 9), (0, 8)],
        [[(1, 1), (3.5, 1.2), (2, 4)]],
    )
)
PLOTS = [Plot(10.0, 7.0), Plot(10.0, 7.0, torus=True), Plot(30.0, 0.8, torus=True), HOLED]


def shifts(plot):
    turns = (-1, 0, 1) if plot.torus else (0,)
    return [(i * plot.width, j * plot.height) for i, j in itertools.product(turns, turns)]


def distances(plot, x, y, other_x, other_y):
    """From each (x, y) to each other point, the shortest way."""
    each = [np.hypot(x[:, None] - other_x - i, y[:, None] - other_y - j) for i, j in shifts(plot)]
    return np.min(each, axis=0)


def cell(plot, x, y, weight, plant):
    """The plot, less a half-plane for every other plant. A torus is left unwrapped."""
    half = np.array([plot.width, plot.height]) / 2
    centre = np.array([x[plant], y[plant]])
    shape = shapely.box(*(centre - half), *(centre + half)) if plot.torus else plot.outline
    for other, shift in itertools.product(range(len(x)), shifts(plot)):
        towards = np.array([x[other], y[other]]) + shift - centre
        if other == plant or shape.is_empty:
            continue
        apart = np.hypot(*towards)
        unit = towards / apart
        foot = centre + unit * (apart**2 + weight[plant] - weight[other]) / (2 * apart)
        along, back = 1e3 * np.array([-unit[1], unit[0]]), -1e3 * unit
        side = [foot + along, foot + along + back, foot - along + back, foot - along]
        shape = shape.intersection(shapely.Polygon(side))
    return shape


def scatter(plot, count, rng, clumped=False):
    x, y = rng.uniform(0, plot.width, 40 * count), rng.uniform(0, plot.height, 40 * count)
    if clumped:
        x, y = 0.3 + x / 15, 0.1 + y / 15
    inside = plot.contains(x, y)
    return x[inside][:count], y[inside][:count]


@st.composite
def stands(draw, most=25):
    """A plot, positions, and canopy radii from seedlings to giants."""
    plot, count = draw(st.sampled_from(PLOTS)), draw(st.integers(1, most))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    x, y = scatter(plot, count, rng, clumped=draw(st.booleans()))
    return plot, x, y, rng.uniform(0.02, draw(st.sampled_from([0.1, 0.6, 2.5])), count)
