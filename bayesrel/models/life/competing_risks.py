"""Competing failure modes. A unit fails by the first to strike, and each censors the others."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.display import Section, listed, printable
from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import quantiles
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.systems import SystemCurves
from bayesrel.models.base import Draws, Model, Prediction, part_of, prefixed, thinned
from bayesrel.models.life.standardised import middles
from bayesrel.parameters.columns import column, find_level, levels_of
from bayesrel.parameters.family_priors import refuse_lives
from bayesrel.parameters.priors import shared_out

MOST_MODES = 30
MOST_OVERLAP = 0.1  # the other modes' hazard across an interval, beyond which its middle stands for it badly


def in_series(parts: Sequence[Curves]) -> Curves:
    return parts[0] if len(parts) == 1 else SystemCurves(len(parts), parts)


def _causes(data: LifeData, name: str) -> tuple[list[str], Array]:
    """Return the modes, and each row's place among them; -1 for units still running."""
    failed = np.isfinite(data.upper) & (data.count > 0)
    levels, codes = levels_of(column(data.columns, name, failed)[failed])
    causes = np.full(failed.size, -1)
    causes[failed] = codes
    return [str(level) for level in levels], causes


def _with_only(data: LifeData, kept: Array) -> LifeData:
    """Return the data with the failures outside `kept` turned into suspensions."""
    stopped = np.isfinite(data.upper) & ~kept
    lower = np.where(stopped, middles(data.lower, data.upper), data.lower)
    return data.changed(lower=lower, upper=np.where(stopped, np.inf, data.upper))


def split(
    data: LifeData, family: Any, priors: Mapping[str, Any], name: str, build: Callable[..., Model]
) -> "Modes":
    modes, causes = _causes(data, name)
    if np.isfinite(data.right_truncation).any():
        raise DataError("Under right truncation the failure modes cannot be fitted apart. Fit without mode.")
    if not 2 <= len(modes) <= MOST_MODES:
        raise DataError(
            f"Column {name!r} names {len(modes)} modes of failure, where 2 to {MOST_MODES} are needed."
        )
    laws = (
        {str(k): v for k, v in family.items()}
        if isinstance(family, Mapping)
        else dict.fromkeys(modes, family)
    )
    for mode in (mode for mode in laws if mode not in modes):
        raise unknown("failure mode", mode, modes)
    if missing := [mode for mode in modes if mode not in laws]:
        raise DataError(f"Give a family for the failure mode {listed(missing)}.")
    own, shared = shared_out(priors, modes)
    refuse_lives(shared, "for a mode acting alone, named as MODE.{}")
    parts = {}
    for i, mode in enumerate(modes):
        try:
            parts[mode] = build(_with_only(data, causes == i), laws[mode], shared | own[mode])
        except DataError as error:
            raise DataError(f"For the failure mode {mode}: {error}") from None
    return Modes(data, name, parts)


