"""report.html: a run on one page. To add to it, write a section and list it in `SECTIONS`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from abm.core.errors import as_flag
from abm.core.notices import warnings_first
from abm.core.wording import square_metres
from abm.storage import run_folder
from abm.storage.folders import replacing
from abm.storage.run import Run
from abm.viz import style
from abm.viz.distributions import draw_ages, draw_sizes
from abm.viz.maps.stand import chosen_field, draw_run_map
from abm.viz.pattern import draw_pair_correlation
from abm.viz.reports import page
from abm.viz.reports.front import front_section
from abm.viz.reports.page import Section
from abm.viz.reports.prediction import predicted_counts, why_unpredicted
from abm.viz.seed_bank import draw_cohort_ages, draw_seed_totals
from abm.viz.series import draw_counts, draw_measure
from abm.viz.water import draw_effective_rain

_DPI = 150
_CHANGES_OF_CLIMATE = {"rain_factor", "warming", "first_year", "last_year", "projection"}
_KNOWN = {  # of each field
    "water": "Run-on is not validated, and the scenario banded-slope describes no real site.",
    "mound": "The heights of mounds, and the years that they take to grow, are uncalibrated.",
}


@dataclass
class SavedRun:
    """A finished run and its folder, with what several sections need worked out once."""

    run: Run
    folder: Path

    @property
    def last_year(self) -> int:
        return self.run.stored_year(None)

    @cached_property
    def manifest(self) -> run_folder.Manifest:
        return run_folder.Manifest.read(self.folder)

    @cached_property
    def last_plants(self) -> pd.DataFrame:
        return self.run.plants()

    @cached_property
    def last_map(self) -> bytes:
        return style.png(draw_run_map(self.run), _DPI)


def illustrate(run: Run, folder: Path) -> None:
    """Write map.png and report.html."""
    saved = SavedRun(run, folder)
    with replacing(folder / run_folder.MAP_FIGURE) as draft:
        draft.write_bytes(saved.last_map)
    title = f"Shrubland: {', '.join(run.scenario.species)}"
    text = page.document(title, run.scenario.description, (section(saved) for section in SECTIONS))
    with replacing(folder / run_folder.REPORT) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def _what_was_run(saved: SavedRun) -> Section:
    run = saved.run
    plot, climate = run.plot, run.scenario.climate
    ground = f"{round(plot.width, 2):,.10g} × {round(plot.height, 2):,.10g} m"
    ground = ground if plot.polygon is None else f"A polygon within {ground}"
    ground += f", {square_metres(plot.area)}" + ", with edges that wrap round" * plot.torus
    rain = "From a weather record" if climate.kind == "record" else "Generated"
    if saved.last_year:
        summer, winter = run.years[["summer_mm", "winter_mm"]].mean()
        rain += f"; on average {summer:,.0f} mm in summer and {winter:,.0f} mm in winter"
    facts = {
        "Years": f"{saved.last_year:,}",
        "Seed": str(run.scenario.seed),
        "Plot": ground,
        "Rain": rain,
    }
    changes = climate.model_dump(include=_CHANGES_OF_CLIMATE, exclude_defaults=True)
    if changes:
        altered = (f"{key} = {getattr(value, 'name', value)}" for key, value in changes.items())
        facts["Altered climate"] = ", ".join(altered)
    if run.scenario.soil.water == "daily":
        facts["Soil water"] = "By the daily balance, of which only the top 20 cm is validated"
    for name, process in run.scenario.processes.items():
        values = ", ".join(f"{key} = {value}" for key, value in process.model_dump().items())
        facts[f"Process {name}"] = values or "No parameters"
    return Section("What was run", [page.table(facts.items()), *_outcomes(run)])


def _outcomes(run: Run) -> list[page.Html]:
    """Return tables of how each species fared. Annuals have their own, as they have no canopy."""
    shrubs, annuals = [], []
    for name, years in run.years.groupby("species", sort=False):
        first, last = years.iloc[0], years.iloc[-1]
        if name in run.scenario.shrubs:
            counts = [first["plants"], last["plants"], last["adults"], last["juveniles"]]
            shrubs.append([str(name), *(f"{n:,}" for n in counts), f"{last['cover']:.1%}"])
        else:
            counts = [first["seeds"], last["seeds"], last["plants"]]
            annuals.append([str(name), *(f"{n:,}" for n in counts)])
    tables = {
        ("Species", "At the start", "At the end", "Adults", "Juveniles", "Cover"): shrubs,
        ("Species", "Seeds at the start", "Seeds at the end", "Plants in the last year"): annuals,
    }
    return [page.table(rows, head) for head, rows in tables.items() if rows]


def _notices(saved: SavedRun) -> Section:
    parts = [
        page.paragraph(f"{notice.level.title()}: {notice.worded(as_flag)}", notice.level)
        for notice in warnings_first(saved.run.notices)
    ]
    return Section("Notes and warnings", parts)


def _maps(saved: SavedRun) -> Section:
    maps = {f"Map of year {saved.last_year}": saved.last_map}
    if saved.last_year:
        maps = {"Map of year 0": style.png(draw_run_map(saved.run, 0), _DPI)} | maps
    return Section("Maps", [page.pictures(maps)])


def _fields(saved: SavedRun) -> Section:
    run, usual = saved.run, chosen_field(saved.run, None)
    maps = {
        f"Map of the field {name}": (
            saved.last_map if name == usual else style.png(draw_run_map(run, field=name), _DPI)
        )
        for name in run.fields
    }
    parts = [page.paragraph(text, "note") for name, text in _KNOWN.items() if name in run.fields]
    heading = f"Water and ground in year {saved.last_year:,}"
    return Section(heading, [*parts, page.pictures(maps)] if maps else parts)


def _counts(saved: SavedRun) -> Section:
    if not saved.last_year:
        return Section("Counts and rain", [])
    run, predicted = saved.run, None
    if lacking := why_unpredicted(run, saved.folder):
        remark = f"No mean-field prediction is drawn: it needs {lacking}."
    else:
        predicted = predicted_counts(run, saved.folder)
        remark = (
            "The mean field follows cohorts, each of the mean size for its age, under this run's "
            f"own rain. It ends at {predicted[-1]:,.0f} plants, and the run at "
            f"{run.years['plants'].iloc[-1]:,}."
        )
    chart = style.png(draw_counts(run.years, style.fixed_axes(9, 3.2), predicted), _DPI)
    picture = page.pictures({"Plants and rain through time": chart})
    return Section("Counts and rain", [picture, page.paragraph(remark)])


def _effective_rain(saved: SavedRun) -> Section:
    heading, years, charts = "The rain that the shrubs feel", saved.run.years, {}
    if saved.run.scenario.soil.water != "daily" or not saved.last_year:
        return Section(heading, [])
    for season in "summer", "winter":
        ax = draw_effective_rain(years, season, style.fixed_axes(4.4, 2.2))
        charts[f"Effective {season} rain"] = style.png(ax, _DPI)
    remark = (
        "Effective rain follows the water that the soil held. How it acts on shrubs is assumed."
    )
    return Section(heading, [page.pictures(charts), page.paragraph(remark)])


def _measures(saved: SavedRun) -> Section:
    run, charts = saved.run, {}
    for name, column in run.measures.items() if saved.last_year else ():
        ax = draw_measure(run.years, name, column.label(name), style.fixed_axes(4.4, 2.2, 1.4))
        charts[f"{name} through time"] = style.png(ax, _DPI)
    return Section("Measures of the processes", [page.pictures(charts)] if charts else [])


def _distributions(saved: SavedRun) -> Section:
    plants, species = saved.last_plants, list(saved.run.scenario.shrubs)
    if not species:
        return Section("Ages and sizes", [])
    charts = {
        f"Histogram of {name}": style.png(
            draw(plants, style.fixed_axes(4.4, 2.2), species=species), _DPI
        )
        for name, draw in (("ages", draw_ages), ("canopy radii", draw_sizes))
    }
    return Section(f"Ages and sizes in year {saved.last_year:,}", [page.pictures(charts)])


def _spacing(saved: SavedRun) -> Section:
    heading, plants = f"Spacing in year {saved.last_year:,}", saved.last_plants
    if not (plants["species"].value_counts() > 1).any():
        return Section(heading, [])
    chart = draw_pair_correlation(saved.run.plot, plants, style.fixed_axes(9, 2.2))
    remark = (
        "The density of plants at each distance from a plant of their species, over their mean "
        "density, corrected for edges. Above 1 they are clumped, and below 1 they keep apart. "
        "The command `shrubland pattern` tests that against chance."
    )
    picture = page.pictures({"Pair correlation": style.png(chart, _DPI)})
    return Section(heading, [picture, page.paragraph(remark)])


def _seeds(saved: SavedRun) -> Section:
    run = saved.run
    if not run.scenario.seed_ages:
        return Section("Seeds in the soil", [])
    charts = {
        "Seeds through time": draw_seed_totals(
            run.years, run.plot.area, style.fixed_axes(4.4, 2.2)
        ),
        "Seeds by age": draw_cohort_ages(run.seeds(), run.plot.area, style.fixed_axes(4.4, 2.2)),
    }
    return Section(
        "Seeds in the soil",
        [page.pictures({name: style.png(ax, _DPI) for name, ax in charts.items()})],
    )


def _repeating(saved: SavedRun) -> Section:
    roles = {code.role for code in saved.manifest.user_code}
    if saved.manifest.own_code and roles != {"process"}:
        how = [
            page.paragraph(
                "This run used edits, processes or agents written in Python, which a folder does "
                "not store. Run that script again."
            )
        ]
    else:
        command = f"shrubland run {run_folder.SCENARIO} --out again"
        where = "In the run's folder"
        if names := ", ".join(saved.run.scenario.processes):
            command += " --plugin FILE"
            where += f", with a --plugin for each Python file that defines {names}"
        how = [page.paragraph(f"{where}:"), page.code(command)]
    versions = ", ".join(f"{name} {number}" for name, number in saved.manifest.versions.items())
    scenario = page.code((saved.folder / run_folder.SCENARIO).read_text(encoding="utf-8"))
    return Section(
        "To repeat it",
        [
            *how,
            page.folded(run_folder.SCENARIO, scenario),
            page.paragraph(f"Made with {versions}."),
        ],
    )


SECTIONS: list[Callable[[SavedRun], Section]] = [
    _what_was_run,
    _notices,
    _maps,
    _fields,
    lambda saved: front_section(saved.run, saved.folder),
    _counts,
    _effective_rain,
    _measures,
    _distributions,
    _spacing,
    _seeds,
    _repeating,
]
