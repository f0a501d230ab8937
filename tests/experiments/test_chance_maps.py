"""An experiment's maps of mean cover and of chances."""

import importlib.util
import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
import shapely

import abm
from abm.space.cell_cover import cover_in_cells, ground_in_cells
from abm.space.plot import Plot

STUDY = {
    "scenario": "rabbitbrush",
    "replicates": 3,
    "seed": 4,
    "target_cover": 0.5,
    "set": {"years": 8, "plot": {"width": 9, "height": 7}},
    "treatments": {"../Dry": {"climate.summer_mm": 70}, "dry": {}},
    "maps": {"years": [8, 4], "cell": 2},
}
HOLED = shapely.Polygon([(0, 1), (9, 0), (6.01, 7), (4, 3), (1, 6)], [[(2, 2), (3, 2), (2, 3)]])


def experiment(out=None, changes=None, **keywords):
    study = {key: value for key, value in (STUDY | (changes or {})).items() if value is not None}
    return abm.experiment(study, out=out, **{"workers": 1, "figures": False} | keywords)


def by_shapely(plot, side, x, y, radius):
    turns = (-1, 0, 1) if plot.torus else (0,)
    images = [(x + i * plot.width, y + j * plot.height) for i, j in product(turns, turns)]
    discs = [shapely.buffer(shapely.points(*at), np.array(radius), quad_segs=64) for at in images]
    west, south = np.meshgrid(np.arange(0, plot.width, side), np.arange(0, plot.height, side))
    ground = shapely.intersection(shapely.box(west, south, west + side, south + side), plot.outline)
    shaded = shapely.area(shapely.intersection(ground, shapely.union_all(discs))) if len(x) else 0
    return shaded / np.where(shapely.area(ground) > 1e-12, shapely.area(ground), np.nan)


def files_in(folder):
    files = [*folder.glob("*.csv"), *folder.glob("maps/*")]
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


@pytest.mark.parametrize("plot", [Plot(9, 7), Plot(9, 7, torus=True), Plot.from_boundary(HOLED)])
@pytest.mark.parametrize(
    ("side", "count", "widest"), [(0.7, 40, 1), (2, 9, 2), (2, 2, 5.5), (20, 60, 0.5), (2, 0, 1)]
)
def test_a_cells_cover_is_shapelys(plot, side, count, widest):
    x, y, radius = np.random.default_rng(count).random((3, count)) * [[9], [7], [widest]]
    # One shrub has a twin, and another stands on the very spot of a larger.
    x, y, radius = np.r_[x, x[:2]], np.r_[y, y[:2]], np.r_[radius, radius[:1], radius[1:2] / 2]
    expected = by_shapely(plot, side, x, y, radius)
    np.testing.assert_allclose(cover_in_cells(plot, side, x, y, radius), expected, atol=1e-3)
    assert np.nansum(ground_in_cells(plot, side)) == pytest.approx(plot.area)


def test_maps_equal_a_count_over_single_runs():
    result = experiment()
    for (name, changes), year in product(STUDY["treatments"].items(), (4, 8)):
        covers = []
        for seed in (4, 5, 6):
            run = abm.run("rabbitbrush", seed=seed, set=STUDY["set"] | changes)
            plants = run.plants(year)
            covers.append(by_shapely(run.plot, 2, plants.x, plants.y, plants.radius))
        found = result.maps.sel(setting=name, year=year)
        np.testing.assert_array_equal(found["chance"], np.mean(np.array(covers) >= 0.5, axis=0))
        np.testing.assert_allclose(found["cover"], np.mean(covers, axis=0), atol=2e-4)
    assert len(np.unique(result.maps["chance"])) == 4
    ground = ground_in_cells(run.plot, 2)
    whole = (result.maps["cover"].sel(year=8) * ground).sum(["x", "y"]) / ground.sum()
    np.testing.assert_allclose(whole, result.means["final_cover"], atol=1e-4)
    pd.testing.assert_frame_equal(result.runs, experiment(changes={"maps": None}).runs)


def test_files_are_the_same_after_an_interruption_more_replicates_or_saving(tmp_path):
    def stop(done, _):
        if done >= 2:
            raise KeyboardInterrupt

    experiment().save(tmp_path / "whole")
    with pytest.raises(KeyboardInterrupt):
        experiment(tmp_path / "parts", progress=stop)
    experiment(tmp_path / "parts", replicates=2)
    assert experiment(tmp_path / "parts").summary["reused"] >= 4
    assert files_in(tmp_path / "parts") == files_in(tmp_path / "whole")
    assert len(list(tmp_path.glob("whole/maps/*"))) == 8


