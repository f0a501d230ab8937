"""The page that steps a model, in a browser or a notebook.

`session` holds what one tab can do, with no widgets; `page` is the widget; `server` serves it.
"""
