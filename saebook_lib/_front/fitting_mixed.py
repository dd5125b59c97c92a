"""The fitting functions for the mixed logistic and Poisson models."""

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from ..models.mixed import Logistic, Mixed, Poisson
from ..theory._arrays import Array
from .counts import binomial_counts, poisson_counts
from .design import Design
from .messages import name_areas, quoted, warn_of_zero
from .results import Fit
from .table import Table

#: Beyond this count, rounding error swamps the curvature of the likelihood.
LARGEST_COUNT = 10**9
#: Far beyond this many trials, the search for a binomial quantile never ends.
MOST_TRIALS = 10**10


def fit_logistic(
    formula: str, data: pd.DataFrame, *, trials: str | None = None, area: str | None = None
) -> Fit:
    r"""Fit the mixed logistic model, :math:`\operatorname{logit} p_{ij} = x_{ij}'\beta + u_i` with
    :math:`u_i \sim N(0, A)`, by maximum likelihood.

    The target is the plain mean of the probabilities of an area's rows.

    See :doc:`/book/16_logistic`.

    Parameters
    ----------
    formula : str
        The number of successes, and its covariates.
    data : DataFrame
        A row for each area, or for each person. A row with a missing response or 0 trials counts
        towards its area's target, but not towards the likelihood.
    trials : str, optional
        The column that holds the number of trials. Without it, each response is 0 or 1.
    area : str, optional
        The column that names each row's area. By default every row is an area of its own.

    Examples
    --------
    >>> import saebook_lib as sae
    >>> cities = sae.datasets.toxoplasmosis()
    >>> sae.fit_logistic("positive ~ 1", cities, trials="tested").estimate().shape
    (34,)
    """
    design = Design(formula, Table(data, area, repeats=True))
    y, n = binomial_counts(design, trials)
    problem = f"Column {trials!r} is above the limit of {MOST_TRIALS:,} in"
    design.table.refuse(n > MOST_TRIALS, problem, "For rare events, use fit_poisson.")
    design.require_estimable(n > 0, 1, "the mixed logistic model")
    model = Logistic(design.X, n, design.table.positions)
    _require_no_separation(design, model, can_rise=y == n, can_fall=y == 0)
    successes, sizes = np.bincount(model.area, y), np.bincount(model.area, n)
    if sizes.max() == 1:
        raise ValueError(
            "Every area has a single trial, which says nothing about how areas differ. Name the "
            "column of areas with area=, or that of the sample sizes with trials=."
        )
    if ((successes == 0) | (successes == sizes)).all():
        raise ValueError(
            f"Separation by area: {design.response_name!r} is all successes or all failures in "
            "every area, so the estimate of A is infinite."
        )
    return _fit(model, design, y)


def fit_poisson(
    formula: str, data: pd.DataFrame, *, exposure: str | None = None, area: str | None = None
) -> Fit:
    r"""Fit the mixed Poisson model, in which :math:`y_i` has mean :math:`E_i \exp(x_i'\beta + u_i)`
    with :math:`u_i \sim N(0, A)`, by maximum likelihood.

    The target is the rate per unit of exposure, :math:`\exp(x_i'\beta + u_i)`.

    See :doc:`/book/17_poisson`.

    Parameters
    ----------
    formula : str
        The count and its covariates.
    data : DataFrame
        One row per area. An area with a missing response or an exposure of 0 is unsampled.
    exposure : str, optional
        The column that holds :math:`E_i`, such as a population or an expected count; by default 1.
    area : str, optional
        The column that names the areas. By default the frame's index does.

    Examples
    --------
    >>> import saebook_lib as sae
    >>> districts = sae.datasets.lip_cancer()
    >>> sae.fit_poisson("observed ~ aff_percent", districts, exposure="expected")
    <Mixed Poisson model: observed ~ aff_percent; 56 areas; A = 0.3482 (ml)>
    """
    design = Design(formula, Table(data, area))
    y, size = poisson_counts(design, exposure)
    design.require_estimable(size > 0, 1, "the mixed Poisson model")
    model = Poisson(design.X, size, design.table.positions)
    _require_no_separation(design, model, can_rise=np.zeros(len(y), dtype=bool), can_fall=y == 0)
    return _fit(model, design, y)


def _fit(model: Mixed, design: Design, y: Array) -> Fit:
    design.refuse_response(y > LARGEST_COUNT, f"is above the limit of {LARGEST_COUNT:,}")
    parameters = model.estimate(y)
    if np.isnan(parameters.A):
        raise ValueError(
            f"The likelihood of {design.formula!r} has no maximum that can be found. The "
            "covariates and the areas together separate the responses, or nearly do. Use fewer "
            "covariates, or merge areas."
        )
    if isinstance(model, Poisson):
        problem = "The covariates are so extreme that the predicted rate overflows in"
        design.table.refuse(model.X @ parameters.beta > 200, problem, "Check them.")
    if parameters.A.item() == 0:
        warn_of_zero("The MSEs and the intervals are likely to be too small.")
    sizes = np.where(model.sampled, np.bincount(model.area, model.size), np.nan)
    direct = np.bincount(model.area, y) / sizes
    return Fit(model, y, parameters, design.formula, tuple(design.names), design.table, direct)


def _require_no_separation(
    design: Design, model: Mixed, can_rise: np.ndarray, can_fall: np.ndarray
) -> None:
    """Refuse data for which some direction of beta improves the fit without end.

    Such a direction raises only rows of all successes, and lowers only rows of none. Finding one
    is a linear programme.
    """
    rows = model.observed
    X = model.X[rows] / np.abs(model.X[rows]).max(axis=0)
    Q, R = np.linalg.qr(X)
    sign = can_rise[rows].astype(float) - can_fall[rows]
    pinned = np.linalg.qr(Q[sign == 0], mode="r") if (sign == 0).any() else np.zeros_like(R)
    if len(pinned) == len(R) and np.linalg.svd(pinned, compute_uv=False).min() > 1e-8:
        return  # the rows with both outcomes already hold every coefficient
    free = sign[:, None] * Q * np.sqrt(len(Q))
    distinct = np.unique(free[sign != 0].round(12), axis=0)
    best = linprog(
        -distinct.sum(axis=0),
        A_ub=-distinct,
        b_ub=np.zeros(len(distinct)),
        A_eq=pinned,
        b_eq=np.zeros(len(pinned)),
        bounds=(-1, 1),
    )
    if best.x is None or (moved := free @ best.x > 1e-5).sum() == 0:
        return
    direction = np.abs(np.linalg.solve(R, best.x))
    terms = np.array(design.names)[direction > 1e-6 * direction.max()].tolist()
    areas = name_areas(design.table.areas[np.unique(model.area[rows][moved])])
    raise ValueError(
        f"Separation: the term(s) {quoted(terms)} predict {design.response_name!r} perfectly in "
        f"{areas}, so the best coefficient is infinite. Drop a term, or merge the category that "
        "has only one outcome with another."
    )
