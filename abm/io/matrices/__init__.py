"""Projection matrices, as tables and as programs print them."""
