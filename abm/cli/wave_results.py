"""What `shrubland wave` found, as a summary, as JSON and as files."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from abm.cli import console, running
from abm.cli.results import write_results
from abm.core import notices
from abm.storage.folders import make_room
from abm.theory.waves.invasion import SHIFT, Invasion
from abm.theory.waves.kernel_tails import DRAWS

_OTHER_CUTS = (0.5, 1, 2.5)
_TAILS = {
    "truncated": "flights cut at {cut:g} m",
    "sampled": f"{DRAWS:,} sampled flights for each size",
    "mean": "mean wind and fall speed",
}


@dataclass
class Findings:
    invasion: Invasion
    responses: pd.DataFrame | None = None
    advances: pd.DataFrame | None = None
    replicates: pd.DataFrame | None = None
    band: pd.DataFrame | None = None

    @cached_property
    def tails(self) -> pd.DataFrame:
        """The speed by each treatment of the tail that suits this wave."""
        own, rows = self.invasion, []
        choices: list[tuple[Any, float]] = [("truncated", own.cut * n) for n in _OTHER_CUTS]
        if own.pulled:
            choices += [(tail, own.cut) for tail in own.tails if tail != "truncated"]
        for tail, cut in choices:
            other = own if (tail, cut) == (own.tail, own.cut) else replace(own, tail=tail, cut=cut)
            speed = other.linear_speed.metres_a_year if own.pulled else other.speed
            rows.append((tail, cut if tail == "truncated" else None, speed))
        return pd.DataFrame(rows, columns=["tail", "cut", "speed"])

    @cached_property
    def curve(self) -> pd.DataFrame:
        own = self.invasion
        curve = pd.DataFrame({"crowding": own.crowdings, "lambda": own.growth_rates})
        return curve if self.band is None else curve.join(self.band)

    @cached_property
    def as_json(self) -> dict[str, Any]:
        own = self.invasion
        result: dict[str, Any] = {
            "lambda": own.growth_rate,
            "speed": own.speed,
            "wave": "pulled" if own.pulled else "pushed",
            "steepness": own.linear_speed.steepness if own.pulled else None,
            "tail": own.tail,
            "cut": own.cut if own.tail == "truncated" else None,
            "scale": {change.target: change.factor for change in own.adjustments},
        }
        if own.boosts is not None:
            ordinary = replace(own, boosts=None)
            result["pulses"] = {
                "share_of_years": float((own.boosts != 1).mean()),
                "lambda_without": ordinary.growth_rate,
                "speed_without": ordinary.speed,
            }
        if (replicates := self.replicates) is not None:
            result["bootstrap"] = {
                "replicates": len(replicates),
                "share_pulled": float(replicates["pulled"].mean()),
            } | {name: _spread(replicates[name]) for name in ("lambda", "speed")}
        return result | {name: table.to_dict("records") for name, table in self._tables.items()}

    @property
    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "tails": self.tails,
            "crowding": self.curve,
            "sensitivity": self.responses,
            "resurvey": self.advances,
        }
        return {name: table for name, table in tables.items() if table is not None}

    def add_responses(self) -> None:
        own, rows = self.invasion, []
        with running.progress_bar("Rate") as advance:
            for target in own.targets:
                rows.append((target, *own.responses(target)))
                if own.can_grow and not own.pulled:  # each takes seconds
                    advance(len(rows), len(own.targets))
        self.responses = pd.DataFrame(rows, columns=["rate", "sensitivity", "elasticity"])

    def warn(self) -> None:
        own = self.invasion
        if own.speed <= 0:
            notices.warn(f"The stand does not advance: with no crowding λ = {own.growth_rate:.4f}.")
        elif own.pulled and own.linear_speed.on_bound:
            notices.warn(
                f"The least speed lies at s = {own.linear_speed.steepness:.3g} per m, the end of "
                "the range that this tail allows, so it may be too high. Check that seeds leave "
                "their parents, or try another --tail or --cut."
            )
        if own.mesh.too_coarse:
            notices.warn(
                "Growth varies too little for the finest size bins, which round it. Check "
                "rates.growth_log_sd, and compare with `shrubland run`."
            )

    @staticmethod
    def require_room(out: Path, overwrite: bool) -> None:
        names = product(("crowding", "tails", "bootstrap"), ("csv", "png"))
        make_room([out / f"{name}.{kind}" for name, kind in names], overwrite)

    def write(self, out: Path, overwrite: bool) -> None:
        from abm.viz import wave

        tables = {f"{name}.csv": table for name, table in self._tables.items()}
        figures: dict[str, Callable[[], Any]] = {
            "crowding.png": partial(wave.draw_growth_rates, self.curve),
            "tails.png": partial(wave.draw_tails, self.tails),
        }
        if self.responses is not None and self.invasion.speed:
            figures["sensitivity.png"] = partial(wave.draw_elasticities, self.responses)
        if (replicates := self.replicates) is not None:
            tables["bootstrap.csv"] = replicates
            figures["bootstrap.png"] = partial(
                wave.draw_replicates, replicates, self.invasion.speed
            )
        write_results(out, overwrite, tables, figures)

    def say(self, species: str) -> None:
        own, result = self.invasion, self.as_json
        scaled = "".join(f", {rate} × {factor:g}" for rate, factor in result["scale"].items())
        console.say(f"The wave of {species}{scaled}")
        varying = " (stochastic)" * ("pulses" in result)
        peak = self.curve.iloc[self.curve["lambda"].argmax()]
        rows = {
            f"Growth rate λ{varying}": f"{own.growth_rate:.4f} with no crowding",
            f"Speed{varying}": f"{own.speed:.3g} m a year, with {_tail(own.tail, own.cut)}",
            "Wave": "pulled: λ is greatest with no crowding, so the speed is c*"
            if own.pulled
            else f"pushed: λ is greatest at crowding {peak['crowding']:.3g}, so the wave was "
            "followed through space",
        }
        if not own.can_grow:
            rows["Wave"] = "none: λ is not above 1 at any crowding"
        if pulses := result.get("pulses"):
            rows["Wet years"] = (
                f"{pulses['share_of_years']:.1%} of all; without them λ = "
                f"{pulses['lambda_without']:.4f} and the speed is {pulses['speed_without']:.3g}"
            )
        console.say_rows(rows)
        console.say("λ by crowding" + ", under the mean recruitment" * bool(varying))
        console.say_rows({f"{row[0]:.4g}": f"{row[1]:.4f}" for row in self.curve.to_numpy()[::6]})
        console.say("The speed depends on how the longest flights are treated (m a year)")
        console.say_rows({_tail(*row[:2]): f"{row[2]:.3g}" for row in self.tails.to_numpy()})
        if self.responses is not None:
            console.say(f"Sensitivity (m a year per unit, from adding {SHIFT:g}) and elasticity")
            console.say_rows(
                {
                    rate: f"{slope:>10.3g} " + (f"{share:>8.3f}" if own.speed else "undefined")
                    for rate, slope, share in self.responses.to_numpy()
                }
            )
        if boot := result.get("bootstrap"):
            pulled = f"{boot['share_pulled']:.1%} pulled"
            console.say(f"Bootstrap of {boot['replicates']:,} refits, {pulled}: median (5-95%)")
            console.say_rows(
                {
                    "λ": "{median:.4f} ({q05:.4f} to {q95:.4f})".format(**boot["lambda"]),
                    "speed": "{median:.3g} ({q05:.3g} to {q95:.3g})".format(**boot["speed"]),
                }
            )
        if self.advances is not None:
            _say_advances(self.advances)


def _tail(tail: str, cut: float) -> str:
    return _TAILS[tail].format(cut=cut)


def _spread(values: pd.Series) -> dict[str, float]:
    low, median, high = values.quantile([0.05, 0.5, 0.95])
    return {"mean": float(values.mean()), "q05": low, "median": median, "q95": high}


def _say_advances(advances: pd.DataFrame) -> None:
    console.say("The furthest occupied quadrat")
    console.say_rows(
        {
            row["transect"]: f"moved {row['advance']:g} m in {row['years']:g} years, against "
            f"{row['predicted']:.2g} m predicted; quadrats are {row['spacing']:g} m apart"
            for row in advances.to_dict("records")
        }
    )
    if (advances["predicted"].abs() < advances["spacing"]).all():
        console.say(
            "The prediction is under one spacing, so the survey can only exclude fast spread."
        )
