"""Replicates and sweeps.

`design` lists the settings, `study` runs them, `tables` gathers the runs, and `charts` and
`results` present them.
"""
