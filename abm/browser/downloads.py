"""What is on screen, as files."""

from pathlib import Path
from tempfile import TemporaryDirectory

from abm.browser.pictures import DisplayOptions, draw_scene
from abm.browser.session import Session
from abm.core.errors import ShrublandError
from abm.runs.export import write_map
from abm.viz import style

DOWNLOADS = {".csv": "CSV", ".gpkg": "GeoPackage", ".png": "PNG", ".toml": "Scenario"}


def download(session: Session, suffix: str, display: DisplayOptions) -> tuple[str, bytes]:
    """Return the name and content of a file of the scene, in the format of `suffix`."""
    if suffix not in DOWNLOADS:
        raise ShrublandError(f"Choose one of {', '.join(DOWNLOADS)}.")
    scene = session.scene
    if suffix == ".toml":
        return f"scenario-year-{scene.year}.toml", session.toml().encode()
    with TemporaryDirectory() as folder:
        path = Path(folder, f"map-year-{scene.year}{suffix}")
        if suffix == ".png":
            style.save(
                draw_scene(scene, display, session.picked, title=f"Year {scene.year:,}"), path
            )
        else:
            write_map(scene.plants, scene.seeds, scene.scenario, scene.plot, path)
        return path.name, path.read_bytes()
