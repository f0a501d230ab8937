import numpy as np
import pytest

from abm.processes.allometry import Cone, cone_size, spheroid_surface, spheroid_volume


def test_a_spheroid_is_drawn_out_along_its_longer_axis():
    height, width = np.array([2.0, 2, 4, 0]), np.array([2.0, 4, 2, 0])
    assert spheroid_volume(height, width) == pytest.approx(np.pi * np.array([8, 16, 16, 0]) / 6)
    prolate = 2 * np.pi * (1 + 4 * np.pi / 27**0.5)
    assert spheroid_surface(height, width) == pytest.approx([4 * np.pi, prolate, prolate, 0])


def test_a_simulated_cone_would_be_measured_at_its_own_size():
    cone, size = Cone(1.1), np.array([-2.0, 7.0, 15.0])
    width = 200 * cone.radius(size)
    assert cone_size(100 * cone.height(size), width, width) == pytest.approx(size)
