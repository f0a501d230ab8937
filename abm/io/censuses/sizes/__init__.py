"""A census of sizes and fates: a row for each plant over each year.

`reader` is the way in. `columns` finds one table's columns and checks their values.
"""
