"""Adjusting the estimates so that their weighted sum is a figure that is already known."""

from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from ..theory._arrays import Array
from ..theory._families import Binomial
from .messages import DataWarning, name_areas, warn
from .table import Table


def area_weights(weights: str | ArrayLike | None, table: Table) -> Array:
    """Return a weight for each area, from a column, a Series or a sequence."""
    areas, name = table.areas, weights if isinstance(weights, str) else "weights"
    if weights is None:
        return np.ones(len(areas))
    if isinstance(weights, dict):
        weights = pd.Series(weights)
    if isinstance(weights, str):
        by_row = table.numbers(weights)
    elif isinstance(weights, pd.Series) and _follows_rows(weights, table):
        by_row = Table(weights.to_frame(name), None).numbers(name)
    else:
        by_row = Table(_by_area(weights, areas).to_frame(name), None).numbers(name)[table.positions]
    table.refuse(
        ~(np.isfinite(by_row) & (by_row >= 0)), f"{name!r} is missing, negative or infinite in"
    )
    values = np.empty(len(areas))
    values[table.positions] = by_row
    table.refuse(values[table.positions] != by_row, f"{name!r} has more than one value within")
    if not values.any():
        raise ValueError(f"{name!r} is 0 in every area.")
    return values


def _follows_rows(weights: pd.Series, table: Table) -> bool:
    """Say whether a Series is labelled like the frame, and not by the column of areas."""
    by_name = table.areas.name is not None and weights.index.name == table.areas.name
    return weights.index.equals(table.data.index) and not by_name


def _by_area(weights: ArrayLike, areas: pd.Index) -> pd.Series:
    if not isinstance(weights, pd.Series):
        if np.shape(weights) != (len(areas),):
            raise ValueError(
                f"weights must have one number for each of the {len(areas)} areas; got shape "
                f"{np.shape(weights)}."
            )
        return pd.Series(np.asarray(weights), index=areas)
    if weights.index.equals(areas):
        return weights
    if weights.index.has_duplicates:
        raise ValueError(
            f"weights repeats {name_areas(weights.index[weights.index.duplicated()])}."
        )
    if len(unknown := weights.index.difference(areas, sort=False)):
        raise ValueError(
            f"weights has {name_areas(unknown)}, which the fit does not. Index it by area, or "
            "give the name of a column."
        )
    return weights.reindex(areas)


def adjust(estimate: Array, weights: Array, target: float, bounds: tuple[float, float]) -> Array:
    """Shift every estimate by the same amount, on a scale that keeps it within ``bounds``."""
    if isinstance(target, bool) or not isinstance(target, Real) or not np.isfinite(target):
        raise ValueError(f"target must be a finite number; got {target!r}.")
    total, (lowest, highest) = weights @ estimate, np.multiply(bounds, weights.sum())
    advice = (
        "The target is the sum of weight times estimate. For a total from rates, give the sizes "
        "as weights=. For a mean, make the weights sum to 1."
    )
    if not lowest < target < highest or total == lowest:
        raise ValueError(
            f"No estimates in their range can reach target={target:g} from {total:g}. {advice}"
        )
    if abs(target - total) > max(abs(target), weights @ np.abs(estimate)) / 2:
        warn(f"The estimates give {total:g}, far from target={target:g}. {advice}", DataWarning)
    if np.isinf(lowest):
        return estimate + (target - total) / weights.sum()
    if np.isinf(highest):
        return estimate * target / total
    logit = Binomial().link(estimate)
    shift = optimize.brentq(
        lambda shift: weights @ special.expit(logit + shift) - target, -1500, 1500, xtol=1e-14
    )
    return special.expit(logit + shift)
