"""Quantiles and moments of a survival curve that has no formula for them."""

from collections.abc import Callable

import numpy as np

from bayesrel.laws.maths import Array, Value

# Nodes and weights for E[g(h)] with h standard exponential, by the double-exponential rule.
_STEP = 1 / 12
_U = np.arange(-3.5, 6.4, _STEP)
_NODES = np.exp(_U - np.exp(-_U))
_WEIGHTS = _STEP * _NODES * (1 + np.exp(-_U)) * np.exp(-_NODES)


def bisect_ages(rising: Callable[[Value], Value], target: Value, steps: int = 62) -> Value:
    """Return the age at which a rising function reaches `target`, or infinity if it never does."""
    log_age, half = np.zeros(np.shape(target)), 345.0
    for _ in range(steps):
        log_age = log_age + np.where(rising(np.exp(log_age)) < target, half, -half)
        half /= 2
    return np.where(log_age > 689, np.inf, np.exp(log_age))


def residual_moment(age_after: Callable[[float], Value], centre: Value, power: int) -> Value:
    """Return E[(T - centre)^power], where T is `age_after` a standard exponential amount of hazard."""
    return sum(w * (age_after(h) - centre) ** power for h, w in zip(_NODES, _WEIGHTS, strict=True))


def highest_between(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Return where each draw's function peaks between two ages. It takes and gives (draws, ages)."""
    for _ in range(32):  # each round nearly halves the range
        probes = low[:, None] + (high - low)[:, None] * np.array([0.45, 0.55])
        left, right = function(probes).T
        is_rising = right > left
        low = np.where(is_rising, probes[:, 0], low)
        high = np.where(is_rising, high, probes[:, 1])
    return (low + high) / 2
