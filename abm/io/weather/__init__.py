"""Weather files, daily, monthly or yearly, as rain by season; and records of `wind`.

`reader` picks the format. `ghcn`, `station_table` and `months_across` each give `readings`, which
`daily_record` converts and checks, with the rules of `within_days` and `blank_days`.
 A `yearly_table` has its seasons already. `headers`, `cells`
and `units` hold what the formats share.
"""
