"""Calibration: which parameter values could have made a user's map.

`schema` has the keys of `[calibration]`. `patterns` measures a stand, and `target` the map. `study`
does the runs that the search in `posterior` asks for, and `results` presents what it found.
"""
