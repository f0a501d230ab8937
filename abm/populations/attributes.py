"""Columns as attributes, such as `shrubs.radius`, with a warning for a misspelt one."""

import difflib
from typing import Any

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.populations.columns import ShrubColumns

_WRITABLE = "x", "y", "radius", "age"  # of the basic columns


class _BasicColumn:
    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, shrubs: "ColumnAttributes | None", owner: type) -> Any:
        if shrubs is None:
            return self
        shrubs.about_to_change(self.name)
        return shrubs.read(self.name)


class ColumnAttributes(ShrubColumns):
    """Gives each writable column as an attribute. A subclass sets `_complete` after its own."""

    species: str
    # `__getattr__` would find these too, but several times more slowly.
    x, y, radius, age = (_BasicColumn(name) for name in _WRITABLE)

    def about_to_change(self, name: str) -> None:
        """Note that a column is being handed out. A change in place could not be seen later."""
        raise NotImplementedError

    def __getattr__(self, name: str) -> np.ndarray:
        """Return a column that the caller may change in place."""
        state = self.__dict__  # which is empty while a copy is being made
        if "_complete" not in state or name.startswith("_"):
            raise AttributeError(name)
        if name not in self.declared:
            raise AttributeError(self._no_such_column(name))
        self.about_to_change(name)
        return self.read(name)

    def __setattr__(self, name: str, values: Any) -> None:
        """Set a column's values. Warn of any other new name, which would not follow the shrubs."""
        state = self.__dict__
        if name in state or "_complete" not in state:
            state[name] = values
        elif name in _WRITABLE or name in self.declared:
            values = self.layout[name].checked(values, f"A shrub's {name}")
            if values.size != 1 and values.shape[-1:] != (len(self),):
                raise ShrublandError(
                    f"shrubs.{name} takes one value, or one for each of the {len(self):,} shrubs, "
                    f"not {values.size:,}. Take columns afresh after `add` or `remove`."
                )
            getattr(self, name)[:] = values
        elif hasattr(type(self), name):
            super().__setattr__(name, values)
        else:
            notices.warn(
                f"{self._no_such_column(name)} As it is, it changes no shrub, and does not follow "
                "births and deaths."
            )
            state[name] = values

    def _no_such_column(self, name: str) -> str:
        known = [*_WRITABLE, *self.declared, "id", "adult", "effective_area"]
        (nearest,) = difflib.get_close_matches(name, known, n=1, cutoff=0)
        return (
            f"shrubs.{name} is not a column of {self.species}; the nearest is shrubs.{nearest}. "
            "Declare a new one in the `columns` of an abm.Process."
        )
