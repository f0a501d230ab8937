"""Regression that knows no ecology, beyond naming its two covariates size and crowding.

`splines` builds the terms of an additive model, and `penalised` fits them under one of the
`likelihoods`. `mixed_models` is the simpler alternative: polynomials with a random intercept.
"""
