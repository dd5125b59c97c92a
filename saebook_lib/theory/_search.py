"""The global search for A: bracket every local maximum, refine each, keep the highest."""

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array
from ._equations import ADJUSTED, Equation

#: Ratio of neighbouring values of A + min(D) on the grid. No variance A + D_i changes by more
#: across a cell, so the objective has no room there for more than a ripple.
GRID_RATIO = 2**0.25
#: Grid points through which a polynomial is laid to locate a root, and the map from the values
#: there to its coefficients. The points are numbered from the middle.
WINDOW = 10
PLACES = np.arange(WINDOW) - (WINDOW - 1) / 2
TO_COEFFICIENTS = np.linalg.inv(np.vander(PLACES))
#: The relative step at which refinement stops. The error left is far smaller than the step.
TOLERANCE = 1e-8
MAX_STEPS = 200


def solve(equation: Equation) -> Array:
    """Return the estimate of A for each data set, as a column; exactly 0 on the boundary."""
    smallest = equation.D.min()
    cells = int(np.log1p(equation.upper_bound() / smallest) / np.log(GRID_RATIO)) + 2
    grid = smallest * (GRID_RATIO ** np.arange(max(cells + 1, WINDOW)) - 1)
    values = equation.on_grid(grid)

    rising = values > 0
    rows, cell = np.divmod(np.flatnonzero((rising[:-1] > rising[1:]).T), len(grid) - 1)
    roots = _refine(equation.take(rows), grid, values, rows, cell)
    boundary = np.flatnonzero(~rising[0])
    rows = np.concatenate([boundary, rows])
    candidates = np.concatenate([np.zeros(len(boundary)), roots])

    best = np.full(values.shape[1], np.nan)
    best[rows] = candidates
    rivals = np.bincount(rows)[rows] > 1
    if rivals.any():
        rows, candidates = rows[rivals], candidates[rivals]
        height = equation.take(rows).objective(candidates[:, None])[:, 0]
        order = np.lexsort((-height, rows))
        highest = order[np.unique(rows[order], return_index=True)[1]]
        best[rows[highest]] = candidates[highest]
    return best[:, None]


def _refine(
    equation: Equation, grid: Array, values: Array, rows: NDArray[np.intp], cell: NDArray[np.intp]
) -> Array:
    """Find the root in each cell.

    The equation is so smooth in log(A + min D) that the grid usually gives the root to ten digits.
    One Newton step on the equation itself confirms that. The rest go to a safe, slower method.
    """
    a, b, f_a, f_b = grid[cell], grid[cell + 1], values[cell, rows], values[cell + 1, rows]
    first = np.clip(cell - (WINDOW // 2 - 1), 0, len(grid) - WINDOW)
    window = values.take((first + np.arange(WINDOW)[:, None]) * values.shape[1] + rows)
    with np.errstate(divide="ignore", invalid="ignore"):  # a flat polynomial fails the check
        share, slope = _polynomial_root(window, PLACES[cell - first], f_a / (f_a - f_b))
        smallest, rate = equation.D.min(), np.log(GRID_RATIO)
        x = a + (a + smallest) * np.expm1(rate * share)
        f_x = equation.at(x[:, None])[:, 0]
        roots = x - f_x / slope * rate * (x + smallest)
    scale = x if equation.method in ADJUSTED else x + smallest  # an adjustment is sharp near 0
    unsure = np.flatnonzero(~((np.abs(roots - x) < TOLERANCE * scale) & (roots > 0)))
    if len(unsure):
        far, f_far = np.where(f_x > 0, [b, f_b], [a, f_a])
        roots[unsure] = _pegasus(equation.take(unsure), *(v[unsure] for v in (far, x, f_far, f_x)))
    return roots


def _polynomial_root(values: Array, left: Array, share: Array) -> tuple[Array, Array]:
    """Improve ``share``, the root's place between ``left`` and the next point; give the slope."""
    coefficients = TO_COEFFICIENTS @ values
    for _ in range(3):
        x, value, slope = left + share, coefficients[0], np.zeros(1)
        for coefficient in coefficients[1:]:
            value, slope = value * x + coefficient, slope * x + value
        share = np.fmin(np.fmax(share - value / slope, 0), 1)
    return share, slope


def _pegasus(equation: Equation, a: Array, b: Array, f_a: Array, f_b: Array) -> Array:
    """Find the root between ``a`` and ``b`` in each row, by the Pegasus method.

    It takes secant steps that never leave the bracket, and shrinks the function's value at an
    end that has stopped moving. Rows drop out as they converge.
    """
    roots, active = np.empty(len(a)), np.arange(len(a))
    for _ in range(MAX_STEPS):
        gap = np.where(f_b == f_a, 1, f_b - f_a)  # both are then 0, and b is the root
        x: Array = np.where(f_b == 0, b, (a * f_b - b * f_a) / gap)
        roots[active] = x
        moving = np.abs(x - b) > TOLERANCE / 100 * x
        if not moving.any():
            return roots
        if not moving.all():
            equation, active = equation.take(moving), active[moving]
            x, a, b, f_a, f_b = (v[moving] for v in (x, a, b, f_a, f_b))
        f_x = equation.at(x[:, None])[:, 0]
        crossed = (f_x > 0) != (f_b > 0)
        a = np.where(crossed, b, a)
        f_a = np.where(crossed, f_b, f_a * np.abs(f_b) / (np.abs(f_b) + np.abs(f_x)))
        b, f_b = x, f_x
    raise ArithmeticError(f"The search for A did not converge in {MAX_STEPS} steps.")
