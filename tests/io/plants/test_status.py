"""Dead plants are left out however a sheet marks them, and nothing else is."""

import numpy as np
import pandas as pd
import pytest

from abm.io.plants.plant_roles import PLANT_ROLES
from abm.io.plants.status import read_status
from abm.io.tables import read_table
from abm.io.tables.roles import ColumnRoles
from tests.field_maps import advice, in_a_row, start_from


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("condition", "good|standing dead|fair"),
        ("Fate", "survived|died|new"),
        ("State", "Alive|DEAD|"),
        ("Live/Dead", "L|D|L"),
        ("LiveDead", "live|dead|live"),
        ("L/D", "l|d|l"),
        ("plantStatus", "Live|Dead, broken bole|Live, insect damaged"),
        ("status", "A|D|A"),
        ("status", "|D|"),
        ("status", "half dead|dead (drought)|top dead, resprouting"),
        ("status", "90% dead|100% dead|not dead"),
        ("status", "present|gone|dormant"),
        ("status", "alive|not alive|alive"),
        ("Status (1=alive, 2=dead)", "1|2|1"),
        ("Status (0 = live 1 = dead)", "0|1|0"),
        ("Estado", "vivo|muerto en pie|viva"),
        ("estado", "V|M|V"),
        ("État", "vivant|mort|vivant"),
        ("Zustand", "lebend|abgestorben|lebend"),
        ("Alive?", "Y|N|Y"),
        ("Alive (Y/N)", "yes|no|"),
        ("is_alive", "TRUE|FALSE|TRUE"),
        ("vivo", "sí|no|sí"),
        ("survived", "1|0|1"),
        ("live", "100|0|40"),
        ("mortality", "0|1|0"),
        ("isDead", "false|true|false"),
        ("dead", "|x|"),
        ("dead (%)", "1|100|0"),
        ("health", "healthy|dead|stressed"),
        ("stage", "adult|dead|seedling"),
        ("diameter_cm", "30|dead|40"),
    ],
)
def test_the_second_plant_is_dead(tmp_path, header, cells):
    rows = [f'"{cell}"' for cell in cells.split("|")]
    read = start_from(in_a_row(tmp_path, f'"{header}"', *rows))
    assert (read.x, read.warnings, read.columns["status"]) == ([1, 3], [], header)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("state", "NM|AZ|NM"),
        ("status", "native|exotic|native"),
        ("status", "1|1|1"),
        ("condition", "good|poor|dying"),
        ("dead_branches", "0|1|0"),
        ("percent dead", "0|1|50"),
        ("flowering_status", "0|1|0"),
        ("notes", "next to dead yucca|some dead branches|"),
        ("vigor", "1|2|3"),
        ("locality", "Death Valley|Dead Horse Wash|Baker"),
        ("dead_pct", "10|0|90"),
        ("max.ht.dead", "48||87"),
        ("dead height (cm)", "10|0|40"),
        ("mortality risk", "0.1|0|0.4"),
        ("tot", "0|1|0"),
        ("flag colour", "red|red|blue"),
        ("d", "0|1|0"),
    ],
)
def test_other_columns_kill_nothing_and_raise_no_alarm(tmp_path, header, cells):
    read = start_from(in_a_row(tmp_path, header, *cells.split("|")))
    assert (read.x, read.warnings) == ([1, 2, 3], [])


@pytest.mark.parametrize(
    ("header", "cells", "at_first", "after_each_remedy"),
    [
        ("status", "1|0|1", [1, 3], [[1, 3], [2], [1, 2, 3]]),
        ("status", "1|2|1", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("Cond.", "A|B|C|D|A|B|C", [1, 2, 3, 4, 5, 6, 7], [[1, 2, 3, 5, 6, 7], [*range(1, 8)]]),
        ("status", "alive|dead?|dead", [1, 2], [[1], [1, 2]]),
        ("status", "alive|dead twigs|dead", [1, 2], [[1], [1, 2]]),
        ("status", "alive|kuollut|alive", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("status", "alive|not found|dead", [1], [[1, 2], [1]]),
        ("notes", "|dead|browsed", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("STATUSCD", "1|2|1", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("present", "1|0|1", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("year died", "|2019|", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("cause_of_death", "|drought|", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("Mortality agent", "none|rabbits|none", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("dead_pct", "10|100|0", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("fraction dead", "0.2|1|0", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("live cover", "30|0|5", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("death_date", "|2019-05-02|NA", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("survives", "1|0|1", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("notes", "|appears dead|browsed", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("notes", "|eaten; dead|", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("comment", "|probably died of drought|", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("death_date", "|1/19|2/19|3/19|4/19|5/19|6/19", [*range(1, 8)], [[1], [*range(1, 8)]]),
        ("obs", "L|D|L", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("alive_2021", "1|0|1", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("dead2021", "0|1|0", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("live,remarks", "1,|1,DEAD|0,", [1, 2], [[1], [1, 2]]),
        ("dead,remarks", "0,|0,DEAD|1,", [1, 2], [[1], [1, 2]]),
        ("QC flag", "|bad fix|", [1, 2, 3], [[1, 3], [1, 2, 3]]),
        ("exclude", "0|1|0", [1, 2, 3], [[1, 3], [1, 2, 3]]),
    ],
)
def test_a_doubt_has_remedies_that_settle_it(tmp_path, header, cells, at_first, after_each_remedy):
    path = in_a_row(tmp_path, header, *cells.split("|"))
    read = start_from(path)
    (warning,) = read.warnings
    assert read.x == at_first
    again = [start_from(path, **remedy) for remedy in advice(warning)]
    assert [one.x for one in again] == after_each_remedy
    assert [one.warnings for one in again if one.warnings] == []


def test_a_title_may_explain_the_codes(tmp_path):
    path = in_a_row(tmp_path, "status", "1", "2", "1", title="Codes: 1 = alive; 2 = dead\n")
    assert start_from(path).x == [1, 3]


def test_the_user_may_list_several_codes(tmp_path):
    path = in_a_row(tmp_path, "class: decay", "1", "4", "2", "5.0")
    assert start_from(path, column={"dead": "class: decay:4+5"}).x == [1, 3]


@pytest.mark.usefixtures("notices")
@pytest.mark.parametrize(
    ("header", "cells", "dead"),
    [
        ("status", [0, 0, 0, 0, 1, 0], [4]),
        ("status", [1, 1, 1, 1, 0, 1], [4]),
        ("survived", [1, 1, 1, 1, 0, 1], [4]),
        ("survived", [1, 0, 1, None, None, None], []),  # it looks ahead to the next census
    ],
)
def test_a_census_shows_how_its_column_is_meant(header, cells, dead):
    table, years = read_table(pd.DataFrame({header: cells})), np.repeat([2001, 2002], 3)
    status = read_status(table, ColumnRoles(PLANT_ROLES), years=years)
    assert np.flatnonzero(status.dead).tolist() == dead


@pytest.mark.parametrize("seed", range(8))
def test_any_mixture_of_words_gives_the_living(tmp_path, seed):
    random = np.random.default_rng(seed)
    words = [["alive", "Live", "", "healthy", "VIVO"], ["dead", "Died", "gone", "Standing Dead"]]
    dead = random.random(15) < 0.4
    path = in_a_row(tmp_path, "condition", *(random.choice(words[int(one)]) for one in dead))
    assert start_from(path).x == (np.flatnonzero(~dead) + 1).tolist()
