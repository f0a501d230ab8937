"""Maps of plants and plot boundaries, from tables and GIS files.

A file passes through `formats` (its shapes and columns), `positions` (coordinates in metres), and
then `plant_map` or `boundary`. The rules for dead plants, sizes and plots are in `abm.io.plants`,
since censuses share them. `ground` gives the plot and plants that a run starts from. `rectangles`
lays out a plot that has no boundary, and `places` adds its zones and events.
"""
