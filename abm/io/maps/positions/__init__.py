"""Turning a file's coordinates into metres.

`reader` finds the positions and their unit or coordinate system, with `angles` for degrees and
minutes. `projection` then chooses one metric system for all the files of a plot.
"""
