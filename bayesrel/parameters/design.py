"""A formula and the data's columns, as a matrix of covariates. formulaic expands the terms."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.display import listed, number
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array
from bayesrel.parameters.columns import column, find_level, levels_of
from bayesrel.parameters.expressions import Expression, temperature_warnings

LONGEST = 2000
MAX_TERMS = 200


class Design:
    """Covariates for each row, with no column for the intercept. With no formula there are none."""

    def __init__(self, formula: str | None, frame: pd.DataFrame, used: Array) -> None:
        self.factors, terms = _parsed(formula) if formula is not None else ([], [])
        self.columns = list(dict.fromkeys(name for factor in self.factors for name in factor.columns))
        self.levels: dict[str, list[Any]] = {}
        self.ranges: dict[str, tuple[float, float]] = {}
        self.names: list[str] = []
        self.matrix = np.zeros((len(frame), 0))
        if not terms:
            return
        import formulaic

        values = {name: self._read(frame, name, used) for name in self.columns}
        # formulaic sees only names of our own making, so nothing of the user's reaches its evaluator.
        safe = " + ".join(":".join(f"f{i}" for i in term) for term in terms)
        matrix = formulaic.model_matrix(safe, self._factor_frame(values), context={})
        self._spec, self.matrix = matrix.model_spec, np.asarray(matrix, float)[:, 1:]
        self.names = [
            re.sub(r"f(\d+)(?:\[(?:T\.)?(\d+)\])?", self._named, name) for name in matrix.columns[1:]
        ]
        self._check_rank(self.matrix[used])

    @property
    def warnings(self) -> list[str]:
        temperatures = dict.fromkeys(name for factor in self.factors for name in factor.temperatures)
        warnings = [
            said for name in temperatures for said in temperature_warnings(name, self.ranges[name][0])
        ]
        twice = "arrhenius takes °C and converts to kelvin itself, so {} does that twice; leave out the 273."
        return warnings + [twice.format(factor.text) for factor in self.factors if factor.adds_kelvin]

    def _read(self, frame: pd.DataFrame, name: str, used: Array) -> Array:
        values, users = column(frame, name), [f for f in self.factors if name in f.columns]
        numbers = pd.to_numeric(values, errors="coerce").to_numpy(float)
        text = np.isnan(numbers) | (values.dtype.kind in "bMm")  # yes or no, and dates, are not amounts
        if any(f.as_levels for f in users) or (text.all() and all(f.is_column for f in users)):
            if not all(f.is_column for f in users):
                raise DataError(f"The formula uses {name} both as levels and as a number. Choose one.")
            self.levels[name], codes = levels_of(values)
            if len(self.levels[name]) < 2:
                raise DataError(
                    f"Column {name!r} is constant, so it has no effect to find. Remove it from the formula."
                )
            if len(self.levels[name]) > MAX_TERMS:
                raise DataError(
                    f"Column {name!r} has {len(self.levels[name]):,} levels. Use it as the group instead."
                )
            return codes
        if text.any():
            row = int(np.argmax(text))
            raise DataError(
                f"Column {name!r} has {values.iloc[row]!r} in data row {row + 1}, which is not a number. "
                f"Correct it, or write C({name}) to treat the column as levels."
            )
        self.ranges[name] = float(numbers[used].min()), float(numbers[used].max())
        return numbers

    def _factor_frame(self, values: Mapping[str, Array]) -> pd.DataFrame:
        size, frame = len(next(iter(values.values()))), {}
        for i, factor in enumerate(self.factors):
            result = np.broadcast_to(factor.evaluate(values.__getitem__), size)
            if not np.all(np.isfinite(result)):
                row = np.argmin(np.isfinite(result))
                where = listed(
                    [f"{name} = {number(values[name][row])}" for name in factor.columns] or ["all"]
                )
                raise DataError(f"In the formula, {factor.text} has no finite value at {where}.")
            levels = self.levels.get(factor.columns[0]) if factor.columns else None
            frame[f"f{i}"] = result if levels is None else pd.Categorical(result, range(len(levels)))
        return pd.DataFrame(frame)

    def _named(self, match: re.Match[str]) -> str:
        factor = self.factors[int(match[1])]
        if match[2] is None:
            return factor.text
        return f"{factor.columns[0]}[{self.levels[factor.columns[0]][int(match[2])]}]"

    def _check_rank(self, matrix: Array) -> None:
        for name, values in zip(self.names, matrix.T, strict=True):
            if np.ptp(values) <= 1e-12 * np.abs(values).max():
                raise DataError(
                    f"{name} is constant in the data, so it has no effect to "
                    "find. Remove it from the formula."
                )
        scores = (matrix - matrix.mean(axis=0)) / matrix.std(axis=0)
        for j in range(1, scores.shape[1]):
            weights = np.linalg.lstsq(scores[:, :j], scores[:, j])[0]
            if np.std(scores[:, j] - scores[:, :j] @ weights) < 1e-7:
                others = listed([name for name, w in zip(self.names, weights, strict=False) if abs(w) > 1e-6])
                raise DataError(
                    f"{self.names[j]} is collinear with {others}, so their effects "
                    "cannot be told apart. Remove one."
                )

    def row(self, conditions: Mapping[str, Any]) -> tuple[Array, list[str]]:
        """Return the covariates at these conditions, and a warning for each that extrapolates."""
        if not self.names:
            return np.zeros(0), []
        values = {name: np.array([self._condition(name, conditions[name])]) for name in self.columns}
        row = np.asarray(self._spec.get_model_matrix(self._factor_frame(values)), float)[0, 1:]
        warnings = [
            f"{name} = {number(values[name][0])} is outside the {number(low)} to "
            f"{number(high)} in the data, so "
            "the answer rests on the form of the formula; test nearer to it if you can."
            for name, (low, high) in self.ranges.items()
            if not low <= values[name][0] <= high
        ]
        if not warnings and self._leverage(row[None])[0] > 1.5 * self._leverage(self.matrix).max():
            warnings.append(
                "No data lie near this combination of conditions, so the answer rests on the form of the "
                "formula; test nearer to it if you can."
            )
        return row, warnings

    def _condition(self, name: str, value: Any) -> float:
        if name in self.levels:
            return find_level(name, self.levels[name], value)
        as_number = float(pd.to_numeric(str(value), errors="coerce"))
        if not np.isfinite(as_number):
            raise DataError(f"{name} must be one finite number, not {value!r}.")
        return as_number

    def _leverage(self, rows: Array) -> Array:
        centre, spread = self.matrix.mean(axis=0), self.matrix.std(axis=0)
        scores, own = (rows - centre) / spread, (self.matrix - centre) / spread
        return 1 + np.sum(scores @ np.linalg.pinv(own.T @ own / len(own)) * scores, axis=1)


def columns_in(formula: str) -> list[str]:
    """Return the columns that a formula names."""
    return [name for factor in _parsed(formula)[0] for name in factor.columns]


def _parsed(formula: str) -> tuple[list[Expression], list[list[int]]]:
    """Return the distinct factors, and the factors of each term."""
    import formulaic

    if not isinstance(formula, str) or len(formula) > LONGEST or re.search(r"(\*\*|\^)\s*\d{3}", formula):
        raise DataError('formula must be a short text, such as "arrhenius(temp_c) + C(supplier)".')
    try:
        parsed = formulaic.Formula(formula)
    except Exception as error:  # formulaic reports bad syntax under many types, AttributeError among them
        reason = str(error).splitlines()[0] if str(error) else "bad syntax"
        advice = "A header with spaces or signs goes between backticks, as in arrhenius(`Temp (C)`)."
        raise DataError(f"The formula {formula!r} cannot be read: {reason.rstrip('.')}. {advice}") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise DataError(f"Give only the right-hand side of the formula, with no ~ or |, not {formula!r}.")
    tokens = [token.token for token in formulaic.parser.algos.tokenize(formula)]
    powers = any(b in ("**", "^") and a != ")" for a, b in itertools.pairwise(tokens))
    if (
        powers
        or "/" in tokens
        or any(f.eval_method.value == "literal" for t in parsed if t != "1" for f in t.factors)
    ):
        raise DataError(
            f"In a formula, arithmetic goes inside I(...), as in I(1/x) or I(x**2), not as in {formula!r}."
        )
    terms = [term for term in parsed if str(term) != "1"]
    if len(terms) == len(parsed) or not 0 < len(terms) <= MAX_TERMS:
        raise DataError(f"The formula {formula!r} must name a column, and keep its intercept.")
    found = {f.expr: f.eval_method.value == "lookup" for term in terms for f in term.factors}
    factors = [Expression(text, is_name) for text, is_name in found.items()]
    if not any(factor.columns for factor in factors):
        raise DataError(f"The formula {formula!r} must name a column.")
    return factors, [[list(found).index(f.expr) for f in term.factors] for term in terms]
