"""The posterior predictive check of a model of wear: the bend of the paths, their errors, and their rates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from bayesrel.data.readings import Readings
from bayesrel.display import jsonable
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import NUMPY, Array
from bayesrel.lifetime.degradation.likelihood import Wear
from bayesrel.lifetime.degradation.simulation import Assets
from bayesrel.models.check import Verdict
from bayesrel.models.draws import Draws, pick, size_of, thinned

if TYPE_CHECKING:
    from bayesrel.models.degradation.model import Degradation

REPEATS = 600
MIN_BENDS = 5  # assets, from which their bends are set against each other
MAX_READINGS = 3000  # beyond this, a random sample of the assets is checked
_ADVICE = (
    "the paths bend in a way that it cannot follow, so if power and curved do no better, transform the "
    "readings and the threshold (by logarithms, say) until the paths are straight",
    "successive errors are related in another way than it assumes, so try a process (wiener) for errors that "
    "persist, or a path (linear) for errors that do not",
    "the assets' rates differ more than it allows, so give frailty or a formula of their conditions",
)


@dataclass(frozen=True, repr=False)
class WearCheck(Verdict):
    """How the readings compare with repeats of them under the posterior.

    Attributes
    ----------
    curvature_p_value, correlation_p_value : float
        Two-sided: for the bend of the paths, and for the correlation of successive residuals.
    assets_p_value : float
        The share of repeats in which the rates differ more than they do in the data.
    residuals : DataFrame
        The `asset`, `age` and `residual` of each reading, about its asset's own fitted path.
    """

    # These features hardly depend on the parameters, so their p-values are not cautious.
    misfit: ClassVar[float] = 0.008
    plot: ClassVar[str] = "residuals"

    curvature_p_value: float
    correlation_p_value: float
    assets_p_value: float
    residuals: pd.DataFrame
    units: int
    repeats: int
    title: str

    @property
    def p_values(self) -> tuple[float, ...]:
        return self.curvature_p_value, self.correlation_p_value, self.assets_p_value

    @property
    def advice(self) -> str:
        """A bend also makes successive residuals alike, so it comes first."""
        return _ADVICE[int(np.argmax(np.array(self.p_values) < self.misfit))]

    @property
    def warnings(self) -> list[str]:
        said = f"The {self.title} model misfits these readings (predictive p-value {self.least_p_value}): "
        return [] if self.ok else [f"{said}{self.advice}."]

    def to_dict(self) -> dict[str, Any]:
        names = ("ok", "curvature_p_value", "correlation_p_value", "assets_p_value", "units", "repeats")
        return jsonable({name: getattr(self, name) for name in names})

    def verdict(self) -> str:
        bend, errors, rates = map(self._shown, self.p_values)
        return (
            f"{'No misfit found' if self.ok else 'Misfit'} against {self.repeats} repeats of the readings: "
            f"curvature (p {bend}), correlated errors (p {errors}), and rates by asset (p {rates})."
        )


def replicated(model: Degradation, found: Readings, draws: Draws, rng: np.random.Generator) -> Array:
    """Return new wear at these ages, as (draws, readings)."""
    assets, place = np.unique(found.asset, return_inverse=True)
    first, repeats = np.flatnonzero(found.first)[place], []
    for part in chunks(size_of(draws), 8 * place.size):
        some = pick(draws, part)
        curves = model.typical_curves(some)
        speed = (model.condition_factors(some)[:, found.asset] ** curves.exponent).ravel()
        drawn = Assets.drawn(curves, rng.random((curves.size, assets.size)), rng)
        each = drawn.take((np.arange(curves.size)[:, None] * assets.size + place).ravel())
        wear = Wear(0, 0, each.rate, 0, each.noise).faster(model.form.code, speed)
        each, span = (
            replace(each, rate=wear.rate, noise=wear.noise),
            curves.span(found.age) - curves.span(found.before),
        )
        steps = each.steps(span.ravel(), rng).reshape(span.shape)
        totals = np.cumsum(steps, axis=1)
        errors = each.errors(rng).reshape(span.shape) * ((found.age > 0) | (not curves.exact_start))
        repeats.append(each.start.reshape(span.shape) + totals - (totals - steps)[:, first] + errors)
    return np.concatenate(repeats)


def check_wear(model: Degradation, draws: Draws, rng: np.random.Generator) -> WearCheck:
    data, draws = model.data, thinned(draws, REPEATS)
    order = rng.permutation(data.n_assets)
    assets = order[: np.searchsorted(np.cumsum(np.bincount(data.readings.asset)[order]), MAX_READINGS) + 1]
    found = data.readings.take(np.isin(data.readings.asset, assets))
    speed = np.median(model.condition_factors(draws), axis=0)[found.asset]
    clock = model.typical_curves(draws).plug_in().span(found.age * speed)[0]
    wear = np.vstack([found.wear, replicated(model, found, draws, rng)])
    slopes, residuals = _about_own_lines(found, clock, wear)
    bend = _about_own_lines(found, clock, clock[None] ** 2)[1][0]
    squares = np.maximum(np.sum(residuals**2, axis=1), 1e-300)
    following = np.sum(residuals[:, 1:] * residuals[:, :-1] * ~found.first[1:], axis=1)
    tells = squares[0] > 1e-18 * np.sum(wear[0] ** 2)  # readings that lie on their lines have no residuals
    bend_p, errors_p = (
        _two_sided(x) if tells else 1.0
        for x in (_shared_bend(found, residuals * bend, squares), following / squares)
    )
    spread = slopes.std(axis=1) if slopes.size else np.zeros(len(wear))
    table = pd.DataFrame({"asset": found.asset, "age": found.age, "residual": data.direction * residuals[0]})
    return WearCheck(
        bend_p,
        errors_p,
        float(np.mean(spread[1:] >= spread[0])),
        table,
        assets.size,
        len(wear) - 1,
        model.title,
    )


def _about_own_lines(found: Readings, clock: Array, wear: Array) -> tuple[Array, Array]:
    """Return the slope of each asset that has one, and the residuals, for each row of `wear`."""
    place = np.cumsum(found.first) - 1
    counts = np.bincount(place)
    x, y = (each - (NUMPY.sums_by(each, place, counts) / counts)[..., place] for each in (clock, wear))
    slopes = NUMPY.sums_by(x * y, place, counts) / np.maximum(NUMPY.sums_by(x * x, place, counts), 1e-300)
    return slopes[:, counts > 1], y - slopes[:, place] * x


def _shared_bend(found: Readings, products: Array, squares: Array) -> Array:
    """Return how far the paths bend one way. Errors that persist bend each path its own way."""
    bends = np.add.reduceat(products, np.flatnonzero(found.first), axis=1)
    if bends.shape[1] >= MIN_BENDS:
        squares = np.maximum(np.sum(bends**2, axis=1), 1e-300)
    return bends.sum(axis=1) / np.sqrt(squares)


def _two_sided(values: Array) -> float:
    slack = 1e-7 * np.abs(values).max()
    return min(
        2 * float(min(np.mean(values[1:] >= values[0] - slack), np.mean(values[1:] <= values[0] + slack))),
        1.0,
    )
