"""The equations that define the estimators of A, and the objectives behind them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, Values, batches, total
from ._regression import gram, residuals

#: Methods whose objective is minus infinity at A = 0.
ADJUSTED = ("ll", "yl", "hl")


@dataclass(frozen=True)
class Equation:
    """One method's estimating equation for a block of data sets, a row each.

    The equation is positive where A should grow. For a likelihood it is the score, multiplied
    by A in the adjusted methods, which keeps it finite at 0 and moves none of its roots.
    """

    method: str
    y: Array  # (rows, m)
    Z: Array  # (m, p)
    D: Array  # (m,), finite
    weights: Array | None = None  # (rows, m)
    own_D: Array | None = None  # (rows, 1): the D_i in the factor A + D_i of "hl"

    def take(self, rows: NDArray[Any]) -> "Equation":
        """Keep the data sets in ``rows``."""
        return replace(
            self,
            y=self.y[rows],
            weights=None if self.weights is None else self.weights[rows],
            own_D=None if self.own_D is None else self.own_D[rows],
        )

    def objective(self, A: Array) -> Array:
        """Log of the (adjusted) likelihood, up to a constant, at ``A`` of shape (rows, 1)."""
        V = A + self.D
        w = self._weigh(1 / V)
        value = -0.5 * total(self._weigh(np.log(V)) + w * residuals(self.y, self.Z, w) ** 2)
        if self.method != "ml":
            value -= 0.5 * np.linalg.slogdet(gram(self.Z, w)).logabsdet[..., None]
        with np.errstate(divide="ignore"):
            if self.method == "ll":
                value += np.log(A)
            elif self.method in ("yl", "hl"):
                value += np.log(np.arctan(A * total(w))) / self._m
        return value if self.own_D is None else value + np.log1p(A / self.own_D)

    def at(self, A: Array) -> Array:
        """Evaluate each data set at its own ``A``, of shape (rows, 1)."""
        w, u, inverse, offset = self._terms(A)
        r = self.y - np.einsum("...jk,...k->...j", inverse, (w * self.y) @ self.Z) @ self.Z.T
        return self._adjust(A, total(u * r * r) - offset, total(w), total(u * self.D))

    def on_grid(self, grid: Array) -> Array:
        """Evaluate every data set at every point of ``grid``; the result is (rows, points)."""
        if self.weights is not None:
            return np.hstack([self.at(np.array([[A]])) for A in grid])
        parts = batches(len(grid), max(self.y.shape) * self.Z.shape[1])
        return np.hstack([self._on_shared_grid(grid[part]) for part in parts])

    def upper_bound(self) -> float:
        """Return a value of A beyond which the equation is negative for every data set.

        With S a residual sum of squares and n = m - p, twice the score is less than
        S/A² - n/(A + max D) + k/A, where k/A bounds the adjustment. This is its root.
        """
        S, m, largest = total(self._weigh(self.y**2)), self._m, self.D.max()
        k = {"ll": 2, "yl": 2 / m, "hl": 2 + 2 / m}.get(self.method, 0)
        a, b = m - self.Z.shape[1] - k, S + k * largest
        return float(np.max((b + np.sqrt(b**2 + 4 * a * S * largest)) / (2 * a)))

    @property
    def _m(self) -> Values:
        return len(self.D) if self.weights is None else total(self.weights)

    def _weigh(self, terms: Array) -> Array:
        return terms if self.weights is None else self.weights * terms

    def _terms(self, A: Array) -> tuple[Array, Array, Array, Values]:
        """Return what does not depend on y, the equation being sum(u r²) - offset.

        The residuals r come from least squares with weights w; ``inverse`` is (Z'WZ)⁻¹.
        """
        precision = 1 / (A + self.D)
        w = self._weigh(precision)
        inverse = np.linalg.inv(gram(self.Z, w))
        if self.method == "fh":
            return w, w, inverse, self._m - self.Z.shape[1]
        u, offset = w * precision, total(w)
        if self.method != "ml":
            offset -= np.einsum("...jk,...jk->...", inverse, gram(self.Z, u))[..., None]
        return w, u, inverse, offset

    def _on_shared_grid(self, grid: Array) -> Array:
        """Expand sum(u r²), so that all the data sets meet the grid in a few matrix products."""
        w, u, inverse, offset = self._terms(grid[:, None])
        m, p = self.Z.shape

        def Z_times_y(weights: Array) -> Array:  # (points, p, rows)
            stacked = (weights[:, None, :] * self.Z.T).reshape(-1, m)
            return (stacked @ self.y.T).reshape(len(grid), p, -1)

        coefficients = inverse @ Z_times_y(w)
        cross = gram(self.Z, u) @ coefficients - 2 * Z_times_y(u)
        squares = u @ (self.y**2).T + np.einsum("gjr,gjr->gr", coefficients, cross)
        return self._adjust(grid, (squares - offset).T, w.sum(axis=1), u @ self.D)

    def _adjust(self, A: Array, twice_score: Array, sum_w: Array, slope: Array) -> Array:
        """Add the adjustment's share; ``slope`` is the derivative of t = sum(A/V)."""
        if self.method not in ADJUSTED:
            return twice_score
        if self.method == "ll":
            return A * twice_score / 2 + 1
        t = A * sum_w
        t_over_arctan = np.divide(t, np.arctan(t), out=np.ones_like(t), where=t > 0)
        value = A * twice_score / 2 + slope / sum_w * t_over_arctan / (self._m * (1 + t**2))
        return value if self.own_D is None else value + A / (A + self.own_D)
