"""Rasters of a known surface, for tests to read."""

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio import Affine

UTM, CORNER = "EPSG:32613", (330_000.0, 3_610_000.0)
SITE = {"plot.crs": UTM, "plot.origin": list(CORNER)}
# Cells of 5 m, from 50 m west and south of the corner to 100 m east and north of it.
AROUND = Affine(5, 0, CORNER[0] - 50, 0, -5, CORNER[1] + 100)


def plane(x, y):
    """Return the height of a tilted plane at positions in UTM."""
    return 1200 + 0.1 * (x - CORNER[0]) - 0.04 * (y - CORNER[1])


def converted(x, y, source, target):
    return Transformer.from_crs(source, target, always_xy=True).transform(x, y)


def plane_on(transform=AROUND, shape=(30, 30), crs=UTM):
    """Return the plane's height at the centre of each pixel."""
    x, y = np.reshape(rasterio.transform.xy(transform, *np.indices(shape)), (2, *shape))
    return plane(*converted(x, y, crs, UTM))


def write(path, values, transform=AROUND, crs=UTM, described=None, **profile):
    """Write one band or several. `described` sets such attributes as `scales` and `units`."""
    bands = np.array(values, ndmin=3)
    driver = "AAIGrid" if path.suffix == ".asc" else "GTiff"
    count, height, width = bands.shape
    with rasterio.open(
        path, "w", driver, width, height, count, crs, transform, bands.dtype, **profile
    ) as raster:
        raster.write(bands)
        for name, value in (described or {}).items():
            setattr(raster, name, value)
    return path
