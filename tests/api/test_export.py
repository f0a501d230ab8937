import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image
from pyogrio import list_layers, raw
from pyproj import Geod

import abm
from tests import stands

FORMATS = ["csv", "parquet", "geojson", "gpkg", "png", "svg", "pdf"]
DEGREES = "lat,lon,radius_m\n34.00005,-106.99995,0.4\n34.00010,-106.99990,0.5\n"


def layer(path, name=None):
    facts, _, shapes, values = raw.read(path, layer=name)
    table = pd.DataFrame(dict(zip(facts["fields"], values, strict=True)))
    return table, shapely.from_wkb(shapes), facts["crs"]


@pytest.fixture(scope="module")
def utm():
    return stands.run(years=8, plot__origin=[470_000, 3_800_000], plot__crs="EPSG:32613")


def test_a_geopackage_has_four_layers_that_agree(utm, tmp_path):
    path, plants = abm.export(utm, tmp_path / "stand.gpkg", year=5), utm.plants(5)
    assert list_layers(path)[:, 0].tolist() == ["points", "canopies", "cells", "plot"]
    table, points, crs = layer(path, "points")
    assert crs == "EPSG:32613"
    pd.testing.assert_frame_equal(table, plants, check_dtype=False)
    assert shapely.get_coordinates(points) == pytest.approx(plants[["x", "y"]].to_numpy(), abs=1e-8)
    assert shapely.area(layer(path, "canopies")[1]) == pytest.approx(np.pi * plants.radius**2)
    assert shapely.area(layer(path, "cells")[1]) == pytest.approx(plants.thiessen_area, abs=1e-6)
    assert layer(path, "plot")[1][0].bounds == (470_000, 3_800_000, 470_020, 3_800_020)


@pytest.mark.parametrize("suffix", ["csv", "geojson", "gpkg"])
@pytest.mark.parametrize(
    "place", [{}, {"plot__origin": [470_000, 3_800_000], "plot__crs": "EPSG:32613"}]
)
def test_an_export_starts_a_new_run(suffix, place, tmp_path):
    run = stands.run(years=8, **place)
    again = stands.run(years=0, start__map=abm.export(run, tmp_path / f"map.{suffix}"), **place)
    pd.testing.assert_frame_equal(
        again.plants()[list(run.plants())], run.plants().assign(origin="start"), rtol=0, atol=1e-6
    )


def test_a_map_in_degrees_is_measured_in_metres_and_exported_in_degrees(tmp_path):
    (tmp_path / "map.csv").write_text(DEGREES)
    run = stands.run(years=0, start__map=tmp_path / "map.csv", plot__origin=[-107.00001, 34])
    plants, expected = run.plants(), [[-106.99995, 34.00005], [-106.9999, 34.0001]]
    apart = Geod(ellps="WGS84").inv(*expected[0], *expected[1])[2]
    assert np.hypot(plants.x.diff()[1], plants.y.diff()[1]) == pytest.approx(apart, rel=1e-3)
    assert plants[["longitude", "latitude"]].to_numpy() == pytest.approx(
        np.array(expected), abs=1e-10
    )
    for name, within in (("stand.gpkg", "points"), ("stand.geojson", None)):
        _, points, crs = layer(abm.export(run, tmp_path / name), within)
        assert crs == "EPSG:4326"
        assert shapely.get_coordinates(points) == pytest.approx(np.array(expected), abs=1e-10)


def test_a_local_plot_is_never_passed_off_as_degrees(tmp_path, notices):
    run = stands.run(years=1)
    with closing(sqlite3.connect(abm.export(run, tmp_path / "stand.gpkg"))) as package:
        assert set(package.execute("select srs_id from gpkg_contents")) == {(-1,)}
    assert "LOCAL_CS" in layer(abm.export(run, tmp_path / "stand.geojson"))[2]
    assert "no coordinate system" in notices[-1].text


def test_a_shrub_with_an_empty_cell_keeps_its_row(tmp_path):
    (tmp_path / "map.csv").write_text("x,y,radius\n10,10,1\n10.1,10,0.05\n11.5,10,1\n")
    run = stands.run(years=0, start__map=tmp_path / "map.csv")
    table, cells, _ = layer(abm.export(run, tmp_path / "stand.gpkg"), "cells")
    assert table.id.tolist() == [1, 2, 3]
    assert shapely.area(cells).tolist() == pytest.approx([215, 0, 185])


