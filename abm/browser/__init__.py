"""The page that steps a model, in a browser or a notebook.

`session` holds what one tab can do, with no widgets, and `runs` the runs that it has open. `page`
is the widget, `web` its code for the browser, and `server` serves it.
"""
