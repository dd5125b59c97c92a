"""The global search for A: bracket every local maximum, refine each, keep the highest."""

import numpy as np

from ._arrays import Array
from ._equations import Equation

#: Ratio of neighbouring values of A + min(D) on the grid. No variance A + D_i changes by more
#: across a cell, so the objective has no room there for more than a ripple.
GRID_RATIO = 2**0.25
#: The relative step at which refinement stops. The error left is far smaller than the step.
TOLERANCE = 1e-10
MAX_STEPS = 200


def solve(equation: Equation) -> Array:
    """Return the estimate of A for each data set, as a column; exactly 0 on the boundary."""
    smallest = equation.D.min()
    cells = int(np.log1p(equation.upper_bound() / smallest) / np.log(GRID_RATIO)) + 2
    grid = smallest * (GRID_RATIO ** np.arange(cells + 1) - 1)
    values = equation.on_grid(grid)

    rising = values > 0
    rows, cell = np.nonzero(rising[:, :-1] & ~rising[:, 1:])
    roots = _refine(
        equation.take(rows), grid[cell], grid[cell + 1], values[rows, cell], values[rows, cell + 1]
    )
    boundary = np.flatnonzero(~rising[:, 0])
    rows = np.concatenate([boundary, rows])
    candidates = np.concatenate([np.zeros(len(boundary)), roots])

    height = np.zeros(len(rows))
    rivals = np.bincount(rows)[rows] > 1
    if rivals.any():
        height[rivals] = equation.take(rows[rivals]).objective(candidates[rivals, None])[:, 0]
    order = np.lexsort((-height, rows))
    best = order[np.searchsorted(rows[order], np.arange(len(values)))]
    return candidates[best, None]


def _refine(equation: Equation, a: Array, b: Array, f_a: Array, f_b: Array) -> Array:
    """Find the root between ``a`` and ``b`` in each row, by the Pegasus method.

    It takes secant steps that never leave the bracket, and shrinks the function's value at an
    end that has stopped moving. Rows drop out as they converge.
    """
    roots, active = np.empty(len(a)), np.arange(len(a))
    for _ in range(MAX_STEPS):
        x: Array = (a * f_b - b * f_a) / (f_b - f_a)
        roots[active] = x
        moving = np.abs(x - b) > TOLERANCE * x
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
