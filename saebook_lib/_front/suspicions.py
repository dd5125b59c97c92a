"""Warnings about data that can be fitted, but probably should not be in this way."""

import re
from dataclasses import replace

import numpy as np
from scipy import special

from ..models.fay_herriot import FayHerriot
from ..theory._arrays import Array
from .design import Design
from .messages import ApproximationWarning, DataWarning, warn

#: A transformed model warns if the median area has a count below this. The book's chapter
#: "When the approximation fails" measures what happens on either side.
FEWEST_EXPECTED = 5
#: The chance that correct sampling variances are suspected.
FALSE_ALARM = 1e-3

NAMES = {
    "standard errors": r"se|sd|stderr|(std|standard)[ _.]*(err|dev)[a-z]*",
    "variances": r"var|variance",
}


def check_spread(design: Design, column: str, model: FayHerriot, is_variance: bool) -> None:
    """Warn if a column of variances seems to hold standard errors, or the other way round."""
    other, option = (
        ("standard errors", "standard_error") if is_variance else ("variances", "sampling_variance")
    )
    named = {
        kind
        for kind, pattern in NAMES.items()
        if re.search(rf"(?<![a-z])({pattern})(?![a-z])", str(column).lower())
    }
    if named == {other} and not re.search(r"2|²|sq", str(column)):
        reason = "Its name suggests so"
    elif _too_calm(design, model) and not _too_calm(
        design, replace(model, D=model.D ** (2 if is_variance else 0.5))
    ):
        reason = "The direct estimates vary far less than it says they should"
    else:
        return
    warn(f"Does column {column!r} hold {other}? {reason}. If it does, use {option}=.", DataWarning)


def _too_calm(design: Design, model: FayHerriot) -> bool:
    """Say whether the scatter is too small to be sampling error, even with A = 0."""
    sampled = model.sampled
    y = np.where(sampled, design.response, 0)
    statistic = np.sum((y - model.regress(y, 0.0)[1]) ** 2 / model.D)
    return bool(special.chdtr(sampled.sum() - design.X.shape[1], statistic) < FALSE_ALARM)


def check_counts(design: Design, counts: Array, what: str, instead: str) -> None:
    """Warn if the counts are too small for a transformation to make them normal."""
    typical = np.median(counts)
    if typical < FEWEST_EXPECTED:
        warn(
            f"The median area of {design.response_name!r} has {typical:.2g} {what}. Below about "
            f"{FEWEST_EXPECTED}, this model's estimates can be badly biased, and its MSE does not "
            f"show it. Use {instead}, which needs no transformation.",
            ApproximationWarning,
        )
