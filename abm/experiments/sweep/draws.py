"""`[draws]`: a table of parameter sets, and the row that each replicate takes."""

import random
from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.experiments.overrides import Overrides
from abm.io.tables.columns import Column, Table
from abm.io.tables.reader import read_table
from abm.scenario.loading import key_parts

DRAW = "draw"  # in runs.csv: the row of the table that a run had, from 1

_UNHEADED = "column 1", "Unnamed: 0"  # the row names that R and pandas write
_MOST_ROWS_CHECKED = 200


class ParameterSets:
    """The rows of a table such as posterior.csv, whose columns are dotted keys."""

    def __init__(self, file: Path) -> None:
        self.table = table = read_table(file, expected=("weight", "distance"))
        weight = table.find("weight")
        columns = _key_columns(table)
        self.keys = tuple(column.header for column in columns)
        self._values = np.column_stack([_filled(column) for column in columns])
        weights = _filled(weight) if weight else np.ones(len(table))
        if weight:
            weight.refuse(weights < 0, "is negative. A weight is 0 or more.")
        if not weights.any():
            raise ShrublandError(f"every weight in {file.name} is 0. Give some row more.")
        self._cumulative = np.cumsum(weights / weights.max())

    def row_for(self, seed: int) -> int:
        """Return the row, from 0, of the replicate with this seed. Changing this loses runs."""
        share = random.Random(f"draws {seed}").random()
        return int(np.searchsorted(self._cumulative, share * self._cumulative[-1], side="right"))

    def values_in(self, row: int) -> Overrides:
        numbers = (int(x) if x.is_integer() else x for x in self._values[row].tolist())
        return dict(zip(self.keys, numbers, strict=True))

    def rows_to_check(self, seeds: range) -> list[int]:
        """Return the rows with each key's least and greatest value, and those first drawn."""
        extremes = [*self._values.argmin(axis=0), *self._values.argmax(axis=0)]
        return sorted({*map(self.row_for, seeds[:_MOST_ROWS_CHECKED]), *map(int, extremes)})


def _key_columns(table: Table) -> list[Column]:
    """Return the columns that name keys of the scenario. There must be one, and a row."""
    name, others = table.path.name, (table.find("weight"), table.find("distance"))
    columns = [column for column in table.columns if column not in others]
    if table.is_bare or not columns or not len(table):
        raise ShrublandError(
            f"{name} holds no parameter sets. Head each column with a dotted key, such as "
            "soil.grass_cover, and give a row for each set."
        )
    if columns[1:] and columns[0].header in _UNHEADED:
        notices.note(f"{name}: the first column has no header, and was taken for row names.")
        del columns[0]
    keys = [key_parts(column.header) for column in columns]
    for column, key in zip(columns, keys, strict=True):
        if keys.count(key) > 1:
            raise ShrublandError(f"{name} has two columns for {column.header}. Keep one.")
    return columns


def _filled(column: Column) -> Floats:
    remedy = "Give a number, or remove the row."
    column.refuse(column.missing(), f"is blank. {remedy}")
    return column.numbers(remedy=remedy)
