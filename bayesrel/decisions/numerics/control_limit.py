"""The cycles of an asset that is inspected at fixed intervals, and replaced once its reading reaches a level.

An interval is begun under every level above all the readings so far. So adding up what happens in the
intervals by that highest reading, and then over the readings, gives the cycles under all levels at once.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammainc, gammaincc

from bayesrel.laws.maths import NUMPY, Array
from bayesrel.lifetime.degradation.course import Course
from bayesrel.lifetime.degradation.curves import WearCurves
from bayesrel.lifetime.degradation.likelihood import GAMMA
from bayesrel.lifetime.degradation.simulation import Assets

PATHS = 2**16  # over all the draws
CELLS, EXACT_CELLS = 200, 4000  # between the start and the threshold
EXACT_DRAWS = 8
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@dataclass(frozen=True)
class Cycles:
    """Each is (draws, levels): the intervals begun, the chance of a failure, and the running time."""

    intervals: Array
    failures: Array
    running: Array

    def at(self, place: float) -> "Cycles":
        """Return those at one level, whose place may lie between two of the table's."""
        low = min(int(place), self.intervals.shape[1] - 2)
        weights = np.array([[low + 1 - place], [place - low]])
        return Cycles(*(x[:, low : low + 2] @ weights for x in (self.intervals, self.failures, self.running)))


class ControlLimit:
    """Tables of cycles by interval. Those of a few draws of a plain gamma process are exact."""

    def __init__(self, curves: WearCurves, max_age: float, paths: int = PATHS) -> None:
        self.curves, self.max_age, self.paths = curves, max_age, max(paths // curves.size, 1)
        is_plain = (
            (curves.form == GAMMA) & (curves.rate_sd == 0) & (curves.level_sd == 0) & (curves.exponent == 1)
        )
        self.is_exact = curves.size <= EXACT_DRAWS and bool(is_plain.all()) and np.ptp(curves.distance) == 0
        start = np.median(curves.course.unstraightened(NUMPY, -curves.distance))
        self.levels = np.linspace(start, 0, (EXACT_CELLS if self.is_exact else CELLS) + 1)
        self._tables: dict[float, Cycles] = {}

    def __call__(self, interval: float) -> Cycles:
        if interval not in self._tables:
            self._tables[interval] = self._exact(interval) if self.is_exact else self._simulated(interval)
        return self._tables[interval]

    def _exact(self, interval: float) -> Cycles:
        c, edges = self.curves, self.levels - self.levels[0]
        shape, rate = (c.rate / c.noise) ** 2 * interval / c.clock, c.rate / c.noise**2
        below = np.zeros((c.size, edges.size))
        for count in itertools.count(1):
            below += (chances := gammainc(count * shape, rate * edges))
            if chances[:, -1].max() < 1e-9:
                break
        begun = np.hstack([np.ones((c.size, 1)), np.diff(below)])
        room = rate * (edges[-1] - np.append(0, (edges[1:] + edges[:-1]) / 2))
        running = sum(
            w / 2 * gammainc(shape * (x + 1) / 2, room) for x, w in zip(_NODES, _WEIGHTS, strict=True)
        )
        return Cycles(
            *(np.cumsum(begun * each, axis=1) for each in (1, gammaincc(shape, room), interval * running))
        )

    @cached_property
    def _assets(self) -> Assets:
        rng, shape = np.random.default_rng(0), (self.curves.size, self.paths)
        return Assets.drawn(self.curves, (np.arange(self.paths) + rng.random(shape)) / self.paths, rng)

    def _simulated(self, interval: float) -> Cycles:
        c, assets, rng, width = self.curves, self._assets, np.random.default_rng(1), self.levels.size
        draw = np.repeat(np.arange(c.size), self.paths)
        wear, cell, totals = assets.start, np.zeros(draw.size, int), np.zeros((3, c.size * width))
        breaks_at = c.sudden_lives(
            np.random.default_rng(2).standard_exponential((c.size, self.paths))
        ).ravel()
        for count in range(int(np.ceil(self.max_age / interval))):
            ages = interval * np.array([count, count + 1.0])
            clock = c.span(ages)
            span, place = np.diff(clock)[draw, 0], draw * width + cell
            after = wear + assets.steps(span, rng) + np.diff(c.run_in(ages))[draw, 0]
            failed = assets.crossed(wear, after, span, rng)
            np.add.at(totals[0], place, 1.0)
            fails_at = breaks_at.copy()
            if failed.any():
                share = assets.take(failed).crossing(wear[failed], after[failed], span[failed], rng)
                when = c.take(draw[failed]).time_for((clock[draw[failed], 0] + share * span[failed])[:, None])
                fails_at[failed] = np.minimum(fails_at[failed], np.minimum(when[:, 0], ages[1]))
            failed |= breaks_at <= (count + 1) * interval
            np.add.at(totals[1], place[failed], 1)
            np.add.at(totals[2], place[failed], (count + 1) * interval - fails_at[failed])
            course = (
                Course(runaway=c.runaway[draw, 0], origin=c.origin[draw, 0]) if c.runaway.any() else Course()
            )
            reading = (course.unstraightened(NUMPY, after) + assets.errors(rng)) / -self.levels[0] + 1
            cell = np.maximum(cell, np.clip(np.floor(reading * (width - 1)) + 1, 0, width).astype(int))
            kept = np.flatnonzero(~failed & (cell < width))
            if not kept.size:
                break
            assets, draw, wear, cell = assets.take(kept), draw[kept], after[kept], cell[kept]
            breaks_at = breaks_at[kept]
        intervals, failures, lost = np.cumsum(totals.reshape(3, c.size, width), axis=2) / self.paths
        return Cycles(intervals, failures, interval * intervals - lost)
