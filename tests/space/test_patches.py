import numpy as np
import pytest
import shapely

from abm.numerics.randomness import Stream
from abm.space.patches import Patches
from abm.space.plot import Plot
from tests.space import twins


@pytest.mark.parametrize("plot", twins.PLOTS)
def test_patches_fill_the_plot_and_hold_their_own_points(plot):
    patches = Patches.of(plot, 0.9)
    assert patches.area.sum() == pytest.approx(plot.area)
    listed = np.repeat(np.flatnonzero(patches.area > 0), 5)
    x, y = patches.points_in(listed, Stream.at(1, 1, "test"))
    assert plot.contains(x, y).all()
    assert np.array_equal(patches.at(x, y), listed)


@pytest.mark.parametrize(("torus", "share_on_plot"), [(False, 0.25), (True, 1)])
def test_a_canopy_on_a_corner_covers_what_lies_on_the_plot(torus, share_on_plot):
    patches, corner = Patches.of(Plot(10.0, 8.0, torus=torus), 0.5), np.zeros(1)
    covered = patches.cover(corner, corner, np.array([3.0])) @ patches.area
    assert covered == pytest.approx(share_on_plot * shapely.Point(0, 0).buffer(3).area, rel=0.01)
