"""Calibration: which parameter values could have made a user's map or yearly series.

`schema` has the keys of `[calibration]`. `patterns` measures a stand, and `target` the map.
`series` lines a series up with the runs, and `scores` says how well they predict it. `study` does
the runs that the search in `posterior` asks for, and `results` presents what it found.
"""
