"""Climate models' NetCDF files, which follow the CF conventions.

`cells` finds the cell nearest to the site, and `series` reads it in the model's own calendar.
Then `record` lays it on real dates, to stand for a station's record, or `change` compares two
periods of it, to alter a station's record.
"""
