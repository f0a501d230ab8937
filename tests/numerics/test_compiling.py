import os
import subprocess
import sys

import numpy as np
import pytest

from abm.numerics.threads import by_blocks, over_rows, using_threads


@pytest.mark.parametrize("rows", [0, 1, 4096, 100_001])
@pytest.mark.parametrize("threads", [1, 2])
def test_every_row_is_visited_once(rows, threads):
    visits = np.zeros(rows)

    def visit(start, stop):
        visits[start:stop] += 1

    with using_threads(threads):
        over_rows(rows, visit)
        assert np.array_equal(by_blocks(np.add, visits, np.arange(rows)), np.arange(1, rows + 1))


def test_kernels_compile_where_no_cache_can_be_written(tmp_path):
    """Files stand where numba would make its folders, which stops even the superuser."""
    (tmp_path / "__pycache__").touch()
    (tmp_path / "module.py").write_text(
        "from abm.numerics.compiling import kernel\n@kernel\ndef f(x):\n    return 2 * x"
    )
    nowhere = dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "__pycache__")
    )
    command = [
        sys.executable,
        "-c",
        "import module; print(module.f(21), module.f.stats.cache_path)",
    ]
    assert subprocess.check_output(command, cwd=tmp_path, env=os.environ | nowhere).split() == [
        b"42",
        b"None",
    ]
