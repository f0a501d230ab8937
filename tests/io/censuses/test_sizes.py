import numpy as np
import pandas as pd
import pytest

from abm.analysis.fitting.fall_speeds import fall_speeds
from abm.core.errors import ShrublandError
from abm.io.censuses.sizes.reader import CensusFiles, read_plants
from abm.io.censuses.tracks import read_tracks
from tests.censuses import saved


@pytest.fixture
def read(tmp_path):
    def plants(text, **options):
        (tmp_path / "census.csv").write_text(text)
        return read_plants(CensusFiles(tmp_path / "census.csv", **options))[0]

    return plants


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("height,width1,width2,size_next\n60,50,40,1", {}),
        ("height (m),width1 (cm),width2 (mm),size_next\n0.6,50,400,1", {}),
        ("max.ht_t,max.w_t,perp.w_t,size_t1\n0.6,0.5,0.4,1", {"size_units": "m"}),
        ("height,diameter,size_next\n75,40,1", {}),
        ("size,height,D,size_next\n3,75,40,1", {"columns": {"diameter": "D"}}),
        ("volume (m3),size_next\n0.03141593,1", {}),
        ("volume_m3,size_next\n0.03141593,1", {}),
        ("V,size_next\n31415.93,1", {"columns": {"volume": "V"}}),
        ("size,V,size_next\n3,31415.93,1", {"columns": {"volume": "V"}}),
        ("log_volume,size_next\n10.35507,1", {}),
    ],
)
def test_every_measure_gives_the_same_cone(read, text, options):
    assert read(text, **options)["size"][0] == pytest.approx(np.log(np.pi * 10_000), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("size,size_next\n3000,4000", "line 2.*not the logarithm"),
        ("size (cm),size_next (cm)\n12,14", "not the logarithm"),
        ("height,width1,width2,size_next\n0.6,0.5,0.4,1", 'size_units="m"'),
        ("height,width1,size_next\n60,50,1", "no column for width2"),
        ("volume,volume_next\n500,0", "line 2.*not above 0"),
        ("size\n3", "no column for size_next"),
        ("size,size_next,survived\n3,4,2", "line 2.*not yes or no"),
        ("size,size_next,survived\n3,4,dead", "died, yet"),
        ("size,size_next,recruit\n3,4,1", "marks a recruit, yet"),
        ("size,size_next,fruits\n3,4,-9999", "negative"),
        ("size,size_next,year,year_next\n3,4,2001,2004", "not one year after"),
        ("size,size_next,plot\n3,4,a\n3,4,", "line 3.*names no group"),
        ("size,size_next\n", "0 rows"),
    ],
)
def test_what_would_be_misread_is_refused(read, text, complaint):
    with pytest.raises(ShrublandError, match=complaint):
        read(text)


def test_transects_are_numbered_within_sites(read):
    text = "site,transect,size,size_next\nA,1,3,4\nB,1,3,4\nB,1,3,4"
    assert read(text)["group"].tolist() == [0, 1, 1]


def test_flowers_add_to_fruits_unless_they_only_say_yes_or_no(read):
    header = "size,size_next,flowers,fruits\n"
    assert read(header + "3,4,7,2")["fruits"][0] == 9
    assert read(header + "3,4,1,2")["fruits"][0] == 2
    assert read(header + "3,4,yes,2")["fruits"][0] == 2


def test_crowding_from_coordinates_is_the_brute_force_sum(read):
    random = np.random.default_rng(1)
    table = pd.DataFrame(random.uniform(1, 12, (200, 4)), columns=["x", "y", "size", "size_next"])
    table["year"] = random.integers(2000, 2002, 200)
    x, y, size, _, year = table.to_numpy().T
    near = np.pi * ((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2) < 7
    crowding = read(table.to_csv(index=False), window_area=7)["crowding"]
    np.testing.assert_allclose(crowding, (near & (year[:, None] == year)) @ size)


def test_coordinates_that_pile_every_plant_together_are_refused(read, monkeypatch):
    monkeypatch.setattr("abm.space.neighbours.most_pairs", lambda: 1000)
    with pytest.raises(ShrublandError, match=r"too many neighbours.*`window_area`"):
        read("x,y,size,size_next\n" + "1,1,3,4\n" * 40)


def test_crowding_from_a_survey(read, tmp_path):
    survey = saved(pd.DataFrame({"window": [5.0, 5, 10], "size": [2, 3, 4]}), tmp_path / "s.csv")
    plants = read("window,size,size_next\n5,1,1\n15,1,1", survey=survey)
    assert plants["crowding"].tolist() == [5, 0]
    with pytest.raises(ShrublandError, match="No window"):
        read("window,size,size_next\nA,1,1", survey=survey)


@pytest.mark.parametrize(
    "text",
    [
        "Frame,Time,a,b\n0,0,0,0\n1,0.5,0.25,1\n2,1,2,",
        "trial,time (ms),distance (cm)\na,0,0\na,500,25\nb,0,0\nb,500,100\na,1000,200",
    ],
)
def test_tracks_in_either_layout(tmp_path, text):
    (tmp_path / "drops.csv").write_text(text)
    tracks = read_tracks(tmp_path / "drops.csv")
    np.testing.assert_allclose(tracks["a"], [[0, 0.5, 1], [0, 0.25, 2]])
    np.testing.assert_allclose(tracks["b"], [[0, 0.5], [0, 1]])


@pytest.mark.parametrize("trials", [("trial,", "1,", "2,"), ("seed,", "1,", "1,"), ("", "", "")])
def test_falls_that_were_only_timed(tmp_path, notices, trials):
    # From rest, a seed of terminal speed v has fallen v²/g · ln cosh(gt/v).
    low, high = (100 * v**2 / 9.81 * np.log(np.cosh(9.81 * 2 / v)) for v in (0.5, 3))
    text = f"{{}}drop height (cm),time\n{{}}{low},2\n{{}}{high},2".format(*trials)
    (tmp_path / "drops.csv").write_text(text)
    speeds = fall_speeds(read_tracks(tmp_path / "drops.csv"), "drops.csv")
    assert [*speeds.values()] == pytest.approx([0.5, 3], rel=1e-4)
