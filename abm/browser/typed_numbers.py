"""Numbers as a user types them into the page."""

import re
from typing import Any

from abm.core.errors import ShrublandError
from abm.core.wording import shortened


def typed_number(label: str, typed: Any) -> float:
    """Return the number in a box. A comma is refused, since 1,500 can be read in two ways."""
    text = str(typed).strip()
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    remedy = "Give a number, such as 5."
    if re.fullmatch(r"-?[\d.]*,[\d.,]+", text):
        remedy = "Use a point for decimals, as in 0.9, and no comma."
    raise ShrublandError(f'{label} cannot be "{shortened(text)}". {remedy}')
