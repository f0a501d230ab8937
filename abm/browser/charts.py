"""The page's charts."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from abm.browser.scene import Scene


def charts(scenes: Sequence[Scene], records: Sequence[pd.DataFrame]) -> list[dict[str, Any]]:
    return []
