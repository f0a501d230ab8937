"""Turn the Sevilleta creosotebush files into the tidy tables that `shrubland fit` reads.

    python examples/sevilleta.py RAW tidy --exclude EXCLUDED.csv
    shrubland fit tidy/census.csv --survey tidy/survey.csv --transplants tidy/transplants.csv \
        --drops tidy/drops.csv --name creosote --out fitted

The species table in fitted/scenario.toml is the source of the bundled `creosote` scenario's rates.

RAW holds the CSV files of github.com/TrevorHD/LTEncroachment, by T. Drees, B. M. Ochocki,
S. L. Collins and T. E. X. Miller with the Sevilleta LTER; cite Drees et al. (2023),
doi:10.1002/ecm.1574. The corrections below are theirs. They also set aside 29 doubtful rows, which
EXCLUDED.csv lists by site, transect, designated.window, plant and year_t.
"""

import argparse
from pathlib import Path

import pandas as pd

IDENTITY = ["site", "transect", "designated.window", "plant"]
DIMENSIONS = {"max.ht": "height", "max.w": "width1", "perp.w": "width2"}
MISPLACED_PLOTS = {("PDC", 3, 5): 52.5, ("SLP", 1, 6): 127.5, ("SLP", 2, 10): 257.5}


def read(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, encoding="utf-8-sig", dtype={"plant": str})
    table = table.rename(columns={"Site": "site", "Transect": "transect"})
    if "site" in table:
        table["site"] = table["site"].str.strip()
        table["group"] = table["site"] + "-" + table["transect"].astype(str)
    return table


def dimensions(table: pd.DataFrame, theirs: str = "", ours: str = "") -> dict[str, pd.Series]:
    return {f"{name}{ours} (cm)": table[column + theirs] for column, name in DIMENSIONS.items()}


def census(raw: Path, excluded: Path | None) -> pd.DataFrame:
    rows = read(raw / "LT_DemographyData.csv")
    if excluded:
        keys = [*IDENTITY, "year_t"]
        rows = rows.merge(read(excluded)[keys], how="left", on=keys, indicator=True)
        rows = rows[rows["_merge"] == "left_only"].copy()

    mistyped = (rows[IDENTITY] == ["FPS", 3, 100, "7"]).all(axis=1)
    rows.loc[mistyped & (rows["year_t"] == 2015), "max.ht_t1"] = 38
    rows.loc[mistyped & (rows["year_t"] == 2016), "max.ht_t"] = 38

    unplaced = (rows["group"] == "SLP-3") & rows["plant"].isin(["10s", "11s"])
    rows.loc[unplaced & rows["designated.window"].isna(), "designated.window"] = 150
    rows["window"] = rows["actual.window"].fillna(rows["designated.window"])
    lengths = read(raw / "LT_TransectLengths.csv").set_index("group")["Length_m"]
    rows = rows[rows["window"] <= rows["group"].map(lengths)]

    def fruits(date: str, fraction: str) -> pd.Series:
        """On large plants only a fraction of the crown was counted."""
        return (rows[f"flowers_{date}"] + rows[f"fruits_{date}"]) / rows[fraction].clip(upper=1)

    survived = pd.to_numeric(rows["survival_t1"].replace(".", "0"))
    return pd.DataFrame(
        {
            "group": rows["group"],
            "window": rows["window"].astype(int),
            "plant": rows["designated.window"].astype(int).astype(str) + "-" + rows["plant"],
            "year": rows["year_t1"] - 1,  # new plants have no year_t
            **dimensions(rows, "_t"),
            **dimensions(rows, "_t1", "_next"),
            "survived": survived,
            "fruits": fruits("t", "reproductive_fraction_t"),
            "fruits_next": fruits("t1", "reproductive_fraction"),
            "recruit": rows["seedling_t1"].fillna(0).astype(int),
        }
    )


def survey(raw: Path) -> pd.DataFrame:
    rows = read(raw / "LT_TransectData.csv").dropna(subset="window")  # the rest are off the strip
    return pd.DataFrame(
        {"group": rows["group"], "window": rows["window"].astype(int), **dimensions(rows)}
    )


def transplants(raw: Path) -> pd.DataFrame:
    rows = read(raw / "LT_TransplantExp.csv")
    for plot, location in MISPLACED_PLOTS.items():
        rows.loc[
            (rows[["site", "transect", "plot"]] == list(plot)).all(axis=1), "plot_location"
        ] = location
    return pd.DataFrame(
        {
            "group": rows["group"],
            "window": (rows["plot_location"] - 2.5).astype(int),
            **dimensions(rows, "_t"),
            "survived": rows["spring_survival_t1"],
        }
    )


def drops(raw: Path) -> pd.DataFrame:
    frames = read(raw / "SD_Trials.csv").drop(columns="Frame")
    rows = frames.melt("Time", var_name="trial", value_name="distance (m)").dropna()
    rows["trial"] = rows["trial"].str.strip("T.y")
    return rows.rename(columns={"Time": "time (s)"})[["trial", "time (s)", "distance (m)"]]


def write_tidy(raw: Path, out: Path, excluded: Path | None = None) -> None:
    tables = {
        "census": census(raw, excluded),
        "survey": survey(raw),
        "transplants": transplants(raw),
        "drops": drops(raw),
    }
    out.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(out / f"{name}.csv", index=False)
        print(f"{out / name}.csv: {len(table):,} rows")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("raw", type=Path, help="the folder of the authors' files")
    parser.add_argument("out", type=Path, help="the folder for the tidy tables")
    parser.add_argument("--exclude", type=Path, help="a table of census rows to leave out")
    given = parser.parse_args()
    write_tidy(given.raw, given.out, given.exclude)
