"""The state of a run: the shrubs and seeds on a plot, as arrays. No rule of ecology belongs here.

`stand` has the objects that processes change, and `snapshot` a fixed copy in which areas are
measured. `columns` is how shrubs are stored, `attributes` how a process reaches a column, and
`declared` how it adds one. `fields` are the rasters on the plot. `tallies` counts a year's gains
and losses, and `traits` holds a species' constants.
"""
