"""From a census of sizes to a species with fitted vital rates (Drees et al. 2023).

`field_data` gathers the observations, `fit` fits each of the `vital_rates` to them by `regression`,
and `species` writes the curves as a scenario. `wave_bootstrap` refits resampled censuses.
"""
