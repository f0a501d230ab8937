"""Shrubland: an agent-based spatial simulator of desert plants.

`__init__.pyi` lists the public names. They load on first use, since Mesa and numba take seconds to
import and `shrubland --help` needs neither.
"""

import lazy_loader

from abm.core.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in __all__ if name not in ("io", "theory", "viz")]  # no modules for `*`
