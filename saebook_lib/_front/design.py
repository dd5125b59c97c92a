"""From a formula to a response and a design matrix that the models can trust."""

import ast
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from ..theory._arrays import Array
from ..theory._regression import triangle
from .messages import name_areas, quoted
from .table import Mask, Table, holds_numbers

#: What a formula can see besides the columns and patsy's own functions. The caller's variables
#: are left out, so that a misspelt column is an error and never some other array.
FUNCTIONS = {"np": np, "log": np.log, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs}
#: Columns of unit length are collinear if some combination of them is shorter than this.
RANK_TOLERANCE = 1e-11


class Design:
    """A formula evaluated on a table. No row is ever dropped."""

    def __init__(self, formula: str, table: Table) -> None:
        self.formula, self.table = formula, table
        left, right = _parse(formula)

        #: The response as the formula spells it, its values, and where the data lack it.
        self.response_name: str = left[0].name()
        columns = {name: table.numbers(name) for name in self._columns_in(left)}
        if not columns:
            raise ValueError(f"The response of {formula!r} uses no column of the data.")
        response, _ = self._evaluate(left, columns)
        if response.shape[1] != 1:
            raise ValueError(f"The response {self.response_name!r} must be one number per area.")
        self.response: Array = response[:, 0]
        self.missing: Mask = np.any([np.isnan(values) for values in columns.values()], axis=0)

        columns = {name: self._covariate(name) for name in self._columns_in(right)}
        self.X, self.names = self._evaluate(right, columns)
        for name, values in zip(self.names, self.X.T, strict=True):
            table.refuse(~np.isfinite(values), f"Term {name!r} is infinite or undefined in")
            largest = np.abs(values) == np.abs(values).max()
            table.require_moderate(
                np.where(largest & (values != 0), values, 1), f"Term {name!r}", True
            )

    def refuse_response(self, bad: Mask, problem: str, advice: str = "") -> None:
        """If any area is ``bad``, raise an error that names the response and the areas."""
        self.table.refuse(bad, f"The response {self.response_name!r} {problem} in", advice)

    def require_estimable(self, sampled: Mask, spare: int, by: str) -> None:
        """Require a finite response, m - p > ``spare``, and full rank, in the sampled areas."""
        self.refuse_response(sampled & ~np.isfinite(self.response), "is infinite or undefined")
        self.table.require_moderate(np.where(sampled, self.response, 0), repr(self.response_name))
        m, p = int(sampled.sum()), len(self.names)
        areas = self.table.areas_of(sampled)
        which = f" ({name_areas(areas)})" if m else ""
        if len(areas) < min(m, 3):
            raise ValueError(f"Too few areas: {by} needs at least 3, and has {len(areas)}{which}.")
        if m - p <= spare:
            raise ValueError(
                f"Too few areas: {by} needs at least {p + spare + 1} sampled areas for the {p} "
                f"coefficient(s) of {self.formula!r}, but {self.response_name!r} is observed in "
                f"{m}{which}. Use fewer covariates or more areas."
            )
        self._require_full_rank(sampled)

    def _require_full_rank(self, sampled: Mask) -> None:
        R = triangle(self.X if sampled.all() else self.X[sampled])
        size = np.linalg.norm(R, axis=0)
        size[size == 0] = 1
        _, lengths, directions = np.linalg.svd(R / size)
        lost = directions[lengths < RANK_TOLERANCE]
        if len(lost) == 0:
            return
        names = np.array(self.names)[np.abs(lost).max(axis=0) > 1e-6].tolist()
        problem = (
            f"Column {names[0]!r} is zero, and so collinear with any other,"
            if len(names) == 1
            else f"Columns {quoted(names)} are collinear"
        )
        self.table.refuse(
            ~sampled & (np.abs((self.X / size) @ lost.T).max(axis=1) > 1e-6),
            f"{problem} in the sampled areas, so nothing predicts unsampled",
            "Merge their category with another, or drop the term.",
        )
        raise ValueError(
            f"{problem} in all {sampled.sum()} sampled areas. Drop a term from the formula."
        )

    def _columns_in(self, terms: list[Any]) -> list[str]:
        codes = [factor.code for term in terms for factor in term.factors]
        try:
            names = [name for code in codes for name in self._names(ast.parse(code, mode="eval"))]
        except SyntaxError as error:
            raise ValueError(
                f"Cannot read {error.text!r} in the formula. Write a column whose name has "
                "spaces or signs as Q('its name')."
            ) from error
        return list(dict.fromkeys(names))

    def _names(self, node: ast.AST) -> Iterator[str]:
        """Yield the names in an expression that can only be columns."""
        match node:
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))]):
                yield name
            case ast.Call(func=ast.Name(), args=arguments, keywords=keywords):
                for child in (*arguments, *keywords):
                    yield from self._names(child)
            case ast.Name(id=name):
                if name in self.table or name not in (*FUNCTIONS, *patsy.builtins.__all__):
                    yield name
            case _:
                for part in ast.iter_child_nodes(node):
                    yield from self._names(part)

    def _covariate(self, name: str) -> Any:
        """Return a covariate in a plain dtype, which patsy is sure to read rightly."""
        values = self.table.column(name)
        if values.dtype == float and np.isfinite(plain := values.to_numpy()).all():
            return plain
        values = values.reset_index(drop=True)
        self.table.refuse(
            values.isna().to_numpy(),
            f"Covariate {name!r} is missing in",
            "Every area needs its covariates, sampled or not: fill them in or drop the term.",
        )
        if isinstance(values.dtype, pd.CategoricalDtype):
            return values.cat.remove_unused_categories()
        if not holds_numbers(values):
            if not self._is_category(name):
                self._refuse_numbers_as_text(name, values)
            return values.astype(object)
        numbers = self.table.numbers(name)
        self.table.refuse(np.isinf(numbers), f"Covariate {name!r} is infinite in")
        if pd.api.types.is_bool_dtype(values):
            return values.astype(bool)
        # Integers overflow in silence when multiplied, so they stay integers only as labels.
        if pd.api.types.is_integer_dtype(values) and self._is_category(name):
            return values.astype(np.int64)
        return numbers

    def _is_category(self, name: str) -> bool:
        """Say whether the formula puts a column in C(), or compares it with something."""
        written = rf"(Q\(['\"])?{re.escape(name)}(['\"]\))?"
        return bool(re.search(rf"\bC\(\s*{written}\s*[,)]|{written}\s*[=!]=", self.formula))

    def _refuse_numbers_as_text(self, name: str, values: pd.Series) -> None:
        """Patsy would make a category of each number, and say nothing."""
        number = r"[-+\s$€£]*[.,]?\d[\d.,\s]*([eE][-+]?\d+)?%?\s*"
        numeric = values.astype(str).str.fullmatch(number).to_numpy(bool)
        if numeric.mean() > 0.5:
            problem = f"Covariate {name!r} looks like numbers but holds text in"
            self.table.refuse_text(values, problem, " or, if they are codes, put it in C()")

    def _evaluate(self, terms: list[Any], columns: dict[str, Any]) -> tuple[Array, list[str]]:
        """Return the matrix of some terms, and the names of its columns."""
        names = [term.name() for term in terms]
        ready = [columns.get(name) if name.isidentifier() else None for name in names]
        if not terms[0].factors:
            ready[0] = np.ones(len(self.table.data))
        if all(isinstance(values, np.ndarray) for values in ready):
            # Only plain numeric columns. Patsy would take longer than the whole fit to say so.
            return np.array(ready).T, names
        frame = pd.DataFrame(columns, index=pd.RangeIndex(len(self.table.data)))
        try:
            with np.errstate(all="ignore"):  # what is not finite is reported by area afterwards
                matrix = patsy.dmatrix(
                    patsy.ModelDesc([], terms),
                    frame,
                    eval_env=patsy.EvalEnvironment([FUNCTIONS]),
                    NA_action=patsy.NAAction(NA_types=[]),
                )
        except patsy.PatsyError as error:
            raise ValueError(f"Cannot evaluate the formula: {error}") from error
        return np.array(matrix), matrix.design_info.column_names


def _parse(formula: str) -> tuple[list[Any], list[Any]]:
    """Return the terms on the two sides of the tilde."""
    if not isinstance(formula, str):
        raise ValueError(f"formula must be text such as 'y ~ x'; got {type(formula).__name__}.")
    try:
        parsed = patsy.ModelDesc.from_formula(unicodedata.normalize("NFC", formula))
    except patsy.PatsyError as error:
        raise ValueError(f"Cannot read the formula: {error}") from error
    except SyntaxError as error:
        raise ValueError(f"Cannot read the formula {formula!r}: {error.msg}.") from error
    if len(parsed.lhs_termlist) != 1 or not parsed.rhs_termlist:
        raise ValueError(
            f"The formula needs one response and at least one term, as in 'y ~ x' or 'y ~ 1'; "
            f"got {formula!r}."
        )
    return parsed.lhs_termlist, parsed.rhs_termlist
