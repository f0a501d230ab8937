"""report.html of a forecast, and of a hindcast. Each opens with the verdict."""

from collections.abc import Callable, Sequence

import pandas as pd

from abm.analysis.forecasting import wording
from abm.analysis.forecasting.wording import Summary
from abm.core.errors import as_flag
from abm.core.notices import Notice, warnings_first
from abm.core.wording import counted
from abm.viz.forecasts import MOST_FANS, MOST_MAPS, MOST_SPECIES
from abm.viz.reports import page
from abm.viz.reports.page import Html, Section

Pictures = Callable[[str], bytes]  # a figure's PNG, from its name

_CAPTIONS = {
    "site": "Each species' mean over the forecast's plots, as observed and as forecast",
    "survival": "The starting plants, to scale but for the smallest, and their chance of surviving",
    "cover": "Cover in each plot: recent surveys, then the model's median and 90% of its members",
    "plants": "The same for the number of plants. forecast.csv also has the pooled forecast",
    "skill": "Skill is the share of persistence's error (CRPS) that a forecast avoids, so above 0 "
    "is better. Bars are 95% bounds from resampling years and plots, given three years or more",
    "calibration": "Honest forecasts lie on the diagonal. Below it, intervals are too narrow and "
    "chances of surviving too high",
}
_FITTED = {
    "steps": "Steps",
    "plots": "Plots",
    "plants": "Fates followed",
    "deaths": "Deaths",
    "recruits": "Recruits",
    "crowding_scale": "Scale of crowding (m)",
    "largest_area": "Bound on size (cm²)",
}
_BOUNDS = (
    "Sizes and recruits are kept near those seen, and cover within the plot. The share is of "
    "survivors' steps for sizes, and otherwise of plots' steps. A high one shapes the forecast."
)
_MODEL = (
    "Each species has its own fit. Survival and growth follow a plant's size, its neighbours, the "
    "plot and the year; recruits follow the species' cover. Each member draws its own "
    "coefficients, years and fates. The future is assumed to work as the fitted years did, with no "
    "new grazing, fire or species. coefficients.csv has the estimates."
)


def forecast_report(summary: Summary, notices: Sequence[Notice], pictures: Pictures) -> str:
    """Return the page of a forecast."""
    head, *rows = wording.outlook_rows(summary)
    plots = len(summary["plots"])
    site = [page.paragraph(wording.forecast_lead(summary)), page.table(rows, head)]
    site += _figure("site", pictures, len(rows), MOST_SPECIES, "species")
    fans = [
        part
        for measure in ("cover", "plants") * (plots > 1)
        for part in _figure(measure, pictures, summary["cases"], MOST_FANS, "plots' species")
    ]
    sections = [
        Section("The site", site),
        Section(
            "Which plants will survive", _figure("survival", pictures, plots, MOST_MAPS, "plots")
        ),
        Section("Each plot", fans),
    ]
    return _document(f"forecast to {summary['years'][-1]}", summary, notices, sections)


def hindcast_report(summary: Summary, notices: Sequence[Notice], pictures: Pictures) -> str:
    """Return the page of a hindcast."""
    head, *rows = wording.skill_rows(summary)
    drawn = len({row[0] for row in rows}), MOST_SPECIES, "species"
    skill = [page.paragraph(wording.skill_lead(summary)), page.table(rows, head)]
    survival = [
        [one["species"], str(one["horizon"]), one["method"].replace("_", " "), f"{one['cases']:,}"]
        + [wording.fixed(one[score], ".3f") for score in ("brier", "auc")]
        for one in sorted(
            summary["survival_scores"], key=lambda one: (one["species"], one["horizon"])
        )
    ]
    fates = page.table(survival, ["Species", "Years ahead", "Method", "Plants", "Brier", "AUC"])
    sections = [
        Section("Skill", [*skill, *_figure("skill", pictures, *drawn)]),
        Section("Calibration", _figure("calibration", pictures, *drawn)),
        Section("Survival", [page.folded("Scores: a low Brier and a high AUC are good", fates)]),
    ]
    return _document(f"hindcast from {summary['fit_until']}", summary, notices, sections)


def _bounds(summary: Summary) -> Section:
    shares = pd.DataFrame(summary["bounded"]).pivot(
        index="species", columns="bound", values="share"
    )
    rows = [[name, *(f"{share:.2%}" for share in row)] for name, *row in shares.itertuples()]
    table = page.table(rows, ["Species", *shares.columns.str.capitalize()])
    return Section("How often bounds acted", [page.paragraph(_BOUNDS), table])


def _figure(name: str, pictures: Pictures, count: int, most: int, noun: str) -> list[Html]:
    """Return a figure under its caption, which says so if only `most` of `count` are drawn."""
    capped = f" Only {most} of the {count:,} {noun} are drawn; the tables have all." * (
        count > most
    )
    caption = _CAPTIONS[name]
    return [page.paragraph(f"{caption}.{capped}"), page.pictures({caption: pictures(name)}, True)]


def _document(
    title: str, summary: Summary, notices: Sequence[Notice], sections: Sequence[Section]
) -> str:
    """Return a page of the verdict and warnings, then the `sections`, the fit and the notes."""
    verdict, *details = summary["verdict"]["sentences"]
    trust = [page.paragraph(text) for text in (wording.rain_sentence(summary), *details)]
    notes: list[Html] = []
    for notice in warnings_first(dict.fromkeys(notices)):
        text = page.paragraph(f"{notice.level.title()}: {notice.worded(as_flag)}", notice.level)
        (trust if notice.level == "warning" else notes).append(text)
    steps = counted(summary["fitted_steps"], "step")
    steps += f" of {counted(summary['interval_years'], 'year')}, up to {summary['fit_until']}"
    facts = {
        "Fitted": steps + ", and again at each start" * summary.get("refit", False),
        "Members": f"{summary['members']:,}, with seed {summary['seed']}",
    }
    head = ["Species", *_FITTED.values()]
    rows = [
        [name, *(wording.rounded(fit[key]) for key in _FITTED)]
        for name, fit in summary["species"].items()
    ]
    fitted = [page.paragraph(_MODEL), page.table(facts.items()), page.table(rows, head)]
    opening, closing = Section("How far to trust it", trust), Section("What was fitted", fitted)
    return page.document(
        f"Shrubland: {title}",
        verdict,
        [opening, *sections, _bounds(summary), closing, Section("Notes", notes)],
    )
