"""the skill of hindcasts on the Idaho and Jornada quadrats, where ../shared has them"""

from collections.abc import Iterator

import pandas as pd

import abm
from benchmarks.forecast import IDAHO
from benchmarks.measure import Result

YEARS = {"idaho": (1942, 1957), "jornada": (1933, 1950)}  # the last fitted, and the last scored


def results() -> Iterator[Result]:
    if not IDAHO.is_dir():
        print("  skipped: it needs the field data in ../shared")
        return
    found = [
        abm.hindcast(
            sorted(IDAHO.with_name(f"quadrats-{site}").glob("*_genet_xy.csv")),
            plot_size=(1, 1),
            map_units="cm",
            size_units="cm",
            fit_until=cut,
            last_year=last,
        )
        for site, (cut, last) in YEARS.items()
    ]
    scores = pd.concat([one.scores for one in found]).set_index(["method", "measure"]).sort_index()
    for case, target in {
        ("model", "cover"): 0,
        ("pooled", "cover"): 0.04,
        ("model", "plants"): 0.18,
    }.items():
        rows = scores.loc[case]
        print(rows.pivot_table("skill", "species", "horizon", margins=True).round(2))
        yield Result("Mean skill, {} {}".format(*case), rows["skill"].mean(), at_least=target)
        yield Result("  inside its 90% intervals", rows["inside"].mean(), detail="0.85 to 0.95")
    survival = pd.concat([one.tables["survival_scores"] for one in found]).query("horizon == 1")
    brier = survival.groupby("method")["brier"].mean()
    detail = f"{brier['size_alone']:.3f} by size alone"
    yield Result("Brier score of a year's survival", brier["model"], at_most=0.135, detail=detail)
