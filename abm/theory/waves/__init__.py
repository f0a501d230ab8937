"""How fast a fitted shrub multiplies and spreads, by its integral projection model.

Start at `invasion.Invasion`. It builds the demography (`projection`) and the dispersal
(`kernel_tails`), and finds the front's speed by formula (`speed`) or by iteration (`travelling`).
"""
