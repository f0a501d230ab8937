"""Reading a map of plants.

`reader` joins the rules of `abm.io.plants` with those of `rows`, which checks that the plants are
one stand, and reads their ids and species.
"""
