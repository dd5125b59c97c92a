"""Prediction intervals, made on a scale with no bounds and then mapped into the target's range.

Private: ``fit.interval`` is the way in. Responses have shape ``(..., rows)``, and the two ends come
back stacked on a new first axis.
"""

from typing import Any

import numpy as np
from scipy import special

from .models.fay_herriot import FayHerriot
from .models.mixed import Logistic, Mixed
from .models.selected import Selected
from .theory import fay_herriot as fh
from .theory._arrays import Array, batches


def on_model_scale(model: FayHerriot) -> FayHerriot:
    """Return the model whose target is theta itself."""
    if type(model) in (FayHerriot, Selected):
        return model
    return FayHerriot(model.X, model.D, "reml" if model.method == "stein" else model.method)


def normal(model: FayHerriot | Mixed, estimate: Array, mse: Array, level: float) -> Array:
    """Return the estimate plus and minus z RMSEs.

    For a transformed model the two are those of theta. For a mixed model they are those of the
    target, and are carried to the scale of the link.
    """
    z = _ends(special.ndtri(_tails(level)), estimate)
    if isinstance(model, FayHerriot):
        return model.bound(estimate + z * np.sqrt(mse))
    if isinstance(model, Logistic):
        centre = model.family.link(estimate)
        slope = special.expit(centre) * special.expit(-centre)
        return special.expit(centre + z * np.sqrt(mse) / slope)
    # The log-normal with this mean and variance, in logarithms because a square could vanish.
    spread = np.logaddexp(0, model.family.link(mse) - 2 * model.family.link(estimate))
    return estimate * np.exp(z * np.sqrt(spread) - spread / 2)


def bootstrap(
    model: FayHerriot | Mixed,
    y: Array,
    parameters: Any,
    level: float,
    draws: int,
    rng: np.random.Generator,
) -> tuple[Array, int]:
    """Return ends from the quantiles of a simulated error, and the number of failed refits.

    The normal models follow Chatterjee, Lahiri and Li: the error is divided by the root of g1,
    with the "yl" estimate of A so that this is never 0. The mixed models take the error on the
    scale of the link as it is.
    """
    shapes = [(part.stop - part.start, *y.shape[:-1]) for part in batches(draws, y.size)]
    if isinstance(model, FayHerriot):
        positive = FayHerriot(model.X, model.D, "yl")
        fitted = positive.estimate(y)
        errors = [_pivot(positive, fitted, shape, rng) for shape in shapes]
        centre, variance = positive.posterior(y, fitted)
        return model.bound(centre + np.sqrt(variance) * _quantiles(errors, level)), 0
    errors = [_link_error(model, parameters, shape, rng) for shape in shapes]
    centre = model.family.link(model.predict(y, parameters, "eb"))
    failed = sum(int(np.isnan(error).any(axis=-1).sum()) for error in errors)
    return model.family.mean(centre + _quantiles(errors, level)), failed


def _pivot(
    model: FayHerriot, fitted: Any, shape: tuple[int, ...], rng: np.random.Generator
) -> Array:
    y = model.simulate(fitted, shape, rng)
    theta = model.posterior(y, fitted)[0]
    theta += np.sqrt(fh.g1(fitted.A, model.D)) * rng.standard_normal(y.shape)
    prediction, variance = model.posterior(y, model.estimate(y))
    return (theta - prediction) / np.sqrt(variance)


def _link_error(
    model: Mixed, fitted: Any, shape: tuple[int, ...], rng: np.random.Generator
) -> Array:
    y, target = model.simulate_with_target(fitted, shape, rng)
    return model.family.link(target) - model.family.link(model.predict(y, model.estimate(y), "eb"))


def _quantiles(errors: list[Array], level: float) -> Array:
    """Return the two quantiles of the draws that did not fail; NaN if all did.

    They are placed so that one more draw falls between them with chance ``level``.
    """
    ordered = np.sort(np.concatenate(errors), axis=0)  # NaN sorts last
    count = np.sum(~np.isnan(ordered), axis=0)
    place = np.clip(_ends(_tails(level), count) * (count + 1) - 1, 0, np.maximum(count - 1, 0))
    below, above = (
        np.take_along_axis(ordered, f(place).astype(int), 0) for f in (np.floor, np.ceil)
    )
    return below + place % 1 * (above - below)


def _tails(level: float) -> Array:
    return np.array([1 - level, 1 + level]) / 2


def _ends(pair: Array, like: Any) -> Array:
    return pair.reshape(2, *[1] * np.ndim(like))