class Modes(Model):
    def __init__(self, data: LifeData, name: str, parts: Mapping[str, Model]) -> None:
        self.data, self.column, self.parts = data, name, dict(parts)
        # A parameter's name goes into netCDF and ArviZ, where "/" and control characters cannot stand.
        stems = [printable(mode).replace("/", "_").replace(".", "_") for mode in parts]
        stems = [f"{stem}_{i}" if stems.count(stem) > 1 else stem for i, stem in enumerate(stems)]
        self.prefixes = {mode: f"{stem}." for mode, stem in zip(parts, stems, strict=True)}
        self.families = tuple(part.families[0] for part in parts.values())
        self.title = f"competing {' and '.join(dict.fromkeys(law.name for law in self.families))}"
        self.priors = self._gathered(lambda _, part: part.priors)
        self.cautions = [f"{mode}: {caution}" for mode, part in parts.items() for caution in part.cautions]
        first = next(iter(parts.values()))
        self.conditional, self.explanation = first.conditional, first.explanation

    def _gathered(self, get: Callable[[str, Model], Mapping[str, Any]]) -> dict[str, Any]:
        return {
            k: v
            for mode, p in self.parts.items()
            for k, v in prefixed(get(mode, p), self.prefixes[mode]).items()
        }

    def _each(self, draws: Draws) -> list[tuple[Model, Draws]]:
        return [(part, part_of(draws, self.prefixes[mode])) for mode, part in self.parts.items()]

    @property
    def options(self) -> dict[str, Any]:
        return next(iter(self.parts.values())).options | {"mode": self.column}

    @property
    def labels(self) -> dict[str, tuple[str, list[Any]]]:
        return self._gathered(lambda _, part: part.labels)

    def curves(self, draws: Draws) -> Curves:
        return in_series([part.curves(own) for part, own in self._each(draws)])

    def row_curves(self, draws: Draws, rows: Array) -> Curves:
        return in_series([part.row_curves(own, rows) for part, own in self._each(draws)])

    def pointwise(self, draws: Draws, rows: Array) -> Array:
        return np.sum([part.pointwise(own, rows) for part, own in self._each(draws)], axis=0)

    def at(
        self, draws: Draws, conditions: Mapping[str, Any], new_group: np.random.Generator | None
    ) -> Prediction:
        settings = [part.at(own, conditions, new_group) for part, own in self._each(draws)]
        span = max(s.span[0] for s in settings), min(s.span[1] for s in settings)
        cautions = list(dict.fromkeys(caution for s in settings for caution in s.cautions))
        return Prediction(
            in_series([s.curves for s in settings]), settings[0].title, span, cautions, settings[0].rows
        )

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        return self._gathered(lambda _, part: part.prior_draws(size, rng))

    def unbounded(self, draws: Draws) -> Draws:
        return self._gathered(lambda mode, part: part.unbounded(part_of(draws, self.prefixes[mode])))

    def without(self, names: Sequence[str]) -> "Modes":
        modes, causes = _causes(self.data, self.column)
        removed = [find_level("failure mode", modes, name) for name in names]
        kept = {mode: self.parts[mode] for i, mode in enumerate(modes) if i not in removed}
        if not kept:
            raise DataError("With every failure mode removed nothing would fail. Keep at least one.")
        return Modes(_with_only(self.data, ~np.isin(causes, removed)), self.column, kept)

    def doubts(self, draws: Draws) -> list[str]:
        inherited = [said for part, own in self._each(draws) for said in part.doubts(own)]
        return list(dict.fromkeys(inherited)) + self._overlap_doubts(draws)

    def _overlap_doubts(self, draws: Draws) -> list[str]:
        data, causes = self.data, _causes(self.data, self.column)[1]
        rows = np.flatnonzero((causes >= 0) & (data.lower < data.upper))[:2000]
        overlap = np.zeros(rows.size)
        for i, (part, own) in enumerate(self._each(thinned(draws, 50)) if rows.size else []):
            curves = part.row_curves(own, rows)
            across = curves.log_survival(data.lower[rows]) - np.maximum(
                curves.log_survival(data.upper[rows]), -1e9
            )
            overlap += np.median(across, axis=0) * (causes[rows] != i)
        if not rows.size or np.average(overlap, weights=data.count[rows]) <= MOST_OVERLAP:
            return []
        return [
            "A failure found between two ages is taken to censor the other modes midway, which is rough for "
            "intervals this wide; give narrower ones, or fit without modes."
        ]

    def sections(self, draws: Draws) -> list[Section]:
        if self.conditional or len(self.parts) < 2:
            return []
        each = [part.curves(own) for part, own in self._each(thinned(draws, 1000))]

        def b10(curves: list[Curves]) -> float:
            return float(quantiles(in_series(curves).inverse_cumulative_hazard(-np.log([0.9]))[:, 0], 0.5))

        table = {
            "family": [law.name for law in self.families],
            "failures": [part.data.n_failures for part in self.parts.values()],
            "B10 life alone": [b10([curves]) for curves in each],
            "B10 life if removed": [b10(each[:i] + each[i + 1 :]) for i in range(len(each))],
        }
        note = "Lives are posterior medians. Removing a mode assumes that the modes act independently."
        return [
            Section(
                "Failure modes",
                table=pd.DataFrame(table, pd.Index(list(self.parts), name="mode")),
                notes=[note],
            )
        ]
