"""The published results of each model, recomputed and judged.

`shrub_stands`, `seed_banks`, `classed_stands` (with `class_matrices`) and `encroachment` each check
one study, `soil_water` the daily balance, `slopes` the runoff, and `mounds` the rain splash.
`checks` holds the ways to compare two figures, and `report` sets out the results.
"""
