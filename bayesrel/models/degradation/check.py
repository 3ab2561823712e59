"""The posterior predictive check of a model of wear: the paths' bend, errors, rates and forecasts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from bayesrel.data.readings import Readings
from bayesrel.display import jsonable
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import NUMPY, Array
from bayesrel.lifetime.degradation.likelihood import GAMMA
from bayesrel.lifetime.degradation.simulation import Assets
from bayesrel.models.check import Verdict
from bayesrel.models.draws import Draws, pick, size_of, thinned

if TYPE_CHECKING:
    from bayesrel.models.degradation.model import Degradation

REPEATS = 600
MIN_BENDS = 5  # assets, from which their bends are set against each other
MAX_READINGS = 3000  # beyond this, a random sample of the assets is checked
_ADVICE = (
    "the paths bend in a way that it cannot follow, so if running_in, levelling, paris and power do no "
    "better, transform the readings and the threshold (by logarithms, say) until the paths are straight",
    "successive errors are related in another way than it assumes, so give process_noise for errors that "
    "persist, or name a path (linear) for errors that do not",
    "the assets' rates differ more than it allows, so give frailty or a formula of their conditions",
    "the paths' last readings are not what their earlier ones predict, so remaining lives are too sure; read "
    "the assets more often as they near the threshold",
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
    forecast_p_value : float
        For how well each path's first two thirds predict its last reading.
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
    forecast_p_value: float = 1.0

    @property
    def p_values(self) -> tuple[float, ...]:
        return self.curvature_p_value, self.correlation_p_value, self.assets_p_value, self.forecast_p_value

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
        return jsonable({name: getattr(self, name) for name in (*names, "forecast_p_value")})

    def verdict(self) -> str:
        bend, errors, rates, forecast = map(self._shown, self.p_values)
        return (
            f"{'No misfit found' if self.ok else 'Misfit'} against {self.repeats} repeats of the readings: "
            f"curvature (p {bend}), correlated errors (p {errors}), rates by asset (p {rates}), and each "
            f"path's last reading as its earlier ones predict it (p {forecast})."
        )


def replicated(model: Degradation, found: Readings, draws: Draws, rng: np.random.Generator) -> Array:
    """Return new wear at these ages, as (draws, readings)."""
    assets, place = np.unique(found.asset, return_inverse=True)
    first, repeats = np.flatnonzero(found.first)[place], []
    for part in chunks(size_of(draws), 8 * place.size):
        some = pick(draws, part)
        curves = model.typical_curves(some)
        speed = model.condition_factors(some)[:, found.asset]
        drawn = Assets.drawn(curves, rng.random((curves.size, assets.size)), rng)
        each = drawn.take((np.arange(curves.size)[:, None] * assets.size + place).ravel())
        span = curves.span(speed * found.age) - curves.span(speed * found.before)
        if model.form.code == GAMMA:  # whose steps grow in size, where the others come more often
            faster = speed**curves.exponent
            each = replace(each, rate=each.rate * faster.ravel(), noise=each.noise * faster.ravel())
            span = span / faster
        steps = each.steps(span.ravel(), rng).reshape(span.shape)
        totals = np.cumsum(steps, axis=1)
        is_read = (found.age > 0) | (not curves.exact_start)
        wear = np.where(is_read, each.start.reshape(span.shape), -curves.distance)
        wear = wear + totals - (totals - steps)[:, first] + curves.run_in(speed * found.age)
        errors = each.errors(rng).reshape(span.shape) * is_read
        repeats.append(curves.course.unstraightened(NUMPY, wear) + errors)
    return np.concatenate(repeats)


def check_wear(model: Degradation, draws: Draws, rng: np.random.Generator) -> WearCheck:
    data, draws = model.data, thinned(draws, REPEATS)
    order = rng.permutation(data.n_assets)
    assets = order[: np.searchsorted(np.cumsum(np.bincount(data.readings.asset)[order]), MAX_READINGS) + 1]
    found = data.readings.take(np.isin(data.readings.asset, assets))
    speed = np.median(model.condition_factors(draws), axis=0)[found.asset]
    usual = model.typical_curves(draws).plug_in()
    clock = usual.span(found.age * speed)[0]
    wear = np.vstack([found.wear, replicated(model, found, draws, rng)])
    wear = usual.course.straightened(NUMPY, wear) - usual.run_in(found.age * speed)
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
    shown = data.direction * residuals[0] / np.ravel(usual.course.slope(NUMPY, found.wear))
    table = pd.DataFrame({"asset": found.asset, "age": found.age, "residual": shown})
    return WearCheck(
        bend_p,
        errors_p,
        float(np.mean(spread[1:] >= spread[0])),
        table,
        assets.size,
        len(wear) - 1,
        model.title,
        _forecast_p_value(found, clock, wear) if tells else 1.0,
    )


def _forecast_p_value(found: Readings, clock: Array, wear: Array) -> float:
    """Carry each path's own line on from its first two thirds, and test the misses' bias and size."""
    place = np.cumsum(found.first) - 1
    counts = np.bincount(place)
    turn = np.arange(place.size) - np.flatnonzero(found.first)[place]
    early = turn < np.maximum(2 * counts // 3, 2)[place]
    if not (ends := np.flatnonzero(found.last & ~early)).size:
        return 1.0
    slopes, _ = _about_own_lines(found.take(early), clock[early], wear[:, early])
    sizes = np.bincount(place[early])
    x, y = (NUMPY.sums_by(each[..., early], place[early], sizes) / sizes for each in (clock, wear))
    own, sloped = place[ends], np.cumsum(sizes > 1) - 1
    misses = wear[:, ends] - y[:, own] - slopes[:, sloped[own]] * (clock[ends] - x[own])
    squares = np.sum(misses**2, axis=1)
    bias = misses.sum(axis=1) / np.sqrt(np.maximum(squares, 1e-300))
    return min(2 * min(_two_sided(bias), float(np.mean(squares[1:] >= squares[0]))), 1.0)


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
