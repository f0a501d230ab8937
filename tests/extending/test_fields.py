"""A user's fields: read at a plant, written to, stored and resumed."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.space.plot import Plot
from abm.space.raster import Raster, RasterGrid
from tests.extending.rules import process


class Litter(abm.Process):
    """Shrubs drop litter, which rots, and kills seedlings where it is deep."""

    fields = {
        "litter": abm.Field(1.0, "Litter", "kg", cell=2),
        "corner": abm.Field(cell=0.5, bounds=(1, 2, 4, 4)),
    }

    def start(self, shrubs):
        grid = shrubs.fields["corner"].grid
        shrubs.fields["corner"].values = grid.x + 100 * grid.y[:, None]

    def step(self, shrubs, year):
        litter = shrubs.fields["litter"]
        litter.values *= 0.5
        litter.add(shrubs.x, shrubs.y, shrubs.radius)
        shrubs.remove((shrubs.age == 0) & (litter.at(shrubs.x, shrubs.y) > 2))


PLOT = {"plot.origin": [500, 7000], "plot.height": 10, "terrain.slope": 0.1, "terrain.aspect": 90}


def run(years, out=None, **changes):
    keys = PLOT | {"output.every": 2} | changes
    return abm.run("rabbitbrush", years=years, set=keys, processes=[Litter], out=out, figures=False)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.floats(0.3, 9), st.floats(1, 30), st.integers(0, 50), st.integers(0, 99))
def test_adding_and_reading_agree_with_a_histogram(side, width, count, seed):
    grid = RasterGrid.over(Plot(width, 7.0), side)
    x, y, amounts = np.random.default_rng(seed).random((3, count)) * [[width], [7], [1]]
    raster = Raster(grid, 0)
    raster.add(x, y, amounts)
    expected, _, _ = np.histogram2d(y, x, grid.shape, [(0, 7), (0, width)], weights=amounts)
    assert raster.values == pytest.approx(expected)
    nearest = abs(y[:, None] - grid.y).argmin(axis=1), abs(x[:, None] - grid.x).argmin(axis=1)
    assert raster.at(x, y) == pytest.approx(expected[nearest])
    assert np.isnan(raster.at([-1, width + 1, 1], [1, 1, 8])).all()
    assert raster.at(width, 7) == raster.values[-1, -1]


def test_a_field_has_the_coordinates_of_the_plants():
    result = run(2)
    corner, elevation = result.field("corner"), result.field("elevation", 2)
    assert corner.dims == ("y", "x") and corner.shape == (4, 6)
    assert corner.sel(x=501.25, y=7003.75) == 1.25 + 375
    assert np.allclose(elevation, -0.1 * (elevation.x - 500).values[None, :])
    assert (result.field("litter", 0) == 1).all() and result.field("litter").units == "kg"
    with pytest.raises(abm.ShrublandError, match="Choose from elevation, litter, corner"):
        result.field("water")
    with pytest.raises(abm.ShrublandError, match="no map of year 1"):
        result.field("litter", 1)


def test_a_resumed_folder_has_the_fields_of_an_unbroken_run_and_opens_with_no_code(tmp_path):
    assert run(3, tmp_path).field("litter").identical(run(3).field("litter"))
    abm.resume(tmp_path, years=7, processes=[Litter], figures=False)
    resumed, unbroken = abm.open_run(tmp_path), run(7)
    assert resumed.years.equals(unbroken.years) and resumed.stored_years == [0, 2, 4, 6, 7]
    for name in unbroken.fields:
        for year in unbroken.stored_years:
            assert resumed.field(name, year).identical(unbroken.field(name, year))
    (tmp_path / "fields.parquet").unlink()
    with pytest.raises(abm.ShrublandError, match="fields of years 0 to 6 are missing"):
        abm.resume(tmp_path, years=9, processes=[Litter])


def test_it_keeps_the_contract():
    assert abm.check_process(Litter) is None


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"fields": {"water": abm.Field()}}, "a name that is taken"),
        ({"fields": {"dust": abm.Field(cell=1e-4)}}, "With the field dust.* cells"),
        ({"fields": {"dust": abm.Field(bounds=(0, 0, 30, 5))}}, "within its 20 × 10 m"),
        ({"fields": {"litter": abm.Field()}}, "already declared differently"),
        ({"step": lambda _, shrubs, year: shrubs.fields["leaves"]}, "no field leaves"),
        (
            {"step": lambda _, shrubs, year: setattr(shrubs.fields["litter"], "values", [1] * 10)},
            r"shape \(5, 10\)",
        ),
        ({"step": lambda _, shrubs, year: shrubs.fields["elevation"].add(1, 1, 1)}, "read-only"),
    ],
)
def test_a_mistake_is_refused(members, message):
    with pytest.raises(ValueError, match=message):
        abm.run("rabbitbrush", years=1, set=PLOT, processes=[Litter, process(**members)])


def test_points_wrap_round_a_torus():
    plot = Plot(20.0, 10.0, torus=True)
    raster = Raster(RasterGrid.over(plot, 1), 0, plot)
    raster.add([-0.5, 20.2, 39.5], [5.5, -0.5, 5.5], 1)
    assert raster.at([19.5, 0.2], [5.5, 9.5]).tolist() == [2, 1] and raster.values.sum() == 3


def test_a_copy_keeps_its_fixed_fields_fixed():
    model = abm.Model("rabbitbrush", terrain__slope=0.1, processes=[Litter])
    fields = copy.deepcopy(model).engine.stand.fields
    assert [raster.values.flags.writeable for raster in fields.values()] == [False, True, True]


def test_only_the_soils_rasters_are_paths():
    burnt = abm.load_scenario("rabbitbrush", {"events.rasters": {"kind": "fire", "year": 1}})
    assert burnt.events["rasters"].kind == "fire"


def test_a_zone_is_checked_against_the_raster_under_it_and_not_the_unused_number():
    keys = {"soil.rasters.field_capacity": "capacity.tif", "zones.clay.wilting_point": 0.2}
    assert abm.load_scenario("rabbitbrush", keys).zones["clay"].wilting_point == 0.2
