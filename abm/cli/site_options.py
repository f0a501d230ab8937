"""The options that `forecast` and `hindcast` share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from abm.cli.options import takes

Census = Annotated[
    list[Path], Argument(metavar="CENSUS...", help="A row for each living plant at each survey.")
]
Members = Annotated[int | None, takes("N", "Futures to simulate; 500 by default.")]
PlotSize = Annotated[tuple[float, float] | None, takes("WIDTH HEIGHT", "Of each plot, in metres.")]
Boundary = Annotated[Path | None, takes("FILE", "The plots' outlines, in place of --plot-size.")]
Surveys = Annotated[Path | None, takes("FILE", "The years each plot was surveyed.")]
Species = Annotated[list[str] | None, takes("NAME", "Only this species. Repeatable.")]
LastYear = Annotated[int | None, takes("YEAR", "Ignore later maps.")]
Tolerance = Annotated[
    float | None, takes("METRES", "How far an untagged plant may seem to move; 0.05 by default.")
]
Weather = Annotated[Path | None, takes("FILE", "Fit rain too, from a daily or monthly record.")]
CensusMonth = Annotated[int | None, takes("M", "The month of mapping, 1 to 12, for --weather.")]
RecordedRain = Annotated[
    bool, Option("--recorded-rain", help="Use the rain that fell, not resampled years.")
]
