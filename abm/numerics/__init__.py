"""Compiling kernels, threads, vector instructions and random draws. No ecology belongs here.

A kernel is a function that numba compiles to machine code. It checks nothing, not even array
bounds, so its callers do.
"""
