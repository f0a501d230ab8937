"""The daily balance as a driver of shrubs, and climates that stand for futures."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray

import abm
from abm.environment.water.balance import daily_balance
from abm.environment.water.demand import demand_mm
from abm.environment.water.weather import DailyWeather

SUMMER = [5, 6, 7, 8, 9]
EFFECTIVE = ["effective_summer_mm", "effective_winter_mm"]
RECORDED = ["summer_mm", "winter_mm"]


@pytest.fixture(scope="module")
def days():
    date = pd.date_range("2000-10-01", "2012-09-30")
    random = np.random.default_rng(4)
    rain = (random.gamma(0.6, 12, len(date)) * (random.random(len(date)) < 0.1)).round(1)
    warm = (
        17 - 11 * np.cos(2 * np.pi * (date.day_of_year - 15) / 365) + random.normal(0, 2, len(date))
    )
    temperatures = {"tmax_c": (warm + 8).round(1), "tmin_c": (warm - 8).round(1)}
    return pd.DataFrame({"date": date.date, "rain_mm": rain, **temperatures})


@pytest.fixture(scope="module")
def station(days, tmp_path_factory):
    days.to_csv(file := tmp_path_factory.mktemp("station") / "station.csv", index=False)
    return {"climate.file": file, "climate.summer_months": SUMMER, "climate.latitude": 33}


def run(station, name="rabbitbrush", daily=True, out=None, **changes):
    keys = {key.replace("__", "."): value for key, value in changes.items()}
    water = {"soil.water": "daily"} if daily else {}
    return abm.run(name, set=station | water | keys, out=out, figures=False)


def by_year(result):
    return result.years.dropna(subset="record_year").set_index("record_year")


def held(days, factor=1.0, warming=0.0):
    """Return Au and Al by water year, worked out with pandas."""
    date = pd.DatetimeIndex(days.date)
    weather = DailyWeather(date.to_numpy("datetime64[D]"), *days.iloc[:, 1:].to_numpy().T)
    upper, lower = daily_balance(
        factor * weather.rain_mm, demand_mm(weather.warmed(warming), 33)
    ).held_mm
    table = pd.DataFrame(
        {"upper": np.where(date.month.isin(SUMMER), upper, np.nan), "lower": lower}
    )
    return table.groupby(date.year + (date.month > 9)).mean()


def test_effective_and_recorded_rain_have_equal_means_but_differ_by_year(station):
    years = by_year(run(station))
    assert years[EFFECTIVE].mean().tolist() == pytest.approx(years[RECORDED].mean().tolist())
    assert not np.allclose(years[EFFECTIVE], years[RECORDED], rtol=0.05)


def test_a_future_keeps_the_means_and_the_roots_of_the_whole_unaltered_record(station, days):
    usual = run(station)
    future = run(
        station,
        climate__rain_factor=0.8,
        climate__warming=4,
        climate__first_year=2005,
        climate__last_year=2008,
    )
    expected = held(days, 0.8, 4) / held(days).mean() * by_year(usual)[RECORDED].mean().to_numpy()
    assert np.allclose(by_year(future)[EFFECTIVE], expected.loc[2005:2008])
    assert np.allclose(by_year(future)[RECORDED], 0.8 * by_year(usual).loc[2005:2008, RECORDED])
    assert future.plants(0).equals(usual.plants(0))


def test_shrubs_live_by_the_effective_rain_with_nothing_carried_over(station):
    daily = run(
        station, soil__winter_carry_over=0.3, species__rabbitbrush__growth__water_response=1
    )
    table = by_year(daily)[EFFECTIVE].set_axis(RECORDED, axis=1).rename_axis("year").reset_index()
    twin = abm.run(
        "rabbitbrush", weather=table, set={"species.rabbitbrush.growth.water_response": 1}
    )
    assert daily.years.plants.equals(twin.years.plants)
    assert np.allclose(daily.plants().radius, twin.plants().radius, rtol=1e-4)


def test_warming_dries_the_soil_and_moves_no_rain_between_seasons(station):
    by_temperature = {key: value for key, value in station.items() if "months" not in key}
    usual, warm = (by_year(run(by_temperature, climate__warming=degrees)) for degrees in (0, 4))
    assert warm[RECORDED].equals(usual[RECORDED])
    assert (warm.effective_summer_mm < usual.effective_summer_mm).all()


def test_a_projection_applies_each_months_ratio_and_warming(station, days, tmp_path):
    time = xarray.date_range("2000", periods=720, freq="MS", calendar="360_day", use_cftime=True)
    late, wet = time.year >= 2030, np.isin(time.month, SUMMER)
    rain = ("time", 1e-5 * np.where(late & wet, 0.5, 1), {"units": "kg m-2 s-1"})
    heat = ("time", 290 + 3.0 * late, {"units": "K"})
    xarray.Dataset({"pr": rain, "tas": heat}, {"time": time}).to_netcdf(tmp_path / "model.nc")
    usual = by_year(run(station))
    future = by_year(run(station, out=tmp_path / "out", climate__projection=tmp_path / "model.nc"))
    assert np.allclose(future[RECORDED], usual[RECORDED] * [0.5, 1], atol=1e-3)
    factor = np.where(pd.DatetimeIndex(days.date).month.isin(SUMMER), 0.5, 1)
    expected = held(days, factor, 3) / held(days).mean() * usual[RECORDED].mean().to_numpy()
    assert np.allclose(future[EFFECTIVE], expected)
    assert (tmp_path / "out/inputs/model.nc").exists()
    seasonal = run(station, daily=False, years=1, climate__projection=tmp_path / "model.nc")
    assert "warming in climate.projection has no effect" in warnings(seasonal)


def raster(path, values):
    shape = {"width": values.shape[1], "height": len(values), "count": 1, "dtype": "float64"}
    with rasterio.open(path, "w", transform=rasterio.Affine(1, 0, 0, 0, -1, 20), **shape) as file:
        file.write(values, 1)
    return path


def test_a_constant_raster_equals_its_key(station, tmp_path):
    mapped = run(station, soil__rasters__sand=raster(tmp_path / "a.tif", np.full((20, 20), 0.5)))
    assert np.allclose(by_year(mapped)[EFFECTIVE], by_year(run(station, soil__sand=0.5))[EFFECTIVE])
    assert mapped.years.plants.equals(run(station, soil__sand=0.5).years.plants)


def test_each_shrub_gets_the_water_of_its_own_soil_also_when_resumed(station, tmp_path):
    cover = raster(tmp_path / "cover.tif", np.tile(np.repeat([0.1, 0.6], 10), (20, 1)))
    keys = {"soil__rasters__cover": cover, "events__dry": {"kind": "drought", "year": 2}}
    seen = []

    def look(shrubs, year):
        seen.append(year.site_at(np.array([5.0, 15]), np.ones(2)).rain.effective_winter_mm)

    model = abm.Model(run(station, years=0, **keys).scenario, years=12)
    model.add_process(look)
    unbroken = abm.run(model)
    bare, covered = np.transpose(seen)
    assert bare.mean() > 2 * covered.mean()
    assert np.allclose((bare + covered) / 2, by_year(unbroken).effective_winter_mm)
    run(station, years=5, out=tmp_path / "out", **keys)
    cover.unlink()
    resumed = abm.resume(tmp_path / "out", years=12, figures=False)
    assert resumed.plants().equals(unbroken.plants()) and resumed.years.equals(unbroken.years)


def test_a_smooth_raster_is_grouped_into_a_few_classes(station, tmp_path):
    sand = np.linspace(0.4, 0.8, 400).reshape(20, 20)
    result = run(station, years=1, soil__rasters__sand=raster(tmp_path / "a.tif", sand))
    classes = result.field("soil_class").values.ravel()
    assert np.unique(classes).tolist() == list(range(1, 13))
    assert (np.diff(classes[result.field("sand").values.ravel().argsort()]) >= 0).all()


def warnings(result):
    return " ".join(notice.text for notice in result.notices if notice.level == "warning")


def test_a_lower_layer_that_never_wets_passes_on_the_recorded_winters(station, days):
    result = abm.run(
        "rabbitbrush",
        weather=days.assign(rain_mm=days.rain_mm.clip(upper=1.5)),
        set={key: value for key, value in station.items() if key != "climate.file"}
        | {"soil.water": "daily"},
    )
    assert by_year(result).effective_winter_mm.equals(by_year(result).winter_mm)
    assert "recorded winter rain instead" in warnings(result)


@pytest.mark.parametrize(
    ("name", "changes", "warning"),
    [
        ("creosote", {"climate__rain_factor": 0.5}, "creosote cannot feel climate.rain_factor"),
        ("desert-annual", {"climate__warming": 2}, "annual cannot feel climate.warming"),
        ("rabbitbrush", {"climate__warming": 2, "daily": False}, "warming has no effect unless"),
        ("rabbitbrush", {"soil__clay": 0.2, "daily": False}, "soil.clay has no effect unless"),
        ("rabbitbrush", {"soil__sand": 0.3, "soil__clay": 0.3}, "To make them agree all the same"),
        ("creosote", {"climate__warming": 2, "daily": False}, "cannot feel climate.warming"),
        ("rabbitbrush", {"climate__future_years": [2030, 2040]}, "without climate.projection"),
        ("rabbitbrush", {"climate__first_year": 1990}, "uses only 2001"),
    ],
)
def test_a_change_that_does_nothing_is_warned_of(station, name, changes, warning):
    assert warning in warnings(run(station, name, years=1, **changes))


def test_a_change_that_is_felt_brings_no_warning(station):
    changed = run(station, climate__warming=2, climate__rain_factor=0.9)
    assert warnings(changed) == warnings(run(station, daily=False))


def test_bad_input_is_refused_before_any_work(station, days, tmp_path):
    days[["date", "rain_mm"]].to_csv(tmp_path / "rain.csv", index=False)
    for changes, message in [
        ({"climate__latitude": None}, "needs climate.latitude"),
        ({"climate__file": tmp_path / "rain.csv"}, "lacks the highest and lowest temperatures"),
        ({"climate__first_year": 1, "climate__last_year": 10}, "usable years .* are 2001"),
        ({"climate__first_year": 2009, "climate__last_year": 2003}, "leave no year"),
    ]:
        with pytest.raises(abm.ShrublandError, match=message):
            run(station, out=tmp_path / "out", **changes)
    with pytest.raises(abm.ShrublandError, match="needs a daily record"):
        run({})
    assert not (tmp_path / "out").exists()


def test_temperatures_that_cannot_give_a_demand_are_refused(days):
    summers = pd.DatetimeIndex(days.date).month.isin(range(4, 11))
    unmeasured = days.assign(tmax_c=days.tmax_c.where(summers), tmin_c=days.tmin_c.where(summers))
    with pytest.raises(abm.ShrublandError, match="in January, February, March, November, December"):
        abm.water(unmeasured, latitude=33)
    with pytest.raises(abm.ShrublandError, match="Tmax equals Tmin"):
        abm.water(days.assign(tmin_c=days.tmax_c), latitude=33)


def test_an_experiments_notes_do_not_crowd_out_its_warnings(station):
    spans = {f"from_{year}": {"climate.first_year": year} for year in range(2001, 2012)}
    treatments = spans | {"southern": {"climate.latitude": -33}}
    keys = station | {"soil.water": "daily", "years": 12, "plot.width": 2}
    study = {"scenario": "rabbitbrush", "replicates": 1, "set": keys, "treatments": treatments}
    assert "that hemisphere's winter" in warnings(abm.experiment(study, workers=1))
