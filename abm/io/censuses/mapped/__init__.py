"""A repeated mapped census: a row for each living plant at each visit.

`reader` is the way in. `layouts` brings a file to that shape, `years` dates its rows and surveys,
and `columns` finds the columns and each plant's size.
"""
