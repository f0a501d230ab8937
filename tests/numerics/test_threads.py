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
