"""Point patterns: how plants are spaced, beside random or simulated maps.

`surveys` takes the plants and their plot from a map or a run. `statistics` measures them, with
`nearest` and `pairs`. `envelopes` compares the measures with those of the maps of `null_models`.
"""
