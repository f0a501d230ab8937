import numpy as np
import pandas as pd
import pytest
import shapely

import abm
from tests import stands
from tests.space.twins import HOLED


@pytest.fixture
def mapped(tmp_path):
    def start(text, **changes):
        (tmp_path / "map.csv").write_text(text)
        return stands.run(start__map=tmp_path / "map.csv", **{"years": 0} | changes)

    return start


def test_measured_sizes_are_kept_even_off_the_curve(mapped, notices):
    plants = mapped("id,x_m,y_m,radius_m\n7,1,1,0.01\n3,5,5,0.4\n9,9,9,1.5\n12,15,15,\n").plants()
    assert plants.id.tolist() == [3, 7, 9, 12]
    assert plants.radius.tolist()[:3] == [0.4, 0.01, 1.5]
    assert plants.age.tolist()[:3] == [5, 0, 31]
    assert 0.05 <= plants.radius[3] < 0.6
    heard = " ".join(notice.text for notice in notices)
    assert "1 of the 4 mapped" in heard
    assert "2 mapped rabbitbrush plants lie outside the growth curve" in heard


def test_recruits_never_take_a_mapped_plants_id_or_label(mapped):
    assert mapped("id,x,y,radius\n500,5,5,0.5\n", years=1).plants().id.tolist() == [500, 501]
    assert mapped("id,x,y,radius\nA7,5,5,0.5\n", years=1).plants().label.tolist() == ["A7", ""]


def test_coincident_plants_share_their_cell_with_one_warning(mapped, notices):
    plants = mapped("x_m,y_m,radius_m\n5,5,0.3\n5,5,0.3\n").plants()
    assert plants.thiessen_area.tolist() == [200, 200]
    assert [notice.level for notice in notices].count("warning") == 1


def test_utm_sized_coordinates_and_shuffled_rows_change_nothing(mapped):
    plants = stands.run(years=20).plants()[["id", "x", "y", "radius"]]
    near = mapped(plants.to_csv(index=False), years=3).plants()
    shifted = plants.assign(x=plants.x + 470_000, y=plants.y + 5_100_000).sample(
        frac=1, random_state=1
    )
    far = mapped(shifted.to_csv(index=False), years=3, plot__origin=[470_000, 5_100_000]).plants()
    columns = ["id", "radius", "effective_area", "thiessen_area"]
    pd.testing.assert_frame_equal(far[columns], near[columns], rtol=0, atol=1e-6)


def test_nothing_is_placed_or_claimed_outside_a_concave_plot_with_a_hole(tmp_path):
    from abm.storage.gis import write_geopackage

    outline = pd.DataFrame({"name": ["plot"]}), np.array([HOLED.outline])
    write_geopackage({"plot": outline}, HOLED, tmp_path / "plot.gpkg")
    run = stands.run(years=25, plot__boundary=tmp_path / "plot.gpkg")
    lives, plants = run.lives(), run.plants()
    assert run.years.plants[0] == round(0.675 * HOLED.area)
    assert shapely.intersects_xy(HOLED.outline, lives.x, lives.y).all()
    assert plants.thiessen_area.sum() == pytest.approx(HOLED.area)
    canopies = shapely.buffer(shapely.points(plants.x, plants.y), plants.radius, quad_segs=256)
    covered = shapely.union_all(canopies).intersection(HOLED.outline).area
    assert run.years.cover.iloc[-1] == pytest.approx(covered / HOLED.area, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start__density": 50}, r"start\.density = 50 asks for 20,000 shrubs, but only"),
        ({"plot__width": 1e5, "plot__height": 1e5}, "the limit on this machine"),
        ({"start__radius_scale": 100}, "growth curve runs from 0.05 to 0.6"),
        ({"soil__upper_depth": 2}, "no lower layer"),
    ],
)
def test_an_impossible_start_is_refused(changes, message):
    with pytest.raises(abm.ShrublandError, match=message):
        stands.model(**changes)
