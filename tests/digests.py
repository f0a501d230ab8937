"""Digests of the bundled scenarios' tables. `python -m tests.digests` adds new ones to the record.

How closely a column must match the record depends on the machine:

- With the record's libraries and rounding, bit for bit.
- Otherwise whole numbers and text exactly, and real numbers to TOLERANCE.
- Where `exp` or `log` round differently, a scenario that disperses seeds between patches is held
  only to LOOSE_TOLERANCE, on its yearly totals. Offsets that are equally likely are put in order by
  their last bits, so the seeds get other draws, as they would from another random seed.

NumPy rounds differently with AVX-512, so the scenarios run in a process that does not use it.
"""

import hashlib
import json
import math
import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd

import abm

ROOT = Path(__file__).parents[1]
RECORD = ROOT / "tests/fixtures/digests.json"
SCENARIOS = sorted(path.stem for path in ROOT.glob("scenarios/*.toml"))
TOLERANCE = 1e-9  # relative, on three weighted sums of a column
LOOSE_TOLERANCE = 0.1


def _hash(content):
    return hashlib.sha256(content).hexdigest()[:16]


def arithmetic():
    """Digests of how this machine rounds, and of the libraries' versions."""
    x = np.linspace(0.01, 9, 4096)
    results = [np.exp(x), np.log(x), x**0.3, np.sin(x), np.cos(x), np.cbrt(x)]
    results += [[rule(value) for value in x] for rule in (math.exp, math.log, math.atan)]
    versions = [metadata.version(name) for name in ("numba", "numpy", "scipy", "shapely")]
    return {"rounding": _hash(np.array(results).tobytes()), "libraries": " ".join(versions)}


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


def measure():
    """The arithmetic and every scenario's digests, as the record holds them."""
    extensions = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    avx512 = " ".join(name for name in extensions if "AVX512" in name or name == "X86_V4")
    if avx512 and "NPY_DISABLE_CPU_FEATURES" not in os.environ:
        script = "import json, tests.digests as d; print(json.dumps(d.measure()))"
        without = os.environ | {"NPY_DISABLE_CPU_FEATURES": avx512}
        command = [sys.executable, "-W", "ignore", "-c", script]
        return json.loads(subprocess.check_output(command, env=without, cwd=ROOT))
    digests = {
        f"{scenario}: {key}": digest
        for scenario in SCENARIOS
        for key, digest in digests_of(scenario).items()
    }
    return {**arithmetic(), "digests": digests}


def same(found, recorded, tolerance):
    if not tolerance or len(recorded) == 1:
        return found[0] == recorded[0]
    return len(found) > 1 and np.allclose(found[1:], recorded[1:], rtol=tolerance, atol=0)


if __name__ == "__main__":
    record, found = json.loads(RECORD.read_text(encoding="utf-8")), measure()
    if found["rounding"] != record["rounding"]:
        sys.exit("This machine rounds differently from the record. Use Linux on x86-64.")
    if found["libraries"] != record["libraries"]:
        record["libraries"] = "mixed"  # so that no machine is held to the last bit
    record["digests"] = found["digests"] | record["digests"]
    lines = ",\n".join(
        f"{json.dumps(key)}: {json.dumps(digest)}" for key, digest in record.pop("digests").items()
    )
    RECORD.write_text(f'{json.dumps(record)[:-1]}, "digests": {{\n{lines}\n}}}}\n', "utf-8")
