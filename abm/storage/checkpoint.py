"""checkpoint.npz: a run between two years, as plain arrays and JSON. It holds no code."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from abm.core.errors import ShrublandError
from abm.environment.rain.record import Seasons
from abm.populations.columns import BASIC_COLUMNS, Origin
from abm.simulation.inputs import Checkpoint, SavedSeeds
from abm.space.plot import Plot
from abm.storage.folders import reading, replacing

# In 1, every species had the same columns, and there were no fields. 3 added origins.
FORMAT = 3


def write_checkpoint(checkpoint: Checkpoint, scenario_toml: str, path: Path) -> None:
    """Save a checkpoint with its scenario's text, by which `resume` detects a later edit."""
    facts = {
        "format": FORMAT,
        "scenario": scenario_toml,
        "year": checkpoint.year,
        "next_id": checkpoint.next_id,
        "plot": checkpoint.plot.to_json(),
        "species": list(checkpoint.shrubs),
        "seeds": {name: [bank.crop_year, bank.plants] for name, bank in checkpoint.seeds.items()},
        "places": {key: shape.wkb_hex for key, shape in checkpoint.places.items()},
        "labels": checkpoint.labels,
        "history": checkpoint.history,
    }
    arrays: dict[str, Any] = {}
    # Species go by number, since a name may hold anything.
    for number, columns in enumerate(checkpoint.shrubs.values()):
        arrays |= {f"shrubs.{number}.{name}": column for name, column in columns.items()}
    for number, bank in enumerate(checkpoint.seeds.values()):
        arrays[f"seeds.{number}"] = bank.counts
    if checkpoint.seasons is not None:
        arrays |= {
            f"seasons.{name}": column
            for name, column in vars(checkpoint.seasons).items()
            if column is not None
        }
    arrays |= {f"fields.{name}": values for name, values in checkpoint.fields.items()}
    text = json.dumps(facts | {"arrays": len(arrays) + 1})
    with replacing(path) as draft:
        np.savez(draft, facts=np.frombuffer(text.encode(), np.uint8), **arrays)


def read_checkpoint(path: Path) -> tuple[Checkpoint, str]:
    """Return the checkpoint, and the text of the scenario that it belongs to."""
    complaint = (
        f"The checkpoint {path} is missing or damaged. Restore it, or run "
        f"{path.with_name('scenario.toml')} again, which gives the same results."
    )
    with reading(complaint):
        arrays = _arrays_in(path)
        facts = json.loads(arrays["facts"].tobytes())
        require_format(facts["format"], FORMAT, path)
        if facts.get("arrays", len(arrays)) != len(arrays):  # the archive's index has no checksum
            raise ValueError("arrays are missing")
        return _assembled(facts, arrays), facts["scenario"]


def require_format(found: int, newest: int, path: Path) -> None:
    """Refuse a file whose format is newer than `newest`, or older than any release."""
    if found > newest:
        raise ShrublandError(
            f"{path} has format {found}, which is newer than this Shrubland reads ({newest}). "
            "Upgrade Shrubland."
        )
    if found < 1:
        raise ShrublandError(f"{path} has format {found}, older than any release. Run it again.")


def _arrays_in(path: Path) -> dict[str, np.ndarray]:
    """Return a checkpoint's arrays by name, once their checksums hold.

    NumPy alone trusts an array's header, and may stop reading short of the checksum.
    """
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        if damaged := archive.zip.testzip():
            raise ValueError(f"{damaged} fails its checksum")
        return dict(archive)


def _assembled(facts: dict[str, Any], arrays: dict[str, np.ndarray]) -> Checkpoint:
    def under(prefix: str) -> dict[str, np.ndarray]:
        return {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}

    for number in range(len(facts["species"])) if facts["format"] < 3 else ():
        ids = arrays[f"shrubs.{number}.id"]
        arrays[f"shrubs.{number}.origin_code"] = np.full_like(ids, Origin.UNKNOWN)
    record = under("seasons.")
    return Checkpoint(
        year=facts["year"],
        next_id=facts["next_id"],
        plot=Plot.from_json(facts["plot"]),
        seasons=Seasons(**record) if record else None,
        shrubs={
            species: {name: arrays[f"shrubs.{number}.{name}"] for name in BASIC_COLUMNS}
            | under(f"shrubs.{number}.")
            for number, species in enumerate(facts["species"])
        },
        seeds={
            species: SavedSeeds(arrays[f"seeds.{number}"], *rest)
            for number, (species, rest) in enumerate(facts["seeds"].items())
        },
        places={key: shapely.from_wkb(shape) for key, shape in facts["places"].items()},
        labels={int(plant): label for plant, label in facts["labels"].items()},
        history=facts["history"],
        fields=under("fields."),
    )
