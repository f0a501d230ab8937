"""Carrying out many runs, in local processes or on Dask, and saving them as they finish."""
