"""Climate models' NetCDF files, as records and as monthly change factors."""

import tracemalloc

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import abm
from abm.core.errors import ShrublandError
from abm.environment.rain.record import RecordClimate
from abm.io.weather.climate_models.change import monthly_change
from abm.io.weather.reader import read_record

IPSL = "pr_mon_IPSL-CM6A-LR_ssp585_r1i1p1f1_g025.nc"
HADGEM = "pr_Amon_HadGEM3-GC31-MM_dcppA-hindcast_s2004-r3i1p1f2_gn_200501-200512.nc"
CANESM = "CanESM2_1950-2100.nc"
SITE = (32.1, -106.9)


def model(calendar="noleap", step="MS", years=2, north=(31, 32, 33), east=(252, 253, 254)):
    """A grid with 1 mm of rain a day, from 2000."""
    time = xr.date_range(
        "2000", str(2000 + years), freq=step, calendar=calendar, use_cftime=True, inclusive="left"
    )
    rain = np.ones((len(time), len(north), len(east)))
    return xr.Dataset(
        {"pr": (("time", "lat", "lon"), rain, {"units": "mm/day"})},
        {"time": time, "lat": list(north), "lon": list(east)},
    )


def dated(days):
    time = ("time", days, {"units": "days since 2000-01-01"})
    return xr.Dataset({"pr": ("time", np.ones(len(days)), {"units": "mm"})}, {"time": time})


@pytest.fixture
def saved(tmp_path):
    def saved(data, **options):
        data.to_netcdf(tmp_path / "model.nc", **options)
        return tmp_path / "model.nc"

    return saved


def annual(file, at=SITE, **options):
    return abm.weather(file, at=at, **options).years.annual_mm.tolist()


def said(notices):
    return " ".join(notice.text for notice in notices)


def change(file, at=SITE, **keys):
    site = {"latitude": at[0], "longitude": at[1]}
    return monthly_change(RecordClimate(file="station.csv", projection=file, **site | keys))


@pytest.mark.parametrize(
    ("name", "at", "year", "mm", "cell"),
    [  # as the data's README gives them
        (IPSL, "32.61,-106.74", 2015, 830.5, "31.5° N, 108° W"),
        (IPSL, "32.61,253.26", 2015, 830.5, "31.5° N, 108° W"),
        (CANESM, "49.25,-123.1", 1950, 820.6, "49.1° N, 123.1° W"),
        (HADGEM, "21,-110", 2005, 371.2, "21.3889° N"),
    ],
)
def test_real_files(shared, shrubland, name, at, year, mm, cell):
    outcome = shrubland("weather", shared / "data/climate-projections" / name, "--at", at, "--json")
    first = outcome.json["years"][0]
    assert (first["year"], first["annual_mm"]) == (year, pytest.approx(mm, abs=0.06))
    assert cell in outcome.err
    assert "biased" in outcome.err


@pytest.mark.parametrize("step", ["D", "MS"])
@pytest.mark.parametrize("calendar", ["standard", "noleap", "all_leap", "360_day", "julian"])
def test_every_month_keeps_its_total_in_every_calendar(saved, calendar, step):
    data = model(calendar, step)
    data.pr[:] = np.random.default_rng(1).exponential(1 / 86_400, data.pr.shape)
    data.pr.attrs["units"] = "kg m-2 s-1"
    days = 1 if step == "D" else data.time.dt.days_in_month
    expected = (data.pr[:, 1, 1] * 86_400 * days).resample(time="MS").sum()
    record = read_record(RecordClimate(file=saved(data), latitude=32, longitude=-107))
    assert len(record.date) == 731
    assert np.isfinite(record.rain_mm).all()
    totals = pd.Series(record.rain_mm, record.date).resample("MS").sum()
    np.testing.assert_allclose(totals, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("units", "step", "mm"),
    [("mm", "MS", 12), ("mm", "D", 365), ("mm d-1", "MS", 365), ("cm/month", "MS", 120)],
)
def test_units_come_from_the_file(saved, units, step, mm):
    data = model(step=step)
    data.pr.attrs["units"] = units
    assert annual(saved(data)) == [mm, mm]


