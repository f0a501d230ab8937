"""A run as a movie: the map, the counts and the ages, year by year."""

import contextlib
import itertools
import math
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.storage.run import Run
from abm.viz import style
from abm.viz.distributions import age_classes, draw_ages
from abm.viz.maps.canopies import QUANTITIES, colour_limits
from abm.viz.maps.field import value_range
from abm.viz.maps.stand import chosen_field, draw_run_map
from abm.viz.series import draw_counts

MOST_FRAMES = 201
_FRAMES_PER_SECOND = 5
_INCHES, _DPI = (12.8, 6.0), 100  # MP4 needs even numbers of pixels
# Where the map, the counts and the ages go: side by side, or under the map of a long strip.
_BESIDE = (0.08, 0.1, 0.375, 0.8), (0.66, 0.56, 0.28, 0.32), (0.66, 0.1, 0.28, 0.28)
_UNDER = (0.08, 0.62, 0.75, 0.3), (0.08, 0.1, 0.44, 0.34), (0.66, 0.1, 0.28, 0.34)

Progress = Callable[[int, int], None] | None


def write_movie(
    run: Run,
    path: Path,
    progress: Progress = None,
    colour_by: str | None = None,
    field: str | None = None,
) -> None:
    """Write a run as a GIF if `path` ends in .gif, and otherwise as an MP4."""
    write = _write_gif if path.suffix.lower() == ".gif" else _write_mp4
    write(frames(run, progress, colour_by, field), path)


def frame_years(stored: Sequence[int]) -> list[int]:
    """Return the stored years to show: evenly spaced, with the first and the last."""
    stride = max(math.ceil((len(stored) - 1) / (MOST_FRAMES - 1)), 1)
    return [*stored[:-1:stride], stored[-1]]


def frames(
    run: Run, progress: Progress = None, colour_by: str | None = None, field: str | None = None
) -> Iterator[Image.Image]:
    """Yield the movie's pictures. `progress` is told the frames done, and their total."""
    years = frame_years(run.stored_years)
    if len(years) < len(run.stored_years):
        notices.note(
            f"A movie has at most {MOST_FRAMES} frames, so this one shows {len(years)} of the "
            f"{len(run.stored_years):,} stored years, evenly spaced."
        )
    drawer = _FrameDrawer(run, years, colour_by, field)
    for done, year in enumerate(years, 1):
        yield drawer.frame(year)
        if progress:
            progress(done, len(years))


class _FrameDrawer:
    """Draws every frame on one figure. The counts are drawn once, and a cursor moves over them."""

    @style.styled
    def __init__(
        self, run: Run, years: Sequence[int], colour_by: str | None, field: str | None
    ) -> None:
        self._run, self._figure = run, Figure(figsize=_INCHES, dpi=_DPI, facecolor="white")
        self._canvas = FigureCanvasAgg(self._figure)
        places = _UNDER if run.plot.width > 3 * run.plot.height else _BESIDE
        self._for_map, for_counts, self._for_ages = places
        counts = draw_counts(run.years, self._figure.add_axes(for_counts))
        self._canvas.draw()
        self._backdrop = self._canvas.copy_from_bbox(self._figure.bbox)
        self._cursor = counts.axvline(0, color=style.BLUE, linewidth=1.2)
        by_age = [run.plants(year)["age"].value_counts() for year in years]
        self._oldest = int(max(ages.index.to_numpy().max(initial=0) for ages in by_age))
        edges = age_classes(self._oldest)
        self._most = max(np.histogram(ages.index, edges, weights=ages)[0].max() for ages in by_age)
        self._look: dict[str, Any] = {"colour_by": colour_by, "field": field}
        self._look["limits"] = _limits_throughout(run, years, colour_by or "")
        if name := chosen_field(run, field):
            self._look["field_limits"] = value_range(run.field(name, year) for year in years)

    @style.styled
    def frame(self, year: int) -> Image.Image:
        ground = self._figure.add_axes(self._for_map, anchor="N")
        draw_run_map(self._run, year, ground, **self._look)
        ages = draw_ages(
            self._run.plants(year),
            self._figure.add_axes(self._for_ages),
            oldest=self._oldest,
            species=list(self._run.scenario.species),
        )
        ages.set_ylim(0, 1.05 * max(self._most, 1))
        self._cursor.set_xdata([year, year])
        self._canvas.restore_region(self._backdrop)
        for artist in (self._cursor, ground, ages):
            self._figure.draw_artist(artist)
        ground.remove()
        ages.remove()
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")


def _limits_throughout(run: Run, years: Sequence[int], name: str) -> tuple[float, float] | None:
    """Return the ends of one colour scale for all these years, if the column needs a scale."""
    if name not in QUANTITIES | run.columns:
        return None
    yearly = (run.plants(year)[name].to_numpy(float, na_value=np.nan) for year in years)
    in_order = (np.sort(values[np.isfinite(values)]) for values in yearly)
    return colour_limits(np.concatenate([[*one[:1], *one[-1:]] for one in in_order]), name)


def _write_gif(pictures: Iterator[Image.Image], path: Path) -> None:
    # Pillow holds every frame until the end, at a byte a pixel: 150 MB for the longest movie.
    reduced = (picture.quantize(method=Image.Quantize.FASTOCTREE) for picture in pictures)
    length = 1000 // _FRAMES_PER_SECOND
    next(reduced).save(
        path, save_all=True, append_images=reduced, duration=length, loop=0, optimize=False
    )


def _write_mp4(pictures: Iterator[Image.Image], path: Path) -> None:
    if (ffmpeg := shutil.which("ffmpeg")) is None:
        raise ShrublandError(
            f"{path.name}: an MP4 needs the program ffmpeg, which was not found. "
            "Install it, or end the name in .gif."
        )
    first = next(pictures)
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.width}x{first.height} -r {_FRAMES_PER_SECOND}"
    options = f"-loglevel error {source} -i - -pix_fmt yuv420p -movflags +faststart"
    command = [ffmpeg, *options.split(), f"file:{path}"]
    with tempfile.TemporaryFile() as complaints:
        encoder = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=complaints)
        assert encoder.stdin is not None
        with contextlib.suppress(BrokenPipeError), encoder:  # its own message says more
            for picture in itertools.chain([first], pictures):
                encoder.stdin.write(picture.tobytes())
        if encoder.wait():
            complaints.seek(0)
            reason = " ".join(complaints.read(300).decode(errors="replace").split())
            raise ShrublandError(
                f"ffmpeg could not write {path.name}: {reason or 'it gave no reason'}. "
                "A name that ends in .gif does without it."
            )
