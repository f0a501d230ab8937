"""Plants whose survival, growth and recruitment were fitted to repeated maps (our extension).

`crowding` and `terms` are the covariates, `fates` is one step of one species on one plot, and
`coefficients` holds what a fit finds. The fit, a forecast's ensemble and the Mesa model's `process`
all call these.
"""