@pytest.mark.parametrize("units", ["", "furlongs", "mm/year"])
def test_an_unknown_unit_is_refused_until_it_is_given(saved, units):
    data = model()
    data.pr.attrs["units"] = units
    with pytest.raises(ShrublandError, match="rain_units"):
        annual(saved(data))
    assert annual(saved(data), rain_units="mm/day") == [365, 365]


def test_a_month_stamped_with_its_end_is_placed_by_its_bounds(saved):
    edges = np.arange(13) * 30.0
    time = {"units": "days since 2000-01-01", "calendar": "360_day", "bounds": "edges"}
    data = xr.Dataset(
        {"pr": ("time", np.ones(12), {"units": "mm/day"})},
        {"time": ("time", edges[1:], time), "edges": (("time", "b"), np.c_[edges[:-1], edges[1:]])},
    )
    assert annual(saved(data), at=None) == [360]


@pytest.mark.parametrize("layout", ["0-360", "±180", "descending", "long names", "2-D", "places"])
def test_the_cell_is_the_nearest_by_an_independent_geodesic(saved, notices, layout):
    north, east = np.arange(-4, 5), np.arange(-5, 6)  # across the equator and Greenwich
    data = model(years=1, north=north, east=east if layout == "±180" else east % 360)
    data.pr[:] = 1 + np.arange(99).reshape(9, 11) / 100
    cells = data.stack(place=("lat", "lon")).reset_index("place")
    north_2d, east_2d = (cells[key].values.reshape(9, 11) for key in ("lat", "lon"))
    curved = data.rename(lat="y", lon="x").drop_vars(["y", "x"])
    forms = {
        "descending": data.sortby("lat", ascending=False).transpose("lon", "time", "lat"),
        "long names": data.rename(lat="latitude", lon="longitude"),
        "2-D": curved.assign_coords(lat=(("y", "x"), north_2d), lon=(("y", "x"), east_2d)),
        "places": cells,
    }
    file = saved(forms.get(layout, data))
    for turns, at in enumerate(np.random.default_rng(2).uniform(-4.4, 4.4, (6, 2))):
        site = np.full((2, 99), at[::-1, None])
        metres = pyproj.Geod(a=6_371_000, f=0).inv(*site, cells.lon.values, cells.lat.values)[2]
        found = annual(file, (at[0], at[1] % 360 if turns % 2 else at[1]))
        assert found == [pytest.approx(365 * (1 + metres.argmin() / 100))]
        assert f" {metres.min() / 1000:.0f} km away" in said(notices)
        notices.clear()


def test_one_place_needs_no_site_but_is_checked_against_one(saved):
    for data in (model().isel(lat=1, lon=1), model().isel(lat=[1], lon=[1])):
        assert annual(saved(data), at=None) == annual(saved(data)) == [365, 365]
        with pytest.raises(ShrublandError, match="does not reach 40° N"):
            annual(saved(data), (40, -107))


@pytest.mark.parametrize(
    ("at", "words"),
    [
        ([], "holds many places. Give the site's with --at"),
        (["--at", "32,107"], "does not reach 32° N, 107° E"),
        (["--at", "36,-107"], "spans latitudes 31 to 33"),
        (["--at", "-107,32"], "look swapped"),
        (["--at", "32"], "such as 32.61,-106.74"),
        (["--at", "32N,107W"], "--at cannot be '32N'"),
        (["--at", "32,-400"], "longitude"),
    ],
)
def test_a_wrong_site_is_refused(saved, shrubland, at, words):
    outcome = shrubland("weather", saved(model()), *at)
    assert outcome.status == 2
    assert words in " ".join(outcome.err.split())


