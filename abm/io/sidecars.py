"""The sidecar files that a GIS format keeps beside its main file."""

from pathlib import Path

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def input_files(path: Path | str) -> list[Path]:
    """Return the file, then any sidecars without which it cannot be read whole."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix == ".gpkg":
        journal = path.with_name(f"{path.name}-wal")  # edits not yet merged by an open GIS
        return [path, journal] if journal.is_file() else [path]
    if suffix != ".shp":
        return [path]
    found = [path]
    for part in SHAPEFILE_PARTS[1:]:
        spellings = (path.with_suffix(part), path.with_suffix(part.upper()))
        found += [sidecar for sidecar in spellings if sidecar.is_file()][:1]
    return found
