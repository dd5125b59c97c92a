r"""Seven estimators of the model variance :math:`A`.

With :math:`V_i = A + D_i` and :math:`T = \sum_i V_i^{-2}`:

========== ====================================================================================
``"pr"``   Prasad-Rao: moments of the ordinary least squares residuals
``"fh"``   Fay-Herriot: the weighted residual sum of squares equals :math:`m - p`
``"ml"``   Maximum likelihood
``"reml"`` Residual maximum likelihood
``"ll"``   Li-Lahiri: the residual likelihood times :math:`A`
``"yl"``   Yoshimori-Lahiri: the residual likelihood times :math:`(\arctan \sum_i A/V_i)^{1/m}`
``"hl"``   Hirose-Lahiri: the ``"yl"`` objective times :math:`A + D_i`, area by area
========== ====================================================================================

The first four can be exactly 0. The last three are always positive.
"""

import numpy as np

from ._arrays import Array, Values, in_batches, total
from ._equations import Equation
from ._regression import basis, gram, least_squares, residuals
from ._search import solve

__all__ = ["asymptotic_bias", "asymptotic_variance", "estimate_A"]

_METHODS = ("pr", "fh", "ml", "reml", "ll", "yl", "hl")


def estimate_A(
    y: Array, X: Array, D: Array, method: str = "reml", *, weights: Array | None = None
) -> Array:
    """Estimate A from each data set in ``y``. For a likelihood, this is its global maximum.

    See :doc:`/book/03_model_variance`.

    Parameters
    ----------
    y : ndarray of shape (..., m)
    X : ndarray of shape (m, p)
    D : ndarray of shape (m,)
    method : str
        One of the seven names above.
    weights : ndarray of shape (..., m), optional
        How many times each area counts; 0 deletes it.

    Returns
    -------
    ndarray of shape (..., 1), or (..., m) for ``"hl"``
        Under ``"hl"`` an unsampled area gets the ``"yl"`` estimate.

    Examples
    --------
    >>> y, X, D = np.array([1.0, 2, 6]), np.ones((3, 1)), np.ones(3)
    >>> print(estimate_A(y, X, D).round(4))
    [6.]
    """
    _require_known(method)
    return _estimate_A(y, X @ basis(X, D), D, method, weights)


def _estimate_A(y: Array, Z: Array, D: Array, method: str, weights: Array | None) -> Array:
    """Do the same for covariates that are already in a safe basis."""
    sampled, unit = np.isfinite(D), D.min()

    def kept(values: Array) -> Array:
        return values if sampled.all() else values.compress(sampled, axis=-1)

    Z, scaled_D = np.ascontiguousarray(kept(Z.T)).T, kept(D) / unit

    def estimate(y: Array, weights: Array | None, own_D: Array | None = None) -> Array:
        # No estimator changes when a fitted regression is taken from y, and what is left is
        # small enough to square without losing digits.
        y = residuals(kept(y), Z, 1 / scaled_D)
        y *= unit**-0.5
        weights = None if weights is None else kept(weights)
        if method == "pr":
            return _prasad_rao(y, Z, scaled_D, np.ones(len(Z)) if weights is None else weights)
        return solve(Equation(method, y, Z, scaled_D, weights, own_D))

    if method != "hl":
        return unit * in_batches(estimate, y, weights, row_size=len(D))
    distinct, position = np.unique(D / unit, return_inverse=True)
    weights = None if weights is None else weights[..., None, :]
    A = in_batches(estimate, y[..., None, :], weights, distinct[:, None], row_size=len(D))
    return unit * A[..., position, 0]


def asymptotic_variance(A: Values, D: Array, method: str = "reml") -> Array:
    r"""Variance :math:`V_A` of the estimator, to order :math:`1/m`.

    It is :math:`2 \sum V_i^2 / m^2` for ``"pr"``, :math:`2m / (\sum V_i^{-1})^2` for ``"fh"``,
    and :math:`2/T` for the five likelihoods.

    See :doc:`/book/03_model_variance`.

    Examples
    --------
    >>> print(asymptotic_variance(1.0, np.ones(16)))
    [0.5]
    """
    _require_known(method)
    m = int(np.isfinite(D).sum())
    if method == "pr":
        return 2 * _sum_of_powers(A, D, 2) / m**2
    if method == "fh":
        return 2 * m / _sum_of_powers(A, D, -1) ** 2
    return 2 / _sum_of_powers(A, D, -2)


def asymptotic_bias(A: Values, X: Array, D: Array, method: str = "reml") -> Array:
    r"""Bias :math:`b_A` of the estimator, to order :math:`1/m`.

    It is :math:`2 \{mT - (\sum V_i^{-1})^2\} / (\sum V_i^{-1})^3` for ``"fh"``,
    :math:`-\sum_i x_i'(X'V^{-1}X)^{-1}x_i V_i^{-2} / T` for ``"ml"``, :math:`2/(AT)` for
    ``"ll"``, :math:`2/(V_i T)` for ``"hl"``, and 0 for the rest.

    See :doc:`/book/03_model_variance`.

    Examples
    --------
    >>> print(asymptotic_bias(1.0, np.ones((16, 1)), np.ones(16), "ll"))
    [0.5]
    """
    _require_known(method)
    if method in ("pr", "reml", "yl"):
        return np.zeros_like(np.atleast_1d(A), dtype=float)
    T = _sum_of_powers(A, D, -2)
    if method == "fh":
        m, S = int(np.isfinite(D).sum()), _sum_of_powers(A, D, -1)
        return 2 * (m * T / S**2 - 1) / S
    if method == "ml":
        Z, w = X @ basis(X, D), 1 / (A + D)
        return -np.einsum("...jj", np.linalg.solve(gram(Z, w), gram(Z, w**2)))[..., None] / T
    return 2 / (A * T) if method == "ll" else 2 / ((A + D) * T)


def _prasad_rao(y: Array, Z: Array, D: Array, weights: Array) -> Array:
    """Return (sum of squared OLS residuals - sum of D(1 - h)) / (m - p), cut at 0."""
    coefficients, inverse = least_squares(y, Z, weights)
    sum_of_D_h = np.einsum("...jk,...jk->...", inverse, gram(Z, weights * D))[..., None]
    excess = total(weights * ((y - coefficients @ Z.T) ** 2 - D)) + sum_of_D_h
    return np.maximum(excess / (total(weights) - Z.shape[1]), 0)


def _sum_of_powers(A: Values, D: Array, power: int) -> Array:
    """Sum (A + D_j)^power over the sampled areas, for each value in ``A``."""
    D = D[np.isfinite(D)]
    column = np.atleast_1d(A).astype(float)[..., None]

    def add_up(A: Array) -> Array:
        V = A + D if power > 0 else 1 / (A + D)
        return total(V ** abs(power))  # NumPy is quick only at the powers 1 and 2

    return in_batches(add_up, column, row_size=len(D))[..., 0]


def _require_known(method: str) -> None:
    if method not in _METHODS:
        raise ValueError(f"method must be one of {', '.join(map(repr, _METHODS))}; got {method!r}.")