def test_a_site_that_fits_only_when_swapped_is_said_to(saved):
    with pytest.raises(ShrublandError, match="look swapped"):
        annual(saved(model(east=(10, 11, 12))), (11, 32))


def test_a_site_is_not_for_a_stations_record():
    with pytest.raises(ShrublandError, match="is for a single"):
        abm.weather("station.csv", at=SITE)


def test_a_southern_site_has_its_summer_over_new_year(saved):
    years = abm.weather(saved(model(years=3, north=(-31, -32))), at=(-31, -107)).years
    assert years.summer_mm[1] == 30 + 31 + 31 + 28 + 31


def test_negative_rain_is_none_and_fill_values_are_missing(saved):
    data = model(step="D")
    data.pr[:4, 1, 1] = [-0.5, np.nan, 1e20, -9999]
    first = abm.weather(saved(data), at=SITE).years.iloc[0]
    assert (first.annual_mm, first.missing_days) == (361, 3)


def test_a_cell_of_sea_gives_way_to_land_beside_it(saved, notices):
    data = model()
    data.pr[:, 1, 1] = np.nan
    packed = {"pr": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": 32_767}}
    assert annual(saved(data, encoding=packed)) == [365, 365]
    assert "Nearer cells have no values" in said(notices)
    data.pr[:] = np.nan
    with pytest.raises(ShrublandError, match="may be sea"):
        annual(saved(data))


def test_temperatures_split_the_seasons_and_reach_every_real_day(saved):
    data = model("360_day", "D")
    warm = data.time.dt.month.isin([6, 7]) * xr.ones_like(data.pr)
    data["tasmax"] = (283.15 + 20 * warm).assign_attrs(units="K")
    data["tasmin"] = (10 * warm).assign_attrs(units="degC")
    assert abm.weather(saved(data), at=SITE).years.summer_mm.tolist() == [60, 60]
    record = read_record(RecordClimate(file=saved(data), latitude=32, longitude=-107))
    summer = pd.DatetimeIndex(record.date).month.isin([6, 7])
    np.testing.assert_allclose(record.tmax_c, 10 + 20 * summer)
    np.testing.assert_allclose(record.tmin_c, 10 * summer)


def test_a_variable_can_be_named_and_one_member_is_no_obstacle(saved):
    file = saved(model().rename(pr="wet").expand_dims(member=1))
    assert annual(file, column={"rain": "wet", "tmean": "none"}) == [365, 365]
    with pytest.raises(ShrublandError, match="no variable 'damp'"):
        annual(file, column={"rain": "damp"})


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (lambda: model().expand_dims(member=3), "3 values of 'member'"),
        (lambda: model().rename(pr="height"), 'no rain by date, only "height"'),
        (lambda: model().isel(time=0, drop=True), "no rain by date"),
        (lambda: dated([*range(400), 3e7]), "or damaged"),
        (lambda: dated([*range(400), np.nan]), "cannot be read"),
        (lambda: model(step="6h"), "each day or each month"),
        (lambda: model(step="YS", years=5), "each day or each month"),
        (lambda: model().isel(time=[0, 1, 2, 2, 3, 4]), "no date repeated"),
        (lambda: model().assign(pr=model().pr.assign_attrs(units="mm/s")), "unit may be wrong"),
    ],
)
def test_an_unsuitable_file_is_refused(saved, data, words):
    with pytest.raises(ShrublandError, match=words):
        annual(saved(data()))


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_damaged_file_gets_one_error(saved, form):
    file = saved(model(step="D"), format=form)
    whole = file.read_bytes()
    for content in (whole[:20], whole[: len(whole) // 2], b"<html>Sign in</html>"):
        file.write_bytes(content)
        with pytest.raises(ShrublandError, match=r"model\.nc cannot be read as NetCDF"):
            annual(file)


def test_only_one_cell_is_read(saved):
    data = model(years=4, north=np.linspace(20, 40, 200), east=np.linspace(240, 260, 200))
    file = saved(data)
    annual(file)  # so that imports do not count
    tracemalloc.start()
    annual(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.pr.nbytes / 10


def test_a_run_takes_its_rain_from_the_file(saved):
    file, site = saved(model()), {"climate.latitude": 32, "climate.longitude": -107}
    run = abm.run("rabbitbrush", years=2, weather=file, set=site)
    assert run.years.summer_mm.tolist()[1:] == [153, 153]
    with pytest.raises(ShrublandError, match=r"with climate.latitude and climate.longitude"):
        abm.run("rabbitbrush", years=2, weather=file, set={"climate.latitude": 32})


@pytest.mark.parametrize(("step", "calendar"), [("MS", "standard"), ("D", "360_day")])
def test_change_factors_recover_what_was_put_in(saved, notices, step, calendar):
    data = model(calendar, step, years=62, north=[32], east=[253])
    month, year = data.time.dt.month, data.time.dt.year
    late = (year >= 2032) * month * xr.ones_like(data.pr)
    data["pr"] = (1 + late / 10).where(~year.isin([2030, 2031]), 9).assign_attrs(units="mm/day")
    data["tasmax"] = (300 + late).assign_attrs(units="K")
    data["tasmin"] = (40 + 0.9 * late).assign_attrs(units="degF")
    found = change(saved(data))
    np.testing.assert_allclose(found.rain_ratio, 1 + np.arange(1, 13) / 10)
    np.testing.assert_allclose(found.warming_c, 0.75 * np.arange(1, 13))
    assert "from 2000-2029 to 2032-2061" in said(notices)
    data["tas"] = (290 + late / 4).assign_attrs(units="K")
    found = change(saved(data), baseline_years=(2030, 2031), future_years=(2060, 2061))
    np.testing.assert_allclose(found.rain_ratio, (1 + np.arange(1, 13) / 10) / 9)
    np.testing.assert_allclose(found.warming_c, np.arange(1, 13) / 4)


def test_change_factors_of_a_real_file_match_xarray(shared, notices):
    file = shared / "data/climate-projections" / IPSL
    with xr.open_dataset(file) as data:
        rain = data.pr.sel(lat=31.5, lon=252).clip(0)
        periods = (slice("2015", "2044"), slice("2071", "2100"))
        before, after = (rain.sel(time=years).groupby("time.month").mean() for years in periods)
    found = change(file, (32.61, -106.74), rain_units="inches", columns={"rain": "Gauge 2"})
    np.testing.assert_allclose(found.rain_ratio, after / before)
    assert not found.warming_c.any()
    assert "climate.warming" in said(notices)


def test_a_nearly_dry_month_gives_no_wild_ratio(saved, notices):
    data = model(years=60)
    data.pr[0:360:12], data.pr[1:360:12], data.pr[2:360:12] = 0, 1e-6, 0.2
    expected = [12 / 9.200001] * 2 + [4] + [1] * 9
    np.testing.assert_allclose(change(saved(data)).rain_ratio, expected)
    assert "January, February, March." in said(notices)
    data.pr[:360] = 0
    assert change(saved(data)).rain_ratio.tolist() == [1] * 12


@pytest.mark.parametrize(
    ("years", "keys", "words"),
    [
        (1, {}, "runs from 2000 to 2000"),
        (59, {}, "The baseline is now"),
        (60, {"future_years": (2050, 2080)}, "within it"),
        (60, {"baseline_years": (2020, 2010)}, "FIRST, LAST"),
        (60, {"longitude": None}, "climate.longitude"),
    ],
)
def test_a_projection_needs_two_periods_and_a_site(saved, years, keys, words):
    with pytest.raises(ShrublandError, match=words):
        change(saved(model(years=years)), **keys)


def test_a_period_without_a_month_is_refused(saved):
    data = model(years=60)
    data.pr[5:360:12] = np.nan
    with pytest.raises(ShrublandError, match="lacks some months"):
        change(saved(data))
