"""A raster and its sidecars go wherever its run goes."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from pyproj import CRS
from rasterio import Affine

import abm
from abm.experiments.execution.inputs import InputCopies, digest
from tests.rasters import CORNER, SITE, UTM, converted, plane_on, write

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

WEST, NORTH = converted(CORNER[0] - 50, CORNER[1] + 100, UTM, "EPSG:4326")
IN_DEGREES = Affine(1e-4, 0, WEST, 0, -1e-4, NORTH)
GRASSY = SITE | {"species.rabbitbrush.interactions.grass": 1, "years": 4}


def with_sidecars(path, values):
    """Write a plain TIFF whose place, system and scale are each in a file of their own."""
    path.parent.mkdir(exist_ok=True)
    write(path, values * 100, None, None)
    path.with_suffix(".tfw").write_text(f"1e-4\n0\n0\n-1e-4\n{WEST + 5e-5}\n{NORTH - 5e-5}\n")
    path.with_suffix(".prj").write_text(CRS(4326).to_wkt("WKT1_ESRI"))
    Path(f"{path}.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><Scale>0.01</Scale></PAMRasterBand></PAMDataset>'
    )
    return str(path)


def grass(folder, cover):
    return with_sidecars(folder / "grass.tif", np.full((30, 30), cover))


def test_a_folder_moves_resumes_and_reruns_without_the_originals(tmp_path):
    mine = tmp_path / "mine"
    files = {
        "terrain.elevation": with_sidecars(mine / "DEM.TIF", plane_on(IN_DEGREES, crs="EPSG:4326")),
        "soil.rasters.grass_cover": grass(mine, 0.5),
    }
    scenario = abm.load_scenario("rabbitbrush", GRASSY | files)
    whole = abm.run(scenario)
    assert whole.field("elevation")[0, 0] == pytest.approx(1200.03, abs=1e-4)
    abm.run(scenario, years=2, out=tmp_path / "first", figures=False)
    shutil.rmtree(mine)
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    resumed = abm.resume(moved, years=4, figures=False)
    for run in (resumed, abm.run(moved / "scenario.toml")):
        pd.testing.assert_frame_equal(run.plants(), whole.plants())
        for name in ("elevation", "grass_cover"):
            xarray.testing.assert_identical(run.field(name), whole.field(name))


def test_every_sidecar_counts_as_input_and_is_sent(tmp_path):
    path = Path(grass(tmp_path, 0.5))
    assert digest(InputCopies([path]).path_of(path)) == digest(path)
    digests = {digest(path)}
    for part in tmp_path.iterdir():
        part.write_bytes(part.read_bytes() + b"\n")
        digests.add(digest(path))
    assert len(digests) == 5


def study(folder, form):
    """Return an experiment on bare ground and on full grass, whose files have the same name."""
    bare, full = grass(folder / "bare", 0.0), grass(folder / "full", 1.0)
    design = {
        "swept": {"sweep": {"soil.rasters.grass_cover": [bare, full]}},
        "treatments": {
            "treatments": {
                "bare": {"soil.rasters.grass_cover": bare},
                "full": {"soil": {"rasters": {"grass_cover": full}}},
            }
        },
    }
    return {"scenario": "rabbitbrush", "replicates": 1, "set": GRASSY, **design[form]}


def check_grass_is_felt(result):
    by_numbers = {"sweep": {"soil.grass_cover": [0.0, 1.0]}, "replicates": 1, "set": GRASSY}
    plain = abm.experiment({"scenario": "rabbitbrush", **by_numbers}, workers=1)
    assert result.runs["final_cover"].nunique() == 2
    assert result.runs["final_cover"].tolist() == plain.runs["final_cover"].tolist()


@pytest.mark.parametrize("form", ["swept", "treatments"])
def test_an_experiment_reads_each_raster_and_notices_a_change(tmp_path, form):
    design, out = study(tmp_path, form), tmp_path / "out"
    check_grass_is_felt(abm.experiment(design, workers=1, out=out, figures=False))
    grass(tmp_path / "full", 0.9)
    with pytest.raises(abm.ShrublandError, match=r"grass\.tif changed"):
        abm.experiment(design, workers=1, out=out, figures=False)


@pytest.mark.slow
def test_local_workers_read_rasters(tmp_path):
    check_grass_is_felt(abm.experiment(study(tmp_path, "swept"), workers=2))


@pytest.mark.slow
def test_dask_workers_read_their_own_copies(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    from abm.io.rasters import reader

    read, opened = [], reader.opened
    monkeypatch.setattr(reader, "opened", lambda path: read.append(path) or opened(path))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=1, protocol="tcp", **local) as cluster:
        result = abm.experiment(study(tmp_path, "swept"), scheduler=cluster.scheduler_address)
    check_grass_is_felt(result)
    assert len({path for path in read if tmp_path not in path.parents}) == 2
