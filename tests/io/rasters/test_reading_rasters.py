"""Rasters in many forms give the surface that they were made from, or one clear error."""

import json
import re
import shlex
import sys
import tracemalloc

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import rasterio.vrt
import xarray
from rasterio import Affine

import abm
from abm.io.inputs import read_inputs
from abm.space.raster import RasterGrid
from tests.rasters import AROUND, CORNER, SITE, UTM, converted, plane, plane_on, write

FEET, DEGREES = "EPSG:2258", "EPSG:4326"
TIGHT = Affine(5, 0, CORNER[0], 0, -5, CORNER[1] + 20)  # just the plot, in 4 × 4 pixels


def read(changes):
    return read_inputs(abm.load_scenario("rabbitbrush", SITE | changes))


def heights(path, **changes):
    return read({"terrain.elevation": str(path), **changes}).rasters["elevation"]


def expected(inputs):
    plot, grid = inputs.plot, RasterGrid.over(inputs.plot, inputs.scenario.terrain.cell)
    x, y = np.meshgrid(grid.x + plot.origin[0], grid.y + plot.origin[1])
    return plane(*converted(x, y, plot.crs, UTM))


PLANE = plane(*np.meshgrid(CORNER[0] + np.arange(20) + 0.5, CORNER[1] + np.arange(20) + 0.5))


def centred(crs, pixel, turn=0, flip=-1):
    """Return the transform of 200 × 200 pixels around the corner."""
    middle = Affine.translation(*converted(*CORNER, UTM, crs))
    scale = Affine.scale(pixel, flip * pixel)
    return middle * Affine.rotation(turn) * scale * Affine.translation(-100, -100)


def said(notices, words):
    return [notice.level for notice in notices if words in notice.text]


@pytest.mark.parametrize(
    ("name", "crs", "transform"),
    [
        ("north-up.tif", UTM, centred(UTM, 7)),
        ("south-up.tif", UTM, centred(UTM, 7, flip=1)),
        ("rotated.tif", UTM, centred(UTM, 3, turn=33)),
        ("fine.tif", UTM, centred(UTM, 0.3, turn=10)),
        ("degrees.tif", DEGREES, centred(DEGREES, 1e-4)),
        ("degrees.asc", DEGREES, centred(DEGREES, 1e-4)),
        ("feet.TIF", FEET, centred(FEET, 10)),
        ("año 1!.tiff", "EPSG:3857", centred("EPSG:3857", 4)),
    ],
)
def test_a_plane_is_read_from_any_grid(tmp_path, name, crs, transform):
    path = write(tmp_path / name, plane_on(transform, (200, 200), crs), transform, crs)
    assert heights(path) == pytest.approx(PLANE, abs=1e-4)


@pytest.mark.parametrize("squared", [{}, {"species.rabbitbrush.start.depth": 5}])
@pytest.mark.parametrize("stated", [True, False])
def test_a_turned_plot_finds_its_ground(tmp_path, squared, stated):
    transform = centred(FEET, 10)
    values = plane_on(transform, (200, 200), FEET)
    path = write(tmp_path / "dem.tif", values, transform, FEET if stated else None)
    site = {"plot.crs": FEET, "plot.origin": list(converted(*CORNER, UTM, FEET))}
    inputs = read(site | squared | {"terrain.elevation": str(path)})
    assert inputs.rasters["elevation"] == pytest.approx(expected(inputs), abs=1e-4)


@pytest.mark.parametrize("east", [0, 360])
def test_netcdf_in_either_convention_of_longitude(tmp_path, east):
    transform = centred(DEGREES, 1e-4, flip=1)
    lon, lat = transform * (np.arange(200) + 0.5, np.arange(200) + 0.5)
    axes = {
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon + east, {"units": "degrees_east"}),
    }
    feet = plane_on(transform, (200, 200), DEGREES) / 0.3048
    grid = xarray.DataArray(feet, axes, name="z", attrs={"units": "feet"})
    grid.to_netcdf(tmp_path / "dem.nc")
    assert heights(tmp_path / "dem.nc") == pytest.approx(PLANE, abs=1e-4)
    xarray.Dataset({"z": grid, "error": grid}).to_netcdf(tmp_path / "two.nc")
    with pytest.raises(abm.ShrublandError, match=r"several grids \(z, error\)"):
        heights(tmp_path / "two.nc")


