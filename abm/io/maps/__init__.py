"""Maps of plants and plot boundaries, from tables and GIS files.

A file passes through `formats` (its shapes and columns), `positions` (coordinates in metres), and
then `plants` or `boundary`. `ground` joins these into the plot and plants that a run starts from.
`rectangles` lays out a plot that has no boundary, and `places` adds its zones and events.
"""
