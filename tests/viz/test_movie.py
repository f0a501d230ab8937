import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import abm
from abm.viz import movie
from tests import stands


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return stands.run(out=tmp_path_factory.mktemp("movie"), years=2).folder


def test_a_gif_has_a_frame_for_each_year(shrubland, folder):
    assert shrubland("export", folder, "--to", "a.gif", "--json").json["year"] is None
    with Image.open("a.gif") as gif:
        assert gif.n_frames == 3


def test_a_frame_keeps_nothing_of_the_one_before(folder, monkeypatch):
    monkeypatch.setattr(movie, "frame_years", lambda stored: [0, 2, 0])
    first, last, again = map(np.asarray, movie.frames(abm.open_run(folder)))
    assert np.array_equal(first, again) and not np.array_equal(first, last)


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs ffmpeg")
def test_an_mp4_has_a_frame_for_each_year(folder, tmp_path):
    path = abm.export(folder, tmp_path / "-a: b.mp4")
    options = "-v error -show_entries stream=nb_frames -of csv=p=0"
    assert int(subprocess.check_output(["ffprobe", *options.split(), path])) == 3


@pytest.mark.parametrize("script", [None, "#!/bin/sh\necho no encoder >&2; exit 1"])
def test_a_missing_or_failing_ffmpeg_is_explained(folder, tmp_path, monkeypatch, script):
    monkeypatch.setenv("PATH", str(tmp_path))
    if script:
        (tmp_path / "ffmpeg").write_text(script)
        (tmp_path / "ffmpeg").chmod(0o700)
    with pytest.raises(abm.ShrublandError, match="no encoder" if script else "not found"):
        abm.export(folder, tmp_path / "out" / "a.mp4")
    assert not list((tmp_path / "out").iterdir())


def test_a_movie_of_one_year_is_refused(folder, tmp_path):
    with pytest.raises(abm.ShrublandError, match="Leave out `year`"):
        abm.export(folder, tmp_path / "a.gif", year=1)


@given(st.integers(0, 100_000))
def test_long_runs_are_sampled_from_end_to_end(last):
    years = movie.frame_years(range(last + 1))
    assert (years[0], years[-1]) == (0, last) and years == sorted(set(years))
    assert min(last + 1, 100) <= len(years) <= movie.MOST_FRAMES
