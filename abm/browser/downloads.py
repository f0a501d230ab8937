"""What is on screen, as files."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from abm.browser.session import Session
from abm.core import notices
from abm.core.errors import ShrublandError
from abm.io.tables.spreadsheet import write_csv
from abm.runs.export import write_map
from abm.viz import style

_FILES = {  # by the label of its button
    "CSV": "map-year-{}.csv",
    "GeoPackage": "map-year-{}.gpkg",
    "PNG": "map-year-{}.png",
    "Yearly table": "years-to-{}.csv",
    "Scenario": "scenario-year-{}.toml",
    "Scenario with uploads": "scenario-year-{}.zip",
}


def downloads_of(session: Session) -> list[str]:
    """Return the labels of what can be downloaded."""
    has_uploads = bool(session.uploads.files_for(session.scene.scenario))
    return [label for label, name in _FILES.items() if has_uploads or not name.endswith(".zip")]


def download(session: Session, label: str, display: Mapping[str, Any]) -> tuple[str, bytes]:
    """Return the name and content of the file of a button. `display` is the map's choices."""
    if label not in _FILES:
        raise ShrublandError(f"Choose one of {', '.join(_FILES)}.")
    scene = session.scene
    with TemporaryDirectory() as folder:
        path = Path(folder, _FILES[label].format(scene.year))
        if label in ("CSV", "GeoPackage") and not scene.scenario.shrubs:
            path = path.with_name(path.name.replace("map", "seeds"))
            notices.note(f"{path.name} holds the seeds in the soil, and not the plants.")
        match label:
            case "Scenario":
                path.write_bytes(scenario_text(session).encode())
            case "Scenario with uploads":
                with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                    archive.writestr(path.with_suffix(".toml").name, scenario_text(session))
                    for file in session.uploads.files_for(scene.scenario):
                        archive.write(file, file.name)
            case "Yearly table":
                write_csv(scene.years, path)
            case "PNG":
                title = f"Year {scene.year:,}"
                style.save(session.map.figure(scene, session.run.picked, display, title), path)
            case _:
                write_map(scene.plants, scene.seeds, scene.scenario, scene.plot, path)
        return path.name, path.read_bytes()


def scenario_text(session: Session) -> str:
    """Return the scenario that ends in the year on screen. It expects its uploads beside it."""
    if session.users_model:
        notices.note("The file holds none of your model's functions, classes or edits by hand.")
    shown = session.scene.scenario.model_copy(update={"years": session.scene.year})
    return session.uploads.without_folders(shown.to_toml())
