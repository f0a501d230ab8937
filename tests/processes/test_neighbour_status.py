import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from abm.processes.neighbour_status import has_neighbour
from abm.space.plot import Plot


@given(
    st.integers(0, 999), st.integers(0, 40), st.booleans(), st.sampled_from(["inside", "overlap"])
)
def test_status_equals_brute_force(seed, count, torus, rule):
    random = np.random.default_rng(seed)
    # Whole numbers put many plants exactly on a canopy's edge, and some on one spot.
    x, y, radius = random.integers(0, [[20], [20], [6]], (3, count)).astype(float)
    adult = random.random(count) < 0.4

    def counts(plant, other):
        dx, dy = abs(x[plant] - x[other]), abs(y[plant] - y[other])
        distance = np.hypot(min(dx, 20 - dx), min(dy, 20 - dy)) if torus else np.hypot(dx, dy)
        if rule == "overlap":
            return distance <= radius[plant] + radius[other]
        return distance <= radius[plant if adult[plant] else other]

    expected = [any(counts(i, j) for j in np.flatnonzero(adult) if j != i) for i in range(count)]
    assert has_neighbour(Plot(20, 20, torus=torus), x, y, radius, adult, rule).tolist() == expected
