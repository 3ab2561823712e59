"""Systems of parts as Lifetimes. Given their laws, parts fail independently and are not repaired."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial, reduce
from typing import Any, TypeVar

import numpy as np

from bayesrel.display import plural
from bayesrel.errors import DataError, whole
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import LOG_2, NUMPY, Array, limits_allowed
from bayesrel.lifetime.base import Lifetime, Provenance, require_lifetime, warnings_of
from bayesrel.lifetime.curves import Curves

T = TypeVar("T")
_MAX_COMBINATIONS = 4096
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def _once_each(function: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    """Apply a function to a list in which one object may stand many times."""
    results = {key: function(item) for key, item in {id(item): item for item in items}.items()}
    return [results[id(item)] for item in items]


class SystemCurves(Curves):
    """A system that works while at least `needed` of its parts do."""

    def __init__(self, needed: int, parts: Sequence[Curves]) -> None:
        self.needed, self.parts, self.size = needed, list(parts), parts[0].size
        self.spare = len(parts) - needed

    def _states(self, t: Array) -> list[tuple[Array, Array]]:
        """Return each part's log-chances of working and of having failed."""

        def state(part: Curves) -> tuple[Array, Array]:
            works = part.log_survival(t)
            return works, NUMPY.log1mexp(works)

        return _once_each(state, self.parts)

    def log_survival(self, t: Array) -> Array:
        with limits_allowed():
            if not self.spare:
                return reduce(np.add, _once_each(lambda part: part.log_survival(t), self.parts))
            # Both tails are sums of positive terms, so each keeps its relative accuracy.
            counts: list[Any] = [0.0]
            down: Any = -np.inf
            for works, failed in self._states(t):
                counts = _with_part(counts, works, failed)
                if len(counts) > self.spare + 1:
                    down = np.logaddexp(down, counts.pop())
            return np.where(down < -LOG_2, np.log1p(-np.exp(down)), reduce(np.logaddexp, counts))

    def log_density(self, t: Array) -> Array:
        # The system fails when a part does while exactly `spare` of the others are down.
        counts: list[Any] = [0.0]
        critical: list[Any] = []
        with limits_allowed():
            densities = _once_each(lambda part: part.log_density(t), self.parts)
            for (works, failed), density in zip(self._states(t), densities, strict=True):
                earlier = _with_part(critical, works, failed) if critical else [-np.inf]
                critical = [np.logaddexp(a, b + density) for a, b in zip(earlier, counts, strict=False)]
                counts = _with_part(counts, works, failed)[: self.spare + 1]
        return critical[self.spare]

    def take(self, draws: Array) -> "SystemCurves":
        return SystemCurves(self.needed, _once_each(lambda part: part.take(draws), self.parts))

    def plug_in(self) -> "SystemCurves":
        return SystemCurves(self.needed, _once_each(lambda part: part.plug_in(), self.parts))

    def limit(self) -> Array:
        return np.sort(_once_each(lambda part: part.limit(), self.parts), axis=0)[self.spare]

    def leaves(self) -> list[Curves]:
        return [x for p in self.parts for x in (p.leaves() if isinstance(p, SystemCurves) else [p])]

    @cached_property
    def _tail_power(self) -> Array:
        """The power of age at which survival ends up falling: parts with no mean can have one in series."""
        start = self.leaves()[0].thinned(1).inverse_cumulative_hazard(np.array([1e-9]))[0, 0]
        return self.tail_power(start)

    def heavy_tailed(self) -> Array:
        return self._tail_power < 1 + 1e-6

    def residual_life(self, t: Array) -> Array:
        ages = np.broadcast_to(t, (self.size, t.shape[-1]))
        lives = np.column_stack([self._beyond(age, 1) for age in ages.T])
        return np.where(self.heavy_tailed()[:, None], np.inf, lives)

    def variance(self) -> Array:
        zero = np.zeros(self.size)
        with limits_allowed():
            spread = self._beyond(zero, 2) - self._beyond(zero, 1) ** 2
        return np.where(self._tail_power < 2 + 1e-6, np.inf, spread)

    def _beyond(self, age: Array, power: int) -> Array:
        """Return a moment of the life left at each draw's `age`."""
        parts = [np.arange(self.size)[part] for part in chunks(self.size, 1000)]
        with limits_allowed():
            return np.concatenate([self.take(rows).integrated(age[rows, None], power) for rows in parts])

    def integrated(self, age: Array, power: int) -> Array:
        """Integrate over panels that end at the parts' quantiles, which are cheap and mark every kink."""
        leaves = self.leaves()
        levels = np.exp(2 * np.sinh(np.linspace(-3.05, 1.85, int(20 * math.sqrt(len(leaves) + 1)))))
        distinct = {id(leaf): leaf for leaf in leaves}.values()
        ends = np.hstack(
            [leaf.inverse_cumulative_hazard(levels - leaf.log_survival(age)) - age for leaf in distinct]
        )
        ends = np.log(np.sort(np.where((ends > 0) & (ends < 1e290), ends, np.nan), axis=1))
        middles, halves = (ends[:, 1:] + ends[:, :-1]) / 2, np.diff(ends, axis=1) / 2
        spent, total = self.log_survival(age), np.exp(power * ends[:, 0])
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            logs = middles + halves * node
            left = self.log_survival(age + np.exp(np.nan_to_num(logs))) - spent
            total += np.nansum(power * weight * halves * np.exp(power * logs + left), axis=1)
        return np.where(np.isinf(spent[:, 0]), 0.0, total)


