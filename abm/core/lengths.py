"""The units of length that a scenario may give for a map."""

from typing import Literal

LengthUnit = Literal["m", "cm", "mm", "ft", "in"]
