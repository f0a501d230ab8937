"""The names that the page gives to a scenario's numbers, and to their tables."""

from abm.scenario.felt import Felt, felt_in
from abm.scenario.schema import Scenario

# What goes before a key whose own words would not say what it belongs to, by its table.
_PREFIXES = {
    **{
        table: table
        for table in ("plot", "runoff", "splash", "browsing", "front", "normal", "drought")
    },
    **{"start": "starting", "second_move": "second move", "pulses": "pulse"},
}
_CENSUS_RATES = "survival", "growth", "recruitment"
_LABELS = {
    "plot.patch": "Seed patch size",
    "climate.cycle_mm": "Rain cycle amplitude",
    "climate.cycle_years": "Rain cycle length",
    "soil.cover": "Cover that draws water",
    "soil.upper_depth": "Upper soil depth",
    "terrain.cell": "Terrain cell size",
    "start.crop": "Starting seed crop",
    "start.depth": "Starting strip width",
    "start.oldest": "Oldest starting age",
    "interactions.grass": "Harm from grass",
    "mortality.sensitivity": "Moisture sensitivity",
    "mortality.juvenile_rate": "Juvenile death rate",
    "mortality.adult_rate": "Adult death rate",
    "recruitment.rate": "Recruitment rate",
    "recruitment.seeds": "Seeds per adult",
    "dispersal.arriving": "Seeds from outside",
    "dispersal.direction": "Dispersal direction",
    "dispersal.concentration": "Directional bias",
    "dispersal.mean_distance": "Dispersal distance",
    "dispersal.log_sd": "Dispersal log SD",
    "dispersal.shape": "Dispersal shape",
    "seed_bank.cohorts": "Years in seed bank",
    "drought_below_mm": "Drought threshold",
    "interval": "Census interval",
    "smallest": "Smallest volume",
    "largest": "Largest volume",
    **{f"{rate}.cover": f"Effect of cover on {rate}" for rate in _CENSUS_RATES},
    **{f"{rate}.plot": f"Effect of plot on {rate}" for rate in _CENSUS_RATES},
    "recruitment.intercept": "Baseline of ln recruits",
    "recruitment.rain": "Effect of rain on recruitment",
    "recruitment.earlier_rain": "Effect of past rain on recruitment",
    "recruitment.clumping": "Extra variance of recruits",
    "recruitment.most": "Most recruits",
    "rain.mean_mm": "Mean rain of the fit",
    "rain.sd_mm": "Rain SD of the fit",
    "rain.before_mm": "Rain before the run",
}
_SEASONS = {Felt.SUMMER: "Summer rain", Felt.WINTER: "Winter rain"}


def label_of(path: tuple[str, ...], scenario: Scenario) -> str:
    """Return the label of the number at `path`, which can be read without its group's heading."""
    group, *table, name = path
    if path == ("climate", "rain_factor"):
        return f"{_SEASONS.get(felt_in(scenario) & (Felt.SUMMER | Felt.WINTER), 'Rain')} multiplier"
    if group in ("zones", "events", "processes"):
        is_plain = group == "processes" and len(scenario.processes) == 1
        return _in_words(name if is_plain else f"{table[0]}: {name}")
    within = path[2:] if group == "species" else path
    words = _in_words(f"{_PREFIXES.get(within[0], '')} {_as_rain(name)}".strip())
    label = _LABELS.get(".".join(within), words)
    return f"{label} ({table[0]})" if group == "species" and len(scenario.species) > 1 else label


def group_of(path: tuple[str, ...], scenario: Scenario) -> str:
    """Return the heading over the slider of the number at `path`."""
    if path[0] != "species":
        return _in_words(" ".join(path[:-1]).removeprefix("processes "))
    table = _in_words(" ".join(path[2:-1]) or "species")
    return f"{table} ({path[1]})" if len(scenario.species) > 1 else table


def _as_rain(name: str) -> str:
    """Say that a depth of water is rain: `summer_sd_mm` becomes `summer_rain_sd`."""
    return name.replace("_sd_mm", "_rain_sd").replace("_mm", "_rain")


def _in_words(key: str) -> str:
    text = " ".join("SD" if word == "sd" else word for word in key.split("_"))
    return text[:1].upper() + text[1:]
