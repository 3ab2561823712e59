"""Competing failure modes. A unit fails by the first to strike, and each censors the others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData, middles, require_data
from bayesrel.display import listed, printable
from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import Array, Value
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.intervals import quantiles
from bayesrel.lifetime.replicates import units_of
from bayesrel.lifetime.systems import SystemCurves
from bayesrel.models.base import Model, Prediction
from bayesrel.models.draws import Draws, part_of, prefixed, thinned
from bayesrel.models.life import default_priors, strata
from bayesrel.models.life.base import LifeModel
from bayesrel.models.life.one_sample import OneSample
from bayesrel.models.life.options import ModeOptions
from bayesrel.models.life.populations import checked_families
from bayesrel.models.life.regression import Regression
from bayesrel.models.life.step_stress import StepStress
from bayesrel.models.spec import ModelSpec, choose
from bayesrel.parameters.columns import column, find_level, levels_of
from bayesrel.parameters.family_priors import refuse_lives
from bayesrel.parameters.priors import shared_out

KINDS_OF_MODE = (StepStress, Regression, OneSample)
MAX_MODES = 30
MAX_OVERLAP = 0.1  # the other modes' hazard across an interval, beyond which its middle stands for it badly
RUNNING = -1  # in place of a row's mode


class CompetingRisks(LifeModel):
    """A model for each mode, of the data in which the other modes' failures are suspensions."""

    kind = "competing_risks"
    Options = ModeOptions
    parts: Mapping[str, LifeModel]

    def __init__(self, spec: ModelSpec, data: LifeData, priors: Mapping[str, Any]) -> None:
        modes, causes = _causes(require_data(data), spec.options.mode)
        _check_modes(data, spec.options.mode, modes)
        families = _family_of_each(spec.family, modes)
        own, shared = shared_out(priors, modes)
        refuse_lives(shared, "for a mode acting alone, named as MODE.{}")
        stated, stated_for_all = shared_out(spec.priors, modes)
        parts = {}
        for i, mode in enumerate(modes):
            try:
                part = _spec_of_mode(spec, families[mode], stated_for_all | stated[mode])
                parts[mode] = part.build(_with_only(data, causes == i), shared | own[mode])
            except DataError as error:
                raise DataError(f"For the failure mode {mode}: {error}") from None
        self.spec = spec
        self.hold(data, parts)

    def hold(self, data: LifeData, parts: Mapping[str, Model]) -> None:
        """Take these models of the modes, and all that follows from them."""
        self.data, self.parts = data, cast(Mapping[str, LifeModel], dict(parts))
        self.prefixes = _prefixes(list(parts))
        laws = dict.fromkeys(part.title for part in parts.values())
        self.title = f"competing {' and '.join(laws)}"
        self.priors = self._gathered(lambda _, part: part.priors)
        self.notes = [f"{mode}: {note}" for mode, part in parts.items() for note in part.notes]
        first = next(iter(parts.values()))
        self.needs, self.explanation = first.needs, first.explanation

    @classmethod
    def of_parts(cls, spec: ModelSpec, data: LifeData, parts: Mapping[str, Model]) -> Model:
        model = cls.__new__(cls)
        model.spec = spec
        model.hold(data, parts)
        return model

    @classmethod
    def selects(cls, family: Any, options: Mapping[str, Any]) -> bool:
        return "mode" in options

    @classmethod
    def checked_family(cls, family: Any, options: ModeOptions) -> Any:
        if isinstance(family, Mapping):
            return {str(mode): checked_families(each, options.population) for mode, each in family.items()}
        return checked_families(family, options.population)

    @classmethod
    def for_average(cls, spec: ModelSpec, data: LifeData) -> tuple[ModelSpec, LifeData, list[str]]:
        return default_priors.in_average(spec), data, []

    def _gathered(self, get: Callable[[str, LifeModel], Mapping[str, Any]]) -> dict[str, Any]:
        gathered: dict[str, Any] = {}
        for mode, part in self.parts.items():
            gathered |= prefixed(get(mode, part), self.prefixes[mode])
        return gathered

    def _each(self, draws: Draws) -> list[tuple[LifeModel, Draws]]:
        return [(part, part_of(draws, self.prefixes[mode])) for mode, part in self.parts.items()]

    @property
    def labels(self) -> dict[str, tuple[str, list[Any]]]:
        return self._gathered(lambda _, part: part.labels)

    @property
    def groups(self) -> tuple[str, list[Any]] | None:
        return next(iter(self.parts.values())).groups

    @property
    def prior_words(self) -> dict[str, str]:
        return self._gathered(lambda _, part: part.prior_words)

    def curves(self, draws: Draws) -> Curves:
        return _in_series([part.curves(own) for part, own in self._each(draws)])

    def row_curves(self, draws: Draws, rows: Array) -> Curves:
        return _in_series([part.row_curves(own, rows) for part, own in self._each(draws)])

    def unit_keys(self) -> list[Array]:
        return [key for part in self.parts.values() for key in part.unit_keys()]

    def unit_log_likelihood(self, draws: Draws, rows: Array) -> Array:
        return np.sum([part.unit_log_likelihood(own, rows) for part, own in self._each(draws)], axis=0)

    def without_unit(self, row: int) -> Model:
        parts = {mode: part.without_unit(row) for mode, part in self.parts.items()}
        return self.of_parts(self.spec, self.data.changed(count=next(iter(parts.values())).data.count), parts)

    def bounding_rows(self, draws: Draws, rows: Array) -> Array:
        return np.any([part.bounding_rows(own, rows) for part, own in self._each(draws)], axis=0)

    def log_widths(self, recorded: LifeData) -> Array:
        return np.sum([part.log_widths(recorded) for part in self.parts.values()], axis=0)

    def simulate(self, draw: Draws, rng: np.random.Generator) -> LifeData:
        units = units_of(self.data, self.data.n_units, rng)
        lives = np.vstack([part.lives(own, units, rng) for part, own in self._each(draw)])
        data = self.observed(units, lives.min(axis=0))
        causes = np.where(np.isfinite(data.upper), np.array(list(self.parts))[lives.argmin(axis=0)], "")
        data.columns[self.spec.options.mode] = causes
        return data

    def predict(
        self, draws: Draws, conditions: Mapping[str, Any], new_group: np.random.Generator | None = None
    ) -> Prediction:
        each = [part.predict(own, conditions, new_group) for part, own in self._each(draws)]
        observed = partial(strata.observed_at, self, draws, dict(conditions), each[0].rows)
        return replace(
            each[0],
            curves=_in_series([one.curves for one in each]),
            span=(max(one.span[0] for one in each), min(one.span[1] for one in each)),
            observed=strata.nothing_observed if new_group else observed,
            warnings=list(dict.fromkeys(sentence for one in each for sentence in one.warnings)),
        )

    def strata(self, draws: Draws, most: int) -> list[Prediction]:
        if not self.needs:
            return []
        return strata.strata_of(self, next(iter(self.parts.values())).row_conditions, draws, most)  # type: ignore[attr-defined]

    def without_parts(self, names: Sequence[str]) -> Model:
        modes, causes = _causes(self.data, self.spec.options.mode)
        removed = [find_level("failure mode", modes, name) for name in names]
        kept = {mode: self.parts[mode] for i, mode in enumerate(modes) if i not in removed}
        if not kept:
            raise DataError("With every failure mode removed nothing would fail. Keep at least one.")
        return self.of_parts(self.spec, _with_only(self.data, ~np.isin(causes, removed)), kept)

    def prior_draws(self, size: int, rng: np.random.Generator) -> Draws:
        return self._gathered(lambda _, part: part.prior_draws(size, rng))

    def unbounded(self, draws: Draws) -> Draws:
        return self._gathered(lambda mode, part: part.unbounded(part_of(draws, self.prefixes[mode])))

    def own_warnings(self, draws: Draws) -> list[str]:
        inherited = [sentence for part, own in self._each(draws) for sentence in part.own_warnings(own)]
        return list(dict.fromkeys(inherited)) + self._overlap_warnings(draws)

    def _overlap_warnings(self, draws: Draws) -> list[str]:
        data, (_, causes) = self.data, _causes(self.data, self.spec.options.mode)
        rows = np.flatnonzero((causes != RUNNING) & (data.lower < data.upper))[:2000]
        if not rows.size:
            return []
        overlap = np.zeros(rows.size)
        for i, (part, own) in enumerate(self._each(thinned(draws, 50))):
            curves = part.row_curves(own, rows)
            at_end = np.maximum(curves.log_survival(data.upper[rows]), -1e9)
            across = np.median(curves.log_survival(data.lower[rows]) - at_end, axis=0)
            overlap += np.where(causes[rows] == i, 0, across)
        if np.average(overlap, weights=data.count[rows]) <= MAX_OVERLAP:
            return []
        return [
            "A failure found between two ages is taken to censor the other modes midway, which is rough for "
            "intervals this wide; give narrower ones, or fit without modes."
        ]

    def mode_table(self, draws: Draws) -> pd.DataFrame:
        """Return each mode's failures, and the median B10 life with it alone and without it."""
        each = [part.curves(own) for part, own in self._each(thinned(draws, 1000))]

        def b10(curves: list[Curves]) -> float:
            return float(quantiles(_in_series(curves).inverse_cumulative_hazard(-np.log([0.9]))[:, 0], 0.5))

        columns = {
            "family": [part.title for part in self.parts.values()],
            "failures": [part.data.n_failures for part in self.parts.values()],
            "B10 life alone": [b10([curves]) for curves in each],
            "B10 life if removed": [b10(each[:i] + each[i + 1 :]) for i in range(len(each))],
        }
        return pd.DataFrame(columns, pd.Index(list(self.parts), name="mode"))

    def add_to_pymc(self, prefix: str) -> Value:
        return sum(part.add_to_pymc(prefix + self.prefixes[mode]) for mode, part in self.parts.items())


