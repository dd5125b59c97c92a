"""The textbook formulas for A in 60-digit arithmetic, sharing no code with the library."""

import mpmath as mp
import numpy as np

mp.mp.dps = 60


def _fit(A, y, X, D):
    """Return the variances, the weighted residual sum of squares, and X'V⁻¹X."""
    V = [mp.mpf(A) + mp.mpf(d) for d in D]
    X, y = mp.matrix(X.tolist()), mp.matrix(y.tolist())
    weighted = mp.matrix([[X[i, j] / v for i, v in enumerate(V)] for j in range(X.cols)])
    information = weighted * X
    residuals = y - X * (mp.inverse(information) * (weighted * y))
    return V, mp.fsum(r**2 / v for r, v in zip(residuals, V, strict=True)), information


def squares(A, y, X, D):
    return _fit(A, y, X, D)[1]


def objective(A, y, X, D, method, area=None):
    V, weighted_squares, information = _fit(A, y, X, D)
    value = -(mp.fsum(map(mp.log, V)) + weighted_squares) / 2
    if method != "ml":
        value -= mp.log(mp.det(information)) / 2
    if method == "ll":
        value += mp.log(A)
    if method in ("yl", "hl"):
        value += mp.log(mp.atan(mp.fsum(A / v for v in V))) / len(V)
    return value + mp.log(V[area]) if method == "hl" else value


def beats_rivals(A, y, X, D, method, area=None, points=60):
    """Say whether A beats its close neighbours, zero, and a grid over every plausible value."""
    grid = np.geomspace(D.min() / 100, 100 * (D.max() + y.var()), points)
    rivals = [0, A * (1 - 1e-6), A * (1 + 1e-6), *grid]
    best = max(objective(rival, y, X, D, method, area) for rival in rivals)
    return objective(A, y, X, D, method, area) >= best
