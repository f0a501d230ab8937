"""The answer of an experiment with a control: which plan gives the most cover, and at what cost."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.core.wording import counted
from abm.experiments.study import TextTable
from abm.experiments.sweep.contrasts import Contrasts, paired
from abm.experiments.sweep.design import TREATMENT
from abm.experiments.sweep.tables import SweepRuns
from abm.experiments.sweep.wording import chance_in_words, labels_in_words

_TOGETHER = "all shrubs"
_MOST_VERDICTS = 4  # more than these are counted, and not told one by one

Row = dict[str, Any]  # of summary.csv, with its `name` and `point`, and for a plan its contrast


@dataclass(frozen=True)
class Comparison:
    """The control and the plans, for one species at one set of swept values."""

    setting: str
    control: Row
    plans: list[Row]
    covers: np.ndarray  # final cover, by point and replicate
    is_total: bool = False  # of several species

    @property
    def ranked(self) -> list[Row]:
        """The plans that could be compared, the greatest gain first, and of equals the cheaper."""
        compared = [plan for plan in self.plans if plan["pairs"]]
        return sorted(compared, key=lambda plan: (-plan["difference"], plan.get("cost", 0)))

    @property
    def winners(self) -> list[Row]:
        """Those that beat the control: beyond their interval, if they have one."""
        return [one for one in self.ranked if one["low" if one["pairs"] > 1 else "difference"] > 0]

    @property
    def cheapest(self) -> Row | None:
        priced = [plan for plan in self.winners if not math.isnan(plan["cost_per_point"])]
        return min(priced, key=lambda plan: plan["cost_per_point"], default=None)

    @property
    def chances(self) -> set[float | None]:
        return {row.get("target_chance") for row in (self.control, *self.plans)}

    @property
    def margin(self) -> Row | None:
        """The best plan minus the runner-up, paired, if there is one."""
        if len(self.ranked) < 2:
            return None
        first, second = (self.covers[plan["point"]] for plan in self.ranked[:2])
        return paired(first - second)._asdict()


def comparisons(runs: SweepRuns, means: pd.DataFrame, found: Contrasts) -> list[Comparison]:
    """Return a comparison for each point of the control and each species."""
    design, places = (
        runs.design,
        dict.fromkeys(zip(runs.point, runs.labels["species"], strict=True)),
    )
    summary = dict(zip(places, means.to_dict("records"), strict=True))

    def row_at(point: int, species: str, setting: dict[str, Any]) -> Row:
        own = {key: at for key, at in design.points[point].labels.items() if key not in setting}
        row = summary.get((point, species)) or {  # a species that this plan lacks
            key: pd.Series(values[point]).mean()
            for (name, key), values in found.values.items()
            if name == species
        }
        return row | {"point": point, "name": labels_in_words(own, design.keys)}

    gains = found.table.assign(treated=found.treated, control=found.control)
    gains, made = gains[gains["measure"] == "final_cover"], []
    columns = ["difference", "low", "high", "pairs", "cost_per_point", "replicates_to_settle"]
    several = gains["species"].nunique() > 1
    covering = [name for name in gains["species"].unique() if _has_cover(found, name)]
    # The species that the plans do most for comes first.
    for species in gains.sort_values("difference", ascending=False)["species"].unique():
        for place, rows in gains[gains["species"] == species].groupby("control"):
            swept = {key: at for key, at in design.points[place].labels.items() if key != TREATMENT}
            contrasts = zip(
                rows["treated"], rows[columns].astype(float).to_dict("records"), strict=True
            )
            plans = [row_at(point, species, swept) | gain for point, gain in contrasts]
            setting = labels_in_words(
                ({"species": species} if several else {}) | swept, design.keys
            )
            covers = found.values[species, "final_cover"]
            made.append(Comparison(setting, row_at(place, species, swept), plans, covers))
    if len(covering) < 2:
        return made
    alike: dict[int, list[Comparison]] = {}
    for one in made:
        alike.setdefault(one.control["point"], []).append(one)
    return [_of_all_shrubs(group, runs, found, covering) for group in alike.values()] + made


def _has_cover(found: Contrasts, species: str) -> bool:
    return bool(np.nansum(found.values[species, "final_cover"]))


def _of_all_shrubs(
    each: list[Comparison], runs: SweepRuns, found: Contrasts, species: list[str]
) -> Comparison:
    """Return one comparison of summed cover, from those of each species with one control."""
    totals = {
        measure: np.sum([found.values[name, measure] for name in species], axis=0)
        for measure in ("final_cover", "final_planted_alive")
        if measure in runs.measures
    }
    covers, control = totals["final_cover"], each[0].control

    def summed(row: Row) -> Row:
        means = {name: pd.Series(values[row["point"]]).mean() for name, values in totals.items()}
        return {key: row[key] for key in ("point", "name", "cost") if key in row} | means

    plans = []
    for plan in {plan["point"]: plan for one in each for plan in one.plans}.values():
        gain = paired(covers[plan["point"]] - covers[control["point"]])._asdict()
        added = plan.get("cost", math.nan) - control.get("cost", math.nan)
        price = added / (100 * gain["difference"]) if gain["difference"] > 0 else math.nan
        plans.append(
            summed(plan) | {key: float(gain[key]) for key in gain} | {"cost_per_point": price}
        )
    labels = runs.design.points[control["point"]].labels | {TREATMENT: _TOGETHER}
    return Comparison(
        labels_in_words(labels, runs.design.keys), summed(control), plans, covers, True
    )


def verdicts(every: list[Comparison], target: float | None) -> list[str]:
    """Return the answer in words, as a few short paragraphs. Several shrubs count together."""
    every = [one for one in every if one.is_total] or every
    if len(every) > _MOST_VERDICTS:
        texts = [_tally(every)]
    else:
        texts = [(f"For {one.setting}: " if one.setting else "") + _verdict(one) for one in every]
    for chance, words in {1: "Every plan always reaches", 0: "No plan ever reaches"}.items():
        alike = [one.setting for one in every if one.chances == {chance}]
        if target and alike:
            where = "; ".join(alike) if len(alike) < _MOST_VERDICTS else f"{len(alike):,} settings"
            texts.append(
                f"{words} the target of {100 * target:g}% cover, the control included"
                + (f", for {where}" if len(alike) < len(every) else "")
                + ", so the target does not tell them apart."
            )
    return texts


def _verdict(one: Comparison) -> str:
    if not one.ranked:
        return "No plan can be compared with the control, since too many runs failed."
    best, control = one.ranked[0], f'the control, "{one.control["name"]}"'
    gain = f"{_points(best)} points"
    if not one.winners:
        is_open = best["difference"] > 0
        return (
            f"No plan {'clearly ' * is_open}beats {control}, which ends with "
            f'{_percent(one.control)} cover. The nearest is "{best["name"]}", at {gain}'
            + (f"; {_to_settle(best)}." if is_open else ".")
        )
    text = (
        f'"{best["name"]}" gives the most cover, {_percent(best)}, a gain of {gain} over {control}'
    )
    if cheapest := one.cheapest:
        who = "it is also" if cheapest is best else f'"{cheapest["name"]}" is'
        among = " of the plans that clearly gain" * (len(one.winners) < len(one.ranked))
        price = _amount(cheapest["cost_per_point"])
        text += f"; {who} the cheapest{among}, at a cost of {price} for each point"
    if best["pairs"] < 2:
        return f"{text}. One replicate cannot tell that from chance: raise replicates."
    if best is not one.winners[0]:
        text += f'. The gain of "{best["name"]}" could be chance; {_to_settle(best)}'
    if (margin := one.margin) and not margin["low"] > 0:
        text += (
            f'. "{best["name"]}" cannot be told from the runner-up, "{one.ranked[1]["name"]}", at '
            f"{_points(margin)} points; {_to_settle(margin)}"
        )
    return f"{text}."


def _tally(every: list[Comparison]) -> str:
    def often(plans: list[Row]) -> str:
        counts = Counter(plan["name"] for plan in plans).most_common()
        return ", ".join(f'"{name}" in {count:,}' for name, count in counts)

    won = [one for one in every if one.winners]
    cheapest = [plan for one in won if (plan := one.cheapest)]
    margins = [margin for one in won if (margin := one.margin) and not margin["low"] > 0]
    needed = np.fmax.reduce([math.nan, *(margin["replicates_to_settle"] for margin in margins)])
    parts = {
        f"the most cover comes from {often([one.ranked[0] for one in won])}": won,
        f"the cheapest for each point is {often(cheapest)}": cheapest,
        f"no plan clearly beats the control in {len(every) - len(won):,}": len(won) < len(every),
        f"the best cannot be told from the runner-up in {len(margins):,}": margins,
        f"settling those would take up to {needed:,.0f} replicates": needed > 0,
    }
    found = "; ".join(part for part, holds in parts.items() if holds)
    return f"Of {counted(len(every), 'setting')}, {found}."


def decision_table(every: list[Comparison], target: float | None) -> TextTable:
    """Return a row for the control and each plan at each setting, without the empty columns."""
    rows = [
        {
            "Setting": one.setting if row is one.control else "",
            "Plan": row["name"] + " (control)" * (row is one.control),
            "Final cover": _percent(row),
            "Gain, points (95%)": _points(row),
            f"Chance of {100 * (target or 0):g}% cover": (
                chance_in_words(row, "target_chance") if "target_chance" in row else ""
            ),
            "Cost": _amount(row.get("cost", math.nan)),
            "Cost a point": _amount(row.get("cost_per_point", math.nan)),
            "Planted, alive": _amount(row.get("final_planted_alive", math.nan)),
        }
        for one in every
        for row in (one.control, *one.plans)
    ]
    columns = [column for column in rows[0] if any(row[column] for row in rows)]
    return TextTable("The plans", columns, [[row[column] for column in columns] for row in rows])


def _to_settle(gap: Row) -> str:
    if math.isnan(needed := gap["replicates_to_settle"]):
        return "more replicates are unlikely to settle it"
    return f"about {needed:,.0f} replicates would settle it"


def _points(gap: Row) -> str:
    """Word a difference of cover in points, as in "+2.3 (1.9 to 2.7)"."""
    mean, low, high = (100 * gap.get(key, math.nan) for key in ("difference", "low", "high"))
    if math.isnan(mean):
        return ""
    nearest = min(filter(None, map(abs, (mean, low, high))), default=1)  # must not round to 0
    form = ".1f" if nearest >= 0.1 else ".2f" if nearest >= 0.01 else ".3f"
    return f"{mean:+{form}}" + ("" if math.isnan(low) else f" ({low:{form}} to {high:{form}})")


def _percent(row: Row) -> str:
    return "failed" if math.isnan(cover := row["final_cover"]) else f"{cover:.1%}"


def _amount(value: float) -> str:
    return "" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
