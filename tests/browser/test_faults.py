"""Ordinary mistakes and mishaps lose nothing, in Chromium."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import abm
from tests.browser.driving import Tab

pytestmark = pytest.mark.xdist_group("browser")

RATE = "species.rabbitbrush.mortality.adult_rate"


@pytest.fixture
def file(tmp_path):
    def file(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return file


def test_a_reload_keeps_the_run_and_a_copy_of_the_tab_does_not_share_it(
    open_tab, address, file, tmp_path
):
    tab = open_tab(address)
    tab.upload("map", file("stand.csv", "x,y,radius\n4,15,0.5\n5,15,0.3\n16,3,0.4\n"))
    tab.page.get_by_label("Seed", exact=True).fill("7")
    tab.click("Reset")
    tab.run(6)
    tab.choose("Colour by", "age")
    before = tab.download("CSV", tmp_path).read_bytes(), tab.map_pixels()
    tab.page.reload()
    tab.settle()
    assert (tab.download("CSV", tmp_path).read_bytes(), tab.map_pixels()) == before
    expect(tab.page.get_by_label("Seed", exact=True)).to_have_value("7")
    assert tab.page.evaluate("sessionStorage.getItem('shrubland')") is None  # which a copy gets

    tab.page.add_init_script("""sessionStorage.setItem('shrubland', '{"key": "expired"}')""")
    tab.page.reload()
    expect(tab.page.get_by_text("no longer holds the run")).to_be_visible()


@pytest.mark.parametrize(("typed", "message"), [("0,9", "no comma"), ("30", "1")])
def test_a_bad_value_stays_marked_and_holds_back_the_reset(tab, typed, message):
    tab.run(3)
    box = tab.page.locator(f'[data-key="{RATE}"] .field input')
    box.fill(typed)
    tab.click("Reset")
    expect(tab.page.get_by_role("alert")).to_contain_text("Nothing has restarted")
    assert tab.count("year") == 3
    tab.click("Step")
    expect(box).to_have_attribute("aria-invalid", "true")
    expect(box).to_have_value(typed)
    expect(tab.page.locator(".fault")).to_contain_text(message)
    expect(tab.page.locator(".fault")).not_to_contain_text("adult_rate")
    box.fill("0.9")
    tab.click("Reset")
    assert (tab.count("year"), tab.page.locator(".fault").count()) == (0, 0)

    tab.click("Defaults")
    expect(box).to_have_value("0.3")


def test_undo_brings_back_a_run_after_a_wrong_file_or_key(tab, file):
    tab.run(9)
    before = tab.count("plants"), tab.map_pixels()
    for text in "x,y\n0,0\n20,0\n20,20\n0,20\n", "x,y,radius\n":
        tab.upload("map", file("wrong.csv", text))
        assert tab.count("year") == 0
        tab.click("Undo")
        assert (tab.count("year"), tab.count("plants")) == (9, before[0])
    tab.page.get_by_label("Scenario", exact=True).focus()
    for _ in range(3):
        tab.page.keyboard.press("ArrowDown")
        tab.settle()
    assert tab.count("year") == 0
    tab.click("Undo")
    assert (tab.count("year"), tab.count("plants"), tab.map_pixels()) == (9, *before)
    expect(tab.page.get_by_label("Scenario", exact=True)).to_have_value("rabbitbrush")


def test_uploads_are_listed_and_make_way_for_another_sites(tab, file):
    for site, east in ("a", 100), ("b", 900):
        plants = file(f"{site}.csv", f"x,y\n{east + 1},1\n{east + 3},2\n")
        outline = file(f"{site}-edge.csv", f"x,y\n{east},0\n{east + 9},0\n{east},9\n")
        if site == "b":
            tab.upload("map", plants)
            expect(tab.page.get_by_role("alert")).to_contain_text("remove a-edge.csv under Uploads")
            tab.click("Remove boundary a-edge.csv")
        tab.upload("map", plants)
        tab.upload("boundary", outline)
        listed = [re.compile(f"map {site}.csv"), re.compile(f"boundary {site}-edge.csv")]
        expect(tab.page.locator(".listed")).to_contain_text(listed)
        assert (tab.count("plants"), tab.page.get_by_role("alert").count()) == (2, 0)
    tab.click("Remove map b.csv")
    tab.click("Remove boundary b-edge.csv")
    assert tab.count("plants") == 270


def test_running_past_a_record_gives_the_command_lines_warning(tab, file):
    record = file("w.csv", "year,summer_mm,winter_mm\n2001,90,150\n2002,160,80\n2003,120,130\n")
    tab.upload("weather", record)
    tab.run(3)
    expect(tab.page.get_by_text("resampled")).to_have_count(0)
    tab.run(2)
    (warning,) = (
        notice.text
        for notice in abm.run("rabbitbrush", weather=record, years=5).notices
        if "resampled" in notice.text
    )
    expect(tab.page.get_by_text("resampled")).to_have_text(f"Warning: {warning}")


@pytest.mark.parametrize("width", [768, 390])
def test_panels_stack_in_a_narrow_window(tab, width):
    tab.page.set_viewport_size({"width": width, "height": 700})
    try:
        tab.click("Step")
        assert tab.page.evaluate("document.documentElement.scrollWidth") <= width
        boxes = [card.bounding_box() for card in tab.page.locator(".shrubland .card").all()]
        assert all(box["width"] > width - 40 for box in boxes)
        expect(tab.button("Reset")).to_be_in_viewport(ratio=1)
        tab.page.mouse.move(4, 300)
        tab.page.mouse.wheel(0, 10_000)
        expect(tab.button("Yearly table")).to_be_in_viewport(ratio=1)
        (chart := tab.page.get_by_label("Charts").locator("svg").last).scroll_into_view_if_needed()
        expect(chart).to_be_in_viewport(ratio=0.99)
    finally:
        tab.page.set_viewport_size({"width": 1366, "height": 768})


def test_the_focus_stays_on_the_button_pressed(tab):
    for name in "Step", "Run", "Reset", "Undo", "Defaults":
        tab.button(name).focus()
        tab.page.keyboard.press("Enter")
        tab.settle()
        expect(tab.button(name)).to_be_focused()


def test_the_year_slider_goes_back_and_the_yearly_table_follows(tab, tmp_path):
    run = abm.run("rabbitbrush", years=4, out=tmp_path / "run", figures=False)
    tab.run(4)
    then = tab.map_pixels()
    tab.run(5)
    tab.page.get_by_label("Year", exact=True).fill("4")
    tab.settle()
    assert (tab.count("year"), tab.count("plants")) == (4, len(run.plants()))
    assert tab.map_pixels() == then
    table = tab.download("Yearly table", tmp_path)
    assert table.read_bytes() == (tmp_path / "run/years.csv").read_bytes()


def test_a_plot_that_awaits_planting_has_not_died_out(tab):
    tab.choose("Scenario", "restoration")
    expect(tab.page.locator(".picked")).to_have_text("The plot is bare so far.")


def test_a_drawn_clearing_beside_the_kept_run_is_in_the_download(tab, shrubland, tmp_path):
    tab.run(5)
    tab.click("Keep")
    tab.click("Draw area")
    tab.drag_over_map((0.3, 0.3), (0.7, 0.7))
    tab.click("Clear")
    expect(tab.page.locator(".comparison")).to_have_text("Now with clearing_1 · Same rain")
    assert tab.count("deaths") > abm.run("rabbitbrush", years=6).years["deaths"][6] + 20
    assert shrubland("run", tab.download("Scenario", tmp_path), "--out", "a").status == 0
    shown = pd.read_csv(tab.download("CSV", tmp_path))
    pd.testing.assert_frame_equal(shown, pd.read_csv(tmp_path / "a/map.csv"))
    tab.click("Remove clearing_1, in year 6")
    assert tab.count("year") == 5
    tab.click("Stop comparing")


@pytest.mark.parametrize("silently", [False, True])
def test_a_lost_connection_stops_play_and_says_so(browser, address, silently):
    context, sockets, is_up = browser.new_context(), [], True

    def relay(socket):
        if not is_up:
            return socket.close()
        sockets.append(socket)
        server = socket.connect_to_server()
        return socket.on_message(lambda message: is_up and server.send(message))

    context.route_web_socket(re.compile("/kernels/"), relay)
    context.route("**/readyz", lambda route: route.continue_() if is_up else route.abort())
    tab = Tab(context, address)
    tab.button("Play").click()
    tab.page.wait_for_function("document.querySelector('[data-count=year]').innerText >= 2")
    is_up = False
    if not silently:
        sockets[0].close()
    expect(tab.page.get_by_role("alert")).to_contain_text("connection to Shrubland is lost")
    expect(tab.button("Play")).to_be_visible()
    tab.settle()

    is_up = True
    expect(tab.page.get_by_role("alert")).to_have_count(0)
    tab.settle()
    year = tab.count("year")
    tab.click("Step")
    assert tab.count("year") == year + 1 > 2
    context.close()
