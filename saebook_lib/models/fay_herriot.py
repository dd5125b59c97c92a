"""The Fay-Herriot model, which the two transformed models extend."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..theory import fay_herriot as fh
from ..theory import variance
from ..theory._arrays import Array


class Estimates(NamedTuple):
    """Fitted parameters. ``A`` and ``beta`` describe the population and drive simulation.

    The other three are what each area's prediction uses. They follow from the first two
    except under ``"hl"``, where every area has a fit of its own.
    """

    A: Array  # (..., 1)
    beta: Array  # (..., p)
    area_A: Array  # (..., 1), or (..., m) under "hl"
    mu: Array  # (..., m)
    var_mu: Array  # (..., m)


@dataclass(frozen=True)
class FayHerriot:
    """Normal responses with known variances ``D``; infinite for an unsampled area."""

    X: Array
    D: Array
    method: str

    title: ClassVar[str] = "Fay-Herriot model"
    #: Each predictor, with the closed forms that estimate its MSE.
    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"eb": ("analytic", "first_order")}
    #: No squared error can reach this value, so no MSE estimate should.
    largest_mse: ClassVar[float] = np.inf

    @property
    def sampled(self) -> NDArray[np.bool_]:
        """Whether each area has a response."""
        return np.isfinite(self.D)

    # The protocol.

    def estimate(self, y: Array, weights: Array | None = None) -> Estimates:
        """Estimate A, then beta."""
        A = area_A = self._estimate_A(y, weights)
        if self.method == "hl":
            area_A = variance.estimate_A(y, self.X, self.D, "hl", weights=weights)
        beta, _ = fh.gls(y, self.X, A, self.D, weights=weights)
        mu, var_mu = fh.synthetic(y, self.X, area_A, self.D, weights=weights)
        return Estimates(A, beta, area_A, mu, var_mu)

    def simulate(
        self, parameters: Estimates, shape: tuple[int, ...], rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Draw both levels. The response stays on the scale where the model is normal."""
        noise = rng.standard_normal((*shape, 2, len(self.D)))
        theta = parameters.beta @ self.X.T + np.sqrt(parameters.A) * noise[..., 0, :]
        error = np.sqrt(np.where(self.sampled, self.D, 0)) * noise[..., 1, :]
        return theta + error, self._target(theta)

    def posterior(self, y: Array, parameters: Estimates) -> tuple[Array, Array]:
        """Return the mean and variance of each area's target, given ``y``."""
        A = parameters.area_A
        return self._moments(fh.bayes(y, parameters.mu, A, self.D), fh.g1(A, self.D))

    def leading_term(self, y: Array, parameters: Estimates) -> Array:
        """Return the MSE of the Bayes predictor."""
        return fh.g1(parameters.area_A, self.D)

    # Closed forms.

    def predict(self, y: Array, parameters: Estimates, kind: str) -> Array:
        """Return one of the predictors in `formulas`."""
        return self.posterior(y, parameters)[0]

    def mse(self, y: Array, parameters: Estimates, method: str, kind: str) -> Array:
        """Return a second-order estimate of the MSE as it comes, even if negative."""
        A = parameters.area_A
        return fh.mse_estimate(A, self.D, parameters.var_mu, *self._error_of_A(A))

    def synthetic_mse(self, parameters: Estimates) -> Array:
        """Return the MSE of the prior mean: the prior variance plus the error of beta."""
        _, _, A, mu, var_mu = parameters
        mean, spread = self._moments(mu, var_mu)
        error_of_beta = spread + (mean - self._target(mu)) ** 2
        return self._moments(mu, A)[1] + self._damping(A) * error_of_beta

    # What a transformed model changes.

    def _estimate_A(self, y: Array, weights: Array | None) -> Array:
        method = "yl" if self.method == "hl" else self.method
        return variance.estimate_A(y, self.X, self.D, method, weights=weights)

    def _error_of_A(self, A: Array) -> tuple[Array, Array]:
        V_A = variance.asymptotic_variance(A, self.D, self.method)
        return V_A, variance.asymptotic_bias(A, self.X, self.D, self.method)

    def _target(self, theta: Array) -> Array:
        return theta

    def _moments(self, t: Array, v: Array) -> tuple[Array, Array]:
        """Return the mean and variance of the target when theta is N(t, v)."""
        return t, np.broadcast_to(v, t.shape)

    def _damping(self, A: Array) -> Array:
        """Return the squared slope of the prior mean against the target at mu."""
        return np.ones_like(A)
