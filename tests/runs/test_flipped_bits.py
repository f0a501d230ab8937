"""One flipped bit in a file of ours gives the right result, or an error that names the file."""

import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import abm
from abm.storage.checkpoint import read_checkpoint
from abm.storage.growing_table import GrowingTable
from abm.storage.run_folder import Manifest

RELEASED = Path(__file__).parents[1] / "fixtures/format-1/run"
STEPS = [13, pytest.param(1, marks=pytest.mark.slow)]  # between the bytes that are flipped


def flipped(file, places):
    """Yield each place, while the file has one bit flipped there."""
    whole, bits = file.read_bytes(), np.random.default_rng(1)
    for place in places:
        altered = bytearray(whole)
        altered[place] ^= 1 << int(bits.integers(8))
        file.write_bytes(altered)
        yield place
    file.write_bytes(whole)


def assert_right_or_refused(file, read, places, named=None):
    right, refusals = read(), 0
    for place in flipped(file, places):
        try:
            assert read() == right, f"byte {place} of {file.name}"
        except abm.ShrublandError as error:
            assert (named or file.name) in str(error), f"byte {place}"
            refusals += 1
    assert refusals


def every(step, file):
    return range(0, file.stat().st_size, step)


def state_in(file):
    state, scenario = read_checkpoint(file)
    with np.printoptions(threshold=10**6, floatmode="unique"):
        return repr(state), scenario


@pytest.fixture
def folder(tmp_path):
    rain = pd.DataFrame({"year": [1, 2], "summer_mm": [90, 140], "winter_mm": [100, 80]})
    small = {"plot.width": 2, "plot.height": 2}
    abm.run("rabbitbrush", weather=rain, set=small, out=tmp_path / "run", figures=False)
    return tmp_path / "run"


@pytest.mark.parametrize("step", STEPS)
def test_a_checkpoint(folder, step):
    file = folder / "checkpoint.npz"
    assert_right_or_refused(file, lambda: state_in(file), every(step, file))


def test_the_header_of_an_array_too_long_to_be_read_at_once(tmp_path):
    abm.run("rabbitbrush", years=0, set={"plot.width": 200}, out=tmp_path, figures=False)
    content = (file := tmp_path / "checkpoint.npz").read_bytes()
    start = content.index(b"\x93NUMPY", content.index(b"shrubs.0.x"))
    assert_right_or_refused(file, lambda: state_in(file), range(start, start + 128))


def test_an_index_that_hides_the_last_arrays(folder):
    content = bytearray((file := folder / "checkpoint.npz").read_bytes())
    entry = content.rindex(b"PK\x01\x02", 0, content.rindex(b"shrubs.0."))
    content[entry + 33] ^= 64  # its comment now runs to the end
    file.write_bytes(content)
    with pytest.raises(abm.ShrublandError, match=r"checkpoint\.npz is missing or damaged"):
        abm.resume(folder, years=3)


def test_run_json(folder):
    def read():
        found = Manifest.read(folder)
        return found.plot, found.every, found.year, found.closed

    assert_right_or_refused(folder / "run.json", read, every(1, folder / "run.json"))


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("name", ["plants", "deaths", "seeds"])
def test_a_table(folder, name, step):
    table = partial(GrowingTable, folder, name, "death_year" if name == "deaths" else "year")
    file = table().path
    assert_right_or_refused(file, lambda: table().read(2).to_csv(), every(step, file))


def test_the_headers_of_a_tables_pages(folder):
    file = folder / "plants.parquet"
    start = pq.read_metadata(file).row_group(0).column(2).data_page_offset
    places = [*range(start, start + 20)] * 12  # each time with a bit drawn anew
    assert_right_or_refused(file, lambda: GrowingTable(folder, "plants").read(2).to_csv(), places)


def test_a_table_that_another_program_has_saved_anew_still_opens(folder):
    plants, file = abm.open_run(folder).plants(), folder / "plants.parquet"
    metadata = pq.read_metadata(file).metadata
    pq.write_table(pq.read_table(file).replace_schema_metadata(metadata), file, compression="zstd")
    assert abm.open_run(folder).plants().equals(plants)


def test_a_released_checkpoint(tmp_path):
    file = Path(shutil.copy(RELEASED / "checkpoint.npz", tmp_path))
    assert_right_or_refused(file, lambda: state_in(file), every(211, file))


@pytest.mark.parametrize("step", [101, pytest.param(7, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ["experiment.json", "finished.sqlite"])
def test_an_experiment(tmp_path, name, step):
    study = {"scenario": "rabbitbrush", "model": "rates", "sweep": {"plot.width": [2, 3]}}
    kept, out = tmp_path / "kept", tmp_path / "out"
    abm.experiment(study, workers=1, out=kept, figures=False)

    def go_on():
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(kept, out)
        abm.experiment(study, workers=1, out=out, figures=False)
        return (out / "runs.csv").read_bytes()

    in_use = np.flatnonzero(np.frombuffer((kept / name).read_bytes(), np.uint8))
    assert_right_or_refused(kept / name, go_on, in_use[::step], named="overwrite=True")


def test_a_saved_run_with_another_digit_is_redone(tmp_path):
    study = {"scenario": "rabbitbrush", "replicates": 2, "set": {"years": 2}}
    first = abm.experiment(study, workers=1, out=tmp_path, figures=False)
    content = bytearray((file := tmp_path / "finished.sqlite").read_bytes())
    content[content.index(b'"final_plants": ') + 17] ^= 1
    file.write_bytes(content)
    again = abm.experiment(study, workers=1, out=tmp_path, figures=False)
    assert again.runs.equals(first.runs) and again.summary["reused"] == 1
    assert any("1 saved run had been damaged" in notice.text for notice in again.notices)


def test_an_experiments_years(tmp_path):
    result = abm.experiment({"scenario": "rabbitbrush", "set": {"years": 2}}, out=tmp_path)
    file = tmp_path / "years.parquet"
    assert_right_or_refused(file, lambda: result.years.to_csv(), every(29, file))
