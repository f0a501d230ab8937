"""Maps of plants and plot boundaries, from tables and GIS files. Neither needs a scenario."""

from abm.io.maps.boundary import read_boundary
from abm.io.maps.options import MapOptions
from abm.io.maps.plants import PlantMap, read_map
from abm.io.maps.projection import Systems

__all__ = ["MapOptions", "PlantMap", "Systems", "read_boundary", "read_map"]
