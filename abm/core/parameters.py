"""How a parameter is declared, once, for validation, the docs and the browser alike."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from abm.core.errors import ShrublandError

Origin = Literal["published", "fitted", "assumed"]


@dataclass(frozen=True)
class Declaration:
    """A parameter's unit, origin and usual range, for which pydantic has no place."""

    unit: str
    origin: Origin
    usual: tuple[float, float]


def parameter(
    default: float | None,
    meaning: str,
    *,
    unit: str = "",
    origin: Origin,
    usual: tuple[float, float],
    **bounds: Any,
) -> Any:
    """Declare a number of the model, as an annotated attribute of a `Process`.

    It is then a key of the scenario, which is checked, printed, given a slider and open to sweeps,
    sensitivity studies and calibration.

    Parameters
    ----------
    default : number
    meaning : str
        What it is, in a few words.
    unit : str, optional
    origin : {"published", "fitted", "assumed"}
        Where the default comes from.
    usual : (low, high)
        The range that is worth exploring.
    **bounds
        The range that is valid: `ge` or `gt` for its lower end, and `le` or `lt` for its upper.

    Examples
    --------
    >>> import abm
    >>> class Hail(abm.Process):
    ...     kills: float = abm.parameter(0.1, "Share killed", origin="assumed", usual=(0, 1), le=1)
    ...     def step(self, shrubs, year):
    ...         shrubs.remove(year.draws("hail").uniform(shrubs.id) < self.kills)
    >>> abm.load_scenario("rabbitbrush", processes=[Hail]).processes["hail"].kills
    0.1
    """
    if origin not in get_args(Origin) or len(usual) != 2 or not usual[0] <= usual[1]:
        raise ShrublandError(
            f"The parameter {meaning!r} needs usual=(low, high), and an origin among "
            f"{', '.join(get_args(Origin))}."
        )
    if unknown := bounds.keys() - {"ge", "gt", "le", "lt"}:
        raise ShrublandError(
            f"The parameter {meaning!r} has no option {unknown.pop()}. Its bounds are ge, gt, le "
            "and lt."
        )
    field = Field(default, description=meaning, **bounds)
    field.metadata.append(Declaration(unit, origin, usual))
    return field


def proportion(default: float, meaning: str, **declared: Any) -> Any:
    """Declare a share or a probability, from 0 to 1. By default, all of that range is usual."""
    declared.setdefault("usual", (0, 1))
    return parameter(default, meaning, ge=0, le=1, **declared)


def setting(default: Any, meaning: str, **bounds: Any) -> Any:
    """Declare a choice that is no quantity of the model: a file, a unit, a method."""
    return Field(default, description=meaning, **bounds)


def kind_unless_given(kind: str) -> BeforeValidator:
    """Return a validator that gives `kind` to a table that names no kind itself."""
    return BeforeValidator(
        lambda table: {"kind": kind} | table if isinstance(table, dict) else table
    )


def check(method: Callable[[Any], None]) -> Any:
    """Declare a method that raises `ValueError` if a table's keys, each valid, do not agree."""

    def validator(table: Any) -> Any:
        method(table)
        return table

    return model_validator(mode="after")(validator)


def declaration(field: FieldInfo) -> Declaration | None:
    """Return a field's declaration, or None for a setting."""
    return next((item for item in field.metadata if isinstance(item, Declaration)), None)


class Parameters(BaseModel):
    """One table of a scenario."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_booleans_as_numbers(cls, table: Any) -> Any:
        for key, value in table.items() if isinstance(table, dict) else ():
            field = cls.model_fields.get(key)
            if isinstance(value, bool) and field and field.annotation not in (bool, bool | None):
                kinds = (kind for kind in get_args(field.annotation) if isinstance(kind, type))
                is_table = any(issubclass(kind, Parameters) for kind in kinds)
                remedy = f"write {key} = {{}} to turn it on" if is_table else "give it a value"
                raise ValueError(f"{key} cannot be {str(value).lower()}: {remedy}")
        return table


def fields_within(
    table: Parameters, path: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], FieldInfo, Any]]:
    """Yield the path, field and value of each key of `table`, and of the tables within it."""
    for key, field in type(table).model_fields.items():
        value = getattr(table, key)
        if isinstance(value, Parameters):
            yield from fields_within(value, (*path, key))
        elif isinstance(value, dict):
            for name, item in value.items():
                if isinstance(item, Parameters):
                    yield from fields_within(item, (*path, key, name))
        else:
            yield (*path, key), field, value
