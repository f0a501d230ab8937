"""A user's projection matrices: what to beware of in each, how they differ, and tables of both.

The algebra itself is in `abm.theory`, and the readers are in `abm.io.matrices`.
"""
