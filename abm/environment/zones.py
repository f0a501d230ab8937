"""Ground that differs across the plot, in its soil, run-on water, grass or drought.

Zones are our own addition to the published models, whose plots are uniform.
"""

from pathlib import Path

import shapely

from abm.core.parameters import Parameters, check, parameter, setting
from abm.environment.soil import Soil


class Area(Parameters):
    """Part of the plot, given by its corners or by a file. With neither, it is the whole plot."""

    polygon: tuple[tuple[float, float], ...] | None = setting(
        None, "Corners, in the map's coordinates; unset, the whole plot", min_length=3
    )
    boundary: Path | None = setting(None, "File of the outline, in place of corners")
    boundary_columns: dict[str, str] = setting({}, "The header for a role in that file")
    cost: float | None = setting(
        None, "In any one currency: of an event each time it happens, or of a zone once", ge=0
    )

    @check
    def _is_one_shape(self) -> None:
        if self.polygon and self.boundary:
            raise ValueError("give polygon or boundary, not both")
        if self.polygon and not shapely.Polygon(self.polygon).is_valid:
            raise ValueError("the polygon crosses itself or has no area. List its corners in order")


class Zone(Area):
    """Part of the plot with its own soil, water or fence; where zones overlap, the later holds."""

    run_on: float = parameter(
        1.0,
        "Water that the ground gets, as a multiple of the rain",
        origin="assumed",
        usual=(0.5, 3),
        ge=0,
        le=100,
    )
    wilting_point: float | None = setting(None, "Unset, that of [soil]", ge=1e-6, lt=1)
    field_capacity: float | None = setting(None, "Unset, that of [soil]", gt=0, le=1)
    summer_retention: float | None = setting(None, "Unset, that of [soil]", ge=0, le=1)
    grass_cover: float | None = setting(None, "Unset, that of [soil]", ge=0, le=1)

    fenced: bool | None = setting(None, "Whether livestock are kept out; false opens a gap")

    @property
    def is_only_a_fence(self) -> bool:
        """Whether it leaves the soil and water of any zone beneath it as they are."""
        return self.fenced is not None and self.run_on == 1 and not self.soil_values

    def soil_within(self, soil: Soil) -> Soil:
        """Return the plot's `soil`, with the values that this zone sets in place of its own."""
        return soil.model_copy(update=self.soil_values)

    @property
    def soil_values(self) -> dict[str, float]:
        """The keys of `[soil]` that this zone sets."""
        return self.model_dump(include=set(Soil.model_fields), exclude_none=True)
