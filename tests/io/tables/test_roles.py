import pandas as pd
import pytest

from abm import ShrublandError
from abm.core.notices import readings
from abm.io.tables import read_table
from abm.io.tables.roles import ColumnRoles

USUAL = {"id": ("id", "tag"), "rain": ("rain",)}
TABLE = read_table(pd.DataFrame({"Tag": [1], "Rain (in)": [2], "a+": [3], "a-": [4], "none": [5]}))


@pytest.mark.parametrize(
    ("named", "header"),
    [({}, "Tag"), ({"id": "rain"}, "Rain (in)"), ({"id": "a-"}, "a-"), ({"id": "None"}, None)],
)
def test_the_users_choice_comes_before_the_usual_headers(named, header):
    assert getattr(ColumnRoles(USUAL, named).find(TABLE, "id"), "header", None) == header


def test_a_choice_that_cannot_be_met_is_refused_with_those_that_can():
    with pytest.raises(ShrublandError, match=r'no column "label".*"Tag", "Rain \(in\)"'):
        ColumnRoles(USUAL, {"id": "label"}).find(TABLE, "id")
    with pytest.raises(ShrublandError, match="the roles are id, rain"):
        ColumnRoles(USUAL, {"tag": "Tag"})
    with pytest.raises(ShrublandError, match=r'column={"id": HEADER}'):
        ColumnRoles(USUAL, {"id": "none"}).require(TABLE, "id")


def test_the_report_gives_each_column_as_used_or_ignored(notices):
    roles = ColumnRoles(USUAL)
    roles.use("rain", roles.require(TABLE, "rain"), "inches")
    roles.report(TABLE)
    assert notices[0].text.endswith(
        'read 1 row, with rain from "Rain (in)" in inches. Ignored "Tag", "a+", "a-", "none".'
    )
    ((reading,),) = readings(notices * 2).values()
    assert reading["columns"] == {"rain": {"header": "Rain (in)", "unit": "inches"}}
    assert reading["ignored"] == ["Tag", "a+", "a-", "none"]
