import pytest

import abm
from tests import stands


def test_a_warning_points_at_the_users_line():
    model = stands.model("rabbitbrush-disc", recruitment__rate=0.0055)
    with pytest.warns(abm.ShrublandWarning, match="filled up") as heard:
        model.step()
    assert heard[0].filename == __file__
