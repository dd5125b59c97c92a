"""The transformed and the mixed models, on counts that really are binomial or Poisson."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from .. import intervals
from .._front.messages import require_choice
from .._front.mse import Seed
from ..models.arcsine import Arcsine
from ..models.fay_herriot import FayHerriot
from ..models.mixed import Logistic, Mixed, Poisson
from ..models.square_root import QUARTER, SquareRoot
from ..resampling import Resampler
from ..theory._arrays import Array
from ._monte_carlo import each, levels, one, simulate

MODELS = {"binomial": ("arcsine", "logistic"), "poisson": ("square_root", "poisson")}
MEASURES = ("relative_bias", "mse_over_direct", "claimed_over_true", "coverage", "width", "failed")


def approximation(
    family: str = "binomial",
    *,
    expected: ArrayLike = (0.5, 1, 2, 5, 10, 25),
    m: int = 30,
    rate: float = 0.05,
    cv: float = 0.5,
    interval: str = "normal",
    draws: int | None = None,
    replications: int = 400,
    rng: Seed = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Compare a transformed model with a mixed model as the counts get small.

    The true rates come from a beta or a gamma distribution, which neither model assumes. The areas
    have half, once and twice a common size, in turn. Each model has an intercept, and the square
    root model has the root of the size as its covariate instead.

    See :doc:`/book/18_approximation`.

    Parameters
    ----------
    family : {"binomial", "poisson"}
        The first compares the arcsine and logistic models, the second the square root and Poisson.
    expected : float or sequence
        The mean count of an area of the middle size. Binomial sizes are rounded up.
    m : int
        The number of areas.
    rate, cv : float
        The mean of the true rates, and their standard deviation over that mean.
    interval : {"normal", "bootstrap"}
        How the 95% intervals are made.
    draws : int, optional
        For Sumca, by default ``m``, and for a bootstrap interval, by default 200.
    replications : int
        Data sets for each value of ``expected``.
    rng : int or Generator
        The seed.
    n_jobs : int, optional
        Worker processes, or -1 for one on each core. The result does not depend on it.

    Returns
    -------
    DataFrame
        Columns ``expected``, ``model``, ``measure``, ``value`` and ``std_error``. The measures
        are for the rate, over all areas: its ``"relative_bias"`` in percent, ``"mse_over_direct"``,
        ``"claimed_over_true"`` (the mean default MSE estimate over the MSE), the percent
        ``"coverage"`` and mean ``"width"`` of the interval, and the percent of data sets that
        ``"failed"`` to give a result and are left out of the rest.

    Examples
    --------
    >>> from saebook_lib import studies
    >>> studies.approximation("poisson", expected=5, replications=4)["model"].unique().tolist()
    ['square_root', 'poisson']
    """
    require_choice("family", family, MODELS)
    require_choice("interval", interval, ("normal", "bootstrap"))
    m, rate, cv = (
        one("m", m, above=6, whole=True),
        one("rate", rate, above=0),
        one("cv", cv, above=0),
    )
    if family == "binomial" and rate * (1 + cv**2) >= 1:
        raise ValueError(f"rate takes a number below 1 / (1 + cv²) for a proportion; got {rate!r}.")
    draws = None if draws is None else one("draws", draws, above=0, whole=True)
    frames = []
    for mean, stream in each(levels("expected", expected, above=0), rng):
        size = np.resize([0.5, 1, 2], m) * mean / rate
        size = np.ceil(size.round(9)) if family == "binomial" else size
        replicate = partial(_replicate, family, size, rate, cv, interval, draws)
        value, error = simulate(
            replicate, partial(_summarise, rate), replications, m, stream, n_jobs, 20
        )
        model, measure = zip(*product(MODELS[family], MEASURES), strict=True)
        columns = {"expected": mean, "model": model, "measure": measure}
        frames.append(pd.DataFrame(columns | {"value": value.ravel(), "std_error": error.ravel()}))
    return pd.concat(frames, ignore_index=True)


def _replicate(
    family: str,
    size: Array,
    rate: float,
    cv: float,
    interval: str,
    draws: int | None,
    count: int,
    rng: np.random.Generator,
) -> Array:
    m, shape = len(size), (count, len(size))
    design = np.ones((m, 1)), size, np.arange(m)
    cases: list[tuple[FayHerriot | Mixed, Array, Array | float]]  # model, response, unit of target
    if family == "binomial":
        total = (1 - rate) / (rate * cv**2) - 1
        truth = special.betaincinv(rate * total, (1 - rate) * total, rng.random(shape))
        y = rng.binomial(size.astype(int), truth).astype(float)
        angles = Arcsine(design[0], 1 / size, "yl"), np.arcsin(2 * y / size - 1), 1.0
        cases = [angles, (Logistic(*design), y, 1.0)]
    else:
        truth = rng.gamma(1 / cv**2, rate * cv**2, shape)
        y = rng.poisson(size * truth).astype(float)
        roots = SquareRoot(np.sqrt(size)[:, None], np.full(m, QUARTER), "stein"), np.sqrt(y), size
        cases = [roots, (Poisson(*design), y, 1.0)]

    results = []
    for model, response, unit in cases:
        estimate, mse, (lower, upper) = _analyse(model, response, interval, draws, rng)
        error, covered = estimate / unit - truth, (lower / unit <= truth) & (truth <= upper / unit)
        terms = (
            error,
            error**2,
            (y / size - truth) ** 2,
            mse / unit**2,
            covered,
            (upper - lower) / unit,
        )
        means = np.mean(terms, axis=-1).T
        worked = np.isfinite(means).all(axis=1, keepdims=True)
        results.append(np.hstack([np.where(worked, means, 0), worked]))
    return np.stack(results, axis=1)


def _analyse(
    model: FayHerriot | Mixed, y: Array, interval: str, draws: int | None, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Return the estimates, their raw default MSE, and the ends of the intervals."""
    fitted: Any = model.estimate(y)
    estimate = model.predict(y, fitted, "eb")
    if isinstance(model, FayHerriot):
        plain, mse = intervals.on_model_scale(model), model.mse(y, fitted, "analytic", "eb")
        centre, spread = plain.predict(y, fitted, "eb"), plain.mse(y, fitted, "analytic", "eb")
    else:
        fitted = type(fitted)(*map(np.nan_to_num, fitted))  # so that the batch can be simulated
        resampler = Resampler(model, None, y, fitted)
        mse, fallback = resampler.sumca(draws or y.shape[-1], rng)
        centre, spread = estimate, np.where(mse > 0, mse, fallback)
    if interval == "normal":
        return estimate, mse, intervals.normal(model, centre, spread, 0.95)
    return estimate, mse, intervals.bootstrap(model, y, fitted, 0.95, draws or 200, rng)[0]


def _summarise(rate: float, means: Array) -> Array:
    worked = means[:, -1]
    error, squared, direct, claimed, covered, width = means[:, :-1].T / np.where(
        worked, worked, np.nan
    )
    values = 100 * error / rate, squared / direct, claimed / squared, 100 * covered, width
    return np.column_stack([*values, 100 * (1 - worked)])
