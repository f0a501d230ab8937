"""One look for every figure. The colours are Okabe and Ito's, safe for colour-blind readers."""

import functools
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK = "#2b2b2b"
FAINT_INK = "#8a8372"
GROUND = "#f6f0e2"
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
_turn = threading.RLock()

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run `draw` in our style, leaving the user's own settings as they were."""

    @functools.wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with _turn, mpl.rc_context(_STYLE):
            return draw(*args, **kwargs)

    return in_style


@styled
def new_axes(width: float = 7.0, height: float = 4.0) -> Axes:
    """Axes on a figure of their own, in inches, which pyplot does not hold on to."""
    return Figure(figsize=(width, height), layout="constrained").add_subplot()


@styled
def save(ax: Axes, target: Path | IO[bytes], dpi: float = 150, format: str | None = None) -> None:
    """Write the figure that `ax` belongs to."""
    figure = ax.figure.figure
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(target, dpi=dpi, format=format, bbox_inches="tight")
