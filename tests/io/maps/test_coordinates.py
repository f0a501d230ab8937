import numpy as np
import pytest
from pyproj import CRS

from abm.core.errors import ShrublandError
from abm.io.maps.coordinates import WGS84, is_true_to_scale, standard_name, transform, utm_zone


def test_longitude_comes_first_and_the_central_meridian_is_at_500_km():
    x, y = transform(np.array([-105.0]), np.array([0.0]), WGS84, "EPSG:32613")
    np.testing.assert_allclose([x, y], [[500_000], [0]], atol=1e-6)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_points_come_back_and_the_input_is_left_alone(count):
    longitude, latitude = np.full(count, -106.7), np.full(count, 32.6)
    back = transform(*transform(longitude, latitude, WGS84, "EPSG:32613"), "EPSG:32613", WGS84)
    np.testing.assert_allclose(back, [longitude, latitude], rtol=0, atol=1e-11)
    assert (longitude == -106.7).all()


@pytest.mark.parametrize(
    ("place", "zone"), [((-117, 43), 32611), ((134, -25), 32753), ((243, 43), 32611)]
)
def test_utm_zones(place, zone):
    assert utm_zone(*place) == f"EPSG:{zone}"


@pytest.mark.parametrize(
    ("code", "true"), [(32613, True), (32610, False), (3857, False), (2258, False), (4326, False)]
)
def test_only_metres_on_the_ground_are_true_to_scale(code, true):
    assert is_true_to_scale(f"EPSG:{code}", -106.7, 32.6) is true


def test_spellings_of_a_system_get_one_name():
    assert standard_name(CRS(26911).to_wkt("WKT1_ESRI"), "a") == "EPSG:26911"
    assert standard_name("urn:ogc:def:crs:OGC:1.3:CRS84", "a") == WGS84
    assert standard_name('LOCAL_CS["Plot",UNIT["metre",1]]', "a") is None


@pytest.mark.parametrize("crs", ["EPSG:1", "EPSG:5703", "EPSG:4978", "+proj=longlat +a=1"])
def test_a_system_that_is_no_use_for_a_map_is_refused(crs):
    with pytest.raises(ShrublandError, match=r"^plot\.crs.*EPSG:32613"):
        standard_name(crs, "plot.crs")
