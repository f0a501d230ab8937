"""The one table reader, with what it knows of headers, units, numbers and dates."""

from abm.io.tables.columns import Column, Table, Texts
from abm.io.tables.reader import first_of, read_table, read_tables, table_of_records, typed_table

__all__ = [
    "Column",
    "Table",
    "Texts",
    "first_of",
    "read_table",
    "read_tables",
    "table_of_records",
    "typed_table",
]
