"""Readers of users' files. Each gives checked values, or one error that names the place."""

import lazy_loader

__getattr__, _, _ = lazy_loader.attach(__name__, ["tables"])  # public, so `import abm` reaches it
