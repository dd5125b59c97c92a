"""What a model must offer for any resampling method to run on it."""

from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..theory._arrays import Array

Parameters = TypeVar("Parameters")


class Model(Protocol[Parameters]):
    """A two-level model with its design fixed: covariates, sizes, and which areas are sampled.

    A response ``y`` has shape ``(..., rows)`` and is on the scale where the model is fitted.
    Results have shape ``(..., areas)`` and are on the scale of the target. A row is an area in
    the area-level models, and may be a person in a mixed model. The leading axes of responses,
    weights and parameters broadcast, so a batch of replicates is one call.

    Parameters are a named tuple of arrays, with ``A`` of shape ``(..., 1)`` among them. They are
    NaN for a data set that cannot be fitted, and so is whatever is computed from them.
    """

    @property
    def X(self) -> Array:
        """The covariates of each row."""

    @property
    def area(self) -> NDArray[np.intp]:
        """The position of each row's area."""

    @property
    def observed(self) -> NDArray[np.bool_]:
        """Whether each row has a response."""

    @property
    def sampled(self) -> NDArray[np.bool_]:
        """Whether each area has a response."""

    def estimate(self, y: Array, weights: Array | None = None) -> Parameters:
        """Estimate the parameters. ``weights`` is ``(..., areas)``, and 0 deletes an area."""

    def simulate(
        self, parameters: Parameters, shape: tuple[int, ...], rng: np.random.Generator
    ) -> Array:
        """Draw responses.

        The random numbers have leading axes ``shape`` and broadcast against the parameters. An
        axis of length 1 therefore gives the same draws to every parameter value along it.
        """

    def posterior(self, y: Array, parameters: Parameters) -> tuple[Array, Array]:
        """Return the mean and variance of each area's target, under the model that simulates."""

    def leading_term(self, y: Array, parameters: Parameters) -> Array:
        """Return the MSE of the Bayes predictor, the term that the jackknife corrects.

        A model with no formula for it returns the posterior variance at ``y``.
        """
