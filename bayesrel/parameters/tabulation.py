"""Turning a PyMC distribution into a tabulated prior."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesrel.display import number
from bayesrel.errors import DataError
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.parameters.priors import IDENTITY, LOG, LOGIT, Distribution, Link, Tabulated

NODES = 2001  # the interpolated log-density is then within 1e-5 in the body, and 1e-3 ten widths out
MIN_ALLOWED = 100  # of 2,000 draws; with fewer inside a link's range, the prior was not meant for it


def tabulate(name: str, distribution: Any) -> Distribution:
    """Tabulate a distribution for each link, cut to the values that the link allows."""
    log_density = _compiled(name, distribution)
    draws = pm.draw(distribution, 2000, random_seed=0, mode="FAST_COMPILE")
    title = f"{distribution.owner.op.name or 'a PyMC'} distribution"
    tables = {}
    for link in (IDENTITY, LOG, LOGIT):
        allowed = draws[(draws > link.low) & (draws < link.high)]
        if allowed.size >= MIN_ALLOWED:
            tables[link.name] = _table(partial(_on_link_scale, log_density, link), allowed, link, title)
    return Distribution(tables)


def _on_link_scale(log_density: Callable[[Array], Array], link: Link, x: Array) -> Array:
    with limits_allowed():
        return np.nan_to_num(log_density(link.back(x)) + link.log_slope(x), nan=-np.inf, neginf=-np.inf)


def _table(log_density: Callable[[Array], Array], allowed: Array, link: Link, title: str) -> Tabulated:
    first, centre, third = np.quantile(link.forward(allowed), [0.25, 0.5, 0.75]).tolist()
    width = (third - first) / 1.35
    far = 200 * width if link is IDENTITY else 30
    start, end = (_edge(log_density, centre, centre + side * far) for side in (-1, 1))
    low, high = (-far if start is None else start - centre), (far if end is None else end - centre)
    reach = math.asinh(low / width), math.asinh(high / width)
    nodes = centre + np.clip(width * np.sinh(np.linspace(*reach, NODES)), low * (1 - 1e-9), high * (1 - 1e-9))
    logs = np.maximum(log_density(nodes), -1e100)
    table = Tabulated(centre, width, "", reach, tuple(logs.tolist()), start, end)
    ends = [number(float(link.back(x))) for x in table.quantile(np.array([0.025, 0.975]))]
    text = f"{title}, 95% between {ends[0]} and {ends[1]}"
    return replace(table, text=text, logs=tuple((logs - math.log(table.cumulative()[1][-1])).tolist()))


def _compiled(name: str, distribution: Any) -> Callable[[Array], Array]:
    if distribution.ndim or not distribution.dtype.startswith("float"):
        raise DataError(f"The prior for {name} must be one continuous distribution, not a vector or a count.")
    value = pt.dvector()
    try:
        graph = pm.logp(distribution, value)
        pm.draw(distribution, random_seed=0, mode="FAST_COMPILE")
        function = pm.pytensorf.compile([value], graph, mode="FAST_COMPILE")
    except (NotImplementedError, RuntimeError, ValueError, TypeError) as error:
        raise DataError(f"The prior for {name} must be a proper PyMC distribution: {error}") from None
    if any(isinstance(node.op, pt.random.op.RandomVariable) for node in function.maker.fgraph.apply_nodes):
        raise DataError(f"The prior for {name} has random parameters; use br.observe in your own model.")
    return function


def _edge(log_density: Callable[[Array], Array], inside: float, outside: float) -> float | None:
    """Return the last point with any density on the way from `inside` to `outside`, if there is one."""
    for attempt in range(7):
        points = np.linspace(inside, outside, 257)
        logs = log_density(points)
        if np.isfinite(logs[-1]) and attempt == 0:
            return None
        last = min(int(np.flatnonzero(np.isfinite(logs)).max(initial=0)), 255)
        inside, outside = points[last], points[last + 1]
    return float(inside)
