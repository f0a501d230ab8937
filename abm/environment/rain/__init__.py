"""Each year's rain, generated or taken from a weather record.

`yearly` and `classes` generate it, and `record` declares how a record is used. `seasons` totals a
record of days (`daily`) by summer and winter (`split`), and finds the rain of annuals (`storms`).
"""
