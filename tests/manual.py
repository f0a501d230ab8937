"""The pages of the manual, taken apart, and made-up files for the names that they use."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import shapely
import xarray as xr
from markdown_it import MarkdownIt

from tests import censuses, example_quadrats

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    line: int
    saved_as: str | None  # from a next paragraph that begins "Save that as `NAME`"

    @property
    def commands(self):
        """Its lines, if it is for the shell, whatever language it is marked as."""
        is_shell = self.language in ("sh", "bash", "shell", "console")
        if is_shell or re.match(r"shrubland [a-z-]+\b(?![.\d])", self.text):
            lines = self.text.replace("\\\n", " ").splitlines()
            return [line.strip() for line in lines if line.strip()[:1] not in ("", "#")]
        return []


class Page:
    def __init__(self, text):
        self._tokens = MarkdownIt("commonmark").enable("table").parse(text)
        self._inline = [child for token in self._tokens for child in token.children or []]

    @classmethod
    def at(cls, path):
        return cls(path.read_text(encoding="utf-8"))

    @property
    def blocks(self):
        for at, token in enumerate(self._tokens):
            if token.type in ("fence", "code_block"):
                after = "".join(each.content for each in self._tokens[at + 1 : at + 3])
                saved = re.match(r"Save (?:that|this|it) as `(.+?)`", after)
                yield Block(token.info, token.content, token.map[0] + 1, saved and saved[1])

    @property
    def code_spans(self):
        return [token.content for token in self._inline if token.type == "code_inline"]

    @property
    def links(self):
        for token in self._tokens + self._inline:
            if token.type.startswith("html"):
                yield from re.findall(r'(?:href|src)="(.*?)"', token.content)
            yield from (token.attrs[name] for name in ("href", "src") if name in token.attrs)

    @property
    def anchors(self):
        """As GitHub makes them from the headings."""
        return {
            re.sub(r"[^\w -]", "", self._tokens[at + 1].content.lower()).replace(" ", "-")
            for at, token in enumerate(self._tokens)
            if token.type == "heading_open"
        }


def stock(folder):
    """Put there the files that a reader is supposed to have."""
    random = np.random.default_rng(1)
    shutil.copytree(ROOT / "assets", folder / "assets")

    days = pd.date_range("2001-01-01", "2010-12-31")
    rain = (random.random(len(days)) < 0.15) * random.exponential(4.5, len(days))
    warmth = 10 - 12 * np.cos(2 * np.pi * (days.day_of_year - 15) / 365)
    weather = pd.DataFrame({"rain_mm": rain, "tmean (C)": warmth}, days.rename("date"))
    weather = weather.assign(tmax_c=warmth + 8, tmin_c=warmth - 8)
    weather.round(1).to_csv(folder / "station.csv")

    months = pd.date_range("2015-01-01", "2100-12-01", freq="MS")
    drying = ("time", np.linspace(0.8, 0.6, len(months)), {"units": "mm/day"})
    xr.Dataset({"pr": drying}, {"time": months, "lat": 32.5, "lon": 253.0}).to_netcdf(
        folder / "model.nc"
    )

    x, y, radius = random.uniform([0, 0, 0.1], [20, 20, 0.4], (100, 3)).round(2).T
    pd.DataFrame({"x_m": x, "y_m": y, "radius_m": radius}).to_csv(
        folder / "shrubs.csv", index=False
    )
    east, north = 350_000, 3_800_000
    _shapefile(folder / "crowns.shp", shapely.buffer(shapely.points(east + x, north + y), radius))
    _shapefile(folder / "plot.shp", [shapely.box(east, north, east + 18, north + 18)])

    yearly = pd.DataFrame({"year": range(1991, 2011)})
    yearly.assign(summer_mm=200, winter_mm=120, germinating_mm=30).to_csv(
        folder / "seasons.csv", index=False
    )
    yearly.assign(species="Erodium cicutarium", count=500, area_m2=25).to_csv(
        folder / "winter_annuals.csv", index=False
    )

    censuses.saved(censuses.simulated(), folder / "census.csv")
    example_quadrats.quadrats().to_csv(folder / "quadrats.csv", index=False)
    example_quadrats.monthly_rain().to_csv(folder / "monthly.csv", index=False)


def _shapefile(path, polygons):
    ids = [np.arange(1, len(polygons) + 1)]
    pyogrio.raw.write(
        path, shapely.to_wkb(polygons), ids, ["id"], geometry_type="Polygon", crs="EPSG:32613"
    )
