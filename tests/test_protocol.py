"""The model protocol is enough to write a resampling method, and its parts fit together."""

import json
from pathlib import Path

import numpy as np
import patsy
import pytest
from checks import assert_mean_is
from numpy.testing import assert_allclose

from saebook_lib.models.arcsine import Arcsine
from saebook_lib.models.fay_herriot import FayHerriot
from saebook_lib.models.square_root import SquareRoot

BASIC = json.loads((Path(__file__).parent / "reference/fay_herriot_basic.json").read_text())


@pytest.fixture
def basic():
    (case,) = (fit for fit in BASIC["fits"] if fit["options"]["method"] == "pr")
    data = {name: np.array(values) for name, values in BASIC["data"].items()}
    X = np.array(patsy.dmatrix(case["formula"].split("~")[1], data))
    checks = {check["args"][0]: check for check in case["checks"] if check.get("args")}
    return FayHerriot(X, data["D"], "pr"), data["y"], checks


def test_the_jackknife_is_one_batched_fit(basic):
    model, y, checks = basic
    m = len(y)
    full, deleted = model.estimate(y), model.estimate(y, 1 - np.eye(m))
    bias = model.leading_term(y, deleted) - model.leading_term(y, full)
    spread = (model.posterior(y, deleted)[0] - model.posterior(y, full)[0]) ** 2
    mse = model.leading_term(y, full) + (m - 1) * (spread - bias).mean(axis=0)
    assert_allclose(mse, checks["jackknife"]["expected"], rtol=checks["jackknife"]["tolerance"])


def test_sumca_is_one_batched_fit(basic):
    model, y, checks = basic
    fitted = model.estimate(y)
    draws, _ = model.simulate(fitted, (20_000,), np.random.default_rng(1))
    prediction, refitted_variance = model.posterior(draws, model.estimate(draws))
    mean, variance = model.posterior(draws, fitted)
    correction = variance + (prediction - mean) ** 2 - refitted_variance
    mse = model.posterior(y, fitted)[1] + correction.mean(axis=0)
    assert_allclose(mse, checks["sumca"]["expected"], rtol=checks["sumca"]["tolerance"])


@pytest.mark.parametrize(
    ("kind", "method"), [(FayHerriot, "reml"), (Arcsine, "hl"), (SquareRoot, "stein")]
)
def test_simulation_agrees_with_the_posterior_and_the_leading_term(kind, method):
    X = np.column_stack([np.ones(10), np.linspace(0, 1, 10)])
    model = kind(X, np.r_[np.full(9, 0.25), np.inf], method)
    y = np.tile([1.2, -0.4], 5)
    fitted = model.estimate(y)
    fitted = fitted._replace(area_A=fitted.A, mu=X @ fitted.beta)  # the population's own values
    draws, target = model.simulate(fitted, (200_000,), np.random.default_rng(0))
    mean, variance = model.posterior(draws, fitted)
    assert_mean_is(mean - target, 0)
    assert_mean_is((mean - target) ** 2 - variance, 0)
    assert_mean_is((mean - target) ** 2, model.leading_term(y, fitted))
