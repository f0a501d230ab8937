"""Digests of the bundled scenarios' tables. `python -m tests.digests` adds new ones to the record.

Whole numbers and text must match exactly. Real numbers must match bit for bit where the
arithmetic is that of the record, and elsewhere to TOLERANCE, since another NumPy or processor may
round `exp` or `log` differently.
"""

import hashlib
import json
import math
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd

import abm

RECORD = Path(__file__).parent / "fixtures/digests.json"
SCENARIOS = sorted(path.stem for path in (Path(__file__).parents[1] / "scenarios").glob("*.toml"))
TOLERANCE = 1e-9  # relative, on three weighted sums of a column


def _hash(content):
    return hashlib.sha256(content).hexdigest()[:16]


def arithmetic():
    """Stands for the libraries' versions, and for how this machine rounds."""
    x = np.linspace(0.01, 9, 4096)
    square = x.reshape(64, 64)
    results = [np.exp(x), np.log(x), x**0.3, np.sin(x), np.cbrt(x), (square @ square).ravel()]
    results += [[rule(value) for value in x] for rule in (math.exp, math.log, math.atan)]
    versions = [metadata.version(name) for name in ("numba", "numpy", "scipy", "shapely")]
    return _hash(np.array(results).tobytes() + " ".join(versions).encode())


def column_digest(column):
    """A hash; for real numbers also the sums, which weigh the rows so that their order counts."""
    if not pd.api.types.is_float_dtype(column):
        return [_hash("\n".join(map(str, column.tolist())).encode())]
    values = np.nan_to_num(column.to_numpy(float), nan=-1.0)
    rows = np.arange(len(values))
    sums = (math.fsum(values * weights) for weights in (1, rows % 7 + 1, rows * 7919 % 1009 + 1))
    return [_hash(values.astype("<f8").tobytes()), *sums]


def digests_of(scenario):
    """By "table.column", for a whole run of the scenario as it is bundled."""
    run = abm.run(scenario)
    tables = {"years": run.years, "lives": run.lives()}
    for moment, year in {"first": 0, "last": None}.items():
        tables |= {f"{moment} plants": run.plants(year), f"{moment} seeds": run.seeds(year)}
    return {
        f"{name}.{column}": column_digest(table[column])
        for name, table in tables.items()
        for column in table
    }


def same(found, recorded, exactly):
    if exactly or len(recorded) == 1:
        return found[0] == recorded[0]
    return len(found) > 1 and np.allclose(found[1:], recorded[1:], rtol=TOLERANCE, atol=0)


if __name__ == "__main__":
    record = {"results_version": 1, "arithmetic": arithmetic(), "digests": {}}
    if RECORD.exists():
        record = json.loads(RECORD.read_text(encoding="utf-8"))
    if record["arithmetic"] != arithmetic():
        record["arithmetic"] = "mixed"  # so that no machine is held to the last bit
    for scenario in SCENARIOS:
        for key, digest in digests_of(scenario).items():
            record["digests"].setdefault(f"{scenario}: {key}", digest)
    lines = ",\n".join(
        f"{json.dumps(key)}: {json.dumps(digest)}" for key, digest in record.pop("digests").items()
    )
    RECORD.write_text(f'{json.dumps(record)[:-1]}, "digests": {{\n{lines}\n}}}}\n', "utf-8")
