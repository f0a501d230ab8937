"""The headers by which the columns of a census are recognised, for each role they can play."""

from abm.io.maps.map_roles import HEADERS, YEAR

# `demography` and `fit` differ here. A height turns the first's areas into volumes, and with them
# the meaning of its class limits, so no header may be added to its list.
_HEIGHT_FOR_CLASSES = ("height", "ht", "h", "plant_height", "canopy_height", "max_height")
_HEIGHT_FOR_FITS = ("height", "ht", "max_height", "max_ht")
ANY_HEIGHT = tuple(dict.fromkeys((*_HEIGHT_FOR_FITS, *_HEIGHT_FOR_CLASSES)))

MAPPED_CENSUS = {
    **{role: headers for role, headers in HEADERS.items() if role != "age"},
    "year": (*YEAR, "census", "date", "census_date"),
    "date": ("date", "census_date", "survey_date", "sample_date", "month", "season"),
    "height": _HEIGHT_FOR_CLASSES,
    "flowering": ("flowering", "flowered", "flowers", "flower", "reproductive"),
}

# A census of sizes has these at both ends of a year, as "height" and "height_next".
_MEASURED_TWICE = {
    "size": ("size", "log_volume", "ln_volume", "log_size"),
    "volume": ("volume", "vol", "canopy_volume"),
    "height": _HEIGHT_FOR_FITS,
    **{role: HEADERS[role] for role in ("width1", "width2", "diameter")},
    "flowers": ("flowers", "n_flowers", "flower_count"),
    "fruits": ("fruits", "n_fruits", "fruit_count"),
    "year": ("year",),
}
_FORMS_BY_DATE = {"": ("{}", "{}_t", "{}_t0"), "_next": ("{}_next", "next_{}", "{}_t1")}

SIZE_CENSUS = {
    **{
        role + date: tuple(form.format(name) for name in names for form in forms)
        for role, names in _MEASURED_TWICE.items()
        for date, forms in _FORMS_BY_DATE.items()
    },
    "survived": (
        *("survived", "survival", "surv"),
        *("survival_t1", "surv_t1", "survives", "alive_next"),
    ),
    "recruit": ("recruit", "seedling", "recruit_t1", "seedling_t1", "is_recruit"),
    "transplant": ("transplant", "transplanted"),
    "crowding": ("crowding", "weighted_density", "density"),
    "group": ("group", "transect", "block", "plot", "site"),
    "window": ("window", "quadrat", "subplot"),
    "site": ("site", "site_id", "site_name", "site_no", "site_code", "study_site", "sitio"),
}
