import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, nbinom

from abm.analysis.fitting.regression import mixed_models
from abm.analysis.fitting.regression.likelihoods import NegativeBinomial
from abm.analysis.fitting.regression.penalised import weighted_products
from abm.analysis.fitting.regression.splines import Spline


def test_a_mixed_model_has_the_likelihood_of_its_multivariate_normal():
    random = np.random.default_rng(2)
    group, size = np.arange(60) % 5, random.normal(size=60)
    response = size + random.normal(size=5)[group] + random.normal(size=60)
    columns = mixed_models.polynomial(size, random.normal(size=60))
    model = mixed_models.fit_all(response, columns, group, binary=False)["x+z"]
    covariance = model.group_sd**2 * (group[:, None] == group) + model.residual_sd**2 * np.eye(60)
    log = multivariate_normal(columns @ model.coefficients, covariance).logpdf(response)
    assert model.aic == pytest.approx(2 * 5 - 2 * log)


def test_the_negative_binomial_is_scipys_and_finds_its_theta():
    counts = nbinom(2, 2 / 12).rvs(20_000, random_state=1).astype(float)
    likelihood, mean = NegativeBinomial(counts, theta=2), [np.full(len(counts), np.log(10))]
    assert likelihood.log_likelihood(mean) == pytest.approx(nbinom(2, 2 / 12).logpmf(counts).sum())
    likelihood.fit_dispersion(mean)
    assert likelihood.theta == pytest.approx(2, rel=0.05)


def test_a_splines_roughness_is_its_squared_curvature():
    values = np.random.default_rng(1).gamma(2, size=500)
    spline, along = Spline(values, 10), np.linspace(values.min() - 1, values.max() + 1, 20_001)
    curvature = np.diff(spline(along), 2, axis=0)
    products = curvature.T @ curvature
    products *= spline.roughness[-1] / products[-1, -1]
    np.testing.assert_allclose(products.diagonal(), spline.roughness, rtol=1e-3, atol=1e-6)
    np.testing.assert_allclose(spline(values).mean(axis=0), 0, atol=1e-9)


@given(st.integers(1, 700), st.integers(1, 80))
def test_sliced_products_are_the_plain_ones(rows, width):
    random = np.random.default_rng(rows)
    columns, weight = random.normal(size=(rows, width)), random.random(rows)
    plain = columns.T @ np.diag(weight) @ columns
    np.testing.assert_allclose(weighted_products(columns, weight), plain, atol=1e-9)
