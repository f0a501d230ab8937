"""A repeated mapped census: a row for each living plant at each visit.

`reader` is the way in. `layouts` brings a file to that shape. Then `plots`, `surveys` and `visits`
say where and when each row was recorded, `ids` or `places` which plant it is, and `columns` how
large. `fates` follows the plants through time, and has `tag_checks` ask whether that could be true.
"""
