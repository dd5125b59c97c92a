"""The fitting functions for the Fay-Herriot model and its two transformations."""

from numbers import Real
from typing import TypeVar

import numpy as np
import pandas as pd

from ..models.arcsine import Arcsine
from ..models.fay_herriot import FayHerriot, spare_areas
from ..models.selected import Selected
from ..models.square_root import QUARTER, SquareRoot
from ..theory import arcsine
from ..theory._arrays import Array
from ..theory.variance import _METHODS
from .counts import binomial_counts, sizes
from .design import Design
from .messages import require_choice, warn_of_zero
from .results import Fit, SquareRootFit
from .suspicions import check_counts, check_spread
from .table import Mask, Table

AnyFit = TypeVar("AnyFit", bound=Fit)

#: Beyond this ratio of sampling variances, double precision cannot weigh the areas together.
WIDEST_RATIO = 1e24


def fit_fay_herriot(
    formula: str,
    data: pd.DataFrame,
    *,
    sampling_variance: str | None = None,
    standard_error: str | None = None,
    area: str | None = None,
    method: str = "reml",
    test_level: float | None = None,
) -> Fit:
    r"""Fit the Fay-Herriot model, :math:`y_i \sim N(\theta_i, D_i)` with
    :math:`\theta_i \sim N(x_i'\beta, A)`.

    See :doc:`/book/02_fay_herriot`.

    Parameters
    ----------
    formula : str
        The direct estimate and its covariates, such as ``"income ~ tax + C(region)"``.
    data : DataFrame
        One row per area. An area with a missing response is unsampled.
    sampling_variance, standard_error : str
        The column that holds :math:`D_i`, or its square root. Give one of the two.
    area : str, optional
        The column that names the areas. By default the frame's index does.
    method : {"reml", "ml", "pr", "fh", "ll", "yl", "hl"}
        The estimator of A; see `saebook_lib.theory.variance`.
    test_level : float, optional
        Test A = 0 first, at this level, as Datta, Hall and Mandal do. Unless the test rejects,
        every area is predicted by the regression fitted with A = 0. `Fit.test` has the decision;
        ``A`` and ``beta`` remain those of the model with area effects.

    Examples
    --------
    >>> import saebook_lib as sae
    >>> milk = sae.datasets.milk()
    >>> formula = "expenditure ~ C(major_area)"
    >>> sae.fit_fay_herriot(formula, milk, standard_error="standard_error")
    <Fay-Herriot model: expenditure ~ C(major_area); 43 areas; A = 0.01855 (reml)>
    """
    column = _one_of(sampling_variance=sampling_variance, standard_error=standard_error)
    design = Design(formula, Table(data, area))
    sampled = ~design.missing
    _require_method(method, design, sampled)
    advice = (
        "A sampled area needs a positive value. For a code that means 'not available', or the zero "
        "of a sample with one cluster, put in a value smoothed from similar areas, or blank the "
        "response to treat the area as unsampled."
    )
    spread = design.table.positive(column, sampled, advice)
    D = _variances(design, column, spread if standard_error is None else spread**2, sampled)
    if test_level is None:
        model = FayHerriot(design.X, D, method)
    elif isinstance(test_level, Real) and 0 < test_level < 1:
        model = Selected(design.X, D, method, float(test_level))
    else:
        raise ValueError(f"test_level must be between 0 and 1, such as 0.2; got {test_level!r}.")
    check_spread(design, column, model, is_variance=standard_error is None)
    return _fit(Fit, model, design, design.response, design.response)


