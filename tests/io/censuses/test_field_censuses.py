"""Each real file of censuses, transects and seed drops, with a value read from it."""

import numpy as np
import pandas as pd
import pytest

from abm.analysis.fitting.fall_speeds import fall_speeds
from abm.core.errors import ShrublandError
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.mapped.reader import read_census
from abm.io.censuses.resurvey import read_advances
from abm.io.censuses.tracks import read_tracks
from abm.io.tables import read_table

pytestmark = pytest.mark.usefixtures("notices")


@pytest.mark.parametrize(
    ("name", "rows", "header"),
    [
        ("sevilleta/LT_DemographyData.csv", 1683, "max.ht_t"),
        ("sevilleta/LT_XLSX.xlsx", 1683, "max.ht_t"),
        ("sevilleta/LT_TransectData.csv", 2099, "perp.w"),
        ("sevilleta/LT_TransectLengths.csv", 12, "Length_m"),
        ("sevilleta/LT_TransplantExp.csv", 576, "spring_survival_t1"),
        ("sevilleta/LT_TransectResurvey.csv", 402, "LATR_percent"),
        ("sevilleta/SD_Trials.csv", 179, "T62.y"),
        ("sevilleta/SD_Summary.csv", 62, "DH"),
        ("idaho-sagebrush-quadrats/ARTR_genet_xy.csv", 3237, "area"),
        ("idaho-sagebrush-quadrats/survD.csv", 2061, "survives"),
        ("idaho-sagebrush-quadrats/quad_inventory.csv", 29, "Q7"),
        ("soda-shrub-map/Soda_regen_2021_recr_august.csv", 39, "width1"),
    ],
)
def test_pandas_reads_the_same(shared, name, rows, header):
    path = shared / "data" / name
    if path.suffix == ".xlsx":
        theirs = pd.read_excel(path, "demography data", engine="calamine")
    else:
        theirs = pd.read_csv(path)
    table = read_table(path, expected=[header])
    assert len(table) == rows
    assert table.find(header).numbers() == pytest.approx(theirs[header].to_numpy(), nan_ok=True)


def test_the_list_of_drops_gives_the_tracks_speeds_once_it_has_times(shared, tmp_path):
    folder = shared / "data/sevilleta"
    with pytest.raises(ShrublandError, match='62 drops with heights in "DH", but no times'):
        read_tracks(folder / "SD_Summary.csv")
    tracks = read_tracks(folder / "SD_Trials.csv")
    drops = pd.read_csv(folder / "SD_Summary.csv")[12:]
    drops["time"] = [tracks[f"T{trial}.y"][0][-1] for trial in drops["Trial"]]
    drops.to_csv(tmp_path / "timed.csv", index=False)
    timed = fall_speeds(read_tracks(tmp_path / "timed.csv"), "timed")
    filmed = fall_speeds(tracks, "filmed")
    assert np.median([*timed.values()]) == pytest.approx(np.median([*filmed.values()]), rel=0.1)


def test_the_resurvey_gives_each_transects_advance(shared):
    path = shared / "data/sevilleta/LT_TransectResurvey.csv"
    fronts = pd.read_csv(path).query("LATR_percent > 0").groupby(["Transect", "Year"])["Quad"].max()
    advances = read_advances(path, {"cover": "LATR_percent"})["advance"]
    assert advances.tolist() == (fronts[:, 2013] - fronts[:, 2001]).tolist()


def test_one_visit_is_no_repeated_census(shared):
    with pytest.raises(ShrublandError, match="no plot was surveyed twice"):
        read_census(shared / "data/soda-shrub-map/Soda_regen_2021_recr_august.csv", CensusOptions())
