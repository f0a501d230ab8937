"""The real server, in Chromium."""

import os
import signal

import pandas as pd
import pyogrio
import pytest
from PIL import Image
from playwright.sync_api import expect

import abm
from abm.browser.limits import MAX_UPLOAD_BYTES
from tests.browser.driving import PATIENCE, serving

pytestmark = pytest.mark.xdist_group("browser")  # so that they share one server


def test_it_renders_and_steps_with_no_network(tab):
    before = tab.map_pixels()
    assert (tab.count("year"), tab.count("plants")) == (0, 270)
    tab.click("Step")
    assert tab.count("year") == 1
    assert tab.map_pixels() != before

    tab.button("Play").click()
    tab.page.wait_for_function("document.querySelector('[data-count=year]').innerText >= 3")
    tab.click("Pause")
    paused = tab.count("year")
    tab.click("Step")
    assert tab.count("year") == paused + 1

    for width, height in ((1366, 650), (1366, 768)):
        tab.page.set_viewport_size({"width": width, "height": height})
        page = "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
        assert tab.page.evaluate(page) == [width, height]
        expect(tab.button("GeoPackage")).to_be_in_viewport(ratio=1)


def test_a_slider_and_two_resets_equal_the_command_line(tab, shrubland, tmp_path):
    tab.choose("Scenario", "rabbitbrush-disc")
    tab.run(12)
    tab.slide("climate.summer_mm", 180)
    expect(tab.page.get_by_text("1 change needs a reset")).to_be_visible()
    assert tab.count("year") == 12
    tab.click("Reset")
    tab.click("Reset")
    expect(tab.page.get_by_text("needs a reset")).to_have_count(0)
    tab.run(5)

    change = ("--set", "climate.summer_mm=180", "--years", 5)
    assert shrubland("run", "rabbitbrush-disc", *change, "--no-figures", "--out", "a").status == 0
    expected = (tmp_path / "a/map.csv").read_bytes()
    assert tab.download("CSV", tmp_path).read_bytes() == expected
    scenario = tab.download("Scenario", tmp_path)
    assert shrubland("run", scenario, "--no-figures", "--out", "b").status == 0
    assert (tmp_path / "b/map.csv").read_bytes() == expected

    # No series is left from the run of twelve years.
    shown = tab.page.get_by_label("Charts", exact=True).inner_html()
    tab.upload("scenario", scenario)
    tab.run(5)
    assert tab.page.get_by_label("Charts", exact=True).inner_html() == shown
    tab.click(f"Remove scenario {scenario.name}")


def test_two_tabs_are_two_models(tab, open_tab, address):
    other = open_tab(address)
    other.slide("climate.winter_mm", 40)
    other.click("Reset")
    other.run(2)
    tab.page.bring_to_front()
    tab.run(4)
    expected = abm.run("rabbitbrush").years["plants"][4]
    assert (tab.count("year"), tab.count("plants"), other.count("year")) == (4, expected, 2)


def test_uploads_good_and_bad_and_downloads(tab, tmp_path):
    (stand := tmp_path / "stand.csv").write_text("x,y,radius\n4,15,0.5\n5,15,0.3\n16,3,0.4\n")
    tab.upload("map", stand)
    assert tab.count("plants") == 3
    points = pyogrio.read_arrow(tab.download("GeoPackage", tmp_path), layer="points")[1]
    assert points["x"].to_pylist() == [4, 5, 16]
    assert Image.open(tab.download("PNG", tmp_path)).format == "PNG"

    markup = "<img src=x onerror=alert(1)>{{7*7}}"
    (bad := tmp_path / "bad.toml").write_text(f'extends = "rabbitbrush"\n"{markup}" = 1')
    tab.upload("scenario", bad)
    expect(tab.page.get_by_role("alert")).to_contain_text(f"unknown key {markup}")
    (large := tmp_path / "large.csv").write_bytes(b"1" * 3 * MAX_UPLOAD_BYTES)
    tab.upload("weather", large)
    expect(tab.page.get_by_role("alert")).to_contain_text("the page takes 10 MB")
    tab.page.get_by_label("Seed", exact=True).fill("-4")
    tab.page.keyboard.press("Enter")
    expect(tab.page.locator(".fault")).to_contain_text("Seed takes a whole number")
    assert tab.count("plants") == 3


def test_play_stops_at_extinction_and_the_empty_plot_works(tab, tmp_path):
    (dry := tmp_path / "dry.csv").write_text(
        "year,summer_mm,winter_mm\n" + "".join(f"{2000 + n},0,{n % 2}\n" for n in range(60))
    )
    (shallow := tmp_path / "dry.toml").write_text(
        'extends = "rabbitbrush"\nclimate.file = "dry.csv"\nsoil.upper_depth = 0.01\n'
        "species.rabbitbrush.mortality = { juvenile_rate = 0.99, adult_rate = 0.99 }"
    )
    tab.upload("scenario", shallow, dry)
    tab.click("Play")
    years = abm.run(shallow).years
    assert (tab.count("year"), tab.count("plants")) == (years["plants"].idxmin(), 0)
    tab.page.get_by_label("Map of the plot").click()
    tab.click("Step")
    expect(tab.page.get_by_text("No plants are left.")).to_be_visible()
    assert pd.read_csv(tab.download("CSV", tmp_path)).empty
    expect(tab.page.get_by_role("alert")).to_have_count(0)
    tab.click("Remove scenario dry.toml")


def test_a_folder_replays_and_ctrl_c_leaves_nothing(open_tab, shrubland, tmp_path):
    shrubland("run", "rabbitbrush", "--years", 8, "--no-figures", "--out", "run")
    counts = pd.read_csv(tmp_path / "run/years.csv")["plants"]
    (temporary := tmp_path / "temporary").mkdir()
    with serving(tmp_path / "run", TMPDIR=str(temporary)) as (process, address):
        tab = open_tab(address)
        assert (tab.count("year"), tab.count("plants")) == (8, counts[8])
        tab.page.get_by_label("Year", exact=True).fill("3")
        tab.settle()
        assert (tab.count("year"), tab.count("plants")) == (3, counts[3])
        tab.choose("Scenario", "creosote")
        tab.choose("Scenario", "run")
        assert (tab.count("year"), tab.count("plants")) == (8, counts[8])
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE / 1000) == 0
        with pytest.raises(ProcessLookupError):
            os.killpg(process.pid, 0)
    assert not list(temporary.glob("shrubland-*"))
