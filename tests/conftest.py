import os
from pathlib import Path

import pytest
from hypothesis import settings

from abm.notices import listening

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference results and field data, which the project may not ship."""
    if not SHARED.is_dir():
        stop = pytest.fail if os.environ.get("SHRUBLAND_REQUIRE_ALL") else pytest.skip
        stop("needs the reference folder ../shared beside the checkout")
    return SHARED


@pytest.fixture
def notices():
    """The notes and warnings given during a test."""
    heard = []
    with listening(heard.append):
        yield heard
