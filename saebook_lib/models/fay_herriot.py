"""The Fay-Herriot model, which the two transformed models extend."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..theory import fay_herriot as fh
from ..theory import variance
from ..theory._arrays import Array, Values
from ..theory._regression import basis, least_squares, quadratic_form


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


def spare_areas(method: str) -> int:
    """Return the number that m - p must exceed for an estimator of A to exist."""
    return 2 if method in ("ll", "hl", "stein") else 1


@dataclass(frozen=True)
class FayHerriot:
    """Normal responses with known variances ``D``; infinite for an unsampled area."""

    X: Array
    D: Array
    method: str

    title: ClassVar[str] = "Fay-Herriot model"
    #: Each predictor, with the closed forms that estimate its MSE.
    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"eb": ("analytic", "first_order")}
    #: The range of the target, and the range of theta that maps onto it.
    bounds: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
    theta_bounds: ClassVar[tuple[float, float]] = (-np.inf, np.inf)

    @property
    def sampled(self) -> NDArray[np.bool_]:
        """Whether each area has a response."""
        return np.isfinite(self.D)

    @property
    def observed(self) -> NDArray[np.bool_]:
        """Whether each row has a response. A row is an area."""
        return self.sampled

    @property
    def area(self) -> NDArray[np.intp]:
        """The position of each row's area."""
        return np.arange(len(self.D))

    @property
    def spare(self) -> int:
        """The number that m - p must exceed for A to be estimated."""
        return spare_areas(self.method)

    @cached_property
    def _basis(self) -> tuple[Array, Array]:
        """Return T and Z = XT, which every refit shares."""
        T = basis(self.X, self.D)
        return T, (T.T @ self.X.T).T

    def regress(
        self, y: Array, A: Values, weights: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """Return beta for a given A, then the regression's values and their variances."""
        T, Z = self._basis
        precision = (1.0 if weights is None else weights) / (A + self.D)
        coefficients, inverse = least_squares(y, Z, precision)
        return coefficients @ T.T, coefficients @ Z.T, quadratic_form(Z, inverse)

    # The protocol.

    def estimate(self, y: Array, weights: Array | None = None) -> Estimates:
        """Estimate A, then beta."""
        A = self._estimate_A(y, weights)
        if self.method == "hl":
            area_A = variance.estimate_A(y, self.X, self.D, "hl", weights=weights)
            mu, var_mu = fh.synthetic(y, self.X, area_A, self.D, weights=weights)
            return Estimates(A, self.regress(y, A, weights)[0], area_A, mu, var_mu)
        beta, mu, var_mu = self.regress(y, A, weights)
        return Estimates(A, beta, A, mu, var_mu)

    def simulate(
        self, parameters: Estimates, shape: tuple[int, ...], rng: np.random.Generator
    ) -> Array:
        """Draw responses, on the scale where the model is normal."""
        spread = np.sqrt(parameters.A + np.where(self.sampled, self.D, 0))
        return parameters.beta @ self.X.T + spread * rng.standard_normal((*shape, len(self.D)))

    def posterior(self, y: Array, parameters: Estimates) -> tuple[Array, Array]:
        """Return the mean and variance of each area's target, given ``y``."""
        mu, A = parameters.beta @ self.X.T, parameters.A
        return self._moments(fh.bayes(y, mu, A, self.D), fh.g1(A, self.D))

    def leading_term(self, y: Array, parameters: Estimates) -> Array:
        """Return the MSE of the Bayes predictor."""
        return fh.g1(parameters.area_A, self.D)

    # What a fit reports.

    def predict(self, y: Array, parameters: Estimates, kind: str) -> Array:
        """Return one of the predictors in `formulas`."""
        return fh.bayes(y, parameters.mu, parameters.area_A, self.D)

    def first_order(self, y: Array, parameters: Estimates) -> Array:
        """Return the MSE with the parameters taken as known."""
        return self.leading_term(y, parameters)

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

    def loglik(self, y: Array, parameters: Estimates) -> float:
        """Return the full log-likelihood of one data set."""
        return float(fh.loglik(y, self.X @ parameters.beta, parameters.A, self.D))

    def covariance(self, y: Array, parameters: Estimates) -> Array:
        """Return the covariance of beta for one data set."""
        return fh.gls(y, self.X, parameters.A, self.D)[1]

    def residuals(self, y: Array, parameters: Estimates) -> Array:
        """Return the standardised residuals of one data set."""
        return (y - self.X @ parameters.beta) / np.sqrt(parameters.A + self.D)

    def direct_variance(self, target: Array) -> Array:
        """Return the variance of the direct estimate, if ``target`` is the truth."""
        return self.D

    def bound(self, theta: Array) -> Array:
        """Turn an end of an interval for theta into one for the target."""
        return self._target(np.clip(theta, *self.theta_bounds))

    # What a transformed model changes.

    def _estimate_A(self, y: Array, weights: Array | None) -> Array:
        method = "yl" if self.method == "hl" else self.method
        return variance._estimate_A(y, self._basis[1], self.D, method, weights)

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
