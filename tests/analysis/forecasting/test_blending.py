"""The model's share of a pooled forecast follows how it fared in the training years."""

import numpy as np

from abm.analysis.forecasting.blending import model_shares
from abm.analysis.forecasting.fit import fit_site
from tests.scored_sites import site_of


def site(last_year):
    """One species grows steadily. The other's cover is fixed, however its plants come and go."""
    random, rows = np.random.default_rng(1), []
    for plot in "abcd":
        for year in range(last_year + 1):
            for plant in [*range(30), 100 + year]:  # the last lives for a year
                area = np.exp(0.2 * year + random.normal(0, 0.03)) if plant < 100 else 0.1
                rows.append((plot, "growing", str(plant), year, area))
            areas = 500 * random.dirichlet(np.ones(4)) * random.uniform(0.99, 1.01)
            rows += [(plot, "fixed", str(year + n), year, area) for n, area in enumerate(areas)]
    return site_of(rows)


def test_the_better_forecast_gets_the_larger_share():
    shares = model_shares(fit_site(maps := site(12)), maps, 1)
    assert 0.25 <= shares["fixed"] < 0.5 < shares["growing"] <= 0.75


def test_later_years_change_nothing_and_few_years_teach_nothing():
    short, long = site(12).until(9), site(12)
    assert model_shares(fit_site(short), short, 1) == model_shares(fit_site(long, 9), long, 1)
    assert set(model_shares(fit_site(long, 7), long, 1).values()) == {0.5}
