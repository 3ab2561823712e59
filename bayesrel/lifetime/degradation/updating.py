"""What one asset's own readings say of its further wear."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from bayesrel.data.readings import Readings
from bayesrel.laws.maths import NUMPY, Array, limits_allowed
from bayesrel.lifetime.degradation import likelihood
from bayesrel.lifetime.degradation.curves import WearCurves
from bayesrel.lifetime.degradation.likelihood import GAMMA, WIENER, Wear
from bayesrel.lifetime.degradation.own_rates import lognormal_update, normal_update

Update = tuple[WearCurves, Array]  # the curves from the last reading on, and each draw's log-likelihood


def updated(curves: WearCurves, own: Readings) -> Update:
    """Condition a new asset's curves on its readings, whose wear is 0 at the threshold."""
    if curves.exact_start and own.age[0] == 0:
        start = curves.course.straightened(NUMPY, own.wear[0])
        curves, own = replace(curves, distance=0 * curves.distance - start), own.take(slice(1, None))
    if not own.age.size:
        return curves, np.zeros(curves.size)
    with limits_allowed():
        parts = [(_gamma if form == GAMMA else _normal)(each, own) for form, _, each in curves.forms]
    order = np.argsort(np.concatenate([rows for _, rows, _ in curves.forms]))
    later = WearCurves.joined([each for each, _ in parts]).take(order)
    logs = np.concatenate([logs for _, logs in parts])[order, 0]
    # The asset is still running, wherever its readings put it.
    distance = np.maximum(later.distance, 1e-9 * curves.distance)
    return replace(later, distance=distance, age=0 * later.age + own.age[-1]), logs


def _rows(c: WearCurves, found: Readings, form: int) -> dict[str, Array]:
    rows = likelihood.rows_of(found, 1, form, c.exact_start)
    return rows | {name: rows[name] / c.clock for name in ("age", "before") if name in rows}


def _wear(c: WearCurves, origin: Array | float) -> Wear:
    return Wear(-c.distance - origin, c.level_sd, c.rate, c.rate_sd, c.noise, c.error)


def _normal(c: WearCurves, own: Readings) -> Update:
    form = int(c.form[0, 0])
    rows = _rows(c, own, form)
    found = likelihood.innovations(NUMPY, form, rows, c.course, 0.0 if form == WIENER else c.noise / c.error)
    origin = np.atleast_2d(found.y)[:, :1]  # wear is counted from nearby, which keeps the digits
    found, wear = replace(found, y=found.y - origin * found.f), _wear(c, origin)
    update = lognormal_update if c.lognormal.any() else normal_update
    new = update(NUMPY, wear, likelihood.normal_sums(NUMPY, found, rows), wear.scale(form))
    # The level now is the last reading, less the share of its innovation that is likely to be error.
    y, f, x, v, erring = (
        np.atleast_2d(each)[:, -1:] for each in (found.y, found.f, found.x, found.v, found.erring)
    )
    level = c.course.straightened(NUMPY, own.wear[-1]) - erring * (y - new.start * f - new.rate * x)
    variance = erring**2 * (f**2 * new.start_variance + 2 * f * x * new.covariance + x**2 * new.rate_variance)
    variance = variance + c.error**2 * v * erring * (1 - erring)
    later = replace(
        c,
        rate=new.rate if form == WIENER else np.maximum(new.rate, 0),
        rate_sd=np.sqrt(new.rate_variance),
        distance=-level,
        level_sd=np.sqrt(np.maximum(variance, 0)),
        covariance=np.maximum(erring * (f * new.covariance + x * new.rate_variance), 0),
    )
    return later, new.log_likelihood


def _gamma(c: WearCurves, own: Readings) -> Update:
    """A reading that is no new high is passed over, and makes the draw impossible beside other models."""
    origin = -c.distance[0, 0] if c.exact_start else own.wear[0]
    found = replace(own, wear=own.wear - origin)
    rising = found.rising(0.0 if c.exact_start else -np.inf)
    rows = _rows(c, found.take(rising), GAMMA)
    sums = likelihood.gamma_sums(NUMPY, rows, c.course)
    shape, rate = (c.rate / c.noise) ** 2, c.rate / c.noise**2
    logs = likelihood.gamma_log_likelihood(NUMPY, _wear(c, origin), sums, True)
    steps = (c.course.clock(NUMPY, rows["age"]) - c.course.clock(NUMPY, rows["before"]))[
        :, rows["first"] == 0
    ]
    logs = logs - gammaln(shape * steps).sum(axis=1, keepdims=True) - 1e6 * np.sum(~rising)
    # The asset's rate parameter is Gamma(k + shape × span, k / rate + wear), where 1 / k is `spread`.
    spread = (c.rate_sd / c.rate) ** 2
    gained = 1 + spread * shape * sums["x"]
    faster = (1 + spread * rate * sums["y"]) / gained
    return replace(
        c,
        rate=c.rate * faster,
        noise=c.noise * faster,
        rate_sd=c.rate_sd * faster / np.sqrt(gained),
        distance=0 * c.distance - max(own.wear.max(), origin),
        level_sd=0 * c.level_sd,
    ), logs
