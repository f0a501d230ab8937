"""An exported field is read back by GDAL and xarray, with each value where its shrub is."""

import sys

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
import xarray
from pyproj import CRS

import abm
from tests.rasters import CORNER, SITE, UTM, converted


class Marks(abm.Process):
    """Each shrub adds its id to its cell and the eight around it."""

    fields = {"marks": abm.Field(meaning="Sum of ids", unit="kg", cell=0.1)}

    def start(self, shrubs, *_):
        for east, north in np.ndindex(3, 3):
            x, y = shrubs.x + (east - 1) / 10, shrubs.y + (north - 1) / 10
            shrubs.fields["marks"].add(x, y, shrubs.id)

    def step(self, shrubs, year):
        shrubs.fields["marks"].values += 1000


def within(crs):
    return {"plot.crs": crs, "plot.origin": list(converted(*CORNER, UTM, crs))}


PLOTS = {
    "local": {"plot.origin": [100, -50]},
    "utm": SITE,
    "oblong cells": SITE | {"plot.width": 10.04},
    "degrees": within("EPSG:4326"),
    "feet": within("EPSG:2258"),
    "turned torus": within("EPSG:3857") | {"plot.edges": "torus"},
}


def marked(changes):
    small = {"plot.width": 10, "plot.height": 6, "species.rabbitbrush.start.density": 0.2}
    return abm.run(abm.load_scenario("rabbitbrush", small | changes, processes=[Marks]), years=1)


@pytest.mark.parametrize("plot", PLOTS)
def test_a_value_lies_where_its_shrub_does(tmp_path, plot):
    run = marked(PLOTS[plot])
    about, points = pyogrio.read_arrow(abm.export(run, tmp_path / "a.gpkg", year=0), "points")
    xy = shapely.get_coordinates(shapely.from_wkb(points["geom"].to_numpy()))
    ids, crs = points["id"].to_pylist(), PLOTS[plot].get("plot.crs")
    assert len(ids) >= 8
    for name in ("a.tif", "a.asc", "a.nc"):
        with rasterio.open(abm.export(run, tmp_path / name, field="marks", year=0)) as raster:
            assert [value for (value,) in raster.sample(xy)] == ids
            assert raster.transform.e < 0 == raster.transform.b
            assert (
                not crs
                or CRS(raster.crs).equals(CRS(about["crs"]), ignore_axis_order=True)
                or (CRS(raster.crs).to_epsg(20) == CRS(crs).to_epsg())
            )
            assert raster.read(1, masked=True).min() == 0
            assert name == "a.asc" or (raster.units == ("kg",) and np.isnan(raster.nodata))
    with xarray.open_dataset(tmp_path / "a.nc") as data:
        assert [data.marks.sel(x=x, y=y, method="nearest").item() for x, y in xy] == ids
        assert data.marks.long_name == "Sum of ids"
        assert not crs or CRS.from_cf(data[data.marks.grid_mapping].attrs) == CRS(crs)


@pytest.mark.parametrize("plot", ["local", "utm"])
@pytest.mark.parametrize("name", ["dem.tif", "dem.asc", "dem.nc"])
def test_exported_ground_can_be_run_on(tmp_path, plot, name):
    tilted = PLOTS[plot] | {"terrain.slope": 0.1, "terrain.aspect": 70}
    first = abm.run(abm.load_scenario("rabbitbrush", tilted), years=0)
    path = abm.export(first, tmp_path / name, field="elevation")
    again = abm.load_scenario("rabbitbrush", PLOTS[plot] | {"terrain.elevation": str(path)})
    found = abm.run(again, years=0).field("elevation")
    xarray.testing.assert_allclose(found, first.field("elevation"))


def test_the_last_year_is_written_without_rasterio(tmp_path, monkeypatch):
    run = marked(SITE)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with xarray.open_dataset(abm.export(run, tmp_path / "a.nc", field="marks")) as data:
        assert data.marks.min() == 1000
    with pytest.raises(abm.ShrublandError, match=r"shrubland\[raster\]"):
        abm.export(run, tmp_path / "a.tif", field="marks")
    assert [path.name for path in tmp_path.iterdir()] == ["a.nc"]


def test_the_command_draws_a_field_and_refuses_slips(shrubland, tmp_path):
    shrubland("run", "rabbitbrush", "--years", 1, "--set", "terrain.slope=0.1", "--out", "out")
    (tmp_path / "mine.prj").write_text("a shapefile's")
    for arguments, cause in [
        (["--to", "a.tif"], "this run has elevation. Give --field NAME"),
        (["--to", "a.tif", "--field", "height"], "Choose from elevation"),
        (["--to", "a.csv", "--field", "elevation"], "A table holds no field"),
        (["--to", "mine.asc", "--field", "elevation"], "mine.prj already exists"),
        (["--to", "a.png", "--field", "height"], "elevation"),
        (["--to", "a.gif", "--field", "height"], "elevation"),
    ]:
        assert cause in " ".join(shrubland("export", "out", *arguments).err.split())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine.prj", "out"]
    assert shrubland("export", "out", "--field", "elevation", "--to", "a.svg").status == 0
    assert "Elevation" in (tmp_path / "a.svg").read_text()
