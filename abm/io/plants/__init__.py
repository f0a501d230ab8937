"""The rules that every table of plants shares, whether it is a map or a census.

Each takes the table and its `ColumnRoles`, and records there the columns that it used.

- `status` tells which rows are dead plants.
- `plots` tells which columns keep plots apart.
- `sizes` reads canopies, from the columns that `size_columns` finds, in the `units` stated.
- `ignored` warns of unused columns that look as if they matter. Call it last, before the report.

`plant_roles.PLANT_ROLES` holds the roles that these need, for a reader to add to its others.
"""
