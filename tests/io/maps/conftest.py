import warnings

import numpy as np
import pyogrio.raw
import pytest
import shapely

from abm.io.maps.ground import read_ground
from abm.scenario.plot import PlotSettings
from abm.species.start import Start


@pytest.fixture
def write(tmp_path):
    def write(text, name="map.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def write_gis(tmp_path):
    """Write shapes with GDAL, in the format of the name's extension."""

    def write_gis(name, shapes, crs=None, /, layer=None, **fields):
        kinds = {shape.geom_type for shape in shapes if shape is not None}
        with warnings.catch_warnings(action="ignore"):
            pyogrio.raw.write(
                str(tmp_path / name),
                shapely.to_wkb(np.array(shapes, object)),
                [np.asarray(values) for values in fields.values()],
                list(fields),
                geometry_type=kinds.pop() if len(kinds) == 1 else "Unknown",
                crs=crs,
                layer=layer,
                driver="KML" if name.endswith(".kml") else None,  # GDAL has two
            )
        return tmp_path / name

    return write_gis


@pytest.fixture
def ground():
    """The plot and the plants of a scenario with one species."""

    def ground(path, plot=None, **start):
        plot, plants = read_ground(PlotSettings(**plot or {}), {"sage": Start(map=path, **start)})
        return plot, plants["sage"]

    return ground


@pytest.fixture
def said(notices):
    return lambda: "\n".join(notice.text for notice in notices)
