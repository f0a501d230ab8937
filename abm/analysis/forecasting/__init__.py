"""Forecasts of a site's own plots, from its repeated maps.

`steps` pairs successive maps, `fit` fits each species' rates to them, and `ensemble` simulates many
futures from one year's maps. `hindcast` scores such forecasts against simple `benchmarks`.
The rates themselves are in `abm.processes.census`, where the Mesa model also finds them.
"""
