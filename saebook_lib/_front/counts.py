"""Checks on counts and their sample sizes. Both come back as 0 where nothing was observed."""

import numpy as np

from ..theory._arrays import Array
from .design import Design
from .table import Mask


def sizes(design: Design, column: str | None) -> Array:
    """Return each row's sample size or exposure, and check that no response is negative."""
    table, y = design.table, design.response
    observed = ~design.missing
    size: Array = np.ones(len(y))
    if column is not None:
        empty = table.numbers(column) == 0
        observed &= ~empty
        size = table.positive(column, observed, "Give its size, or 0 if there was no sample.")
        design.refuse_response(empty & (np.abs(y) > 0), f"is not 0, although {column!r} is 0,")
    design.refuse_response(observed & ~np.isfinite(y), "is infinite or undefined")
    design.refuse_response(observed & (y < 0), "is negative", "Leave a missing value empty.")
    return np.where(observed, size, 0)


def binomial_counts(design: Design, trials: str | None, advice: str = "") -> tuple[Array, Array]:
    """Return the successes and the trials."""
    n = sizes(design, trials)
    y = _whole(design, n, advice or "Give the number of successes, and not a proportion.")
    design.table.refuse(_fractional(n), f"Column {trials!r} is fractional in", advice)
    n = np.round(n)
    if trials is None:
        design.refuse_response(y > 1, "is neither 0 nor 1", "For counts, give trials=.")
    design.refuse_response(y > n, f"exceeds the trials in {trials!r}")
    return y, n


def poisson_counts(design: Design, exposure: str | None) -> tuple[Array, Array]:
    """Return the counts and the exposures."""
    size = sizes(design, exposure)
    return _whole(design, size, "Give the count, with exposure= for a rate."), size


def _whole(design: Design, size: Array, advice: str) -> Array:
    y = np.where(size > 0, design.response, 0)
    design.refuse_response(_fractional(y), "is not a whole number", advice)
    return np.round(y)


def _fractional(values: Array) -> Mask:
    """Say which values are further from a whole number than rounding error explains."""
    return ~np.isclose(values, np.round(values), rtol=1e-12, atol=0)
