"""Compiling kernels, threads, vector instructions and random draws. No ecology belongs here."""
