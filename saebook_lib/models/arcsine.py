"""The Fay-Herriot model for the arcsine of a proportion."""

from typing import ClassVar

import numpy as np

from ..theory import arcsine
from ..theory._arrays import Array
from .fay_herriot import Estimates, FayHerriot


class Arcsine(FayHerriot):
    """The response is arcsin(2y - 1), ``D`` is 1/n, and the target is the proportion."""

    title = "Arcsine model for proportions"
    formulas: ClassVar[dict[str, tuple[str, ...]]] = {
        "eb": ("analytic", "first_order", "as_published"),
        "naive": (),
        "slud_maiti": (),
    }
    bounds = (0, 1)
    theta_bounds = (-np.pi / 2, np.pi / 2)

    def leading_term(self, y: Array, parameters: Estimates) -> Array:
        """Return M1."""
        return arcsine.M1(parameters.mu, parameters.area_A, self.D)

    def predict(self, y: Array, parameters: Estimates, kind: str) -> Array:
        """Return the EB, naive or Slud-Maiti predictor."""
        predictors = {"eb": arcsine.bayes, "naive": arcsine.naive, "slud_maiti": arcsine.slud_maiti}
        return predictors[kind](y, parameters.mu, parameters.area_A, self.D)

    def mse(self, y: Array, parameters: Estimates, method: str, kind: str) -> Array:
        """Return M1 + M2 - b_M, with M2 corrected or as published."""
        _, _, A, mu, var_mu = parameters
        mse = arcsine.mse_estimate(
            mu, A, self.D, var_mu, *self._error_of_A(A), as_published=method == "as_published"
        )
        return np.where(self.sampled, mse, self.synthetic_mse(parameters))

    def direct_variance(self, target: Array) -> Array:
        """Return the binomial variance."""
        return target * (1 - target) * self.D

    def _target(self, theta: Array) -> Array:
        return arcsine.back_transform(theta)

    def _moments(self, t: Array, v: Array) -> tuple[Array, Array]:
        return arcsine.moments(t, v)

    def _damping(self, A: Array) -> Array:
        return np.exp(-A)
