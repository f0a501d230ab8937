"""The page's two pictures, drawn at the size of their boxes. Margins are fixed, for speed."""

from dataclasses import dataclass

from matplotlib.axes import Axes

from abm.browser.reused_figure import ReusedFigure, Size
from abm.browser.scene import Scene
from abm.viz import style
from abm.viz.distributions import draw_ages, draw_sizes
from abm.viz.maps.legend import LEGEND_WIDTH
from abm.viz.maps.stand import draw_map, root_reaches
from abm.viz.seed_bank import draw_cohort_ages, draw_seed_totals
from abm.viz.series import draw_counts

_NARROW_LEGEND = 1.8  # inches; enough unless it names species or explains a density image
_WIDEST_IN_DETAIL = 50  # m


@dataclass(frozen=True)
class DisplayOptions:
    """How the user has chosen to see the stand, and the sizes of the page's boxes."""

    colour_by: str = "stage"
    layers: tuple[str, ...] = ("cells", "seeds")
    map_size: Size = (700, 600)
    charts_size: Size = (350, 690)
    pixel_ratio: float = 1  # the screen's pixels to each of the page's


def draw_scene(
    scene: Scene,
    display: DisplayOptions,
    picked: int | None,
    ax: Axes | None = None,
    title: str = "",
) -> Axes:
    """Draw the map of a scene, with the picked plant and its neighbours ringed."""
    near = scene.neighbours(picked)["id"].tolist()
    return draw_map(
        scene.plants,
        scene.plot,
        scene.scenario.weighted_cells,
        ax,
        title,
        colour_by=display.colour_by,
        layers=display.layers,
        dead=scene.dead,
        seeds=scene.seeds,
        picked=picked if len(scene.plant(picked)) else None,
        near=near,
        reach=root_reaches(scene.scenario),
        columns=scene.columns,
        field=None if "seeds" in display.layers and len(scene.seeds) else scene.field,
    )


class Pictures:
    """Draws one tab's map and charts as PNGs."""

    def __init__(self) -> None:
        self._map, self._charts = ReusedFigure(1), ReusedFigure(3)

    @style.styled
    def map(self, scene: Scene, display: DisplayOptions, picked: int | None) -> bytes:
        width, height = self._map.resize(display.map_size, display.pixel_ratio)
        digits = len(f"{abs(scene.plot.origin[1]) + scene.plot.height:4.0f}")
        wide = max(scene.plot.width, scene.plot.height) > _WIDEST_IN_DETAIL
        beside = (
            LEGEND_WIDTH
            if wide or scene.field is not None or display.colour_by in ("species", *scene.columns)
            else _NARROW_LEGEND
        )
        ax = self._map.cleared_axes(0, 0.38 + 0.09 * digits, 0.55, width - beside, height - 0.1)
        draw_scene(scene, display, picked, ax)
        return self._map.png()

    def place_at(self, across: float, down: float) -> tuple[float, float]:
        """Return the map's coordinates at these shares of the picture's width and height."""
        figure = self._map.figure
        x, y = (figure.transFigure - figure.axes[0].transData).transform((across, 1 - down))
        return x, y

    @style.styled
    def charts(self, scene: Scene, display: DisplayOptions) -> bytes:
        """Draw counts through time, above ages and sizes."""
        figure, species = self._charts, list(scene.scenario.species)
        width, height = figure.resize(display.charts_size, display.pixel_ratio)
        seeds = 0 if scene.scenario.shrubs else scene.years["seeds"].max() / scene.plot.area
        left = 0.45 + 0.085 * len(f"{max(scene.years['plants'].max(), seeds):3,.0f}")
        below = 0.62  # inches, for axis labels
        legends = 0.72 if len(species) == 1 else min(0.8 + 0.17 * len(species), height / 3)
        row, right = (height - 3 * below - legends) / 4.2, width - 0.72
        ages_from = 2 * below + row
        counts_from = ages_from + row + below
        draw_counts(scene.years, figure.cleared_axes(0, left, counts_from, right, height - legends))
        if not scene.scenario.shrubs:  # annuals have no ages or sizes, but their seeds have ages
            draw_seed_totals(
                scene.years,
                scene.plot.area,
                figure.cleared_axes(1, left, ages_from, right, ages_from + row),
                legend=False,
            )
            draw_cohort_ages(
                scene.seeds,
                scene.plot.area,
                figure.cleared_axes(2, left, below, right, below + row),
            )
            return figure.png()
        for panel, draw, bottom in ((1, draw_ages, ages_from), (2, draw_sizes, below)):
            ax = figure.cleared_axes(panel, left, bottom, right, bottom + row)
            if legend := draw(scene.plants, ax, species=species).get_legend():
                legend.remove()  # that of the counts has the same colours
        return figure.png()
