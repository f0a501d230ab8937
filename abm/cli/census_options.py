"""The options for reading and fitting a census of sizes, which `fit` and `wave` share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option


class FitMethod(StrEnum):
    SPLINES = "splines"
    MIXED = "mixed"


def _option(metavar: str | None, help: str) -> Any:
    panel = "Reading and fitting the census"
    return Option(metavar=metavar, help=help, rich_help_panel=panel)


Survey = Annotated[
    Path | None, _option("FILE", "Every plant's window and size, for crowding and the seeds shed.")
]
Transplants = Annotated[Path | None, _option("FILE", "Planted seedlings' sizes and survival.")]
Drops = Annotated[Path | None, _option("FILE", "Tracks of falling seeds, for fall speed.")]
Columns = Annotated[
    list[str] | None,
    _option(
        "ROLE=HEADER", "Name a column that is not recognised, such as survived=status. Repeatable."
    ),
]
SizeUnits = Annotated[
    str | None,
    _option("UNIT", "m, cm, mm, ft or in (cubed, for volumes), where headers do not say."),
]
WindowArea = Annotated[
    float | None, _option("M2", "The area within which sizes add up to crowding; 10 m² by default.")
]
Method = Annotated[
    FitMethod | None,
    _option(None, "Splines chosen by AIC (the default), or mixed models averaged by AIC."),
]
Assume = Annotated[
    list[str] | None,
    _option("RATE=VALUE", "Supply what the census cannot, such as survival=0.98. Repeatable."),
]
