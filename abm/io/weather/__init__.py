"""Weather files, daily, monthly or yearly, as rain by season; and records of `wind`.

Start at `reader`, which takes a file through these steps:

1. `columns` gives each column of a table its role, and reads its cells.
2. One of the `layouts` turns the table into `readings`: dated values, as the file has them.
3. `days` makes consecutive days of those, settling their `units` and checking `plausibility`.
4. `abm.environment.rain.seasons` sums the days by season.

A yearly table has its seasons already, and so ends at step 2. NetCDF files take a way of
their own to step 4, through `climate_models`.
"""
