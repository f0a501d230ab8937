"""Censuses simulated from known rates, by code that shares nothing with the package's model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.special import erf, expit

from abm.io.censuses.repeated.maps import RepeatedMaps
from abm.space.plot import Plot

# Each shape is some rectangles: west, south, east and north, in metres.
SHAPES = {
    "ell": [(0, 0, 2, 1), (0, 1, 1, 2)],
    "square": [(0, 0, 1.2, 1.2)],
    "strip": [(0, 0, 10, 0.3)],
}
SCALE, RAIN_MEAN, RAIN_SD, FIRST_YEAR = 0.1, 300.0, 60.0, 1950
SURVIVAL = {"at_0": -0.3, "size": 0.6, "crowding": -3, "other_species": -1, "cover": -1}
SURVIVAL |= {"rain": 0.3, "earlier_rain": 0, "plot_sd": 0.2, "year_sd": 0.4}
GROWTH = {"at_0": 1.1, "size": -0.22, "crowding": -0.8, "other_species": 0, "cover": -0.5}
GROWTH |= {"rain": 0.1, "earlier_rain": 0, "plot_sd": 0.05, "year_sd": 0.12}
RECRUITMENT = {"at_0": 2.7, "cover": 0.3, "rain": 0.3, "earlier_rain": 0}
RECRUITMENT |= {"plot_sd": 0.3, "year_sd": 0.5}
RATES = {"survival": SURVIVAL, "growth": GROWTH, "recruitment": RECRUITMENT}
GROWTH_SD, CLUMPING = 0.4, 0.2


@dataclass
class Site:
    """A census as a user would hold it, each plot's outline, and each year's rain."""

    census: pd.DataFrame
    outlines: dict
    rain: pd.DataFrame

    @property
    def maps(self):
        plants = self.census.rename(columns={"x_m": "x", "y_m": "y", "area_cm2": "area"})
        plants = plants.assign(plant=plants.groupby(["plot", "species", "id"]).ngroup())
        surveys = plants[["plot", "year"]].drop_duplicates().sort_values(["plot", "year"])
        surveys["follows"] = surveys.duplicated("plot")
        plots = {name: Plot.from_boundary(shape) for name, shape in self.outlines.items()}
        return RepeatedMaps(plants, surveys.reset_index(drop=True), plots)

    @property
    def boundary(self):
        return pd.DataFrame({"plot": [*self.outlines], "wkt": map(str, self.outlines.values())})


def known_site(seed, steps=12, plots=3, species=("sage",), interval=1, rain=False):
    """Return `steps` + 1 surveys of plots that take the SHAPES in turn."""
    random, settling = np.random.default_rng(seed), 8
    years = FIRST_YEAR + interval * np.arange(-settling, steps + 1)
    total = pd.Series(np.nan, range(years[0], years[-1] + 1)).rename_axis("year")
    total[:] = random.normal(RAIN_MEAN, RAIN_SD, len(total)).clip(1).round(1)
    surplus = (total - RAIN_MEAN) / RAIN_SD * rain
    wetness = [surplus.loc[year + 1 : year + interval].sum() / interval**0.5 for year in years]

    def effects(key, count):
        sds = [rate[key] for rate in RATES.values()]
        return random.normal(0, sds, (count, len(species), 3))

    of_years, of_plots = effects("year_sd", len(years)), effects("plot_sd", plots)
    of_years += np.outer(wetness, [rate["rain"] for rate in RATES.values()])[:, None]
    rows, outlines = [], {}
    for plot, of_plot in enumerate(of_plots):
        shape = [*SHAPES][plot % len(SHAPES)]
        boxes, name = np.array(SHAPES[shape], float), f"{shape}{plot}"
        outlines[name] = shapely.union_all(shapely.box(*boxes.T)).simplify(0)
        plants = np.vstack([_recruits(random, boxes, 30, kind) for kind in range(len(species))])
        for year, of_year in zip(years, of_years, strict=True):
            if year >= FIRST_YEAR:
                rows.append(np.c_[plants, np.full((len(plants), 2), (plot, year))])
            plants = _step(random, boxes, plants, of_plot + of_year)
    x, y, size, kind, tag, plot, year = np.vstack(rows).T
    census = {
        "plot": np.array([*outlines])[plot.astype(int)],
        "year": year.astype(int),
        "species": np.array(species)[kind.astype(int)],
        "id": tag.astype(int).astype(str),
        **{"x_m": x, "y_m": y, "area_cm2": np.exp(size)},
    }
    record = pd.DataFrame({"total_mm": total, "summer_mm": total * 5 / 12})
    return Site(pd.DataFrame(census), outlines, record)


def _areas(boxes):
    return (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)


def _recruits(random, boxes, count, kind):
    """Return rows of x, y, ln(area), species and tag."""
    within = boxes[random.choice(len(boxes), count, p=_areas(boxes) / _areas(boxes).sum())]
    places, sizes = random.uniform(within[:, :2], within[:, 2:]), random.normal(1, 0.5, count)
    return np.c_[places, sizes, np.full(count, kind), random.integers(10**12, size=count)]


def _step(random, boxes, plants, effects):
    places, size, kinds, ground = plants[:, :2], plants[:, 2], plants[:, 3], _areas(boxes).sum()
    inside = sum(
        ((erf((box[2:] - places) / SCALE) - erf((box[:2] - places) / SCALE)) / 2).prod(axis=1)
        for box in boxes
    )
    weights = np.exp(size - ((places[:, None] - places) ** 2).sum(axis=2) / SCALE**2)
    np.fill_diagonal(weights, 0)
    weights /= 1e4 * np.pi * SCALE**2 * inside[:, None]
    after = []
    for kind, (on_survival, on_growth, on_recruits) in enumerate(effects):
        own = kinds == kind
        cover = np.exp(size[own]).sum() / (1e4 * ground)
        terms = {"at_0": 1, "size": size[own], "cover": cover**0.5}
        terms["crowding"] = weights[own][:, own].sum(axis=1) ** 0.5
        terms["other_species"] = weights[own][:, ~own].sum(axis=1) ** 0.5
        odds, change = (sum(rate[k] * terms[k] for k in terms) for rate in (SURVIVAL, GROWTH))
        grown = plants[own]
        grown[:, 2] += random.normal(change + on_growth, GROWTH_SD)
        after.append(grown[random.random(own.sum()) < expit(odds + on_survival)])
        density = (
            np.exp(RECRUITMENT["at_0"] + on_recruits) * (cover + 0.001) ** RECRUITMENT["cover"]
        )
        count = random.poisson(random.gamma(1 / CLUMPING, CLUMPING * density * ground))
        after.append(_recruits(random, boxes, count, kind))
    return np.vstack(after)


def true_coefficients(fit, name):
    """Return the truth of each row of `fit.coefficients()` that has an error, by rate and term."""
    rates, truth = fit.species[name].rates, {}
    for rate, known in RATES.items():
        level, rain = known["at_0"], 0
        if rates.rain:  # whose fitted mean and SD are those of the sample
            level += known["rain"] * (rates.rain.mean_mm - RAIN_MEAN) / RAIN_SD * fit.interval**0.5
            rain = known["rain"] * rates.rain.sd_mm / RAIN_SD
        slopes = known | {"rain": rain, "intercept": level}
        truth |= {(rate, k + end): v for k, v in slopes.items() for end in ("", "_small", "_large")}
        for knot, size in enumerate(np.linspace(*rates.knots, 4), 1):
            truth[rate, f"size_{knot}"] = level + known.get("size", 0) * size
    return truth
