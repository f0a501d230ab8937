"""The map as a user meets it: by mouse, touch and keys."""

import io
import json

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import abm
from abm.viz import style

pytestmark = pytest.mark.xdist_group("browser")


class MapDriver:
    """Finds places, in metres from the plot's corner, on a tab's map."""

    def __init__(self, tab, name="Map of the plot"):
        self.tab, self.canvas = tab, tab.page.get_by_label(name, exact=True)

    @property
    def view(self):
        self.tab.page.evaluate("new Promise(requestAnimationFrame)")  # a wheel's events come late
        self.tab.settle()
        return json.loads(self.canvas.get_attribute("data-view"))

    def spot(self, x, y):
        view, box = self.view, self.canvas.bounding_box()
        across, down = (x - view["west"]) / view["pixel"], (view["north"] - y) / view["pixel"]
        return box["x"] + across, box["y"] + down

    def click(self, x, y):
        self.tab.page.mouse.click(*self.spot(x, y))
        self.tab.settle()

    def drag(self, start, end):
        mouse = self.tab.page.mouse
        mouse.move(*start)
        mouse.down()
        mouse.move(*end, steps=3)
        mouse.up()
        self.tab.settle()

    def press(self, *keys):
        for key in keys:
            self.canvas.press(key)
            self.tab.settle()

    def colour_at(self, x, y):
        across, down = self.spot(x, y)
        png = self.tab.page.screenshot(clip={"x": across, "y": down, "width": 1, "height": 1})
        return Image.open(io.BytesIO(png)).getpixel((0, 0))[:3]


@pytest.fixture
def shown(tab):
    tab.click("Whole plot")
    return MapDriver(tab)


def rgb(colour):
    return pytest.approx(tuple(bytes.fromhex(colour[1:])), abs=28)  # canopies are a little clear


def test_the_wheel_and_a_drag_move_the_map_and_a_step_does_not(tab, shown):
    whole, spot = shown.view, shown.spot(8, 12)
    assert whole["west"] < 0 < 20 < whole["east"] and whole["south"] < 0 < 20 < whole["north"]
    tab.page.mouse.move(*spot)
    tab.page.mouse.wheel(0, -500)
    assert shown.view["pixel"] == pytest.approx(whole["pixel"] / 4)
    assert shown.spot(8, 12) == pytest.approx(spot, abs=4)
    expect(tab.page.locator(".map-scale")).to_have_text("1 m")
    shown.drag(spot := shown.spot(8, 12), there := (spot[0] + 90, spot[1] + 50))
    assert shown.spot(8, 12) == pytest.approx(there, abs=1)
    expect(tab.page.locator(".picked b")).to_have_count(0)
    moved = shown.view
    tab.click("Step")
    tab.click("Reset")
    assert shown.view == moved
    tab.choose("Scenario", "creosote")
    assert shown.view["west"] < 0 < 60 < shown.view["east"]


def test_two_fingers_pinch_and_one_pans(tab, shown):
    device, (x, y), whole = (
        tab.page.context.new_cdp_session(tab.page),
        shown.spot(10, 10),
        shown.view,
    )

    def touch(*moments):
        for kind, fingers in zip(("touchStart", "touchMove"), moments, strict=True):
            points = [{"x": x + across, "y": y, "id": n} for n, across in enumerate(fingers)]
            device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    touch([-30, 30], [-120, 120])
    assert shown.view["pixel"] == pytest.approx(whole["pixel"] / 4, rel=0.01)
    before = shown.spot(10, 10)
    touch([0], [80])
    assert shown.spot(10, 10) == pytest.approx((before[0] + 80, before[1]), abs=1)


def test_keys_alone_zoom_pan_and_pick(tab, shown):
    plants, whole = abm.run("rabbitbrush", years=0).plants().set_index("id"), shown.view
    name = tab.page.locator(".picked b")
    shown.press("Enter")
    expect(tab.page.get_by_text("Arrows pan")).to_be_visible()
    middle = np.hypot(plants["x"] - 10, plants["y"] - 10).idxmin()
    expect(name).to_have_text(f"Shrub {middle}")
    shown.press("Shift+ArrowRight")
    assert 0 < plants["x"][int(name.inner_text().split()[1])] - plants["x"][middle] < 3
    shown.press("+", "+", "ArrowUp", "Escape")
    assert shown.view["pixel"] == pytest.approx(whole["pixel"] / 4)
    assert shown.view["north"] + shown.view["south"] > 20.5
    expect(name).to_have_count(0)
    shown.press("0")
    assert shown.view == whole


def test_a_small_shrub_in_a_large_canopy_shows_and_is_picked(tab, shown):
    tab.choose("Scenario", "desert-community")
    tab.run(10)
    plants = abm.run("desert-community", years=10).plants()
    small, large = (plants[plants["species"] == name] for name in ("bursage", "creosote"))
    pairs = small.merge(large, how="cross", suffixes=("", "_over"))
    apart = np.hypot(pairs["x"] - pairs["x_over"], pairs["y"] - pairs["y_over"])
    shrub = pairs[apart + pairs["radius"] < pairs["radius_over"]].nlargest(1, "radius").iloc[0]
    assert shown.colour_at(shrub["x"], shrub["y"]) == rgb(style.ORANGE)
    tab.page.mouse.move(*shown.spot(shrub["x"], shrub["y"]))
    expect(tab.page.locator(".map-tip")).to_contain_text(f"bursage {shrub['id']}")
    shown.click(shrub["x"], shrub["y"])
    expect(tab.page.locator(".picked b")).to_have_text(f"Shrub {shrub['id']}")


def test_annuals_show_on_a_scale_that_holds_still(tab, shown):
    tab.choose("Scenario", "desert-annual")
    legend = tab.page.locator(".map-legend")
    before = legend.inner_text()
    assert "Annuals (per m²)" in before and shown.colour_at(5.5, 5.5) == rgb(style.GROUND)
    tab.run(10)
    assert shown.colour_at(5.5, 5.5) != rgb(style.GROUND) and legend.inner_text() == before
    tab.page.mouse.move(*shown.spot(5.5, 5.5))
    expect(tab.page.locator(".map-tip")).to_contain_text("Annuals (per m²): ")


def test_a_kept_run_shares_the_view_and_the_legend_counts_both(tab, shown):
    deaths = abm.run("rabbitbrush", years=1).years["deaths"].iloc[-1]
    tab.click("Step")
    tab.click("Keep")
    tab.click("Reset")
    tab.click("Step")
    tab.page.get_by_label("Deaths", exact=True).check()
    shown.press("+", "ArrowLeft")
    assert MapDriver(tab, "Map of the kept run").view == pytest.approx(shown.view, abs=0.02)
    expect(tab.page.locator(".map-pane h3")).to_have_text(["This run", "Kept run"])
    expect(tab.page.locator(".map-legend")).to_contain_text(f"{deaths} deaths (kept run: {deaths})")
    tab.page.get_by_label("Deaths", exact=True).uncheck()
    tab.click("Stop comparing")


def test_an_area_is_drawn_by_a_drag_by_corners_or_by_a_key(tab, shown):
    form = tab.page.locator(".event-form")
    for draw in (
        lambda: shown.drag(shown.spot(2, 2), shown.spot(9, 9)),
        lambda: [shown.click(*corner) for corner in [(2, 2), (12, 2), (2, 12), (2, 2)]],
        lambda: shown.press("Enter"),
    ):
        tab.click("Draw area")
        expect(form).to_have_count(0)
        draw()
        expect(form).to_be_visible()
        shown.press("Escape")
        expect(tab.button("Draw area")).to_have_attribute("aria-pressed", "false")