def test_the_slope_is_kept_to_the_edge_and_around_holes(tmp_path, notices):
    values = plane_on(TIGHT, (4, 4))
    assert heights(write(tmp_path / "a.tif", values, TIGHT)) == pytest.approx(PLANE, abs=1e-9)
    values[0, 3] = -9999
    holed = PLANE.copy()
    holed[15:, 15:] = np.nan
    found = heights(write(tmp_path / "b.asc", values, TIGHT, nodata=-9999))
    assert found == pytest.approx(holed, abs=1e-9, nan_ok=True)
    assert said(notices, "no value for 6.25%") == ["note"]


def test_fine_whole_numbers_are_scaled_and_averaged(tmp_path, notices):
    counts = np.random.default_rng(1).integers(0, 50, (80, 80)).astype("int16")
    counts[::7, ::3] = -1
    described = {"scales": [0.01, 1], "offsets": [1000, 0]}
    path = write(
        tmp_path / "dem.tif",
        [counts, counts * 0],
        TIGHT * Affine.scale(1 / 20),
        described=described,
        nodata=-1,
    )
    means = np.ma.masked_equal(counts, -1).reshape(20, 4, 20, 4).mean(axis=(1, 3))
    assert heights(path) == pytest.approx(1000 + 0.01 * means.data[::-1], abs=1e-6)
    assert said(notices, "has 2 bands") == ["warning"]


@pytest.mark.parametrize("marked_by", ["mask", "nan"])
def test_missing_cells_without_a_nodata_value(tmp_path, marked_by):
    values = plane_on(TIGHT * Affine.scale(0.1), (40, 40)).astype("float32")
    values[:3] = 0 if marked_by == "mask" else np.nan
    path = write(tmp_path / "drone.tif", values, TIGHT * Affine.scale(0.1))
    if marked_by == "mask":
        with rasterio.open(path, "r+") as raster:
            raster.write_mask(values > 0)
    found = heights(path)
    assert np.isnan(found[-1]).all()
    assert found[:-1] == pytest.approx(PLANE[:-1], abs=0.011)


def test_only_the_window_is_read(tmp_path):
    path, side = tmp_path / "state.tif", 40_000
    layout = {"tiled": True, "sparse_ok": True}
    with rasterio.open(path, "w", "GTiff", side, side, 1, UTM, AROUND, "float64", **layout) as dem:
        dem.write(plane_on(), 1, window=((0, 30), (0, 30)))
    heights(path)  # which does the imports
    tracemalloc.start()
    found, (_, peak) = heights(path), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found == pytest.approx(PLANE)
    assert peak < 1e7


def test_a_real_grid_is_read_with_its_first_row_north(shared):
    path = shared / "data/dem-new-mexico/DEM_10m.asc"
    whole = {"plot.origin": [317284, 3808476], "plot.width": 670, "plot.height": 530}
    found = heights(path, **whole, **{"terrain.cell": 10})
    assert found == pytest.approx(np.loadtxt(path, skiprows=6)[::-1], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("unit.tif", {"described": {"units": ["US survey foot"]}}),
        ("vertical.tif", {"crs": "EPSG:26913+6360"}),
        ("vertical.asc", {"crs": "EPSG:26913+6360"}),
    ],
)
def test_stated_feet_are_converted(tmp_path, name, how):
    path = write(tmp_path / name, plane_on() / 0.3048, **how)
    assert heights(path) == pytest.approx(PLANE, abs=0.2)  # the datums differ by a metre