def _with_part(counts: list[Any], works: Array, failed: Array) -> list[Any]:
    """Add a part to the log-chances of 0, 1, 2 and more failures."""
    same, more = [c + works for c in counts], [c + failed for c in counts]
    return [same[0], *map(np.logaddexp, same[1:], more), more[-1]]


class _System(Lifetime):
    """It keeps its parts, so that a larger system can pair all their draws afresh."""

    def __init__(self, needed: int, parts: Sequence[Lifetime], title: str) -> None:
        self.needed, self.parts = needed, parts
        pairing = Pairing(parts)
        curves = SystemCurves(needed, _once_each(pairing.curves, parts))
        super().__init__(curves, title, pairing.provenance(), pairing.chains)


def _leaves_of(life: Lifetime) -> list[Lifetime]:
    return [x for part in life.parts for x in _leaves_of(part)] if isinstance(life, _System) else [life]


def _source(life: Lifetime) -> tuple[int, int]:
    owners = life.provenance.source, life.provenance.origin, life
    return id(next(owner for owner in owners if owner is not None)), life.curves.size


def share_draws(lives: Sequence[Lifetime]) -> bool:
    """Tell whether any two of these lives rest on the same draws, as two conditions of one fit do."""
    sources = [{_source(leaf) for leaf in _leaves_of(life)} for life in lives]
    return len(set().union(*sources)) < sum(map(len, sources))


