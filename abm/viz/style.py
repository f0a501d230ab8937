"""One look for every figure. The colours are Okabe and Ito's, safe for colour-blind readers."""

import functools
import io
import itertools
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import IO, Any, ParamSpec, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator
from PIL import Image, ImageOps

INK = "#2b2b2b"
FAINT_INK = "#8a8372"
GROUND = "#f6f0e2"
CELL = "#b3aa94"
GREEN = "#009E73"
ORANGE = "#E69F00"
BLUE = "#0072B2"
SKY = "#56B4E9"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
YELLOW = "#F0E442"
PALETTE = (GREEN, ORANGE, BLUE, PURPLE, VERMILION, SKY, YELLOW, INK)

ADULT, JUVENILE = GREEN, ORANGE
SUMMER, WINTER = VERMILION, SKY
STAGES = {"adult": ADULT, "juvenile": JUVENILE}
# Viridis, dark for much, and without the yellow that would vanish on the ground.
QUANTITY = LinearSegmentedColormap.from_list(
    "quantity", [mpl.colormaps["viridis"](share / 10) for share in range(9, -1, -1)]
)

_LONGEST_LABEL = 24

_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "text.color": INK,
    "text.parse_math": False,  # a species' name may hold dollar signs
    "axes.edgecolor": FAINT_INK,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "xtick.color": FAINT_INK,
    "ytick.color": FAINT_INK,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "svg.fonttype": "none",
}

# Matplotlib's settings are global, so threads take turns.
_style_lock = threading.RLock()

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function draw in our style, leaving the user's own settings as they were."""

    @functools.wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with _style_lock, mpl.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            return draw(*args, **kwargs)

    return in_style


@styled
def new_axes(width: float = 7.0, height: float = 4.0) -> Axes:
    """Return axes on a new figure of this size in inches, which pyplot does not hold on to."""
    return shown_in_notebooks(Figure(figsize=(width, height), layout="constrained").add_subplot())


def new_panels(size: tuple[float, float], within: Axes | None) -> Figure | SubFigure:
    """Return a figure to divide into panels: a new one, in inches, or the place of some axes."""
    if within is None:
        return Figure(figsize=size, layout="constrained")
    figure, place = within.figure, within.get_subplotspec()
    within.set_axis_off()  # they stay, since the caller still holds them
    return figure.add_subfigure(place or figure.add_gridspec()[0])


def shown_in_notebooks(ax: Axes) -> Axes:
    """Return `ax`, made to offer a PNG: Jupyter shows only those, and pyplot's figures."""
    ax._repr_png_ = functools.partial(png, ax)  # type: ignore[attr-defined]
    return ax


@styled
def save(ax: Axes, target: Path | IO[bytes], dpi: float = 150, format: str | None = None) -> None:
    """Write the figure that `ax` belongs to."""
    ax.figure.figure.savefig(target, dpi=dpi, format=format, bbox_inches="tight")


@styled
def png(ax: Axes, dpi: float = 100) -> bytes:
    """Return the figure of `ax` as a PNG, with blank margins trimmed.

    It draws once where `save` draws twice, but loses whatever overhangs the figure.
    """
    figure = ax.figure.figure
    figure.set(dpi=dpi, facecolor="white")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    trimmed = ImageOps.expand(picture.crop(ImageOps.invert(picture).getbbox()), 10, "white")
    file = io.BytesIO()
    trimmed.save(file, "png", compress_level=1, dpi=(dpi, dpi))
    return file.getvalue()


@styled
def fixed_axes(width: float, height: float, left: float = 1.0, right: float = 0.8) -> Axes:
    """Return axes of this size and margins in inches, which draw twice as fast as `new_axes`."""
    below, above = 0.55, 0.8
    across, up = left + width + right, below + height + above
    box = left / across, below / up, width / across, height / up
    return shown_in_notebooks(Figure(figsize=(across, up)).add_axes(box))


def species_colours(names: Iterable[str]) -> dict[str, str]:
    return dict(zip(dict.fromkeys(names), itertools.cycle(PALETTE)))


def fading(colour: str) -> Colormap:
    """Return a colour map from bare ground to `colour`."""
    return LinearSegmentedColormap.from_list("fading", [GROUND, colour])


def whole_numbers() -> MaxNLocator:
    """Return a placer of ticks at round, whole numbers."""
    return MaxNLocator(5, integer=True, steps=[1, 2, 2.5, 5, 10])


def shortened(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"


def entitle(ax: Axes, title: str) -> None:
    ax.set_title(title, y=1)  # a given height spares Matplotlib a search for one


def say_empty(ax: Axes) -> None:
    ax.text(0.5, 0.5, "No plants", transform=ax.transAxes, ha="center", va="center", zorder=7)


def legend_above(ax: Axes, keys: Mapping[str, Artist]) -> None:
    """Put a legend of labels and their samples above the axes, in as few rows as fit."""
    labels = [shortened(label) for label in keys]
    inches = ax.bbox.width / ax.figure.dpi
    fitting = max(int(inches / (0.4 + 0.06 * max(map(len, labels)))), 1)
    rows = -(-len(labels) // fitting)
    ax.legend(
        keys.values(),
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=-(-len(labels) // rows),
        borderaxespad=0,
        handlelength=1.4,
        handletextpad=0.5,
        columnspacing=1.2,
        labelspacing=0.2,
    )