@pytest.mark.slow
def test_files_are_the_same_for_any_workers_and_through_dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    experiment(tmp_path / "one")
    experiment(tmp_path / "two", workers=2)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        experiment(tmp_path / "dask", workers=None, scheduler=cluster.scheduler_address)
    assert files_in(tmp_path / "one") == files_in(tmp_path / "two") == files_in(tmp_path / "dask")


def test_rasters_lie_on_the_site_and_the_report_shows_them(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    site = shapely.transform(HOLED, lambda points: np.add(points, (500_001, 4_000_003)))
    crs = {"type": "name", "properties": {"name": "EPSG:32611"}}
    feature = {"type": "Feature", "properties": {}, "geometry": site.__geo_interface__}
    boundary = tmp_path / "site.geojson"
    boundary.write_text(
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]})
    )
    changes = {"set": {"years": 8, "plot.boundary": str(boundary)}}
    maps = experiment(out := tmp_path / "out", changes, figures=True).maps
    for row in pd.read_csv(out / "maps.csv").itertuples():
        with rasterio.open(out / row.file) as raster:
            assert (raster.crs.to_epsg(), raster.res) == (32611, (2, 2))
            assert raster.bounds[:2] == (500_001, 4_000_003)
            expected = maps[row.map].sel(setting=row.treatment, year=row.year)
            np.testing.assert_array_equal(raster.read(1)[::-1], expected)
    outside = np.isnan(by_shapely(Plot.from_boundary(HOLED), 2, *np.empty((3, 0))))
    assert outside.any()
    np.testing.assert_array_equal(expected.isnull(), outside)
    assert 'alt="Chance of at least 50% cover' in (out / "report.html").read_text("utf-8")


def test_without_rasterio_or_a_target_there_are_ascii_grids_of_means(tmp_path, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n: n != "rasterio" and find(n))
    result = experiment(tmp_path, {"target_cover": None, "treatments": None, "maps": {}})
    assert any(".asc" in notice.text for notice in result.notices)
    grid, system = sorted(tmp_path.glob("maps/*"))
    assert (grid.name, system.suffix) == ("1-all-runs-year8-cover.asc", ".prj")
    np.testing.assert_allclose(np.loadtxt(grid, skiprows=6)[::-1], result.maps["cover"][0, 0])


def test_starting_again_removes_our_maps_and_no_others(tmp_path):
    experiment(tmp_path)
    (tmp_path / "maps/mine.tif").touch()
    experiment(tmp_path, {"maps": None}, overwrite=True)
    assert set(files_in(tmp_path)) == {"runs.csv", "summary.csv", "maps/mine.tif"}


def test_failed_runs_count_in_no_map(monkeypatch):
    from abm.experiments.sweep import chance_maps

    def failing(scenario, *arguments, run=chance_maps.plot_run):
        if scenario.seed == 6 or scenario.climate.summer_mm == 70:
            raise abm.ShrublandError("No.")
        return run(scenario, *arguments)

    expected = experiment(replicates=2).maps.sel(setting="dry")
    monkeypatch.setattr(chance_maps, "plot_run", failing)
    result = experiment()
    assert result.maps.sel(setting="dry").identical(expected)
    assert result.maps["chance"][0].isnull().all()
    assert set(result.tables["map_files"]["treatment"]) == {"dry"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"maps": {"years": [9]}}, "end in year 8"),
        ({"maps": {}, "set": {}, "sweep": {"years": [3, 5]}}, "end in year 3"),
        ({"model": "rates", "target_cover": None}, 'needs model = "plot"'),
        ({"treatments": None, "sensitivity": {}}, r"no \[sensitivity\]"),
        ({"treatments": None, "calibration": {}}, r"or \[calibration\]"),
        ({"scenario": "desert-annual", "treatments": None}, "Add a shrub"),
        ({"treatments": {"a": {}, "b": {"plot.width": 12}}}, "the same plot"),
        ({"maps": {"cell": 0.01}}, "630,000 cells in a map"),
        ({"maps": {"cell": 1e-320}}, "Raise maps.cell"),
        ({"maps": {"years": list(range(300))}}, "600 maps"),
        (
            {"set": STUDY["set"] | {"years": 50}, "maps": {"cell": 0.02, "years": list(range(50))}},
            "in all maps",
        ),
        ({"maps": {"cell": 0.02}, "replicates": 7000}, "bytes"),
    ],
)
def test_what_cannot_be_mapped_is_refused_before_any_run(tmp_path, changes, message):
    with pytest.raises(abm.ShrublandError, match=message):
        experiment(tmp_path / "out", changes)
    assert not (tmp_path / "out").exists()
