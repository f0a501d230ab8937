"""Fields on the page, and the files that they come from."""

import numpy as np
import pyproj
import pytest
import xarray

import abm
from abm.browser.session import Session

BASE = 'extends = "rabbitbrush"\n'
GRID = b"ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n2 2\n1 1\n"
KEYS = {
    "elevation": 'terrain.elevation = "{}"',
    "soil": 'soil.rasters.grass_cover = "{}"',
    "projection": 'climate = {{ file = "w.csv", projection = "{}" }}',
}


def upload(text, files):
    session = Session("rabbitbrush")
    session.upload("scenario", {"s.toml": (BASE + text).encode(), "w.csv": b"", **files})
    return session


def geotiff(path, crs=None, side=2, **options):
    rasterio = pytest.importorskip("rasterio")
    place = {"crs": crs, "transform": rasterio.Affine(20 / side, 0, 0, 0, -20 / side, 20)}
    with rasterio.open(path, "w", "GTiff", side, side, 1, dtype="uint8", **place, **options):
        pass
    return path.read_bytes()


@pytest.mark.parametrize(("name", "field"), [("splash-mounds", "mound"), ("banded-slope", "water")])
def test_stepping_and_replaying_show_the_same_field(name, field, tmp_path, monkeypatch):
    monkeypatch.setattr("abm.viz.reports.run_report.SECTIONS", [])
    session, run = Session(name), abm.run(name, years=2, out=tmp_path / "run")
    session.step(2)
    session.step(1)
    session.show_year(2)
    for scene in session.scene, Session(tmp_path / "run").scene:
        np.testing.assert_array_equal(scene.field_values(field), run.field(field))


@pytest.mark.parametrize("key", KEYS)
def test_a_file_that_was_not_uploaded_is_not_read(key, tmp_path):
    (tmp_path / "private.asc").write_bytes(GRID)
    with pytest.raises(abm.ShrublandError, match=r"private\.asc, which has not been uploaded"):
        upload(KEYS[key].format((tmp_path / "private.asc").as_posix()), {})


@pytest.mark.parametrize("name", ["d.vrt", "d.tif", "d.asc", "d.nc"])
def test_a_virtual_raster_is_not_followed(name, tmp_path):
    pytest.importorskip("rasterio")
    (tmp_path / "private.asc").write_bytes(GRID)
    virtual = (
        '<VRTDataset rasterXSize="2" rasterYSize="2"><GeoTransform>0,10,0,20,0,-10</GeoTransform>'
        f'<VRTRasterBand band="1"><SimpleSource><SourceFilename>{tmp_path / "private.asc"}'
        "</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    with pytest.raises(abm.ShrublandError, match=name):
        upload(KEYS["elevation"].format(name), {name: virtual.encode()})


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT"])
def test_netcdf_is_refused_under_any_name(form, tmp_path):
    xarray.Dataset({"pr": ("time", np.ones(3))}).to_netcdf(tmp_path / "m.nc", format=form)
    with pytest.raises(abm.ShrublandError, match="can refer to other files"):
        upload(KEYS["projection"].format("m.dat"), {"m.dat": (tmp_path / "m.nc").read_bytes()})


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("d.asc.aux.xml", b"<PAMDataset/>"),
        ("d.prj", b'GEOGCS["a",DATUM["b",EXTEN\nSION["PROJ4_GRIDS","private"]]]'),
        ("d.tif", b'II*\0ESRI PE String = GEOGCS["a",EXTENSION["PROJ4_GRIDS","private"]]|\0'),
    ],
)
def test_a_rasters_coordinate_system_names_no_file(name, content):
    with pytest.raises(abm.ShrublandError, match=r"other file"):
        upload("", {name: content})


def test_uploaded_rasters_are_read(tmp_path):
    system = pyproj.CRS(32613).to_wkt("WKT1_ESRI")
    tiff = geotiff(tmp_path / "d.tif", system, geotiff_keys_flavor="ESRI_PE")
    assert b"ESRI PE String" in tiff
    assert (
        not upload(KEYS["elevation"].format("d.tif"), {"d.tif": tiff})
        .scene.field_values("elevation")
        .any()
    )
    heights = upload(KEYS["elevation"].format("d.asc"), {"d.asc": GRID}).scene.field_values(
        "elevation"
    )
    assert heights[9, 0] == pytest.approx(1.45)


@pytest.mark.parametrize("text", ["terrain.cell = 0.01\nplot.width = 30", "splash.cell = 0.005"])
def test_the_page_limits_the_cells_of_fields(text):
    with pytest.raises(abm.ShrublandError, match="the limit on the page is 5,000,000"):
        upload(text, {})


def test_a_small_file_of_very_many_pixels_is_refused(tmp_path):
    tiff = geotiff(tmp_path / "d.tif", side=20_000, sparse_ok=True, tiled=True)
    with pytest.raises(abm.ShrublandError, match="pixels"):
        upload(KEYS["elevation"].format("d.tif"), {"d.tif": tiff})
