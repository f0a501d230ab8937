"""Population models without individuals, which use the same rates as the simulation.

Here are seed banks (`constant_bank`, `seed_bank`, `dormancy`), a stand's mean field, projection
matrices (`matrices`, `ltre`) and invasion `waves`. Nothing here opens a file or draws a figure.
"""

import lazy_loader

__getattr__, _, _ = lazy_loader.attach(
    __name__, ["constant_bank"]
)  # public, so `import abm` reaches it
