"""Turning a file's coordinates into metres.

`reader` makes `positions` of the `columns` that give them, with `angles` for degrees and minutes
and `polar` for tape and compass. It settles their unit or coordinate system, by other `evidence` if
need be. `projection` then chooses one metric system for all the files of a plot.
"""
