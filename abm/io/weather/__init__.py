"""Weather files, daily, monthly or yearly, as rain by season; and records of `wind`.

`reader` picks the format. `columns` gives a table's columns their roles, by the usual `headers` or
by `guesses`, and `ignored` warns of those left over. `ghcn`, `station_table`, `months_across` and
`wide_table` each give `readings`, of which `snow` and `running_totals` may change the rain.
`daily_record` converts them (`units`, `depths`), makes days of them (`within_days`, `blank_days`)
and checks their `plausibility`. A `yearly_table` has its seasons already.
"""
