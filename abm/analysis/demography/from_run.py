"""A run's stored maps, as the census that a field crew would have made of it."""

from math import lcm

import numpy as np
import pandas as pd

from abm.core.errors import ShrublandError, option
from abm.core.wording import counted
from abm.io.censuses.mapped.reader import MappedCensus
from abm.processes.allometry import spheroid_volume
from abm.species.classed import ClassedShrub
from abm.storage.run import Run

_USUAL_INTERVAL = 5  # years, as in Miriti et al. (2001)


def usual_interval(run: Run, species: str) -> int:
    """Return the years between censuses: the species' own or five, or more if maps are sparser."""
    life = run.scenario.species[species]
    stored_every = run.stored_years[1] if len(run.stored_years) > 2 else 1
    return lcm(life.interval if isinstance(life, ClassedShrub) else _USUAL_INTERVAL, stored_every)


def census_of_run(run: Run, species: str, interval: int) -> MappedCensus:
    """Return the stored maps of every `interval`th year as a census.

    Adults stand in for flowering plants. Canopies are spheres, unless the species has size classes.
    """
    years = [year for year in run.stored_years if year % interval == 0]
    if interval not in np.diff(years):
        raise ShrublandError(
            f"The run keeps no two maps {counted(interval, 'year')} apart. Choose another "
            f"{option('interval')}, or run it for longer with {option('set', {'output.every': 1})}."
        )
    wanted, life = ["id", "species", "x", "y", "radius", "stage"], run.scenario.species[species]
    maps = pd.concat([run.plants(y)[wanted].assign(year=y) for y in years], ignore_index=True)
    radius = maps["radius"].to_numpy(np.float64)
    sphere = spheroid_volume(2.0, 2.0) * (100 * radius) ** 3
    plants = maps[["id", "year"]].assign(
        plot=pd.Categorical.from_codes(np.zeros(len(maps), np.int64), pd.Index([""])),
        plant=pd.factorize(maps["id"])[0],
        x=maps["x"] - run.plot.origin[0],
        y=maps["y"] - run.plot.origin[1],
        radius=radius,
        size=life.volume(radius) if isinstance(life, ClassedShrub) else sphere,
        surface=radius**2,  # all of a species have one shape
        flowering=(maps["stage"] == "adult").astype(np.float64),
        studied=maps["species"] == species,
    )
    return MappedCensus(plants, pd.DataFrame({"plot": "", "year": years}), "cm³", run.plot)
