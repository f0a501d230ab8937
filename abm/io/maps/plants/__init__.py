"""Reading a map of plants.

`reader` joins the parts: `rows` tells which rows are living plants, with their ids and species,
and `sizes` reads their canopies. The readers of censuses use those two as well.
"""
