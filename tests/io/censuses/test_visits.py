"""Surveys from dates, seasons and other labels."""

import numpy as np
import pandas as pd
import pytest

import abm
from tests.mapped_censuses import CLASSES, FLAGS, advice, counts, rates, stand, warnings

CENSUS = stand(years=(2015, 2016, 2017))


def analysed(census, **options):
    return abm.demography(census, **CLASSES | options)


def dated(start, days, form="%Y-%m-%d", census=CENSUS, seed=1):
    """Each row gets one of the `days` after the `start` of its year's survey."""
    first = pd.to_datetime(census["year"].astype(str) + start)
    late = pd.to_timedelta(np.random.default_rng(seed).choice(days, len(census)), "D")
    return census.assign(date=(first + late).dt.strftime(form)).drop(columns="year")


def assert_is_right(result):
    assert result.summary["intervals"] == ["2015-2016", "2016-2017"]
    assert rates(result.summary) == rates(analysed(CENSUS).summary)
    assert not warnings(result)


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d", "%b %Y"]
)
@pytest.mark.parametrize(
    ("start", "days"),
    [("-12-29", [0, 5]), ("-11-15", range(100)), ("-10-20", [0, 150]), ("-03-15", [0, 200])],
)
def test_a_field_season_is_one_census(start, days, form):
    assert_is_right(analysed(dated(start, days, form)))


@pytest.mark.parametrize("header", ["Survey date", "fecha", "date_measured", "Año", "season"])
def test_other_headers_of_time(header):
    assert_is_right(analysed(dated("-12-29", [0, 5]).rename(columns={"date": header})))


def test_a_calendar_year_beside_the_dates_does_not_split_a_survey():
    census = dated("-12-29", [0, 5])
    census["year"] = census["date"].str[:4]
    assert_is_right(analysed(census))
    assert_is_right(analysed(census.assign(month=census["date"].str[5:7]).drop(columns="date")))
    assert_is_right(analysed(census.assign(year=CENSUS["year"])))


def test_a_survey_that_slips_into_january_is_still_a_year_after_the_last():
    dates = {2015: "2015-12-10", 2016: "2017-01-12", 2017: "2017-12-15"}
    assert_is_right(analysed(CENSUS.assign(year=CENSUS["year"].map(dates))))


def test_day_and_month_either_way_round_do_not_make_a_new_year():
    dates = {2015: "06/01/2015", 2016: "06/12/2016", 2017: "06/01/2017"}
    assert_is_right(analysed(CENSUS.assign(year=CENSUS["year"].map(dates))))


@pytest.mark.parametrize(
    "form",
    [
        *("{0}-{2}", "{0}/{2}", "{0}–{1}", "{0}_{1}", "{3}/{2}", "winter {0}-{2}"),
        *("spring {0}", "{0} wet", "Y{0}", "primavera de {0}", "May {0}", "{0}-05"),
    ],
)
def test_labels_of_seasons(form):
    labels = [form.format(y, y + 1, y - 1999, y - 2000) for y in CENSUS["year"]]
    assert_is_right(analysed(CENSUS.assign(year=labels)))


def test_seasons_in_the_headers():
    wide = CENSUS.pivot(index=["tag", "x_m", "y_m"], columns="year", values="diameter_cm")
    assert_is_right(analysed(wide.rename(columns=lambda y: f"diam {y}-{y - 1999} (cm)")))


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ({"year": "{}-04-20"}, {"year": "{}-10-03"}),
        ({"year": "spring {}"}, {"year": "fall {}"}),
        ({"year": "{} wet"}, {"year": "{} dry"}),
        ({"year": "{}", "season": "spring"}, {"year": "{}", "season": "autumn"}),
        ({"year": "{}", "month": "4"}, {"year": "{}", "month": "9"}),
    ],
)
def test_several_visits_in_a_year_are_refused_and_one_season_is_read(usual, other):
    def visits(census, forms):
        return census.assign(**{name: census["year"].map(f.format) for name, f in forms.items()})

    between = CENSUS.query("year < 2017").sample(frac=0.9, random_state=1)
    with pytest.raises(abm.ShrublandError, match="keep the rows of one season"):
        analysed(pd.concat([visits(between, other), visits(CENSUS, usual)]))
    assert_is_right(analysed(visits(CENSUS, usual)))


def test_two_visits_in_one_year_can_be_numbered(shrubland):
    census = stand()
    census["date"] = census.pop("year").map({2015: "2015-04-20", 2016: "2015-10-03"})
    census.assign(round=census["date"].factorize()[0] + 1).to_csv("census.csv", index=False)
    assert "number the visits" in shrubland("demography", "census.csv", *FLAGS).err
    numbered = shrubland("demography", "census.csv", *FLAGS, "--column", "year=round")
    assert counts(numbered.json) == (40, 8, 4)


def test_a_repeated_id_in_a_slow_survey_is_no_second_visit():
    census = dated("-04-15", [0, 60])
    twice = census[:1].assign(date="2015-09-01", diameter_cm=5)
    with pytest.raises(abm.ShrublandError, match="is repeated"):
        analysed(pd.concat([census, twice]))


@pytest.mark.parametrize("times", [("2015-10-20", "2016-03-15"), ("fall 2015", "spring 2016")])
def test_half_a_year_is_not_taken_for_a_whole_one_in_silence(times):
    census = stand()
    census["year"] = census["year"].map(dict(zip((2015, 2016), times, strict=True)))
    assert "different seasons" in warnings(analysed(census))


@pytest.mark.parametrize("form", ["Year {}", "T{}", "2015.{}", "visit_{}"])
def test_labels_of_visits_are_refused_and_the_remedies_work(shrubland, form):
    labelled = CENSUS.assign(year=(CENSUS["year"] - 2014).map(form.format))
    with pytest.raises(abm.ShrublandError, match=r"no year or date.*whole years since the first"):
        analysed(labelled)
    since = analysed(CENSUS.assign(year=CENSUS["year"] - 2015))
    assert counts(since.summary) == counts(analysed(CENSUS).summary)

    labelled.assign(date=dated("-05-01", [0])["date"]).to_csv("a.csv", index=False)
    remedy = advice(shrubland("demography", "a.csv", *FLAGS).err, "--column")
    mended = shrubland("demography", "a.csv", *FLAGS, *remedy).json
    assert rates(mended) == rates(analysed(CENSUS).summary)
