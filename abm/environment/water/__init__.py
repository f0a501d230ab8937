"""The soil's water, day by day.

`weather` fills a record's gaps, `demand` gives the air's demand for water, and `texture` what the
soil can hold. `balance` follows the rain through a column of layers, and `effective_rain` passes
the result on to the shrubs, for each of the plot's `soil_classes`.
"""
