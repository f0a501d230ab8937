"""Fields under the shrubs. Their place is checked in the pixels of the finished picture."""

import numpy as np
import pandas as pd
import pytest
import xarray
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

import abm
from abm.viz import draw_map, draw_run_map, movie, style
from abm.viz.maps import canopies
from abm.viz.maps.stand import chosen_field

WEST, SOUTH = 330_000, 3_600_000
PLACED = {"plot.width": 12, "plot.height": 8, "plot.origin": [WEST, SOUTH], "terrain.slope": 0.1}


class Heaping(abm.Process):
    fields = {
        "litter": abm.Field(meaning="Litter $a_{$ <b>", unit="kg", cell=2, bounds=(4, 2, 10, 4)),
        "unknown": abm.Field(np.nan),
    }
    measures = {"heaped": abm.Column(float)}

    def step(self, shrubs, year):
        shrubs.fields["litter"].values += [[1, 2, 3]]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("heaped") / "run"
    abm.run("rabbitbrush", years=2, set=PLACED, processes=[Heaping], out=folder)
    return abm.open_run(folder)


def image_of(ax):
    return next((image for image in ax.images if image.get_gid() == "field"), None)


def key_of(ax):
    return [text.get_text() for text in ax.get_legend().texts]


@style.styled
def colours_at(ax, points):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    across, up = ax.transData.transform(np.add(points, (WEST, SOUTH))).astype(int).T
    return np.asarray(canvas.buffer_rgba())[::-1][up, across, :3] / 255


def bare_map(run, field):
    return draw_map(run.plants().iloc[:0], run.plot, False, field=field)


def filled(run, values, name):
    heights = run.field("elevation")
    return heights.copy(data=np.resize(values, heights.shape)).rename(name)


@pytest.mark.parametrize("turn", [lambda a: a, lambda a: a.T, lambda a: a[::-1, ::-1]])
def test_each_cell_is_drawn_in_its_place_however_the_array_is_ordered(run, turn):
    field = run.field("elevation")
    ax = bare_map(run, turn((field.x - WEST) + 3 * (field.y - SOUTH)))
    points = np.array([(0.2, 0.2), (11.8, 0.8), (3.1, 7.2), (8.9, 5.1)])
    expected = image_of(ax).to_rgba((np.floor(points) + 0.5) @ (1, 3))[:, :3]
    assert colours_at(ax, points) == pytest.approx(expected, abs=0.01)
    assert "No data" not in key_of(ax)


def test_a_single_row_on_part_of_the_plot_keeps_its_bounds(run):
    ax = draw_run_map(run, field="litter")
    assert image_of(ax).get_extent() == [WEST + 4, WEST + 10, SOUTH + 2, SOUTH + 4]
    assert "No data" in key_of(ax)
    assert "Litter $a_{$ <b> (kg)" in [text.get_text() for text in ax.texts]


def test_an_outline_clips_the_field_and_is_not_missing_data(tmp_path):
    (tmp_path / "b.csv").write_text(f"x,y\n{WEST},{SOUTH}\n{WEST + 9},{SOUTH}\n{WEST},{SOUTH + 9}")
    settings = {"plot.boundary": tmp_path / "b.csv", "terrain.slope": 0.1, "terrain.cell": 3}
    run = abm.run("rabbitbrush", years=0, set=settings)
    ax = bare_map(run, run.field("elevation"))
    inside, outside = colours_at(ax, [(7, 1), (8, 2)])  # of the same cell
    assert inside == pytest.approx(image_of(ax).to_rgba(0.15)[:3], abs=0.01)
    assert (outside == 1).all()
    assert "No data" not in key_of(ax)


@pytest.mark.parametrize(
    ("name", "values", "marks"),
    [
        ("water", [0.2, 4.43], ["0", "1", "4.5"]),
        ("water", [0.2, 190], ["0", "1", "5+"]),
        ("water", [1, 1 + 1e-15], ["0.999", "1", "1.001"]),
        ("mound", [-0.01, 0.07, np.inf, np.nan], ["-0.07", "0", "0.07"]),
        ("mound", [0], ["-0.001", "0", "0.001"]),
    ],
)
def test_water_and_mounds_are_white_at_their_neutral_value(run, name, values, marks):
    ax = bare_map(run, filled(run, values, name))
    assert [label.get_text() for label in ax.child_axes[0].get_xticklabels()] == marks
    assert image_of(ax).to_rgba(float(marks[1])) == pytest.approx([1] * 4, abs=0.01)


