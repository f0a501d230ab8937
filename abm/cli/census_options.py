"""The options for reading and fitting a census of sizes, which `fit` and `wave` share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from abm.cli.options import takes

Survey = Annotated[
    Path | None, takes("FILE", "Every plant's window and size, for crowding and the seeds shed.")
]
Transplants = Annotated[Path | None, takes("FILE", "Planted seedlings' sizes and survival.")]
Drops = Annotated[Path | None, takes("FILE", "Tracks of falling seeds, for fall speed.")]
Columns = Annotated[
    list[str] | None,
    takes(
        "ROLE=HEADER", "Name a column that is not recognised, such as survived=status. Repeatable."
    ),
]
Layer = Annotated[str | None, takes("NAME", "The layer or sheet that holds the census.")]
SizeUnits = Annotated[
    str | None, takes("UNIT", "m, cm, mm, ft or in (cubed, for volumes), where headers do not say.")
]
WindowArea = Annotated[
    float | None, takes("M2", "The area within which sizes add up to crowding; 10 m² by default.")
]
Method = Annotated[
    Literal["splines", "mixed"] | None,
    Option(help="Splines chosen by AIC (the default), or mixed models averaged by AIC."),
]
Assume = Annotated[
    list[str] | None,
    takes("RATE=VALUE", "Supply what the census cannot, such as survival=0.98. Repeatable."),
]
