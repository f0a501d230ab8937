"""Short ways to read one map or one boundary in a test."""

from types import SimpleNamespace

from abm.io.maps.options import MapOptions
from abm.io.maps.plant_map import read_maps


def read_map(path, options=None):
    """A map's columns, and the coordinate `systems` chosen for it."""
    (plants,), _, systems = read_maps([(path, options or MapOptions())])
    return SimpleNamespace(**vars(plants), systems=systems)


def read_boundary(path):
    return read_maps([], path)[1]
