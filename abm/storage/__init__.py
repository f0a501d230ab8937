"""Shrubland's own files: what a run writes, and reads back. Users' files are read by `abm.io`.

`run` is the object that users get, and `run_folder` opens one from disk. `frames` makes its tables,
which `growing_table`, `checkpoint` and `gis` store. `folders`, `locking` and `new_run` see that no
write loses earlier results.
"""
