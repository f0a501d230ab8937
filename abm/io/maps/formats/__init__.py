"""Reading a file's shapes and attributes, with one module for each family of formats.

`reader.read_source` picks the module by the file's extension. Each gives `Features`, or a `Table`.
"""
