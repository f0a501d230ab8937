"""The one table reader, with what it knows of headers, units, numbers and dates.

`reader` splits a file (`delimited`, `workbooks`) into `raw_cells`, finds the header, leaves out
`skipped_rows` and returns a `Table` of `columns`. `headers`, `numerals` and `dates` interpret
text. `in_memory` lets a DataFrame stand for a file, and `spreadsheet` writes our own CSV files.
`geoparquet` turns the shapes in a Parquet file into text.
"""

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
