"""A census of sizes and fates: a row for each plant over each year.

`reader` is the way in. With the user's `options`, `columns` finds one table's columns and `values`
reads and checks them. `survival` reads the plants' fates, and `crowding` their surroundings.
`from_map` makes the same rows of a repeated mapped census.
"""