def _spec_of_mode(spec: ModelSpec, family: Any, priors: Mapping[str, Any]) -> ModelSpec:
    options = {
        name: value for name, value in spec.options.given().items() if name not in ("mode", "in_average")
    }
    part = choose(KINDS_OF_MODE, family, priors, options)
    return default_priors.in_average(part) if spec.options.in_average else part


def _in_series(parts: Sequence[Curves]) -> Curves:
    return parts[0] if len(parts) == 1 else SystemCurves(len(parts), parts)


def _causes(data: LifeData, name: str) -> tuple[list[str], Array]:
    """Return the modes, and each row's place among them."""
    failed = np.isfinite(data.upper) & (data.count > 0)
    levels, codes = levels_of(column(data.columns, name, failed)[failed])
    causes = np.full(failed.size, RUNNING)
    causes[failed] = codes
    return [str(level) for level in levels], causes


def _with_only(data: LifeData, kept: Array) -> LifeData:
    """Return the data with the failures outside `kept` turned into suspensions."""
    stopped = np.isfinite(data.upper) & ~kept
    lower = np.where(stopped, middles(data.lower, data.upper), data.lower)
    return data.changed(lower=lower, upper=np.where(stopped, np.inf, data.upper))


def _check_modes(data: LifeData, name: str, modes: list[str]) -> None:
    if data.is_right_truncated:
        raise DataError("Under right truncation the failure modes cannot be fitted apart. Fit without mode.")
    if not 2 <= len(modes) <= MAX_MODES:
        raise DataError(
            f"Column {name!r} names {len(modes)} modes of failure, where 2 to {MAX_MODES} are needed."
        )


def _family_of_each(family: Any, modes: list[str]) -> dict[str, Any]:
    if not isinstance(family, Mapping):
        return dict.fromkeys(modes, family)
    for mode in family:
        if mode not in modes:
            raise unknown("failure mode", mode, modes)
    if missing := [mode for mode in modes if mode not in family]:
        raise DataError(f"Give a family for the failure mode {listed(missing)}.")
    return dict(family)


def _prefixes(modes: list[str]) -> dict[str, str]:
    """A parameter's name goes into netCDF and ArviZ, where "/" and control characters cannot stand."""
    stems = [printable(mode).replace("/", "_").replace(".", "_") for mode in modes]
    stems = [f"{stem}_{i}" if stems.count(stem) > 1 else stem for i, stem in enumerate(stems)]
    return {mode: f"{stem}." for mode, stem in zip(modes, stems, strict=True)}
