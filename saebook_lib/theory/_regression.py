"""Weighted least squares for many sets of weights at once."""

import numpy as np
from scipy.linalg import solve_triangular

from ._arrays import Array


def basis(X: Array, D: Array) -> Array:
    """Return the p-by-p matrix ``T`` that makes ``Z = X @ T`` safe to compute with.

    Over the sampled areas Z'Z is the identity and Z'D⁻¹Z is diagonal. These are the two ends
    of Z'V⁻¹Z as A runs from 0 to infinity, so that matrix stays easy to invert whatever the
    units of X and however unequal the D are.
    """
    sampled = np.isfinite(D)
    Q, R = np.linalg.qr(X[sampled])
    weighted = Q * np.sqrt(D.min() / D[sampled])[:, None]
    rotation = np.linalg.svd(weighted, full_matrices=False).Vh.T
    return solve_triangular(R, rotation)


def gram(Z: Array, w: Array) -> Array:
    """Return Z'WZ, of shape ``(..., p, p)``, for weights of shape ``(..., m)``."""
    m, p = Z.shape
    if w.size < m * p:  # few sets of weights: the table of products below would be the larger
        return (Z.T * w[..., None, :]) @ Z
    products = (Z[:, :, None] * Z[:, None, :]).reshape(m, p * p)
    return (w @ products).reshape(*w.shape[:-1], p, p)


def least_squares(y: Array, Z: Array, w: Array) -> tuple[Array, Array]:
    """Return the weighted least squares coefficients and (Z'WZ)⁻¹."""
    inverse = np.linalg.inv(gram(Z, w))
    return np.einsum("...jk,...k->...j", inverse, (w * y) @ Z), inverse


def residuals(y: Array, Z: Array, w: Array) -> Array:
    """Return what weighted least squares leaves of ``y``."""
    return y - least_squares(y, Z, w)[0] @ Z.T


def quadratic_form(Z: Array, matrix: Array) -> Array:
    """Return z_i' M z_i for every row of ``Z``, of shape ``(..., m)``."""
    return np.einsum("...ij,ij->...i", Z @ matrix, Z)