def test_unlikely_heights(tmp_path, notices):
    heights(write(tmp_path / "fair.tif", plane_on()))
    assert not notices
    heights(write(tmp_path / "cm.tif", (plane_on() - 1200) * 100))
    assert said(notices, "median slope is 11") == ["warning"]
    heights(write(tmp_path / "feet.tif", np.ones((200, 200)), centred(FEET, 10), FEET))
    assert said(notices, "If they are feet") == ["warning"]
    with pytest.raises(abm.ShrublandError, match=r"ground at -9999 m.*nodata"):
        heights(write(tmp_path / "gaps.tif", np.full((30, 30), -9999.0)))


@pytest.mark.parametrize(
    ("crs", "pixel", "plot"),
    [
        (None, 2, []),
        (UTM, 2, []),
        (DEGREES, 1e-5, []),
        (FEET, 1, ["--set", "plot.width=90"]),
        (UTM, 2, ["--set", "plot.crs=EPSG:4326", "--set", "plot.origin=[-100,40]"]),
    ],
)
def test_the_remedy_for_a_raster_elsewhere_works(shrubland, tmp_path, crs, pixel, plot):
    write(tmp_path / "dem.tif", np.ones((200, 200)), centred(crs or UTM, pixel, turn=20), crs)
    run = ["run", "rabbitbrush", "--years", 0, "--set", "terrain.elevation=dem.tif", *plot]
    refused = shrubland(*run, "--json")
    message = " ".join(refused.err.split())
    assert refused.status
    assert re.search(r"does not cover the plot. It spans \(.*\) to \(.* the plot \(.* to ", message)
    remedy = shlex.split(message.partition("middle with ")[2].removesuffix("."))
    assert shrubland(*run, *remedy, "--json").status == 0


def test_a_mapped_plot_is_not_told_to_move(tmp_path):
    (tmp_path / "map.csv").write_text("x,y,radius\n330005,3610005,0.3\n")
    path = write(tmp_path / "dem.tif", plane_on(), TIGHT * Affine.translation(1, 0))
    with pytest.raises(abm.ShrublandError, match=r"Use a raster of the whole plot\.$"):
        heights(path, **{"species.rabbitbrush.start.map": str(tmp_path / "map.csv")})


def test_soil_keeps_its_classes_and_fills_its_gaps(tmp_path, notices):
    values = np.full((4, 4), 0.2, "float32")
    values[:2], values[3, 0] = 0.7, -1
    path = write(tmp_path / "cover.tif", values, TIGHT, nodata=-1)
    found = read({"soil.rasters.grass_cover": str(path), "soil.grass_cover": 0.5}).rasters
    wanted = np.repeat([0.2, 0.7], 200).reshape(20, 20)
    wanted[:5, :5] = 0.5
    assert (found["grass_cover"] == wanted).all()
    assert said(notices, "take soil.grass_cover = 0.5") == ["note"]


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("sand", 65.0, "holds 65, but soil.sand should be less than or equal to 1.*per cent"),
        ("clay", 120.0, "SoilGrids"),
        ("organic_matter", 14.0, "divide g/kg by 10"),
        ("grass_cover", -9999.0, "nodata"),
        ("wilting_point", 0.2, "not above wilting_point in 400 cells of the plot"),
        ("upper_depth", 20.0, "upper_depth.*leaves no lower layer"),
    ],
)
def test_impossible_soil_is_refused(tmp_path, key, value, cause):
    path = write(tmp_path / "soil.tif", np.full((30, 30), value))
    with pytest.raises(abm.ShrublandError, match=cause):
        abm.Model(abm.load_scenario("rabbitbrush", SITE | {f"soil.rasters.{key}": str(path)}))


def test_a_zone_must_hold_water_over_the_raster(tmp_path):
    path = write(tmp_path / "wilting.tif", np.tile([0.05, 0.05, 0.05, 0.12], (4, 1)), TIGHT)

    def with_zone(west):
        corners = np.add(CORNER, [[west, 0], [west + 5, 0], [west + 5, 20], [west, 20]]).tolist()
        zone = {"polygon": corners, "field_capacity": 0.1}
        return read({"soil.rasters.wilting_point": str(path), "zones.wash": zone})

    with_zone(0)
    with pytest.raises(abm.ShrublandError, match=r"100 cells of zones\.wash"):
        with_zone(15)


