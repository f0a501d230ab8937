"""One tab's uploaded files, which are the only files that an uploaded scenario can name."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any, cast

from abm.browser.limits import MAX_STORED_BYTES, MAX_UPLOAD_BYTES
from abm.browser.runs.setup import Change, ChangeKind, Setup
from abm.browser.screening import TIFF_SUFFIXES, require_few_pixels, screen
from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.parameters import fields_within
from abm.io.files import SHAPEFILE_PARTS
from abm.processes.base import Process
from abm.scenario.loading import (
    extended,
    load_scenario,
    require_known_format,
    with_files,
    with_inherited_species,
)
from abm.scenario.processes import with_classes
from abm.scenario.schema import Scenario
from abm.scenario.sources import bundled, parse_toml
from abm.scenario.validation import validated
from abm.scenario.writing import dotted


class Uploads:
    """A temporary folder of one tab's uploads."""

    def __init__(self) -> None:
        self._folder = TemporaryDirectory(prefix="shrubland-")
        self._by_name: dict[str, Path] = {}
        self._stored_bytes = 0

    def close(self) -> None:
        self._folder.cleanup()

    def change(self, kind: str, files: Mapping[str, bytes], setup: Setup) -> Change:
        """Keep a map, boundary or weather record, and return the change that puts it to use."""
        with notices.silenced():
            scenario = setup.scenario
        keys = {
            "map": [dotted("species", name, "start", "map") for name in scenario.shrubs],
            "boundary": ["plot.boundary"],
            "weather": ["climate.file"],
        }[kind]
        if not keys:
            raise ShrublandError("This scenario has no shrubs to map. Choose another first.")
        # A downloaded scenario names its files side by side, so those in use need distinct names.
        taken = {path.name.lower() for path in self.files_for(scenario)}
        while clashes := [name for name in files if PureWindowsPath(name).name.lower() in taken]:
            files = {f"{kind}-{PureWindowsPath(name).name}": text for name, text in files.items()}
            notices.note(
                f"Another upload is called {clashes[0]}, so this one is {kind}-{clashes[0]}."
            )
        paths = self._add(files)
        path = _only([p for p in paths if p.suffix.lower() not in SHAPEFILE_PARTS[1:]], kind)
        return Change(cast(ChangeKind, kind), dict.fromkeys(keys, path), path.name)

    def files_for(self, scenario: Scenario) -> list[Path]:
        """Return the uploads that a scenario names, and their parts, such as a shapefile's."""
        named = [value for _, _, value in fields_within(scenario) if isinstance(value, Path)]
        named += scenario.soil.rasters.values()
        uploaded = [path for path in named if path.is_relative_to(self._folder.name)]
        parts = {part for one in uploaded for part in one.parent.iterdir() if part.stem == one.stem}
        # The scenario that came with them may share their name, but is no part of them.
        return sorted(part for part in parts if part in uploaded or part.suffix.lower() != ".toml")

    def _add(self, files: Mapping[str, bytes]) -> list[Path]:
        """Keep `files` side by side, apart from earlier ones that a model may still need."""
        size = sum(map(len, files.values()))
        require_small(size)
        if self._stored_bytes + size > MAX_STORED_BYTES:
            raise ShrublandError(
                f"This tab holds its limit of {MAX_STORED_BYTES // 10**6} MB of uploads. Open "
                "the page in a new tab."
            )
        self._stored_bytes += size
        batch, paths = Path(mkdtemp(dir=self._folder.name)), []
        for name, content in files.items():
            path = batch / PureWindowsPath(name).name  # which splits at either slash
            try:
                path.write_bytes(content)
            except (OSError, ValueError):
                raise ShrublandError(f"{name!r} cannot be stored. Rename the file.") from None
            screen(path, content)
            paths.append(path)
        for path in paths:
            if path.suffix.lower() in TIFF_SUFFIXES:
                require_few_pixels(path)
        self._by_name |= {path.name: path for path in paths}
        return paths

    def scenario(
        self, files: Mapping[str, bytes], classes: Mapping[str, type[Process]]
    ) -> tuple[Path, Scenario]:
        """Keep and load a scenario, which may extend only bundled ones and name only uploads."""
        paths = self._add(files)
        path = _only([one for one in paths if one.suffix.lower() == ".toml"] or paths, "scenario")
        if path.suffix.lower() == ".zip":
            raise ShrublandError(f"Unzip {path.name}, and choose all its files together.")
        table = parse_toml(path.read_bytes(), path.name)
        require_known_format(table, path.name)
        parent = table.pop("extends", None)
        base = {} if parent is None else _bundled_table(parent, path.name) | {"description": ""}
        try:
            table = with_files(table, self._named)
            table = extended(
                base,
                with_inherited_species(
                    table, path.name, lambda name: _bundled_table(name, path.name)
                ),
            )
        except RecursionError:
            raise ShrublandError(f"{path.name} nests its tables too deeply. Correct it.") from None
        scenario = validated(Scenario, with_classes(table, classes, path.name), path.name)
        for key, value in _entries(scenario.model_dump(exclude_unset=True)):
            if isinstance(value, Path) and value not in self._by_name.values():
                raise ShrublandError(f"{path.name}: {key} cannot name a file here. Remove it.")
            # Other spellings of a coordinate system can name files for PROJ to open.
            if key.endswith("crs") and value and not re.fullmatch(r"[A-Za-z]+:\d+", value):
                raise ShrublandError(f'{path.name}: give {key} as a code, such as "EPSG:32613".')
        return path, scenario

    def without_folders(self, text: str) -> str:
        """Return `text` with each upload called by its bare name."""
        for spelling in (self._folder.name, Path(self._folder.name).as_posix()):
            text = re.sub(rf"{re.escape(spelling)}[/\\]\w+[/\\]", "", text)
        return text

    def _named(self, file: Path) -> Path:
        """Return the upload that has the name of `file`."""
        name = PureWindowsPath(os.fspath(file)).name
        if name not in self._by_name:
            raise ShrublandError(
                f"The scenario needs {name or file}, which has not been uploaded. "
                "Choose the scenario and its files together."
            )
        return self._by_name[name]


def _only(paths: list[Path], kind: str) -> Path:
    if len(paths) != 1:
        raise ShrublandError(f"Choose one {kind} file, together with any that it needs.")
    return paths[0]


def _bundled_table(name: Any, source: str) -> dict[str, Any]:
    if not isinstance(name, str) or name not in bundled():
        raise ShrublandError(
            f"{source}: an uploaded scenario can extend only {', '.join(bundled())}. "
            "`shrubland scenarios FILE` prints a scenario that extends nothing."
        )
    return load_scenario(name).to_dict()


def require_small(size: float) -> None:
    """Refuse an upload of more bytes than the page takes."""
    if size > MAX_UPLOAD_BYTES:
        raise ShrublandError(
            f"The upload is {size / 1e6:,.1f} MB, and the page takes {MAX_UPLOAD_BYTES // 10**6} "
            "MB. Name the file in a scenario, and start `shrubland serve` with that."
        )


def _entries(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield the keys and values of a table, and of every table within it."""
    for key, value in table.items():
        yield from _entries(value) if isinstance(value, dict) else [(key, value)]
