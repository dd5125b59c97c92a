"""The Fay-Herriot model for the square root of a count."""

from typing import ClassVar

import numpy as np

from ..theory import fay_herriot as fh
from ..theory import square_root
from ..theory._arrays import Array
from .fay_herriot import Estimates, FayHerriot

#: The sampling variance of the square root of a Poisson count.
QUARTER = 0.25


class SquareRoot(FayHerriot):
    """The response is sqrt(y), ``D`` is 1/4, and the target is the Poisson mean."""

    title = "Square root model for counts"
    formulas: ClassVar[dict[str, tuple[str, ...]]] = dict.fromkeys(
        ("eb", "corrected"), ("analytic", "first_order", "unbiased")
    )
    bounds = theta_bounds = (0, np.inf)

    def uncapped_B(self, y: Array, weights: Array | None = None) -> Array:
        """Return the unbiased estimate of B, which can exceed 1."""
        weights = None if weights is None else weights[..., self.sampled]
        return square_root.estimate_B(y[..., self.sampled], self.X[self.sampled], weights=weights)

    def leading_term(self, y: Array, parameters: Estimates) -> Array:
        """Return the MSE of the Bayes predictor, which is the prior variance if unsampled."""
        mse = square_root.bayes_mse(parameters.mu, fh.shrinkage(parameters.A, QUARTER))
        return np.where(self.sampled, mse, self._moments(parameters.mu, parameters.A)[1])

    def predict(self, y: Array, parameters: Estimates, kind: str) -> Array:
        """Return the EB predictor, less its estimated bias if ``kind`` is "corrected"."""
        eb = self.posterior(y, parameters)[0]
        return eb - self.bias(parameters) if kind == "corrected" else eb

    def bias(self, parameters: Estimates) -> Array:
        """Estimate the bias of the EB predictor."""
        B, s, nu = self._terms(parameters)
        # With no sample the predictor is mu² + A, and its bias is {s + 2/(nu - 2)}/(4B).
        # The unbiased estimate of 1/B is (nu - 2)/(nu B_hat).
        unsampled = (s * (nu - 2) + 2) / (4 * nu * B)
        return np.where(self.sampled, square_root.bias(B, s, nu), unsampled)

    def mse(self, y: Array, parameters: Estimates, method: str, kind: str) -> Array:
        """Return Theorem 3's estimate, or the exactly unbiased one.

        By Theorem 4 the first serves both predictors.
        """
        B, s, nu = self._terms(parameters)
        if method == "unbiased":
            mse = square_root.unbiased_mse_estimate(
                parameters.mu, self.uncapped_B(y), s, nu, corrected=kind == "corrected"
            )
        else:
            mse = square_root.mse_estimate(parameters.mu, B, s, int(self.sampled.sum()))
        return np.where(self.sampled, mse, self.synthetic_mse(parameters))

    def direct_variance(self, target: Array) -> Array:
        """Return the Poisson variance."""
        return target

    def _terms(self, parameters: Estimates) -> tuple[Array, Array, int]:
        """Return B, the leverages and m - p."""
        s = parameters.var_mu / (parameters.A + QUARTER)
        return fh.shrinkage(parameters.A, QUARTER), s, int(self.sampled.sum()) - self.X.shape[1]

    def _estimate_A(self, y: Array, weights: Array | None) -> Array:
        return QUARTER * (1 / np.minimum(self.uncapped_B(y, weights), 1) - 1)

    def _target(self, theta: Array) -> Array:
        return theta**2

    def _moments(self, t: Array, v: Array) -> tuple[Array, Array]:
        return square_root.moments(t, v)
