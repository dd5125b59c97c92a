"""Five resampling estimators of the MSE, each written once against the model protocol.

Private: ``fit.mse`` is the way in. Like the formulas, these take responses of shape
``(..., rows)`` and return raw values. A refit that fails is left out and counted.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .models.protocol import Model
from .theory._arrays import Array, batches, total

#: Second-level draws for each first-level draw of the double bootstrap. Only their grand mean is
#: used, so few are needed.
INNER_DRAWS = 10


class Resampled(NamedTuple):
    """An MSE estimate, and a positive one from the same refits to use where it is not."""

    mse: Array
    fallback: Array


@dataclass
class Resampler:
    """The MSE of ``predictor(y, parameters)``, where the parameters are those fitted to ``y``.

    A predictor of None is the posterior mean, which then need not be computed twice.
    """

    model: Model[Any]
    predictor: Callable[[Array, Any], Array] | None
    y: Array
    parameters: Any
    #: Running counts of the refits tried, and of those that gave no prediction.
    refits: int = 0
    failures: int = 0

    def run(self, method: str, draws: int, rng: np.random.Generator) -> Resampled:
        """Apply the method of this name."""
        return self.jackknife() if method == "jackknife" else getattr(self, method)(draws, rng)

    def bootstrap(self, draws: int, rng: np.random.Generator) -> Resampled:
        """Return b, the MSE that the predictor would have if the estimates were true."""
        b = self._mse_at(self.parameters, draws, rng, ())
        return Resampled(b, b)

    def sumca(self, draws: int, rng: np.random.Generator) -> Resampled:
        """Return a(y, psi) + b - c, where c is the mean of a with psi refitted to each draw."""
        mean = _Mean()
        for y, refitted in self._replicates(self.parameters, draws, rng, ()):
            prediction, plug_in = self._with_loss(y, refitted)
            both = self._loss(prediction, y, self.parameters), plug_in
            self._add(mean, np.concatenate(both, axis=-1))
        b, c = np.split(mean.value, 2, axis=-1)
        a = self._with_loss(self.y, self.parameters)[1]
        return Resampled(a + b - c, b)

    def double_bootstrap(self, draws: int, rng: np.random.Generator) -> Resampled:
        """Correct the bootstrap u by the bootstrap of the bootstrap v, as Hall and Maiti do."""
        first, second, inner_rng = _Mean(), _Mean(), np.random.default_rng(rng.integers(2**63))
        for y, refitted in self._replicates(self.parameters, draws, rng, ()):
            loss = self._loss(self._predict(y, refitted), y, self.parameters)
            self._add(first, loss)
            kept = self._or_original(refitted)
            inner = self._mse_at(kept, INNER_DRAWS, inner_rng, (len(y),))
            second.add(np.where(np.isfinite(loss), inner, np.nan))
        u, v = first.value, second.value
        return Resampled(np.where(u >= v, 2 * u - v, u * np.exp(np.minimum(u / v - 1, 0))), u)

    def jackknife(self) -> Resampled:
        """Return the estimator of Jiang, Lahiri and Wan, for an empirical best predictor."""
        leading = self.model.leading_term(self.y, self.parameters)
        prediction, mean = self._predict(self.y, self.parameters), _Mean()
        for deleted in self._deletions():
            change = self.model.leading_term(self.y, deleted) - leading
            squared = (self._predict(self.y, deleted) - prediction) ** 2
            self._add(mean, np.concatenate([change, squared], axis=-1))
        bias, spread = np.split((self.model.sampled.sum() - 1) * mean.value, 2, axis=-1)
        return Resampled(leading - bias + spread, leading + spread)

    def mcjack(self, draws: int, rng: np.random.Generator) -> Resampled:
        """Jackknife the log of b, with the same random numbers at every parameter value."""
        seed, mean = rng.integers(2**63), _Mean()
        b = self._mse_at(self.parameters, draws, np.random.default_rng(seed), ())
        for deleted in self._deletions():
            kept = self._or_original(deleted)
            moved = self._mse_at(kept, draws, np.random.default_rng(seed), (1,))
            self._add(mean, np.where(np.isnan(deleted.A), np.nan, np.log(moved / b)))
        return Resampled(b * np.exp(-(self.model.sampled.sum() - 1) * mean.value), b)

    def _predict(self, y: Array, parameters: Any) -> Array:
        if self.predictor is None:
            return self.model.posterior(y, parameters)[0]
        return self.predictor(y, parameters)

    def _with_loss(self, y: Array, parameters: Any) -> tuple[Array, Array]:
        """Return the prediction, and its loss if the same parameters are the truth."""
        if self.predictor is None:
            return self.model.posterior(y, parameters)
        prediction = self.predictor(y, parameters)
        return prediction, self._loss(prediction, y, parameters)

    def _loss(self, prediction: Array, y: Array, parameters: Any) -> Array:
        """Return a(y, psi), the mean squared error of ``prediction`` given ``y``."""
        mean, variance = self.model.posterior(y, parameters)
        return variance + (prediction - mean) ** 2

    def _mse_at(
        self, parameters: Any, draws: int, rng: np.random.Generator, axes: tuple[int, ...]
    ) -> Array:
        """Average the loss over draws. That has the mean of the squared error, and less noise."""
        mean = _Mean()
        for y, refitted in self._replicates(parameters, draws, rng, axes):
            self._add(mean, self._loss(self._predict(y, refitted), y, parameters))
        return mean.value

    def _replicates(
        self, parameters: Any, draws: int, rng: np.random.Generator, axes: tuple[int, ...]
    ) -> Iterator[tuple[Array, Any]]:
        """Yield batches of simulated responses, with their refits.

        If the parameters have an axis more than the data, ``axes`` gives its length for
        independent draws along it, or 1 for common ones.
        """
        for part in batches(draws, parameters.A.size * self.y.shape[-1]):
            shape = (part.stop - part.start, *axes, *self.y.shape[:-1])
            y = self.model.simulate(parameters, shape, rng)
            yield y, self.model.estimate(y)

    def _deletions(self) -> Iterator[Any]:
        """Yield batches of the parameters fitted without one sampled area."""
        sampled, essential = self.model.sampled, essential_areas(self.model)
        lost = int(essential.sum()) * self.parameters.A.size
        self.refits, self.failures = self.refits + lost, self.failures + lost
        areas = np.flatnonzero(sampled & ~essential)
        for part in batches(len(areas), self.y.size):
            weights = np.arange(len(sampled)) != areas[part, None]
            shape = (-1, *[1] * (self.y.ndim - 1), len(sampled))
            yield self.model.estimate(self.y, weights.reshape(shape).astype(float))

    def _or_original(self, refitted: Any) -> Any:
        """Put the original estimates in place of failed ones, so that a batch can be simulated."""
        pairs = zip(refitted, self.parameters, strict=True)
        return type(refitted)(*(np.where(np.isnan(new), old, new) for new, old in pairs))

    def _add(self, mean: "_Mean", terms: Array) -> None:
        worked = mean.add(terms)
        self.refits += worked.size
        self.failures += int((worked == 0).sum())


def essential_areas(model: Model[Any]) -> np.ndarray:
    """Say which areas cannot be deleted, because some coefficient rests on them alone."""
    X, area = model.X[model.observed], model.area[model.observed]
    Q = np.linalg.qr(X / np.abs(X).max(axis=0)).Q
    # Such an area holds a whole direction of Q, so its leverages sum to 1 or more. At most p do.
    essential = np.bincount(area, np.sum(Q**2, axis=1), len(model.sampled)) > 1 - 1e-9
    for suspect in np.flatnonzero(essential):
        essential[suspect] = np.linalg.norm(Q[area == suspect], 2) ** 2 > 1 - 1e-9
    return essential


class _Mean:
    """A running mean over the first axis, which skips the replicates that are not finite."""

    def __init__(self) -> None:
        self.sum: Any = 0.0
        self.count: Any = 0

    def add(self, terms: Array) -> Array:
        """Take in a batch, and return 1 for each replicate that counted and 0 for the rest."""
        worked = np.isfinite(total(terms))
        self.sum = self.sum + (terms if worked.all() else np.where(worked, terms, 0)).sum(axis=0)
        self.count = self.count + worked.sum(axis=0)
        return worked.astype(float)

    @property
    def value(self) -> Array:
        """The mean so far, or NaN if nothing counted."""
        return self.sum / np.where(self.count > 0, self.count, np.nan)
