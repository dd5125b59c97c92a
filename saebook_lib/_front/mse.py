"""From the name of a method to an MSE or an interval that can be reported."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import intervals
from ..models.fay_herriot import FayHerriot
from ..models.mixed import Mixed
from ..models.selected import Selected
from ..models.square_root import SquareRoot
from ..resampling import Resampler, essential_areas
from ..theory._arrays import Array
from .messages import MSEFallbackWarning, RefitWarning, name_areas, quoted, require_choice, warn

Kind: TypeAlias = str | Callable[[Array], ArrayLike]
Seed: TypeAlias = int | np.random.Generator | None

RESAMPLING = ("sumca", "bootstrap", "double_bootstrap", "jackknife", "mcjack")
#: Sumca is not here, because it takes as many draws as there are sampled areas.
DEFAULT_DRAWS = {"bootstrap": 1000, "double_bootstrap": 200, "mcjack": 200}


@dataclass(frozen=True)
class Errors:
    """The MSE estimators of one fitted model."""

    model: FayHerriot | Mixed
    y: Array
    parameters: Any
    areas: pd.Index

    def mse(self, method: str | None, kind: Kind, draws: int | None, rng: Seed) -> Array:
        """Return the estimate by ``method``, or by the default one for this predictor."""
        formulas = self.model.formulas
        if not callable(kind):
            require_choice("kind", kind, formulas)
        closed = () if callable(kind) else formulas[kind]
        if method is None:
            method = "analytic" if "analytic" in closed else "sumca"
        if method in RESAMPLING:
            return self._resample(method, kind, draws, rng)
        if method not in closed and method in ("analytic", *formulas["eb"]):
            raise ValueError(
                f"No formula gives the {method!r} MSE of {_describe(kind)} in this model. "
                "Use 'sumca' or 'bootstrap'."
            )
        require_choice("method", method, (*closed, *RESAMPLING))
        if method == "first_order":
            return self.model.first_order(self.y, self.parameters)
        assert isinstance(self.model, FayHerriot) and isinstance(kind, str)
        return self._second_order(self.model, method, kind)

    def interval(self, level: float, method: str, draws: int | None, rng: Seed) -> Array:
        """Return the lower and the upper ends."""
        require_choice("method", method, ("normal", "bootstrap"))
        if not isinstance(level, Real) or not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, such as 0.95; got {level!r}.")
        model, y, parameters = self.model, self.y, self.parameters
        if method == "normal":
            scale = intervals.on_model_scale(model) if isinstance(model, FayHerriot) else model
            mse = replace(self, model=scale).mse(None, "eb", draws, rng)
            return intervals.normal(model, scale.predict(y, parameters, "eb"), mse, level)
        fewest = int(np.ceil(round(2 / (1 - level), 6))) - 1
        draws = _draws(draws, max(DEFAULT_DRAWS["bootstrap"], min(fewest, 10**5)))
        if draws < fewest:
            raise ValueError(f"An interval at level={level} needs draws={fewest} or more.")
        ends, failures = intervals.bootstrap(model, y, parameters, level, draws, generator(rng))
        if failures:
            self._report_failures(method, "eb", failures, draws, fatal=failures == draws)
        return ends

    def _second_order(self, model: FayHerriot, method: str, kind: str) -> Array:
        y, parameters = self.y, self.parameters
        if method == "unbiased":
            if isinstance(model, SquareRoot) and np.isinf(model.uncapped_B(y)):
                raise ValueError(
                    "The 'unbiased' MSE does not exist, because the regression fits every area "
                    "exactly. Use 'analytic'."
                )
            return model.mse(y, parameters, method, kind)
        mse, largest = model.mse(y, parameters, method, kind), np.ptp(model.bounds) ** 2
        if ((mse > 0) & (mse < largest)).all():
            return mse
        leading = model.leading_term(y, parameters)
        fallback = np.where(leading > 0, leading, model.synthetic_mse(parameters))
        used = "The leading term" if leading.any() else "As A is 0, the error of beta alone"
        note = f"{used} is reported there, and may understate the error."
        return self._repair(method, mse, fallback, note, largest)

    def _resample(self, method: str, kind: Kind, draws: int | None, rng: Seed) -> Array:
        draws = _draws(draws, DEFAULT_DRAWS.get(method, int(self.model.sampled.sum())))
        if method in ("jackknife", "mcjack"):
            self._require_deletable(method, kind)
        resampler = Resampler(self.model, self._predictor(kind), self.y, self.parameters)
        mse, fallback = resampler.run(method, draws, generator(rng))
        if resampler.failures:
            counts = resampler.failures, resampler.refits
            self._report_failures(method, kind, *counts, fatal=bool(np.isnan(mse).any()))
        used = "Its uncorrected form" if method == "jackknife" else "The bootstrap value"
        if (fallback <= 0).any():  # A is 0, and no deletion moves the prediction
            bootstrap = resampler.bootstrap(draws, generator(rng)).mse
            fallback = np.where(fallback > 0, fallback, bootstrap)
            used += ", or the bootstrap value where that is 0 too,"
        return self._repair(method, mse, fallback, f"{used} is reported there.", np.inf)

    def _require_deletable(self, method: str, kind: Kind) -> None:
        if method == "jackknife" and (
            isinstance(self.model, Selected) or kind not in ("eb", "corrected")
        ):
            what = "a predictor chosen by test_level" if kind == "eb" else _describe(kind)
            raise ValueError(
                f"The jackknife holds only for a smooth empirical best predictor, and not for "
                f"{what}. Use 'sumca' or 'mcjack'."
            )
        m, fewest = self.model.sampled.sum(), self.model.X.shape[1] + self.model.spare + 2
        if isinstance(self.model, FayHerriot) and m < fewest:
            raise ValueError(
                f"Too few areas: {method!r} refits without each area in turn, so it needs at "
                f"least {fewest} sampled areas here, and there are {m}. Use 'sumca'."
            )

    def _predictor(self, kind: Kind) -> Callable[[Array, Any], Array] | None:
        if isinstance(self.model, Mixed) and kind == "eb":
            return None
        if not callable(kind):
            return lambda y, parameters: self.model.predict(y, parameters, kind)

        def one(y: Array) -> Array:
            prediction = np.asarray(kind(np.where(self.model.observed, y, np.nan)), dtype=float)
            if prediction.shape != (len(self.areas),):
                raise ValueError(
                    f"The predictor must return {len(self.areas)} numbers, one for each area; "
                    f"it returned an array of shape {prediction.shape}."
                )
            return prediction

        unusable = ~np.isfinite(one(self.y))
        if unusable.any():
            areas = name_areas(self.areas[unusable])
            raise ValueError(f"On the observed data, the predictor gives no number for {areas}.")
        return lambda y, _: np.apply_along_axis(one, -1, y)

    def _report_failures(
        self, method: str, kind: Kind, failures: int, refits: int, fatal: bool
    ) -> None:
        causes = []
        if method in ("jackknife", "mcjack") and (essential := essential_areas(self.model)).any():
            causes.append(f"a coefficient rests on {name_areas(self.areas[essential])} alone")
        if isinstance(self.model, Mixed):
            causes.append("the likelihood of a sparse data set can have no maximum")
        if callable(kind):
            causes.append("the predictor can return a value that is not finite")
        count = f"{failures} of the {refits} refits for {method!r} failed"
        problem = f"{count}: {', or '.join(causes or ['a value overflowed'])}."
        if fatal:
            raise ValueError(f"{problem} Too few are left for an estimate.")
        warn(
            f"{problem} The result comes from the rest, and may understate the error.", RefitWarning
        )

    def _repair(self, method: str, mse: Array, fallback: Array, note: str, largest: float) -> Array:
        impossible = ~((mse > 0) & (mse < largest))
        if impossible.any():
            fault = "not positive" if (mse[impossible] <= 0).all() else "outside the possible range"
            areas = name_areas(self.areas[impossible])
            warn(f"The {method!r} MSE estimate is {fault} in {areas}. {note}", MSEFallbackWarning)
        return np.where(impossible, fallback, mse)


def _draws(draws: int | None, default: int) -> int:
    if draws is None:
        return default
    if isinstance(draws, bool) or not isinstance(draws, Integral) or draws < 1:
        raise ValueError(f"draws must be a whole number, 1 or more; got {draws!r}.")
    return int(draws)


def generator(rng: Seed) -> np.random.Generator:
    """Return a random generator for a seed, with a clear error for anything else."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"rng must be a whole number, 0 or more, or a numpy Generator; got {rng!r}."
        ) from error


def _describe(kind: Kind) -> str:
    return "your own predictor" if callable(kind) else f"kind={quoted([kind])}"
