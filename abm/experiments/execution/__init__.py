"""Doing many runs, in local processes or on Dask, and saving them as they finish.

Nothing here knows what kind of study the runs are for. Start with `runner`.
"""
