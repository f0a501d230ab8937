"""Make bands.gif: the map from the movie of banded-slope, with few colours to keep it small."""

import tempfile
from pathlib import Path

from PIL import Image, ImageSequence

import abm

MAP = 150, 20, 640, 595  # left, top, right and bottom, in pixels
COLOURS = 16


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run, movie = Path(folder, "run"), Path(folder, "movie.gif")
        abm.run("banded-slope", set={"output.every": 25}, out=run, figures=False)
        abm.export(run, to=movie, field="water")
        with Image.open(movie) as whole:
            frames = [frame.convert("RGB").crop(MAP) for frame in ImageSequence.Iterator(whole)]
    palette = frames[-1].quantize(COLOURS, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(
        Path(__file__).with_suffix(".gif"), save_all=True, append_images=rest, duration=400, loop=0
    )


if __name__ == "__main__":
    main()
