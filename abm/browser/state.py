"""A session as the plain values that web/page.html shows."""

from dataclasses import asdict
from typing import Any

import numpy as np

from abm.browser.charts import charts
from abm.browser.downloads import downloads_of
from abm.browser.limits import MAX_UPLOAD_BYTES
from abm.browser.messages import for_page
from abm.browser.picked import picked_shrub
from abm.browser.runs.shown import ShownRun
from abm.browser.runs.years import StoredYears
from abm.browser.scene import Scene
from abm.browser.session import Session
from abm.browser.sliders import main_keys
from abm.core.notices import warnings_first

_UPLOADS = "map", "boundary", "weather"


def state_of(session: Session, error: str = "") -> dict[str, Any]:
    """Return the values that the page reads, the map's aside. `error` is a marked message."""
    run, scene, shown = session.run, session.scene, session.shown

    def worded(marked: str) -> str:
        return session.uploads.without_folders(for_page(marked, run.setup.scenario))

    notices = [
        f"{notice.level.capitalize()}: {worded(notice.marked or notice.text)}"
        for notice in warnings_first(dict.fromkeys(run.notices))
    ]
    uploads = [("scenario", name) for name in session.chooser.uploaded]
    uploads += [(change.kind, change.name) for change in run.setup.of_kind(_UPLOADS)]
    events = [(one.name, scene.scenario.events[one.name]) for one in run.setup.of_kind(["event"])]
    replaced = session.replaced[-1] if session.replaced else None
    return {
        "name": run.setup.name,
        "description": run.setup.scenario.description,
        "scenarios": list(dict.fromkeys([*session.chooser.names, run.setup.name])),
        "is_replay": isinstance(run.years, StoredYears),
        "year": scene.year,
        "last_year": scene.scenario.years,
        "stored_years": run.years.available,
        "counts": scene.counts,
        "count_nouns": _count_nouns(scene),
        "is_bare": scene.is_bare,
        "extinct": run.has_died_out,
        "species": {name: name in scene.scenario.shrubs for name in scene.scenario.species},
        "seed": str(run.setup.scenario.seed),  # JavaScript would round a long one
        "sliders": [asdict(slider) for slider in run.sliders],
        "main": main_keys(run.sliders),
        "changes": {key: str(value) for key, value in run.waiting.items()},
        "refused": run.refused,
        "uploads": uploads,
        "events": [(name, f"{name}, in year {one.year:,}") for name, one in events],
        "undo": "the comparison" if session.let_go else _as_left(replaced),
        "redo": _as_left(session.undone),
        "comparison": _comparison(run, session.kept) if session.kept else None,
        "charts": charts([one.scene for one in shown], [one.years.record for one in shown]),
        "picked": picked_shrub(run),
        "error": error and worded(error),
        "notices": notices,
        "downloads": downloads_of(session),
        "most_bytes": MAX_UPLOAD_BYTES,
    }


def _as_left(run: ShownRun | None) -> str | None:
    return f"{run.setup.name}, year {run.year_left:,}" if run else None


def _count_nouns(scene: Scene) -> dict[str, str]:
    """Return the word that follows each count. Seeds are left out where none can lie."""
    counts = scene.counts
    nouns = {name: name for name in counts if name != "seeds" or scene.scenario.seed_ages}
    if "annuals" in counts:
        nouns["plants"] = "shrubs"
    return {name: noun[:-1] if counts[name] == 1 else noun for name, noun in nouns.items()}


def _comparison(run: ShownRun, kept: ShownRun) -> str:
    """Return how the run on screen differs from the kept one, and whether their rain does."""
    if run is kept:
        return "This run is kept. Change a setting and Reset, or draw an area, to see both."
    before = {slider.key: slider.value for slider in kept.sliders}
    differences = [
        f"{one.label}: {before[one.key]:g} → {one.value:g}"
        for one in run.sliders
        if before.get(one.key, one.value) != one.value
    ]
    if run.setup.name != kept.setup.name:
        differences = [f"Scenario: {kept.setup.name} → {run.setup.name}"]
    seeds = kept.setup.scenario.seed, run.setup.scenario.seed
    differences += ["Seed: {} → {}".format(*seeds)] * (seeds[0] != seeds[1])
    for one, other, words in (run, kept, "with"), (kept, run, "without"):
        added = (change for change in one.setup.changes if change not in other.setup.changes)
        differences += [f"Now {words} {change.name}" for change in added if change.name]
    return " · ".join([*(differences or ["No setting differs"]), *_rain_compared(run, kept)])


def _rain_compared(run: ShownRun, kept: ShownRun) -> list[str]:
    """Say whether two runs had the same rain, once both have had any."""
    ours, theirs = (
        one.years.record.drop_duplicates("year")[["summer_mm", "winter_mm"]].to_numpy()[1:]
        for one in (run, kept)
    )
    if not (years := min(len(ours), len(theirs))):
        return []
    is_same = np.allclose(ours[:years], theirs[:years], equal_nan=True)
    return ["Same rain" if is_same else "Their rain differs"]
