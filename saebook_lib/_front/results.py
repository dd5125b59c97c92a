"""The objects that the fitting functions return."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..models.fay_herriot import Estimates, FayHerriot
from ..models.square_root import QUARTER, SquareRoot
from ..theory import fay_herriot as fh
from ..theory._arrays import Array
from .messages import MSEFallbackWarning, name_areas, quoted, require_choice, warn


class _Text(str):
    """Text that shows as itself, without quotation marks, at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model. The fitting functions make one, and it never changes.

    Results for areas are pandas Series in the order of the data, on the scale of the data.
    The parameters and the likelihood belong to the scale on which the model is fitted.
    """

    _model: FayHerriot
    _y: Array
    _parameters: Estimates
    _formula: str
    _terms: tuple[str, ...]
    _areas: pd.Index
    _direct: Array

    @property
    def A(self) -> float | pd.Series:
        """The model variance. It is exactly 0 on the boundary, and a Series under ``"hl"``."""
        if self._model.method == "hl":
            return self._by_area(self._parameters.area_A, "A")
        return self._parameters.A.item()

    @property
    def beta(self) -> pd.Series:
        """The regression coefficients."""
        return pd.Series(self._parameters.beta, index=list(self._terms), name="beta", copy=True)

    @property
    def beta_se(self) -> pd.Series:
        """The standard errors of the coefficients, taking A as known."""
        _, covariance = fh.gls(self._y, self._model.X, self._parameters.A, self._model.D)
        return pd.Series(np.sqrt(np.diag(covariance)), index=list(self._terms), name="beta_se")

    @property
    def loglik(self) -> float:
        """The full log-likelihood at the estimates, whichever method gave them."""
        mu = self._model.X @ self._parameters.beta
        return float(fh.loglik(self._y, mu, self._parameters.A, self._model.D))

    def estimate(self, kind: str = "eb") -> pd.Series:
        """Predict every area.

        Parameters
        ----------
        kind : str
            ``"eb"``, the empirical Bayes predictor, which is the EBLUP in the Fay-Herriot model.
            The arcsine model adds ``"naive"`` and ``"slud_maiti"`` (which can exceed 1). The
            square root model adds ``"corrected"`` (which can be negative).
        """
        require_choice("kind", kind, self._model.formulas)
        return self._by_area(self._model.predict(self._y, self._parameters, kind), "estimate")

    def mse(self, method: str = "analytic", *, kind: str = "eb") -> pd.Series:
        """Estimate the mean squared error of ``estimate(kind)``.

        Parameters
        ----------
        method : str
            ``"analytic"`` is second-order unbiased. ``"first_order"`` is its leading term, which
            treats the parameters as known and can be 0. The arcsine model adds
            ``"as_published"``, the paper's formula before our correction. The square root model
            adds ``"unbiased"``, which is exactly unbiased and can be negative.
        kind : str
            The predictor. ``"naive"`` and ``"slud_maiti"`` have no formula.

        Warns
        -----
        MSEFallbackWarning
            If ``"analytic"`` or ``"as_published"`` is not positive for some areas, or reaches 1
            for a proportion. They get the leading term or, if that is 0, the error of beta.
        """
        model, y, parameters = self._model, self._y, self._parameters
        require_choice("kind", kind, model.formulas)
        if not model.formulas[kind]:
            covered = quoted(name for name, methods in model.formulas.items() if methods)
            raise ValueError(
                f"No formula gives the {method!r} MSE of kind={kind!r}; there is one for {covered}."
            )
        require_choice("method", method, model.formulas[kind])
        if method == "first_order":
            return self._by_area(model.leading_term(y, parameters), "mse")
        return self._by_area(self._second_order_mse(method, kind), "mse")

    def to_frame(self, mse: str = "analytic") -> pd.DataFrame:
        """Tabulate the EB predictor, with its error by the method ``mse``.

        Returns
        -------
        DataFrame
            Columns ``direct`` (NaN if unsampled), ``estimate``, ``rmse``, ``cv`` (the RMSE over
            the absolute estimate, as a fraction) and ``sampled``.
        """
        estimate, squared = self.estimate().to_numpy(), self.mse(mse).to_numpy()
        if (squared < 0).any():
            raise ValueError(
                f"The {mse!r} MSE is negative in {name_areas(self._areas[squared < 0])}, so it "
                f"has no root. Use mse='analytic', or read the raw values from fit.mse({mse!r})."
            )
        rmse = np.sqrt(squared)
        with np.errstate(divide="ignore"):
            cv = np.divide(rmse, np.abs(estimate), out=np.zeros_like(rmse), where=rmse > 0)
        columns = {"direct": self._direct, "estimate": estimate, "rmse": rmse, "cv": cv}
        columns["sampled"] = self._model.sampled
        return pd.DataFrame(columns, index=self._areas.copy(), copy=True)

    def summary(self) -> str:
        """Describe the model and its parameters, for a terminal or a notebook."""
        sampled = int(self._model.sampled.sum())
        table = pd.DataFrame({"beta": self.beta, "std. error": self.beta_se})
        lines = [
            f"{self._model.title}: {self._formula}",
            f"Areas: {sampled} sampled, {len(self._areas) - sampled} unsampled",
            self._describe_variance(),
            f"Log-likelihood: {self.loglik:.2f}",
            "",
            table.to_string(float_format="{:.4g}".format),
        ]
        return _Text("\n".join(lines))

    def __repr__(self) -> str:
        size = f"{len(self._areas)} areas"
        return f"<{self._model.title}: {self._formula}; {size}; {self._describe_variance()}>"

    def _second_order_mse(self, method: str, kind: str) -> Array:
        model, y, parameters = self._model, self._y, self._parameters
        mse = model.mse(y, parameters, method, kind)
        impossible = ~((mse > 0) & (mse < model.largest_mse))
        if not impossible.any():
            return mse
        leading = model.leading_term(y, parameters)
        fault = "not positive" if (mse[impossible] <= 0).all() else "outside the possible range"
        used = "The leading term" if leading.any() else "As A is 0, the error of beta alone"
        warn(
            f"The {method!r} MSE estimate is {fault} in {name_areas(self._areas[impossible])}. "
            f"{used} is reported there, and may understate the error.",
            MSEFallbackWarning,
        )
        fallback = np.where(leading > 0, leading, model.synthetic_mse(parameters))
        return np.where(impossible, fallback, mse)

    def _describe_variance(self) -> str:
        A = self._parameters.area_A
        value = f"{A.item():.4g}" if A.size == 1 else f"{A.min():.4g} to {A.max():.4g}"
        return f"A = {value} ({self._model.method})"

    def _by_area(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, index=self._areas.copy(), name=name, copy=True)


@dataclass(frozen=True, eq=False, repr=False)
class SquareRootFit(Fit):
    """A `Fit` of the square root model, where all sampled areas share one shrinkage factor."""

    _model: SquareRoot

    @property
    def B(self) -> float:
        """The estimated shrinkage factor, capped at 1."""
        return fh.shrinkage(self._parameters.A, QUARTER).item()

    def bias(self) -> pd.Series:
        """Estimate the bias of the EB predictor; ``estimate("corrected")`` subtracts it."""
        return self._by_area(self._model.bias(self._parameters), "bias")

    def _second_order_mse(self, method: str, kind: str) -> Array:
        if method != "unbiased":
            return super()._second_order_mse(method, kind)
        if np.isinf(self._model.uncapped_B(self._y)):
            raise ValueError(
                f"The 'unbiased' MSE does not exist, because {self._formula!r} fits every area "
                "exactly. Use 'analytic'."
            )
        return self._model.mse(self._y, self._parameters, method, kind)

    def _describe_variance(self) -> str:
        return f"A = {self.A:.4g}, B = {self.B:.4g}"
