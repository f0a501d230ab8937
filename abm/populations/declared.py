"""`Column`: how a process declares a value that it keeps for each shrub, or records each year."""

import reprlib
import textwrap
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from abm.core.errors import ShrublandError

_KINDS = {"int": int, "float": float, "bool": bool}
_WANTED = {
    int: "a whole number. Round it first",
    float: "a number",
    bool: "true or false",
}
_LARGEST_WHOLE = 2.0**63


@dataclass(frozen=True)
class Column:
    """A value that a `Process` keeps for each shrub, or adds to each year of years.csv.

    Parameters
    ----------
    kind : {int, float, bool}
    default : number or bool
        The value of a new shrub, or of a year for which the process gives none.
    meaning, unit : str
        For legends and charts.
    exported : bool
        Whether a shrub's value appears in tables, on maps and on its agent. A checkpoint keeps it
        either way.

    Examples
    --------
    >>> import abm
    >>> abm.Column(float, default=1.0, meaning="Leaves left", unit="kg").default
    1.0
    """

    kind: type
    default: Any = 0
    meaning: str = ""
    unit: str = ""
    exported: bool = True

    def __post_init__(self) -> None:
        kinds = {**{kind: kind for kind in _WANTED}, np.int64: int, np.float64: float}
        if not isinstance(self.kind, type) or self.kind not in kinds:
            raise ShrublandError(
                f"A Column holds int, float or bool, not {self.kind!r}. Give categories numbers."
            )
        object.__setattr__(self, "kind", kinds[self.kind])
        object.__setattr__(self, "default", self.one(self.default, "A Column's default"))

    @property
    def dtype(self) -> type:
        return {int: np.int64, float: np.float64, bool: np.bool_}[self.kind]

    def label(self, name: str) -> str:
        """Return the words for a legend or an axis, in short lines that end with the unit."""
        words = textwrap.shorten(self.meaning or name.replace("_", " "), 60, placeholder="…")
        return textwrap.fill(f"{words} ({self.unit})" if self.unit else words, 24)

    def checked(self, values: ArrayLike, subject: str) -> np.ndarray:
        """Return the values as this column's type, or refuse those that it would change."""
        given = np.asarray(values)
        if given.dtype == self.dtype:
            return given
        if given.dtype.kind == "O":  # such as a list that holds None, which counts as missing
            given = np.array([np.nan if item is None else item for item in given.ravel()])
        sound = given.dtype.kind in "biuf"
        if sound and self.kind is int:
            sound = bool(((abs(given) < _LARGEST_WHOLE) & (given == np.floor(given))).all())
        if sound and self.kind is bool:
            sound = bool(((given == 0) | (given == 1)).all())
        if not sound:
            raise ShrublandError(f"{subject} must be {_WANTED[self.kind]}.")
        return given.astype(self.dtype)

    def one(self, value: Any, subject: str) -> Any:
        """Return a single value as this column's plain Python type."""
        if (checked := self.checked(value, subject)).size != 1:
            raise ShrublandError(f"{subject} must be one value, not {reprlib.repr(value)}.")
        return checked.item()

    def to_json(self) -> dict[str, Any]:
        """Return the declaration as plain values. The default is text, since it may be NaN."""
        return asdict(self) | {"kind": self.kind.__name__, "default": repr(self.default + 0)}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Column":
        kind = _KINDS[saved["kind"]]
        default = (float if kind is float else int)(saved["default"])
        return cls(kind, default, saved["meaning"], saved["unit"], saved["exported"])
