"""A repeated mapped census: a row for each living plant at each visit.

`reader` is the way in, and `abm.io.censuses` lists the steps.
"""