def fit_arcsine(
    formula: str,
    data: pd.DataFrame,
    *,
    trials: str | None = None,
    sample_size: str | None = None,
    area: str | None = None,
    method: str = "yl",
) -> Fit:
    r"""Estimate proportions by the Fay-Herriot model for :math:`\arcsin(2y_i - 1)`, with
    :math:`D_i = 1/n_i`.

    See :doc:`/book/05_arcsine`.

    Parameters
    ----------
    formula : str
        The response and its covariates.
    data : DataFrame
        One row per area. An area with a missing response or a size of 0 is unsampled.
    trials : str
        The column that holds :math:`n_i`, when the response is a count of successes.
    sample_size : str
        The column that holds :math:`n_i`, when the response is a proportion. The size may be
        fractional, as an effective sample size is. Give this or ``trials``.
    area : str, optional
        The column that names the areas. By default the frame's index does.
    method : {"yl", "reml", "ml", "pr", "fh", "ll", "hl"}
        The estimator of A; see `saebook_lib.theory.variance`.

    Examples
    --------
    >>> import saebook_lib as sae
    >>> japan = sae.datasets.japan()
    >>> fit = sae.fit_arcsine("positive ~ population_2015", japan, trials="tested")
    >>> round(fit.A, 5)
    0.02031
    """
    column = _one_of(trials=trials, sample_size=sample_size)
    design = Design(formula, Table(data, area))
    if trials is None:
        y, n = design.response, sizes(design, column)
        advice = "Divide percentages by 100; for counts, use trials= in place of sample_size=."
        design.refuse_response((n > 0) & (y > 1), "is a proportion but exceeds 1", advice)
    else:
        advice = "For proportions or effective sizes, use sample_size= in place of trials=."
        y, n = binomial_counts(design, trials, advice)
    sampled = n > 0
    _require_method(method, design, sampled)
    n = np.where(sampled, n, np.nan)
    proportion = np.where(sampled, y, np.nan) if trials is None else y / n
    model = Arcsine(design.X, _variances(design, column, 1 / n, sampled), method)
    rarer = np.minimum(proportion, 1 - proportion) * n
    check_counts(design, rarer[sampled], "of its rarer outcome", "fit_logistic")
    return _fit(Fit, model, design, proportion, arcsine.transform(proportion))


def fit_square_root(formula: str, data: pd.DataFrame, *, area: str | None = None) -> SquareRootFit:
    r"""Estimate Poisson means by the Fay-Herriot model for :math:`\sqrt{y_i}`, with
    :math:`D_i = 1/4`.

    See :doc:`/book/10_square_root`.

    Parameters
    ----------
    formula : str
        The count and its covariates. The function takes the root of the count, which need not
        be whole, and leaves the covariates as the formula gives them.
    data : DataFrame
        One row per area. An area with a missing response is unsampled.
    area : str, optional
        The column that names the areas. By default the frame's index does.

    Examples
    --------
    >>> import saebook_lib as sae
    >>> fit = sae.fit_square_root("deaths ~ confirmed + agi", sae.datasets.florida())
    >>> round(fit.B, 6)
    0.014241
    """
    design = Design(formula, Table(data, area))
    sampled, counts = ~design.missing, design.response
    design.require_estimable(sampled, 4, "the square root model")
    advice = "A count cannot be; leave a missing value empty."
    design.refuse_response(sampled & (counts < 0), "is negative", advice)
    if counts[sampled].max() <= 1:
        advice = "These look like proportions or rates. Give the counts, or use fit_arcsine."
        design.refuse_response(sampled & (counts % 1 > 0), "is between 0 and 1", advice)
    check_counts(design, counts[sampled], "events", "fit_poisson")
    model = SquareRoot(design.X, np.where(sampled, QUARTER, np.inf), "stein")
    return _fit(SquareRootFit, model, design, counts, np.sqrt(np.where(sampled, counts, 0)))


def _fit(
    result: type[AnyFit], model: FayHerriot, design: Design, direct: Array, y: Array
) -> AnyFit:
    y = np.where(model.sampled, y, 0)
    parameters = model.estimate(y)
    if parameters.A.item() == 0:
        if isinstance(model, SquareRoot):
            B = model.uncapped_B(y).item()
            warn_of_zero(f"The shrinkage factor B came out as {B:.3g} and is capped at 1.")
        else:
            warn_of_zero("method='yl' always gives a positive estimate.")
    direct = np.where(model.sampled, direct, np.nan)
    return result(model, y, parameters, design.formula, tuple(design.names), design.table, direct)


def _one_of(**options: str | None) -> str:
    given = [value for value in options.values() if value is not None]
    if len(given) != 1:
        raise ValueError(f"Give exactly one of {' and '.join(options)}, as the name of a column.")
    return given[0]


def _require_method(method: str, design: Design, sampled: Mask) -> None:
    require_choice("method", method, _METHODS)
    design.require_estimable(sampled, spare_areas(method), f"method {method!r}")


def _variances(design: Design, column: str, D: Array, sampled: Mask) -> Array:
    """Return the sampling variances, infinite where there is no sample."""
    design.table.refuse(
        sampled & ~np.greater(D, D[sampled].max() / WIDEST_RATIO),
        f"Column {column!r} makes the sampling variance over {WIDEST_RATIO:.0e} times smaller "
        "than the largest, which is as good as zero, in",
        "Check its units.",
    )
    return np.where(sampled, D, np.inf)
