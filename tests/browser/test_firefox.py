"""The page's main job, in Firefox."""

import io

import numpy as np
import pytest
from PIL import Image, ImageColor

import abm
from abm.viz import style
from tests.browser.driving import serving
from tests.browser.firefox import FIREFOX, firefox

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not FIREFOX, reason="needs Firefox")]


def test_it_draws_steps_zooms_picks_and_reloads(tmp_path):
    (tmp_path / "stand.csv").write_text("id,x,y,radius\n7,10,10,0.5\n8,3,15,0.5\n")
    (scenario := tmp_path / "s.toml").write_text(
        'extends = "rabbitbrush"\nspecies.rabbitbrush.start.map = "stand.csv"'
    )

    def canopy_pixels():
        pixels = np.asarray(Image.open(io.BytesIO(tab.screenshot())).convert("RGB"), int)
        return (abs(pixels[200:600, 400:950] - ImageColor.getrgb(style.ADULT)).sum(2) < 70).sum()

    with serving(scenario) as (_, address), firefox(tmp_path) as tab:
        tab.open(address)
        whole_plot = canopy_pixels()
        tab.wheel("Map of the plot", -500)
        assert canopy_pixels() > 3 * whole_plot > 0
        tab.click("Map of the plot")
        assert tab.text(".picked").startswith("Shrub 7 rabbitbrush, adult")
        tab.click("Step")
        tab.click("Run")
        tab.command("browsingContext.reload", wait="complete")
        tab.settle()
        shown = [int(tab.text(f"[data-count={name}]")) for name in ("year", "plants")]
        assert shown == [11, len(abm.run(scenario, years=11).plants())]
        assert tab.text("[aria-label=Charts]").startswith("Cover")