def test_idle_rasters_are_warned_of(notices):
    abm.load_scenario("rabbitbrush", {"soil.rasters": {"sand": "a.tif", "grass_cover": "b.tif"}})
    assert said(notices, "soil.rasters.sand has no effect") == ["warning"]
    assert said(notices, "grass_cover has no effect") == ["warning"]


def test_a_vast_grid_is_refused_before_any_file_is_opened():
    with pytest.raises(abm.ShrublandError, match="larger cells"):
        heights("absent.tif", **{"plot.width": 5e4, "plot.height": 5e4})


def test_without_rasterio(tmp_path, monkeypatch):
    path = write(tmp_path / "dem.tif", plane_on())
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(abm.ShrublandError, match=re.escape("shrubland[raster]")):
        heights(path)


HEADER = "ncols 2\nnrows 2\nxllcorner 330000\nyllcorner 3610000\ncellsize 10\n"


@pytest.mark.parametrize(
    ("old", "new"), [("\n", "\r\n  "), (".", ","), (" ", "\t"), ("ncols", "\ufeffNCOLS")]
)
def test_an_ascii_grid_as_people_save_it(tmp_path, old, new):
    text = f"{HEADER}1200.5 1201.5\n1200.25 1202\n".replace(old, new)
    (tmp_path / "dem.asc").write_bytes(text.encode())
    found = heights(tmp_path / "dem.asc", **{"terrain.cell": 10})
    assert found.tolist() == [[1200.25, 1202], [1200.5, 1201.5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}1 2\n3 NA\n", 'line 7 has "na"'),
        (HEADER.replace("330000", "west") + "1 2\n3 4\n", "line 3"),
        (f"{HEADER}1 2\n3\n", "3 values for 2 × 2"),
        (f"{HEADER}1 2 3\n4 5 6\n", "6 values for 2 × 2"),
        (json.dumps({"a": 1}), "ncols and nrows"),
    ],
)
def test_a_broken_ascii_grid_is_refused(tmp_path, text, cause):
    (tmp_path / "dem.asc").write_text(text)
    with pytest.raises(abm.ShrublandError, match=cause):
        heights(tmp_path / "dem.asc")


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_broken_geotiff_is_refused(tmp_path):
    path = write(tmp_path / "dem.tif", plane_on())
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(abm.ShrublandError, match="damaged"):
        heights(path)
    with pytest.raises(abm.ShrublandError, match="no position"):
        heights(write(tmp_path / "photo.tif", plane_on(), None, None))


def test_a_raster_cannot_draw_on_other_files(tmp_path):
    other = write(tmp_path / "other.tif", plane_on())
    with rasterio.open(other) as source, rasterio.vrt.WarpedVRT(source) as virtual:
        rasterio.shutil.copy(virtual, tmp_path / "dem.tif", "VRT")
    with pytest.raises(abm.ShrublandError, match="not in the format"):
        heights(tmp_path / "dem.tif")
    with rasterio.open(write(tmp_path / "linked.tif", plane_on()), "r+") as raster:
        raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(other))
    with pytest.raises(abm.ShrublandError, match="another file"):
        heights(tmp_path / "linked.tif")


@pytest.mark.parametrize("dims", [("x", "y"), ("y", "x")])
@pytest.mark.parametrize("marks", [{}, {"x": {"axis": "X"}, "y": {"axis": "Y"}}])
def test_a_netcdf_grid_is_read_by_the_names_of_its_axes(dims, marks, tmp_path):
    axes = {"x": np.arange(40) - 9.5, "y": np.arange(30) - 4.5}
    grid = xarray.Dataset(coords={key: (key, axis, marks.get(key)) for key, axis in axes.items()})
    (100 + 0.1 * grid.x + 0.02 * grid.y).transpose(*dims).rename("z").to_netcdf(tmp_path / "dem.nc")
    found = abm.run("rabbitbrush", years=0, set={"terrain.elevation": tmp_path / "dem.nc"})
    found = found.field("elevation")
    assert abs(found - (100 + 0.1 * found.x + 0.02 * found.y)).max() < 1e-4
