"""The mixed logistic and Poisson models."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from ..theory import _families
from ..theory._arrays import Array, batches, in_batches
from ..theory._marginal import Cells
from ..theory._newton import MORE_NODES, NODES, maximum_likelihood
from ..theory._regression import basis

#: Quadrature points for a posterior moment, which needs more than the likelihood does.
POSTERIOR_NODES = 60
#: The most trials, over all areas, for which the leading term sums over every possible count.
MOST_TRIALS_SUMMED = 100_000


class MixedEstimates(NamedTuple):
    """Fitted parameters; NaN for a data set whose likelihood has no maximum."""

    A: Array  # (..., 1)
    beta: Array  # (..., p)


@dataclass(frozen=True)
class Mixed:
    """Counts whose link is x'beta plus a normal area effect. An area can have many rows.

    The target is the mean, over an area's rows, of the probability or the rate.
    """

    X: Array  # (rows, p)
    size: Array  # (rows,): trials or exposure, and 0 where the response is missing
    area: NDArray[np.intp]  # (rows,): 0, 1, ... with none left out

    family: ClassVar[_families.Family]
    title: ClassVar[str]
    bounds: ClassVar[tuple[float, float]]
    formulas: ClassVar[dict[str, tuple[str, ...]]] = {"eb": ("first_order",)}
    method: ClassVar[str] = "ml"
    spare: ClassVar[int] = 1

    @property
    def observed(self) -> NDArray[np.bool_]:
        """Whether each row has a response."""
        return self.size > 0

    @property
    def sampled(self) -> NDArray[np.bool_]:
        """Whether each area has a response."""
        return np.bincount(self.area, self.size) > 0

    # The protocol.

    def estimate(self, y: Array, weights: Array | None = None) -> MixedEstimates:
        """Maximise the likelihood."""
        weights = np.ones(len(self.sampled)) if weights is None else weights
        estimates = in_batches(
            lambda y, weights: maximum_likelihood(self._cells, self._pool(y), weights),
            y,
            weights,
            row_size=NODES * len(self._cells.size),
        )
        return MixedEstimates(estimates[..., -1:] ** 2, estimates[..., :-1] @ self._basis.T)

    def simulate(
        self, parameters: MixedEstimates, shape: tuple[int, ...], rng: np.random.Generator
    ) -> Array:
        """Draw counts."""
        return self._draw(parameters, shape, rng)[0]

    def posterior(self, y: Array, parameters: MixedEstimates) -> tuple[Array, Array]:
        """Return the mean and variance of each area's target, given ``y``."""
        cells, shares = self._cells, self._shares

        def moments(y: Array, eta: Array, A: Array) -> Array:
            posterior = cells.posterior(self._pool(y), eta, np.sqrt(A), POSTERIOR_NODES)
            return np.hstack(_moments(cells.gather(shares * posterior.mean), posterior.weight))

        size = POSTERIOR_NODES * len(shares)
        with np.errstate(invalid="ignore"):  # a failed fit is NaN, and so is its posterior
            both = in_batches(moments, y, self._eta(parameters), parameters.A, row_size=size)
        mean, variance = np.split(both, 2, axis=-1)
        return mean, variance

    def leading_term(self, y: Array, parameters: MixedEstimates) -> Array:
        """Return the posterior variance at ``y``."""
        return self.posterior(y, parameters)[1]

    # What a fit reports.

    def predict(self, y: Array, parameters: MixedEstimates, kind: str) -> Array:
        """Return the empirical best predictor."""
        return self.posterior(y, parameters)[0]

    def first_order(self, y: Array, parameters: MixedEstimates) -> Array:
        """Return the posterior variance."""
        return self.posterior(y, parameters)[1]

    def loglik(self, y: Array, parameters: MixedEstimates) -> float:
        """Return the full log-likelihood of one data set."""
        value = self._derivatives(y, parameters)[0]
        return value.item() + float(self.family.constant(y, self.size).sum())

    def covariance(self, y: Array, parameters: MixedEstimates) -> Array:
        """Return the covariance of beta for one data set, from the observed information."""
        p, information = self.X.shape[1], self._derivatives(y, parameters)[2][0]
        inverse = np.linalg.inv(information if parameters.A > 0 else information[:p, :p])
        return self._basis @ inverse[:p, :p] @ self._basis.T

    def residuals(self, y: Array, parameters: MixedEstimates) -> Array:
        """Return each area's rough effect over its rough standard deviation, for one data set."""
        cells, eta = self._cells, self._eta(parameters)
        effect, _ = cells.rough_effects(self._pool(y), eta)
        _, precision = cells.rough_effects(cells.size * self.family.mean(eta), eta)
        return effect * np.sqrt(precision / (1 + parameters.A * precision))

    def direct_variance(self, target: Array) -> Array:
        """Return the variance of the direct estimate, if ``target`` is the truth."""
        sizes = np.where(self.sampled, np.bincount(self.area, self.size), np.nan)
        return self.family.variance(target) / sizes

    def simulate_with_target(
        self, parameters: MixedEstimates, shape: tuple[int, ...], rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Draw counts, and the targets behind them."""
        y, mean = self._draw(parameters, shape, rng)
        return y, self._cells.gather(self._shares * mean[..., self._grouping[0]])

    def _draw(
        self, parameters: MixedEstimates, shape: tuple[int, ...], rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Draw counts by their quantiles, so that nearby parameters give nearby data."""
        m = len(self.sampled)
        noise = rng.standard_normal((*shape, m + len(self.size)))
        eta = parameters.beta @ self.X.T + np.sqrt(parameters.A) * noise[..., self.area]
        mean = self.family.mean(eta)
        return self.family.quantile(special.ndtr(noise[..., m:]), self.size, mean), mean

    # Rows that share an area and their covariates act as one, which saves most of the work.

    @cached_property
    def _grouping(self) -> tuple[NDArray[np.intp], sparse.csr_array]:
        """Return a row from each cell, and the matrix that sums rows into cells."""
        keys = np.column_stack([self.area, self.X])
        _, first, cell = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        rows = np.arange(len(keys))
        return first, sparse.csr_array((np.ones(len(keys)), (cell.ravel(), rows)))

    def _pool(self, values: Array) -> Array:
        return np.ascontiguousarray((self._grouping[1] @ values.T).T)

    @cached_property
    def _basis(self) -> Array:
        """Return T such that the columns of X @ T are orthogonal, with a mean square of 1."""
        return basis(self.X, np.where(self.observed, 1, np.inf)) * np.sqrt(self.observed.sum())

    @cached_property
    def _cells(self) -> Cells:
        first = self._grouping[0]
        Z = self.X[first] @ self._basis
        return Cells(self.family, Z, self._pool(self.size), self.area[first])

    @cached_property
    def _shares(self) -> Array:
        """Return each cell's share of its area's rows."""
        return self._pool(1 / np.bincount(self.area)[self.area])

    def _eta(self, parameters: MixedEstimates) -> Array:
        return parameters.beta @ self.X[self._grouping[0]].T

    def _derivatives(self, y: Array, parameters: MixedEstimates) -> tuple[Array, Array, Array]:
        x = np.r_[np.linalg.solve(self._basis, parameters.beta), np.sqrt(parameters.A)]
        weights = np.ones((1, len(self.sampled)))
        return self._cells.mixed(self._pool(y)[None], weights, x[None], MORE_NODES)


class Poisson(Mixed):
    """The target is the rate per unit of exposure."""

    family = _families.Poisson()
    title = "Mixed Poisson model"
    bounds = (0, np.inf)


class Logistic(Mixed):
    """The target is the mean probability of an area's rows."""

    family = _families.Binomial()
    title = "Mixed logistic model"
    bounds = (0, 1)

    def leading_term(self, y: Array, parameters: MixedEstimates) -> Array:
        """Return the posterior variance, averaged over the possible counts where that is feasible.

        An area's count is its whole story only if its people share their covariates.
        """
        cells = self._cells
        if not cells.one_per_area or cells.size.sum() > MOST_TRIALS_SUMMED:
            return super().leading_term(y, parameters)
        area = np.repeat(cells.area, cells.size.astype(int) + 1)
        count = (np.arange(len(area)) - np.searchsorted(area, area)).astype(float)
        outcomes = Cells(self.family, cells.Z[area], cells.size[area], area)

        def mean_variance(eta: Array, A: Array) -> Array:
            term = partial(self._chance_times_variance, np.sqrt(A))
            parts = batches(len(area), POSTERIOR_NODES * len(A))
            terms = [term(count[k], outcomes.size[k], eta[:, area[k]]) for k in parts]
            return outcomes.gather(np.hstack(terms))

        size = POSTERIOR_NODES * len(area)
        with np.errstate(invalid="ignore"):  # as in the posterior
            return in_batches(mean_variance, self._eta(parameters), parameters.A, row_size=size)

    def _chance_times_variance(self, sigma: Array, count: Array, size: Array, eta: Array) -> Array:
        """Treat each possible count as an area of its own."""
        alone = Cells(self.family, np.empty((len(size), 0)), size, np.arange(len(size)))
        posterior = alone.posterior(count[None], eta, sigma, POSTERIOR_NODES)
        chance = np.exp(posterior.loglik + self.family.constant(count, size))
        return chance * _moments(posterior.mean, posterior.weight)[1]


def _moments(values: Array, weight: Array) -> tuple[Array, Array]:
    """Return the mean and variance over the quadrature points; the variance is 0 if A is."""
    middle = values[:, values.shape[1] // 2]
    offsets = values - middle[:, None]
    mean = np.sum(weight * offsets, axis=1)
    return middle + mean, np.sum(weight * (offsets - mean[:, None]) ** 2, axis=1)
