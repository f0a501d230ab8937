"""`abm.fit`: vital rates from a census, as a scenario that runs."""

from typing import Annotated, Literal

from pydantic import Field

from abm.analysis.fitting.field_data import FieldData, Method, read_field_data
from abm.api.arguments import TableSource, public
from abm.io.censuses.sizes.reader import WINDOW_AREA, CensusFiles
from abm.io.tables.in_memory import as_file

SizeUnits = Literal["m", "cm", "mm", "ft", "in", "km"]
WindowArea = Annotated[float, Field(ge=0.01, le=10_000)]


@public
def field_data(
    census: TableSource,
    *,
    survey: TableSource | None = None,
    transplants: TableSource | None = None,
    drops: TableSource | None = None,
    column: dict[str, str] | None = None,
    size_units: SizeUnits | None = None,
    window_area: WindowArea | None = None,
    method: Method | None = None,
    assume: dict[str, float] | None = None,
) -> FieldData:
    """Read a census and the tables that go with it. The arguments are those of `fit`."""
    tables = {"census": census, "survey": survey, "transplants": transplants, "drops": drops}
    files = CensusFiles(
        **{name: as_file(table, name) for name, table in tables.items() if table is not None},
        columns=column or {},
        size_units=size_units,
        window_area=window_area or WINDOW_AREA,
    )
    return read_field_data(files, method or "splines", assume)
