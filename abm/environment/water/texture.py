"""The water that a soil holds, from its sand, clay and organic matter."""

from abm.core.errors import ShrublandError


def water_limits(sand: float, clay: float, organic_matter: float) -> tuple[float, float]:
    """Return the wilting point W and the field capacity F, in m³ of water per m³ of soil.

    They are the water held at 1,500 and 33 kPa (Saxton and Rawls 2006, equations 1 and 2). Sand
    and clay are fractions by weight, and organic matter is a percentage.
    """
    soil = f"A soil with sand {sand:g} and clay {clay:g}"
    if not (sand >= 0 and clay >= 0 and sand + clay <= 1 + 1e-6):  # rasters round
        raise ShrublandError(
            f"{soil} cannot be. They are fractions that add up to 1 at most, the rest being "
            "silt: write 65% as 0.65."
        )
    s, c, m = sand, clay, organic_matter
    x = -0.024 * s + 0.487 * c + 0.006 * m + 0.005 * s * m - 0.013 * c * m + 0.068 * s * c + 0.031
    y = -0.251 * s + 0.195 * c + 0.011 * m + 0.006 * s * m - 0.027 * c * m + 0.452 * s * c + 0.299
    wilting, capacity = 1.14 * x - 0.02, 1.283 * y**2 + 0.626 * y - 0.015
    if not 0 < wilting < capacity:
        raise ShrublandError(
            f"{soil} is beyond the equations of Saxton and Rawls: they give a wilting point of "
            f"{wilting:.3f} and a field capacity of {capacity:.3f}. Set clay from 0.03 to 0.6."
        )
    return wilting, capacity
