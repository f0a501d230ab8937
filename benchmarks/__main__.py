"""Run `python -m benchmarks` for all of them, or name some: `python -m benchmarks stand`."""

import importlib
import pkgutil
import sys
import warnings

import benchmarks
from abm import ShrublandWarning


def main() -> None:
    warnings.simplefilter("ignore", ShrublandWarning)
    names = [found.name for found in pkgutil.iter_modules(benchmarks.__path__)]
    for name in sys.argv[1:] or [name for name in names if not name.startswith("_")]:
        module = importlib.import_module(f"benchmarks.{name}")
        if hasattr(module, "results"):
            print(f"\n{name}: {module.__doc__}")
            for result in module.results():
                print(f"  {result}", flush=True)


if __name__ == "__main__":
    main()
