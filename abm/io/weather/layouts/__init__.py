"""The ways in which a weather file is laid out, each with its reader.

A `station_table` has a row for each date or time, a `wide_table` has part of the date across the
page, and a `yearly_table` has seasons. `ghcn`, `uscrn` and `wrcc` know agencies' formats, and
`sheets` joins those of a workbook, or several files.
"""
