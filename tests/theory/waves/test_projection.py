import numpy as np
import pytest

from abm.species.fitted import FittedShrub
from abm.theory.waves.invasion import Invasion
from tests.fitted import sizeless


@pytest.mark.parametrize("growth", [5.0, -12.0])
def test_no_plant_is_lost_by_growing_out_of_the_size_range(growth):
    table = sizeless()
    table["rates"] |= {
        "survival_logit": [[30, 30]],
        "flowering_logit": [[-30, -30]],
        "growth": [[growth, growth]],
    }
    projection = Invasion(FittedShrub(**table)).projection(0)
    assert np.abs(np.linalg.eigvals(projection.matrix())).max() == pytest.approx(1, abs=1e-9)
    assert projection.growth_rate() == pytest.approx(1, abs=1e-8)
