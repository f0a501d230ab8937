"""Figures, movies and reports.

Each `draw_*` function takes an `ax`, or makes its own, and returns it. `__init__.pyi` lists the
public ones, which load on first use, since Matplotlib is slow to import.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