def test_constant_and_empty_fields_are_drawn(run):
    assert image_of(draw_run_map(run, 0, field="litter")).get_clim() == (0, 1)
    assert image_of(bare_map(run, filled(run, [1200], "elevation"))).get_clim() == (0, 1200)
    empty = draw_run_map(run, field="unknown")
    assert "No data" in key_of(empty)
    assert not empty.child_axes


def test_the_ground_shows_within_a_canopy_whose_ring_is_to_scale(run):
    shrub = run.plants().iloc[:1].assign(x=WEST + 6, y=SOUTH + 4, radius=2.0, stage="adult")
    ax = draw_map(shrub, run.plot, False, field=filled(run, [0], "mound"), layers=())
    centre, ring, beyond = colours_at(ax, [(6, 4), (7.98, 4), (8.04, 4)])
    assert min(*centre, *beyond) > 0.98
    assert ring == pytest.approx(to_rgb(style.ADULT), abs=0.2)


@pytest.mark.parametrize("colour_by", ["stage", "age"])
def test_no_density_image_hides_a_field(run, monkeypatch, colour_by):
    monkeypatch.setattr(canopies, "_MOST_CANOPIES", 0)
    monkeypatch.setattr(canopies, "_PIXELS_PER_DOT", 10_000)
    ax = draw_run_map(run, colour_by=colour_by)
    assert list(ax.images) == [image_of(ax)]
    drawn = len(ax.collections[0].get_offsets())
    assert drawn < len(run.plants())
    assert f"A sample of {drawn}" in key_of(ax)


def test_without_its_field_a_map_is_that_of_level_ground(run):
    level = abm.run("rabbitbrush", years=2, set={k: v for k, v in PLACED.items() if "plot" in k})
    assert style.png(draw_run_map(run, field="none"), 40) == style.png(draw_run_map(level), 40)
    assert image_of(draw_run_map(run)).get_clim() == pytest.approx((0.05, 0.75))


def test_bad_fields_are_refused(run):
    with pytest.raises(abm.ShrublandError, match="elevation, litter, unknown, none"):
        draw_run_map(run, field="liter")
    good = run.field("elevation")
    elsewhere = good.assign_coords(x=good.x - WEST)
    unplaced = xarray.DataArray(good.values, dims=("y", "x"))
    for bad in ("water", good.values, good[0], good[:0], good[[0, 1, 5]], elsewhere, unplaced):
        with pytest.raises(abm.ShrublandError, match="evenly spaced"):
            bare_map(run, bad)


def test_a_movie_keeps_one_scale(run, monkeypatch):
    scales = []

    def spy(*arguments, **look):
        scales.append(image_of(draw_run_map(*arguments, **look)).get_clim())

    monkeypatch.setattr(movie, "draw_run_map", spy)
    list(movie.frames(run, field="litter"))
    assert scales == [(0, 6)] * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "said", "shown"),
    [
        ("banded-slope", "Run-on is not validated", "Map of the field water"),
        ("splash-mounds", "to grow, are uncalibrated", "soil_flux through time"),
    ],
)
def test_the_report_says_what_is_known(name, said, shown, tmp_path):
    abm.run(name, years=1, set={"plot.width": 10, "plot.height": 10}, out=tmp_path / "run")
    report = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert said in report
    assert f'alt="{shown}"' in report


def test_the_report_maps_each_field(run):
    report = (run.folder / "report.html").read_text(encoding="utf-8")
    assert all(f'alt="Map of the field {name}"' in report for name in run.fields)
    assert "validated" not in report.partition("To repeat it")[0]


def test_the_report_says_how_deep_daily_water_is_validated(tmp_path):
    days = pd.date_range("2001-01-01", "2005-12-31")
    rain = np.where(np.arange(len(days)) % 30, 0, 25.0)
    record = pd.DataFrame({"date": days, "rain_mm": rain, "tmax_c": 25.0, "tmin_c": 8.0})
    record.to_csv(tmp_path / "w.csv", index=False)
    daily = {"climate.file": tmp_path / "w.csv", "climate.latitude": 32, "soil.water": "daily"}
    abm.run("rabbitbrush", years=3, set=daily | {"climate.warming": 2}, out=tmp_path / "run")
    report = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    for words in "only the top 20 cm is validated", "warming = 2.0", "Effective summer rain":
        assert words in report


@pytest.mark.parametrize(("east", "shown"), [(2, "water"), (12, "mound")])
def test_mounds_on_a_small_part_of_the_plot_are_not_the_usual_field(east, shown):
    keys = {"terrain.slope": 0.1, "runoff": {}, "splash.bounds": [0, 0, east, 20]}
    assert chosen_field(abm.run("rabbitbrush", years=0, set=keys), None) == shown
