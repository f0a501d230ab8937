"""Readers of field records that follow plants through time.

`mapped` reads the census for `abm.demography`, and `sizes` the one for `abm.fit`. `tracks` reads
the falls of dropped seeds, and `resurvey` the cover along transects that shows a front's advance.
"""
