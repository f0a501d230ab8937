import io
import math

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from PIL import Image

from abm import ShrublandError, viz
from abm.space.plot import Plot
from abm.viz import style
from abm.viz.distributions import age_classes
from abm.viz.maps.stand import COLOURINGS, LAYERS
from tests import stands

RING = shapely.Point(5e5, 47e5).buffer(9).difference(shapely.Point(5e5, 47e5).buffer(3))


def plants_at(x, y, radius=0.5):
    table = pd.DataFrame({"x": x, "y": y, "radius": radius}, dtype=float)
    return table.assign(id=table.index, species="a", age=3, stage="adult", effective_area=1.0)


def drawn(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def colour_at(ax, x, y):
    style.png(ax)
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    across, up = ax.transData.transform((x, y))
    return pixels[len(pixels) - 1 - int(up), int(across), :3] / 255


def looks(colour):
    return pytest.approx(to_rgb(colour), abs=0.11)


def area_of(path):
    return sum(shapely.Polygon(ring).area for ring in path.to_polygons())


def test_a_canopy_is_to_scale_and_wraps_round_a_torus():
    ax = viz.draw_map(plants_at([0.5], [5], 2), Plot(10, 10, torus=True), True, layers=())
    for x, colour in {
        2.4: style.ADULT,
        2.6: style.GROUND,
        8.4: style.GROUND,
        8.6: style.ADULT,
    }.items():
        assert colour_at(ax, x, 5) == looks(colour)


def test_a_hole_is_blank_and_the_system_is_named():
    ax = viz.draw_map(plants_at([5e5 + 6], [47e5]), Plot.from_boundary(RING, "EPSG:32611"), True)
    assert colour_at(ax, 5e5, 47e5) == pytest.approx([1, 1, 1])
    assert colour_at(ax, 5e5 + 6, 47e5) == looks(style.ADULT)
    assert "UTM zone 11N" in ax.get_xlabel()


@pytest.mark.parametrize("plot", [Plot(20, 20), Plot(900, 2), Plot(0.5, 30)])
def test_the_scale_bar_is_as_long_as_it_says(plot):
    ax = viz.draw_map(plants_at([], []), plot, True, layers=LAYERS)
    style.png(ax)
    (bar,), (label,) = drawn(ax, "scale-bar"), [t for t in ax.texts if t.get_text().endswith(" m")]
    ends = ax.transData.inverted().transform(bar.get_transform().transform(bar.get_xydata()))
    assert ends[1, 0] - ends[0, 0] == pytest.approx(float(label.get_text()[:-2]))


@pytest.mark.parametrize("kind", ["power", "voronoi", "disc"])
def test_effective_areas_are_those_of_the_table(kind):
    run = stands.run(years=3, effective_area__kind=kind)
    ax = viz.draw_run_map(run, layers=["effective_areas"])
    cut, whole = drawn(ax, "effective_areas")
    total = area_of(cut.get_path()) + math.pi * (whole.get_widths() ** 2).sum() / 4
    assert total == pytest.approx(run.plants()["effective_area"].sum(), rel=0.002)


def test_recruits_and_deaths_are_those_of_the_year():
    run = stands.run(years=6)
    ax, row = viz.draw_run_map(run, 4, layers=LAYERS), run.years.iloc[4]
    for layer in ("recruits", "deaths"):
        assert len(drawn(ax, layer.title())[0].get_xdata()) == row[layer] > 0


def test_seeds_are_shown_per_square_metre():
    seeds = pd.DataFrame({"x": [101.0, 101, 105], "y": [1.0, 1, 3], "count": [8, 4, 20]})
    seeds.attrs["patch"] = 2
    ax = viz.draw_map(plants_at([], []), Plot(6, 4, (100, 0)), True, layers=LAYERS, seeds=seeds)
    assert drawn(ax, "seeds")[0].get_array().tolist() == [[3, 0, 0], [0, 0, 5]]


@pytest.mark.parametrize("colour_by", COLOURINGS)
def test_a_crowd_becomes_an_image_that_shows_where_it_stands(colour_by):
    x, y = np.random.default_rng(1).random((2, 40_000)) * [[150], [300]]
    ax = viz.draw_map(plants_at(x, y), Plot(300, 300), True, colour_by=colour_by)
    assert len(ax.images) == 1 and not ax.collections
    assert colour_at(ax, 220, 150) == looks(style.GROUND)
    assert colour_at(ax, 70, 150) != looks(style.GROUND)


def test_the_picked_shrub_and_its_neighbours_are_ringed():
    ax = viz.draw_map(plants_at([1, 2, 3], [4, 5, 6]), Plot(9, 9), True, picked=1, near=[2, 77])
    assert drawn(ax, "Shrub 1")[0].get_offsets().tolist() == [[2, 5]]
    assert drawn(ax, "Neighbours")[0].get_offsets().tolist() == [[3, 6]]


@pytest.mark.parametrize("choice", [{"colour_by": "height"}, {"layers": ["height"]}])
def test_an_unknown_choice_is_refused(choice):
    with pytest.raises(ShrublandError, match="'height' is unknown"):
        viz.draw_map(plants_at([], []), Plot(9, 9), True, **choice)


@pytest.mark.parametrize("length", [0, 1, 100_000])
def test_counts_of_any_length_keep_each_species_level(length):
    year = np.repeat(np.arange(length + 1), 2)
    rain = np.where(year, 100, np.nan)
    years = pd.DataFrame({"year": year, "summer_mm": rain, "winter_mm": rain}).assign(
        species=["$a^$", "b"] * (length + 1), plants=[5, 9] * (length + 1), adults=3, juveniles=2
    )
    ax = viz.draw_counts(years)
    assert Image.open(io.BytesIO(style.png(ax))).width > 500
    counts = drawn(ax, "b plants")[0].get_ydata()
    assert set(counts) == {9} and len(counts) <= 501


@pytest.mark.parametrize("draw", [viz.draw_ages, viz.draw_sizes])
def test_a_histogram_holds_every_plant_once(draw):
    plants = stands.run(years=5).plants()
    ax = draw(plants)
    for stage, count in plants["stage"].value_counts().items():
        assert sum(np.ptp(bar.vertices[:, 1]) for bar in drawn(ax, stage)[0].get_paths()) == count


@given(st.integers(0, 200_000))
def test_age_classes_hold_whole_years_and_every_age(oldest):
    edges = age_classes(oldest)
    assert edges[0] < 0 <= oldest < edges[-1] and len(edges) <= 31
    assert set(edges % 1) == {0.5} and len(set(np.diff(edges))) == 1


def test_a_species_that_dwarfs_the_others_is_counted_in_larger_units():
    plants = {"annual": 180_000, "sage": 600, "rare": 100, "gone": 0}
    years = pd.DataFrame({"species": list(plants), "plants": list(plants.values())})
    ax = viz.draw_counts(years.assign(year=1, adults=0, juveniles=0, summer_mm=9, winter_mm=9))
    drawn = {line.get_gid(): line.get_ydata()[0] for line in ax.lines}
    assert [drawn[f"{name} plants"] for name in plants] == [1800, 600, 100, 0]
    assert [key.get_text() for key in ax.get_legend().texts][:2] == ["100s of annual", "sage"]