@pytest.mark.parametrize("suffix", FORMATS)
def test_an_empty_plot_exports(suffix, tmp_path):
    run = stands.run(
        years=3, mortality__sensitivity=0, mortality__adult_rate=1, mortality__juvenile_rate=1
    )
    assert run.years.plants.tolist() == [270, 0, 0, 0]
    path = abm.export(run, tmp_path / f"empty.{suffix}")
    if suffix in ("csv", "parquet"):
        table = getattr(pd, f"read_{suffix}")(path)
        assert (len(table), list(table)) == (0, list(run.plants(0)))
    elif suffix == "geojson":
        assert json.loads(path.read_text())["features"] == []
    elif suffix == "gpkg":
        assert len(layer(path, "points")[0]) == len(layer(path, "cells")[0]) == 0
        assert layer(path, "plot")[1][0].area == 400
    elif suffix == "png":  # the bare plot's frame, and far less ink than with the shrubs
        stocked = abm.export(run, tmp_path / "stocked.png", year=0)
        empty, full = (
            (np.array(Image.open(file).convert("L")) < 200).sum() for file in (path, stocked)
        )
        assert 0 < empty < full / 2
    else:
        assert path.read_bytes().rstrip().endswith(b"</svg>" if suffix == "svg" else b"%%EOF")


@pytest.mark.parametrize("name", ["=1+1", "<b>x</b>", "$\\frac$", 'a.b "c", NA'])
def test_a_species_name_stays_text(name, tmp_path):
    table = stands.scenario(years=1, plot__width=4).to_dict()
    table["species"] = {name: table["species"]["rabbitbrush"]}
    run = abm.run(type(stands.scenario()).model_validate(table), out=tmp_path / "out")
    assert (
        set(run.years.species) == set(run.plants().species) == set(run.scenario.species) == {name}
    )
    assert not pd.read_csv(tmp_path / "out/map.csv").species.str.startswith("=").any()
    features = json.loads(abm.export(run, tmp_path / "map.geojson").read_text())["features"]
    assert features[0]["properties"]["species"] == name
    assert "<b>" not in abm.export(run, tmp_path / "map.svg").read_text()


@pytest.mark.parametrize("suffix", FORMATS[:4])
def test_lives_export_with_no_death_year_for_the_living(utm, suffix, tmp_path):
    path = abm.export(utm, tmp_path / f"lives.{suffix}", lives=True)
    table = getattr(pd, f"read_{suffix}", lambda path: layer(path)[0])(path)
    assert table.death_year.isna().sum() == len(utm.plants())
    assert table.death_year.notna().sum() == utm.years.deaths.sum()


def test_mistakes_are_named(utm, tmp_path):
    with pytest.raises(abm.ShrublandError, match="must end in"):
        abm.export(utm, tmp_path / "stand.kml")
    with pytest.raises(
        abm.ShrublandError, match=r"no map of year 9\. It keeps years 0, 1, 2, \.\.\., 7, 8"
    ):
        abm.export(utm, tmp_path / "stand.csv", year=9)
    with pytest.raises(abm.ShrublandError, match="Leave out `seeds`"):
        abm.export(utm, tmp_path / "stand.csv", seeds=True)
    abm.export(utm, tmp_path / "stand.csv")
    with pytest.raises(abm.ShrublandError, match="overwrite=True"):
        abm.export(utm, tmp_path / "stand.csv")


def test_the_system_of_a_table_is_printed(shrubland):
    stands.run(out="run", years=0, plot__origin=[1_525_530, 1_211_840], plot__crs="EPSG:2258")
    assert "x and y are metres in EPSG:32613" in shrubland("export", "run", "--to", "a.csv").out


def test_the_command_writes_the_file_that_the_function_returns(shrubland, tmp_path):
    run = abm.run("desert-community", years=2, set={"plot.width": 4}, out="run", figures=False)
    for flags, keywords, table in [
        (["--year=1"], {"year": 1}, run.plants(1)),
        (["--seeds"], {"seeds": True}, run.seeds()),
        (["--lives"], {"lives": True}, run.lives()),
    ]:
        shrubland("export", "run", "--to=command.csv", "--overwrite", *flags)
        written = abm.export("run", "function.csv", overwrite=True, **keywords)
        assert written == Path("function.csv")
        assert written.read_bytes() == (tmp_path / "command.csv").read_bytes()
        pd.testing.assert_frame_equal(pd.read_csv(written), table, check_dtype=False)


def test_a_mistake_names_keywords_in_python_and_flags_in_the_command(shrubland):
    stands.run(out="run", years=2, output__every=0)
    with pytest.raises(abm.ShrublandError, match=r"`lives` covers .* Leave out `year` and `seeds`"):
        abm.export("run", "a.csv", lives=True, year=0)
    refused = shrubland("export", "run", "--to=a.csv", "--lives", "--year=0")
    assert "--lives covers the whole run's shrubs. Leave out --year and --seeds." in refused.err
    with pytest.raises(abm.ShrublandError, match=r'set=\{"output.every": 1\}'):
        abm.export("run", "a.csv", year=1)
    assert "--set output.every=1" in shrubland("export", "run", "--to=a.csv", "--year=1").err
