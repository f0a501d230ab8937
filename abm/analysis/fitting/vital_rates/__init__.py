"""Fitting one vital rate.

`samples` picks the observations behind it, and `support` says whether they are enough. `models`
fits the candidates and decides among them. `recruitment` sets recruits against the seeds shed.
"""
