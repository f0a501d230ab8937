"""Shrubland: an agent-based spatial simulator of desert plants."""

__version__ = "0.1.0"
