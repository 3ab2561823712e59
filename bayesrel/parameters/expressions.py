"""Arithmetic on columns inside a formula. It is interpreted here, node by node, and never executed."""

import ast
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import Array, limits_allowed

BOLTZMANN = 8.617333262e-5  # eV/K
FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "arrhenius": lambda celsius: np.where(celsius > -273.15, 1 / (BOLTZMANN * (celsius + 273.15)), np.nan),
    "inverse_power": lambda stress: -np.log(stress),
    "taylor": lambda speed: -np.log(speed),
    "log": np.log,
    "log10": np.log10,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "I": np.positive,
}
MEANINGS = {
    "arrhenius": "the activation energy in eV, for a temperature in °C",
    "inverse_power": "the power of the stress to which life is inversely proportional",
    "taylor": "1/n in Taylor's law, speed × life^n = constant",
}
# The words of a column's name that give its scale of temperature, and how to write that in °C.
SCALES = {
    "kelvin": ({"k", "degk", "tk", "tempk", "kelvin", "kelvins"}, "{} - 273.15"),
    "°F": ({"f", "degf", "tempf", "fahrenheit"}, "({} - 32) / 1.8"),
}
CELSIUS = {"c", "degc", "tc", "tempc", "celsius", "centigrade"}
MIN_KELVIN = 220  # few tests are colder than this in kelvin, or all hotter in °C
OPERATORS: dict[type, Any] = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply}
OPERATORS |= {ast.Div: np.divide, ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive}


class Expression:
    """One factor of a formula: a column, ``C(column)``, or arithmetic with the listed functions."""

    def __init__(self, text: str, is_name: bool) -> None:
        self.text, self._quoted = text, re.findall(r"`([^`]*)`", text)
        source = text
        for i, name in enumerate(self._quoted):
            source = source.replace(f"`{name}`", f"quoted__{i}")
        try:
            self._tree = ast.Name(text) if is_name else ast.parse(source.strip(), mode="eval").body
        except (SyntaxError, ValueError):
            raise self._refusal() from None
        tree = self._tree
        self.as_levels = isinstance(tree, ast.Call) and self._function(tree) == "C"
        if isinstance(tree, ast.Call) and self.as_levels:
            self._tree = tree.args[0]
            if not isinstance(self._tree, ast.Name):
                raise DataError(f"In the formula, C(...) takes the name of one column, not {text}.")
        self.is_column = isinstance(self._tree, ast.Name)
        self.columns: list[str] = []
        self.temperatures: list[str] = []  # the columns that arrhenius takes as they stand
        self.adds_kelvin = False  # to a temperature that it gives to arrhenius
        self.evaluate(lambda name: self.columns.append(name) or np.ones(1))  # type: ignore[func-returns-value]

    def evaluate(self, column: Callable[[str], Array]) -> Array:
        with limits_allowed():
            return self._value(self._tree, column)

    def _value(self, node: ast.expr, column: Callable[[str], Array]) -> Any:
        if isinstance(node, ast.Name):
            return column(self._name(node))
        if isinstance(node, ast.Constant) and type(node.value) in (int, float):
            return np.float64(str(node.value))
        if isinstance(node, ast.BinOp) and type(node.op) in OPERATORS:
            return OPERATORS[type(node.op)](self._value(node.left, column), self._value(node.right, column))
        if isinstance(node, ast.UnaryOp) and type(node.op) in OPERATORS:
            return OPERATORS[type(node.op)](self._value(node.operand, column))
        if isinstance(node, ast.Call):
            name = self._function(node)
            if name not in FUNCTIONS:
                raise unknown("function in the formula:", name, [*FUNCTIONS, "C"])
            if name == "arrhenius" and isinstance(argument := node.args[0], ast.Name):
                self.temperatures = list(dict.fromkeys([*self.temperatures, self._name(argument)]))
            elif name == "arrhenius" and re.search(r"\+ 273\b|\b273[.\d]* \+", ast.unparse(node.args[0])):
                self.adds_kelvin = True
            return FUNCTIONS[name](self._value(node.args[0], column))
        raise self._refusal()

    def _name(self, node: ast.Name) -> str:
        quoted = re.fullmatch(r"quoted__(\d+)", node.id) if self._quoted else None
        return self._quoted[int(quoted[1]) % len(self._quoted)] if quoted else node.id

    def _function(self, call: ast.Call) -> str:
        name = ast.unparse(call.func).removeprefix("np.")
        if not name.isidentifier() or len(call.args) != 1 or call.keywords:
            raise self._refusal()
        return name

    def _refusal(self) -> DataError:
        return DataError(
            f"The formula cannot use {self.text}. It may use columns, numbers, + - * / **, and these "
            f"functions of one argument: {', '.join(FUNCTIONS)}, C."
        )


def temperature_warnings(name: str, lowest: float) -> list[str]:
    """Warn when a column given to arrhenius seems, by its name or its values, not to be in °C."""
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)}
    if words & CELSIUS:
        return []
    named = [scale for scale, (signs, _) in SCALES.items() if words & signs]
    if not named and lowest < MIN_KELVIN:
        return []
    scale = named[0] if named else "kelvin"
    converted = SCALES[scale][1].format(name if name.isidentifier() else f"`{name}`")
    return [
        f"arrhenius takes °C, but {name} looks like {scale}, which would make the activation energy and "
        f"every extrapolation wrong; write arrhenius({converted}), or if it is in °C, end its name with _c."
    ]
