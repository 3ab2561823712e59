"""The search for a likelihood's maximum, and the verdict on whether there is one."""

from dataclasses import dataclass

import numpy as np

from bayesrel.classical.ascent import Array, climb, curvature
from bayesrel.classical.surface import Surface
from bayesrel.data.lifedata import LifeData
from bayesrel.display import number
from bayesrel.laws.family import Parameter

LEVEL = 1e-6  # log-likelihoods closer than this are equal
CLEARLY_CURVED = 0.05
NUDGES = (0.2, -0.2)
AT_WALL = 12.0  # in logarithms of the distance
FAR_FROM_WALL = 10.0  # beyond this, rounding hides the last of the climb
RUN_OFF = 1e6  # a median life this many times what a constant hazard would give is no estimate


@dataclass(frozen=True)
class Summit:
    """The best point found, and what keeps it from being an ordinary maximum."""

    point: Array
    height: float
    spike: Parameter | None = None  # the likelihood is unbounded as this parameter meets the data
    edge: Parameter | None = None  # the maximum is at this parameter's least allowed value
    loose: bool = False  # there is a direction in which the likelihood does not fall


def find_summit(surface: Surface) -> Summit:
    """Return the highest point, passing over the spikes at a wall if there is any other summit."""
    points, heights = climb(surface, surface.starts())
    spiked = on_spike(surface, points)
    if spiked.all():
        best = heights.argmax()
        wall = next(p for i, p in enumerate(surface.free) if _against_wall(p, points[best, i]))
        return Summit(points[best], heights[best], spike=wall)
    best = np.where(spiked, -np.inf, heights).argmax()
    point, height = points[best], float(heights[best])
    if not (point.size and np.isfinite(height)):
        return Summit(point, height)
    if any(p.support_end == "upper" and z > FAR_FROM_WALL for p, z in zip(surface.free, point, strict=True)):
        return Summit(point, height, loose=True)
    noise = _noise(surface, point)
    if noise < LEVEL / 10 and _is_plain_maximum(surface, point):
        return Summit(point, height)
    return _examined(surface, point, height, LEVEL + 2 * noise)


def _against_wall(parameter: Parameter, z: Array) -> Array:
    return {"upper": -1, "lower": 1, None: 0}[parameter.support_end] * z > AT_WALL


def on_spike(surface: Surface, points: Array) -> Array:
    """Mark the points at which a wall touches an exact failure, where the density can be infinite."""
    marked = np.zeros(len(points), dtype=bool)
    for i, p in enumerate(surface.free):
        if p.support_end and surface.walls[p.support_end] in surface.terms["exact"].age:
            marked |= _against_wall(p, points[:, i])
    return marked


def _is_plain_maximum(surface: Surface, point: Array) -> bool:
    gradient, curvatures, axes = curvature(surface, point)
    return bool(curvatures.min() > CLEARLY_CURVED and np.sum((gradient @ axes) ** 2 / curvatures) < LEVEL)


def _noise(surface: Surface, point: Array) -> float:
    """Return the rounding error of the height, which passes for curvature where a parameter has run off."""
    heights = surface(point + 1e-9 * np.arange(8)[:, None])
    return float(np.abs(np.diff(heights, 3)).max()) if np.isfinite(heights).all() else 0.0


def _examined(surface: Surface, point: Array, height: float, level: float) -> Summit:
    """Judge a doubtful summit by moving each parameter away and letting the others follow."""
    edge = None
    for i, p in enumerate(surface.free):
        if p.zero or p.above_scale:
            moved, reached = _held(surface, point, i, surface.low[i])
            if reached > height - level:
                point, height, edge = moved, reached, p
        if p.support_end:  # at the end of an interval a wall makes a cusp, which stalls the other parameters
            moved, reached = _held(surface, point, i, point[i])
            if reached > height:
                point, height = moved, reached
    moves = ((i, point[i] + side) for i, p in enumerate(surface.free) if p is not edge for side in NUDGES)
    loose = any(_held(surface, point, *move)[1] > height - level for move in moves)
    return Summit(point, height, edge=edge, loose=loose)


def _held(surface: Surface, start: Array, index: int, value: float) -> tuple[Array, float]:
    """Return the best point near `start` with one coordinate held, unless that is on a spike."""

    def whole(rest: Array) -> Array:
        return np.insert(rest, index, value, axis=-1)

    rest, heights = climb(lambda rest: surface(whole(rest)), np.delete(start, index)[None])
    return whole(rest)[0], -np.inf if on_spike(surface, whole(rest))[0] else float(heights[0])


def is_degenerate(data: LifeData) -> bool:
    """Say whether every unit could have had the same life."""
    used = data.count > 0
    return bool(data.lower[used].max() <= data.upper[used].min())


def obstacle(data: LifeData, surface: Surface, summit: Summit) -> str | None:
    """Return why the likelihood has no usable maximum, and what to do; None if it has one."""
    if not surface.free:
        return None
    if data.n_failures == 0:
        return "With no failures the likelihood has no maximum; use br.fit with a prior on the shape."
    if not data.lower[data.count > 0].any():
        return "No unit was ever seen working, so the likelihood has no maximum; use br.fit with a prior."
    if (summit.loose or summit.spike) and is_degenerate(data):
        return (
            "The failures are tied, or could all be at one age, and no unit outlived them, so the likelihood "
            "has no maximum; fix the shape, or use br.fit."
        )
    if summit.spike:
        return (
            f"The likelihood is unbounded as {summit.spike.name} meets the "
            f"{'last' if summit.spike.support_end == 'upper' else 'first'} failure, and has no other maximum; "
            "give the data a resolution, or use br.fit."
        )
    if summit.loose:
        return (
            f"The likelihood has no maximum, since it does not fall as {_direction(surface, summit)}; "
            "fix a parameter, choose a simpler family, or use br.fit."
        )
    ratio = float(surface.quantile(summit.point, 0.5)) * surface.clock / data.age_span[1]
    if ratio > RUN_OFF * data.n_units / data.n_failures:
        return (
            f"The scale runs off, to a median life {number(ratio, 2)} times the oldest age seen, as it does "
            "when most units never fail; do not use this fit beyond the data."
        )
    return None


def _direction(surface: Surface, summit: Summit) -> str:
    """Name the parameter that has gone farthest from any ordinary value."""
    values = surface.values(summit.point)
    logs = {
        p: values[p.name] if p.log else np.log(values[p.name]) for p in surface.free if p is not summit.edge
    }
    farthest = max(logs, key=lambda p: abs(logs[p]))
    return f"{farthest.name} runs off {'to infinity' if logs[farthest] > 0 else 'downwards'}"
