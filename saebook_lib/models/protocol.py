"""What a model must offer for any resampling method to run on it."""

from typing import Protocol, TypeVar

import numpy as np

from ..theory._arrays import Array

Parameters = TypeVar("Parameters")


class Model(Protocol[Parameters]):
    """A two-level model with its design fixed: covariates, sizes, and which areas are sampled.

    A response ``y`` has shape ``(..., rows)`` and is on the scale where the model is fitted.
    Results have shape ``(..., areas)`` and are on the scale of the target. A row is an area in
    the area-level models, and may be a person in a mixed model. The leading axes of responses,
    weights and parameters broadcast, so a batch of replicates is one call.

    Parameters are the model's own business: a caller only hands them back.
    """

    def estimate(self, y: Array, weights: Array | None = None) -> Parameters:
        """Estimate the parameters. ``weights`` is ``(..., areas)``, and 0 deletes an area."""

    def simulate(
        self, parameters: Parameters, shape: tuple[int, ...], rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Draw responses, and the targets behind them.

        The random numbers have leading axes ``shape`` and broadcast against the parameters. An
        axis of length 1 therefore gives the same draws to every parameter value along it.
        """

    def posterior(self, y: Array, parameters: Parameters) -> tuple[Array, Array]:
        """Return the mean and variance of each area's target, given ``y``."""

    def leading_term(self, y: Array, parameters: Parameters) -> Array:
        """Return the MSE of the Bayes predictor, the term that the jackknife corrects.

        A model with no formula for it returns the posterior variance at ``y``.
        """