class Pairing:
    """Joint draws of several Lifetimes: those from one source move together, and others independently."""

    def __init__(self, lives: Sequence[Lifetime]) -> None:
        self.leaves = list({id(x): x for life in lives for x in _leaves_of(life)}.values())
        self.sources = {_source(leaf): leaf for leaf in self.leaves}
        uncertain = [leaf for leaf in self.sources.values() if leaf.curves.size > 1]
        self.chains = uncertain[0].chains if len(uncertain) == 1 else 1
        self.only_source = uncertain[0].provenance if len(uncertain) == 1 else Provenance()
        sizes = [size for _, size in self.sources]
        self.draws = dict(zip(self.sources, _independent(sizes), strict=True))
        # Each Lifetime of a new group is a group of its own, although alone each has the same draws.
        fresh = [(leaf, make) for leaf in self.leaves if (make := leaf.provenance.fresh_group)]
        self.groups = {id(leaf): make(number) for number, (leaf, make) in enumerate(fresh)}

    def curves(self, life: Lifetime) -> Curves:
        if isinstance(life, _System):
            return SystemCurves(life.needed, _once_each(self.curves, life.parts))
        return self.groups.get(id(life), life.curves).take(self.draws[_source(life)])

    def provenance(self) -> Provenance:
        units = sorted({leaf.unit for leaf in self.leaves if leaf.unit})
        if len(units) > 1:
            raise DataError(f"These are in different units ({', '.join(units)}); convert them to one.")
        spans = [leaf.provenance.span for leaf in self.leaves if leaf.provenance.span]
        # Parts of one fit can have the same prior, or each its own, as failure modes do.
        distinct = {
            (_source(leaf), logs.tobytes()): np.ravel(logs)[self.draws[_source(leaf)]]
            for leaf in self.leaves
            if (logs := leaf.provenance.log_prior) is not None
        }
        priors = list(distinct.values())
        return Provenance(
            unit=units[0] if units else None,
            span=(min(low for low, _ in spans), min(high for _, high in spans)) if spans else None,
            warnings=partial(warnings_of, self.leaves),
            log_prior=np.sum(priors, axis=0) if priors else None,
            draw_labels=self.only_source.draw_labels,
            attrs=self.only_source.attrs,
        )


def _independent(sizes: list[int]) -> list[Array]:
    """Return the draws to take from each source: every combination if those are few, else a fixed shuffle."""
    total = math.prod(sizes)
    if total <= max(_MAX_COMBINATIONS, *sizes):
        return [np.arange(total) // math.prod(sizes[i + 1 :]) % size for i, size in enumerate(sizes)]
    rng, total = np.random.default_rng(0), max(sizes)
    return [rng.permutation(total) * size // total for size in sizes]


def _checked(parts: tuple[Any, ...]) -> list[Lifetime]:
    if len(parts) == 1 and isinstance(parts[0], list | tuple):
        parts = tuple(parts[0])
    if not parts:
        raise DataError("parts must hold at least one Lifetime.")
    return [require_lifetime(part, "Each of parts") for part in parts]


def series(*parts: Lifetime | Iterable[Lifetime]) -> Lifetime:
    """Make the life of a system that fails when any part does.

    Give one object several times for identical parts: they fail independently, but share each draw of the
    parameters. So do parts from one fit, such as two conditions of a regression or a failure mode. Each
    call of ``new_group()`` stands for another group; use one call's result again for parts of one group.

    Parameters
    ----------
    *parts : Lifetime
        Or one list of them. A part may itself be a system.

    Examples
    --------
    >>> import bayesrel as br
    >>> pump = br.known("exponential", rate=0.01)
    >>> round(br.series(pump, pump).mean().item(), 3)
    50.0
    """
    lives = _checked(parts)
    return _System(len(lives), lives, f"{plural(len(lives), 'part')} in series")


def parallel(*parts: Lifetime | Iterable[Lifetime]) -> Lifetime:
    """Make the life of a system that works while any part does. All parts run from the start.

    Parameters
    ----------
    *parts : Lifetime
        As for `series`.

    Examples
    --------
    >>> import bayesrel as br
    >>> pump = br.known("exponential", rate=0.01)
    >>> round(br.parallel(pump, pump).mean().item(), 3)
    150.0
    """
    lives = _checked(parts)
    return _System(1, lives, f"{plural(len(lives), 'part')} in parallel")


def k_out_of_n(k: int, *parts: Lifetime | Iterable[Lifetime]) -> Lifetime:
    """Make the life of a system that works while at least `k` parts do.

    Parameters
    ----------
    k : int
    *parts : Lifetime
        As for `series`.

    Examples
    --------
    >>> import bayesrel as br
    >>> pump = br.known("exponential", rate=0.01)
    >>> round(br.k_out_of_n(2, [pump] * 3).mean().item(), 3)
    83.333
    """
    needed, lives = whole("k", k), _checked(parts)
    if needed > len(lives):
        raise DataError(f"k is {needed}, but the system has only {plural(len(lives), 'part')}.")
    return _System(needed, lives, f"{needed} out of {plural(len(lives), 'part')}")
