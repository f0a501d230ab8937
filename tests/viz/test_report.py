import html
import re
import shlex
from pathlib import Path

import pytest

import abm
from abm.core import notices
from abm.theory.mean_field import MeanField
from abm.viz.reports.front import front_section
from abm.viz.reports.prediction import predicted_counts
from tests import stands


def test_the_report_stands_alone_and_its_command_repeats_the_run(shrubland, monkeypatch):
    assert shrubland("run", "rabbitbrush-disc", "--years", 4, "--seed", 7, "--out", "a").status == 0
    monkeypatch.chdir("a")
    text = Path("report.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="([^,"]*)', text) == ["data:image/png;base64"] * 6
    assert "The mean field follows" in text
    command = html.unescape(re.search("<pre>shrubland (.*?)</pre>", text)[1])
    assert shrubland(*shlex.split(command), "--no-figures").status == 0
    assert Path("again/years.csv").read_bytes() == Path("years.csv").read_bytes()


def test_an_annual_is_summed_up_by_its_seeds_and_has_no_cover(tmp_path):
    years = abm.run(abm.load_scenario("desert-annual", {"years": 2}), out=tmp_path).years
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    counts = years.seeds[0], years.seeds[2], years.plants[2]
    assert re.findall("<td[^>]*>(.*?)</td>", text)[-3:] == [f"{count:,}" for count in counts]
    assert "Cover" not in re.findall("<th[^>]*>(.*?)</th>", text)


def test_names_and_warnings_stay_text_on_an_empty_plot(tmp_path):
    name, scenario = "<b>$x^$</b>", stands.scenario(years=2, description="<script>")
    model = abm.Model(
        scenario.model_copy(update={"species": {name: scenario.species["rabbitbrush"]}})
    )
    for shrub in list(model.agents):
        shrub.remove()
    model.add_process(lambda shrubs, year: notices.warn("<i>dry</i>"))
    abm.run(model, out=tmp_path)
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not re.search("<(b|i|script)>", text)
    assert html.escape(name) in text and "Warning: &lt;i&gt;dry" in text
    assert "Run that script again" in text and "No mean-field prediction" in text


def test_the_prediction_has_the_soil_water_that_the_run_had(tmp_path):
    changes = {"years": 12, "soil__winter_carry_over": 0.4, "climate__winter_mm": 40}
    engine = stands.model("rabbitbrush-disc", **changes).engine
    shrubs = engine.stand.species["rabbitbrush"]
    field = MeanField(engine.scenario.species["rabbitbrush"], shrubs.traits, 400)
    expected = field.plants_through(
        shrubs.age, (engine.weather.of_year(n)[1] for n in range(1, 13))
    )
    run = stands.run("rabbitbrush-disc", tmp_path, **changes)
    assert predicted_counts(run, tmp_path) == pytest.approx(expected)


def test_a_weather_record_of_constant_rain_predicts_as_constant_rain_does(shrubland):
    rows = "".join(f"{year},90,140\n" for year in range(2000, 2008))
    Path("rain.csv").write_text("year,summer_mm,winter_mm\n" + rows)
    command = "run rabbitbrush-disc --weather rain.csv --out record --no-figures"
    assert shrubland(*command.split()).status == 0
    rain = {"climate__summer_mm": 90, "climate__winter_mm": 140}
    constant = stands.run("rabbitbrush-disc", "constant", years=8, **rain)
    assert predicted_counts(abm.open_run("record"), Path("record")) == pytest.approx(
        predicted_counts(constant, Path("constant"))
    )


def test_the_report_names_only_what_the_mean_field_lacks(tmp_path):
    abm.run("rabbitbrush", years=2, out=tmp_path)
    text = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert re.search("it needs (.*?)</p>", text)[1] == 'effective_area.kind = "disc".'


@pytest.mark.parametrize(
    ("name", "changes", "has_speed"),
    [
        ("desert-community", {}, False),
        ("creosote", {"species.creosote.start.depth": 60, "plot.height": 10}, False),
        ("creosote", {"plot.height": 10}, True),
    ],
)
def test_only_a_stand_with_open_ground_ahead_has_a_speed(tmp_path, name, changes, has_speed):
    run = abm.run(name, years=3, set=changes, out=tmp_path, figures=False)
    assert bool(front_section(run, tmp_path).parts) == has_speed
