"""Sensitivity analysis: which parameters move the results most.

`schema` has the keys of `[sensitivity]`, `study` does the runs, and `indices` calls SALib.
"""
