"""Swept values and chances in words, as a sweep's tables and figures show them."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from abm.experiments.sweep.design import TREATMENT, as_cell

NAMED_KEYS = TREATMENT, "species"  # their values need no "key ="


def labels_in_words(labels: Mapping[str, Any], among: Sequence[str], parts: int = 2) -> str:
    """Word swept values, as in "rows, drying.change = -0.015".

    A key is cut to its last `parts`, unless another of the keys `among` ends in the same way.
    """
    words = []
    for key, value in labels.items():
        if pd.notna(cell := as_cell(value) if isinstance(value, list | tuple | dict) else value):
            ending = ".".join(key.split(".")[-parts:])
            name = key if sum(other.endswith(ending) for other in among) > 1 else ending
            text = f"{cell:g}" if isinstance(cell, float) else str(cell)
            if key == "climate.rain_factor":  # the usual sweep, in a report for any reader
                words.append(f"{100 * cell:g}% of the rain")
                continue
            words.append(text if key in NAMED_KEYS else f"{name} = {text}")
    return ", ".join(words)


def chance_in_words(row: dict[str, Any], key: str) -> str:
    """Word a chance with its interval, as in "20% (6–51%)"."""
    if row["runs"] < 2:
        return f"{row[key]:.0f} of 1" if row["runs"] else "-"
    return f"{row[key]:.0%} ({100 * row[f'{key}_low']:.0f}–{row[f'{key}_high']:.0%})"
