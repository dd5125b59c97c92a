"""The Fay-Herriot model after the test of Datta, Hall and Mandal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..theory._arrays import Array, total
from .fay_herriot import Estimates, FayHerriot


@dataclass(frozen=True)
class Selected(FayHerriot):
    """Predicts by the regression alone unless a test at ``level`` rejects A = 0.

    The parameters, the posterior and simulation stay those of the model with area effects.
    """

    level: float

    @property
    def degrees_of_freedom(self) -> int:
        """Return m - p."""
        return int(self.sampled.sum()) - self.X.shape[1]

    def test(self, y: Array) -> tuple[Array, NDArray[np.bool_], Array, Array]:
        """Return the statistic, whether it rejects, and the fit under A = 0 with its variance."""
        _, mu, var_mu = self.regress(y, 0.0)
        statistic = total((y - mu) ** 2 / self.D)
        return (
            statistic,
            statistic > special.chdtri(self.degrees_of_freedom, self.level),
            mu,
            var_mu,
        )

    def predict(self, y: Array, parameters: Estimates, kind: str) -> Array:
        """Return the EBLUP if the test rejects, and the regression's value if not."""
        _, rejects, mu, _ = self.test(y)
        return np.where(rejects, super().predict(y, parameters, kind), mu)

    def first_order(self, y: Array, parameters: Estimates) -> Array:
        """Return g1 of the chosen model."""
        return self.test(y)[1] * super().first_order(y, parameters)

    def mse(self, y: Array, parameters: Estimates, method: str, kind: str) -> Array:
        """Return the usual estimate for the chosen model, as if it had been chosen in advance."""
        _, rejects, _, var_mu = self.test(y)
        return np.where(rejects, super().mse(y, parameters, method, kind), var_mu)
