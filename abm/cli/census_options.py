"""Options that name a census's species, files and columns, and say how to fit them."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from abm.core.errors import ShrublandError

if TYPE_CHECKING:
    from abm.analysis.fitting.field_data import FieldData


_PANEL = "Reading and fitting the census"


class FitMethod(StrEnum):
    SPLINES = "splines"
    MIXED = "mixed"


Survey = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Every plant's window and size, for crowding and the seeds shed.",
        rich_help_panel=_PANEL,
    ),
]
Transplants = Annotated[
    Path | None,
    Option(metavar="FILE", help="Planted seedlings' sizes and survival.", rich_help_panel=_PANEL),
]
Drops = Annotated[
    Path | None,
    Option(metavar="FILE", help="Tracks of falling seeds, for fall speed.", rich_help_panel=_PANEL),
]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="ROLE=HEADER",
        help="Name a column that is not recognised, such as survived=status. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
SizeUnits = Annotated[
    str | None,
    Option(
        metavar="UNIT",
        help="m, cm, mm, ft or in (cubed, for volumes), where headers do not say.",
        rich_help_panel=_PANEL,
    ),
]
WindowArea = Annotated[
    float | None,
    Option(
        metavar="M2",
        help="The area within which sizes add up to crowding; 10 m² by default.",
        rich_help_panel=_PANEL,
    ),
]
Method = Annotated[
    FitMethod | None,
    Option(
        help="Splines chosen by AIC (the default), or mixed models averaged by AIC.",
        rich_help_panel=_PANEL,
    ),
]
Assume = Annotated[
    list[str] | None,
    Option(
        "--assume",
        metavar="RATE=VALUE",
        help="Supply what the census cannot, such as survival=0.98. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]


def study_of(
    census: Path,
    survey: Path | None = None,
    transplants: Path | None = None,
    drops: Path | None = None,
    columns: list[str] | None = None,
    size_units: str | None = None,
    window_area: float | None = None,
    method: FitMethod | None = None,
    assume: list[str] | None = None,
) -> "FieldData":
    """Read the files that the options name."""
    from abm.analysis.fitting.field_data import read_field_data
    from abm.io.censuses.sizes.reader import WINDOW_AREA, CensusFiles
    from abm.io.maps.headers import METRES_IN

    if size_units not in (None, *METRES_IN):
        raise ShrublandError(f"--size-units {size_units}: choose m, cm, mm, ft or in.")
    area = WINDOW_AREA if window_area is None else window_area
    if not 0.01 <= area <= 10_000:
        raise ShrublandError("--window-area must be from 0.01 to 10,000 m².")
    named = _pairs("--column", columns, "survived=status")
    assumed = {}
    for name, text in _pairs("--assume", assume, "survival=0.98").items():
        try:
            assumed[name] = float(text)
        except ValueError:
            raise ShrublandError(f"--assume {name}={text}: the value must be a number.") from None
    files = CensusFiles(census, survey, transplants, drops, named, size_units, area)
    return read_field_data(files, "mixed" if method is FitMethod.MIXED else "splines", assumed)


def _pairs(option: str, assignments: list[str] | None, example: str) -> dict[str, str]:
    pairs = {}
    for assignment in assignments or ():
        key, _, value = (part.strip() for part in assignment.partition("="))
        if not (key and value):
            raise ShrublandError(f"{option} {assignment}: write it like {option} {example}.")
        pairs[key] = value
    return pairs
