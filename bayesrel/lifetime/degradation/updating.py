"""What one asset's own readings say of its further wear."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from bayesrel.data.readings import Readings
from bayesrel.laws.maths import NUMPY, Array, limits_allowed
from bayesrel.lifetime.degradation import likelihood
from bayesrel.lifetime.degradation.curves import WearCurves
from bayesrel.lifetime.degradation.likelihood import GAMMA, PATH, Wear

Update = tuple[WearCurves, Array]  # the curves from the last reading on, and each draw's log-likelihood


def updated(curves: WearCurves, own: Readings) -> Update:
    """Condition a new asset's curves on its readings, whose wear is 0 at the threshold."""
    if curves.exact_start and own.age[0] == 0:
        curves, own = replace(curves, distance=0 * curves.distance - own.wear[0]), own.take(slice(1, None))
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


def _sums(c: WearCurves, found: Readings, form: int) -> tuple[dict[str, Array], dict[str, Array]]:
    rows = likelihood.rows_of(found, 1, form, c.exact_start)
    rows |= {name: rows[name] / c.clock for name in ("age", "before") if name in rows}
    return likelihood.sums(NUMPY, form, rows, c.exponent), rows


def _normal(c: WearCurves, own: Readings) -> Update:
    form, origin = int(c.form[0, 0]), own.wear[0]  # wear is counted from nearby, which keeps the digits
    sums, _ = _sums(c, replace(own, wear=own.wear - origin), form)
    new = likelihood.normal_update(
        NUMPY, Wear(-c.distance - origin, c.level_sd, c.rate, c.rate_sd, c.noise), sums
    )
    later = replace(c, rate=new.rate, rate_sd=np.sqrt(new.rate_variance))
    if form != PATH:
        return replace(
            later, distance=0 * c.distance - own.wear[-1], level_sd=0 * c.level_sd
        ), new.log_likelihood
    now = c.span(own.age[-1:])
    variance = new.start_variance + 2 * now * new.covariance + now**2 * new.rate_variance
    return replace(
        later,
        rate=np.maximum(new.rate, 0),
        distance=-(origin + new.start + new.rate * now),
        level_sd=np.sqrt(np.maximum(variance, 0)),
        covariance=np.maximum(new.covariance + now * new.rate_variance, 0),
    ), new.log_likelihood


def _gamma(c: WearCurves, own: Readings) -> Update:
    """A reading that is no new high is passed over, and makes the draw impossible beside other models."""
    origin = -c.distance[0, 0] if c.exact_start else own.wear[0]
    found = replace(own, wear=own.wear - origin)
    rising = found.rising(0.0 if c.exact_start else -np.inf)
    sums, rows = _sums(c, found.take(rising), GAMMA)
    shape, rate = (c.rate / c.noise) ** 2, c.rate / c.noise**2
    logs = likelihood.gamma_log_likelihood(
        NUMPY, Wear(-c.distance - origin, c.level_sd, c.rate, c.rate_sd, c.noise), sums, True
    )
    steps = likelihood.spans(NUMPY, rows["age"], rows["before"], c.exponent)[:, rows["first"] == 0]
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
