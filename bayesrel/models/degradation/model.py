"""The model of wear readings: a path or a process, with each asset's own start and rate integrated out."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel.data.degradationdata import DegradationData
from bayesrel.data.readings import Readings
from bayesrel.data.records import Records
from bayesrel.display import listed
from bayesrel.errors import DataError
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import NUMPY, Array, Maths, Value, limits_allowed
from bayesrel.lifetime.degradation import likelihood
from bayesrel.lifetime.degradation.course import TINY, Course
from bayesrel.lifetime.degradation.curves import WearCurves
from bayesrel.lifetime.degradation.forms import FORMS, course_of, curves_of
from bayesrel.lifetime.degradation.likelihood import GAMMA, NOISY_PATH, WIENER, Sums, Wear
from bayesrel.lifetime.degradation.own_rates import lognormal_update, normal_update
from bayesrel.models.asset_model import AssetModel, as_arrays, refuse_uncensored
from bayesrel.models.base import Prediction
from bayesrel.models.conditions import NAME
from bayesrel.models.degradation import model_warnings, records, sudden
from bayesrel.models.degradation.check import WearCheck, check_wear, replicated
from bayesrel.models.degradation.options import WearOptions, title_of
from bayesrel.models.degradation.parameters import DEFAULTS, LINKS, OF_COURSE, SUDDEN, WearScalars
from bayesrel.models.degradation.standardised import Standardised
from bayesrel.models.draws import Draws, pick, size_of
from bayesrel.models.observation import Observation
from bayesrel.models.spec import ModelSpec
from bayesrel.parameters.priors import Fixed
from bayesrel.parameters.scalars import rounded
from bayesrel.parameters.transforms import Inputs, Point, Start

# Of the wear, so that readings with no error still have a density. The gamma's loses its digits sooner.
MIN_ERROR, MIN_NOISE = 1e-5, {WIENER: 1e-4, GAMMA: 3e-4}


class Degradation(AssetModel):
    """A unit is an asset."""

    kind = "degradation"
    Options = WearOptions
    forms = FORMS
    shared_priors = tuple(LINKS)
    max_integrated = 10  # these posteriors are smooth and cheap, so importance sampling reaches further
    most_grid_axes = 2  # and is then many times quicker than a grid of three axes
    min_refitted_share = 0.05
    data_to_record = staticmethod(records.to_record)  # type: ignore[assignment]
    data_from_record = staticmethod(records.from_record)  # type: ignore[assignment]
    scalars: WearScalars
    left_out = -1  # the asset that a refit does without

    def __init__(self, spec: ModelSpec, data: DegradationData, priors: Mapping[str, Any]) -> None:
        model_warnings.refuse_unfit(data)
        self.spec, self.data, options = spec, data, spec.options
        self.form = FORMS[spec.family].varied(options.lognormal_rates, options.process_noise)
        self.title = title_of(spec.family, options.given())
        if data.new_level is not None and not options.random_start:
            priors = {"start": data.new_level, **priors}
        start = priors.get("start")
        fixed = start.value if isinstance(start, Fixed) else start if isinstance(start, int | float) else None
        self.units = Standardised.of(
            data, fixed, options.random_start or (start is not None and fixed is None)
        )
        self.readings = self._counted(self.units.readings)
        self.scalars = WearScalars(self._names(), priors, self.units)
        self.set_priors(priors, np.bincount(data.index).astype(float))
        self.explanation = model_warnings.explanation(self.form, self.priors, self.units, data)

    def _counted(self, found: Readings) -> Readings:
        if self.form.code != GAMMA:
            return found
        rising = found.rising(0.0 if self.units.exact_start else -np.inf)
        if self.spec.options.in_average and not rising.all():
            raise DataError(
                "Some readings do not rise, which a gamma process rules out. Fit it alone to skip them."
            )
        return found.take(rising)

    def _names(self) -> list[str]:
        names, options = list(self.form.parameters), self.spec.options
        names += [self.form.spread] * options.frailty + ["exponent"] * options.curved
        names += ["levelling_time"] * options.levels_off
        if not self.units.exact_start:
            is_read_when_new = self.readings.age.min() == 0 and self.data.n_assets > 1
            names += ["start"] + ["start_sd"] * bool(
                options.random_start or is_read_when_new or self.form.code in (WIENER, GAMMA)
            )
        if "paris_exponent" in names and not (self.data.direction > 0 and self.data.level.min() > 0):
            names.append("initial_size")  # the readings are of a crack's growth, and not of its size
        if "running_in" in names and self.data.n_assets > 1:  # each runs in by an amount of its own
            names.append("start_sd")
        if self.data.n_sudden_failures:
            names += SUDDEN
        return list(dict.fromkeys(names))

    @property
    def spare_priors(self) -> tuple[str, ...]:
        return ("start",)

    def axis_of(self, name: str) -> tuple[bool, int]:
        return name in LINKS and name != "start", int(DEFAULTS[name][3]) if name in DEFAULTS else 0

    # What the engines see.

    @property
    def _fitted(self) -> Readings:
        return self.readings.take(self.readings.asset != self.left_out)

    @cached_property
    def inputs(self) -> dict[str, Any]:  # type: ignore[override]
        inputs = self._inputs_of(self._fitted, np.arange(self.data.n_assets), by_asset=False)
        if self.conditions:
            inputs |= self.conditions.coefficients.inputs() | {"covariates": self.conditions.matrix.T}
        return inputs | self.scalars.inputs()

    def _inputs_of(self, found: Readings, assets: Array, by_asset: bool) -> dict[str, Any]:
        """On a straight course, the sums are made once. Equal steps of a gamma process share a term."""
        owners, is_counted = assets.size, by_asset | (assets != self.left_out)
        rows, is_curved = (
            likelihood.rows_of(found, owners, self.form.code, self.units.exact_start),
            self._is_curved,
        )
        inputs = {f"row.{name}": x for name, x in rows.items()}
        if not is_curved:
            inputs = {
                f"sum.{name}": x for name, x in likelihood.sums(NUMPY, self.form.code, rows, Course()).items()
            }
        if self.form.code == GAMMA:
            before = rows["before"] * is_curved
            by_asset |= "levelling_time" in self.scalars.priors  # conditions then change each asset's clock
            keys = np.column_stack(
                [rows["owner"] * by_asset, before, np.round(rows["age"] - rows["before"], 9)]
            )
            keys, counts = np.unique(keys[rows["first"] == 0], axis=0, return_counts=True)
            inputs |= {
                "step.owner": keys[:, 0].astype(int),
                "step.before": keys[:, 1],
                "step.count": 1.0 * counts,
            }
            inputs["step.age"] = keys[:, 1] + keys[:, 2]
        if SUDDEN[0] in self.scalars.priors:
            inputs |= sudden.inputs_of(self.data, assets, is_counted, self.units.time)
        return inputs | self._origin

    @property
    def _is_curved(self) -> bool:
        """Whether the sums depend on the parameters."""
        return self.form.code == NOISY_PATH or any(name in self.scalars.priors for name in OF_COURSE)

    @property
    def structure(self) -> tuple[Any, ...]:
        coefficients = self.conditions.coefficients.structure if self.conditions else None
        return (
            self.kind,
            self.form.name,
            self.form.lognormal,
            self.scalars.structure,
            coefficients,
            self.data.direction,
        )

    def start(self) -> list[Start]:
        starts = self.scalars.starts()
        if self.conditions:
            starts += self.conditions.coefficients.start(np.zeros(len(self.conditions.priors)))
        return starts

    def constrain(self, point: Point) -> dict[str, Value]:
        values = self.scalars.constrain_all(point)
        return values | ({NAME: self.conditions.coefficients.constrain(point)} if self.conditions else {})

    def log_likelihood(self, m: Maths, parameters: dict[str, Value], inputs: Inputs) -> Value:
        return m.sum(self._by_asset(m, parameters, inputs), axis=-1)

    def _wear(self, m: Maths, values: Mapping[str, Value], inputs: Inputs) -> tuple[Wear, Course]:
        """Return the wear on the course's own scales. The parameters are averages up to the age of 1."""
        code, course = self.form.code, course_of(values, inputs.get("origin"))
        wear = self.form.wear(m, values, self.data.direction)
        if code in MIN_NOISE:
            least = MIN_NOISE[code] * (wear.rate if code == GAMMA else 1.0)
            wear = replace(wear, noise=(wear.noise**2 + least**2) ** 0.5)
        else:
            wear = replace(wear, error=(wear.error**2 + MIN_ERROR**2) ** 0.5)
        if course.runaway is not None:
            wear = replace(wear, start=course.straightened(m, wear.start))
            wear = wear.stretched(course.straightened(m, 1.0))
        if course.levelling is not None:
            wear = wear.faster(WIENER, 1 / course.clock(m, 1.0))
        return wear, course

    @property
    def _origin(self) -> dict[str, float]:
        """The level from which a crack grows."""
        is_crack = "paris_exponent" in self.scalars.priors
        return {"origin": float(rounded(self.units.centre / self.units.wear))} if is_crack else {}

    def _by_asset(self, m: Maths, values: Mapping[str, Value], inputs: Inputs) -> Value:
        code, (usual, course) = self.form.code, self._wear(m, values, inputs)
        speed = None
        if self.conditions:
            speed = m.exp((values[NAME] @ inputs["covariates"]) * values.get("exponent", 1.0))
        wear = usual if speed is None else usual.faster(code, speed)
        sums = self._sums(m, usual, course, speed, inputs)
        others = sudden.log_likelihood(m, values, inputs) if SUDDEN[0] in values else 0.0
        if code != GAMMA:
            update = lognormal_update if self.form.lognormal else normal_update
            return update(m, wear, sums, wear.scale(code)).log_likelihood + others
        if speed is not None:
            course = course.faster(speed[..., inputs["step.owner"]])
        spans = course.clock(m, inputs["step.age"]) - course.clock(m, inputs["step.before"])
        terms = m.gammaln((usual.rate / usual.noise) ** 2 * m.maximum(spans, TINY))
        steps = m.sums_by(terms * inputs["step.count"], inputs["step.owner"], sums["n"])
        return likelihood.gamma_log_likelihood(m, wear, sums, self.form.spread in values) - steps + others

    def _sums(self, m: Maths, wear: Wear, course: Course, speed: Value, inputs: Inputs) -> Sums:
        """`speed` is that of each asset's conditions, if there are any."""
        named = {name[4:]: x for name, x in inputs.items() if name.startswith(("row.", "sum."))}
        if not self._is_curved:
            return named
        by_row = 1.0 if speed is None else speed[..., named["owner"]]
        ratio = wear.noise / wear.error * by_row**0.5 if self.form.code == NOISY_PATH else 0.0
        sums = likelihood.sums(m, self.form.code, named, course.faster(by_row), ratio)
        if course.runaway is None:
            return sums
        # An error is carried through the transform by its slope, which holds only while it bends little over
        # one error. Beyond that, a steep transform would explain any readings, so the likelihood pays for it.
        bends = m.sums_by((wear.error * course.bend(m, named["y"])) ** 2, named["owner"], named["counts"])
        return sums | {"log_v": sums["log_v"] + 2 * bends}

    def reported(self, parameters: dict[str, Value]) -> dict[str, Value]:
        return self.scalars.reported(parameters) | {name: parameters[name] for name in self.labels}

    def rows_in(self, inputs: Inputs) -> int:
        rows = len(inputs["row.y"]) if self._is_curved else self.data.n_assets
        return 4 * rows + 6 * np.size(inputs.get("row.table", ())) + len(inputs.get("step.age", ()))

    def log_evidence_offset(self) -> float:
        assets = np.arange(self.data.n_assets)
        return -float(self._log_units(self.readings, assets)[assets != self.left_out].sum())

    def _log_units(self, found: Readings, assets: Array) -> Array:
        """Return what each asset's log-likelihood gains from the model's units: one for each density."""
        readings = np.bincount(found.asset, minlength=assets.size)
        failures = self.data.failed_suddenly[assets]
        return readings * math.log(self.units.wear) + failures * math.log(self.units.time)

    def likelihood_by_unit(self, m: Maths, values: dict[str, Value]) -> Value:
        assets = np.arange(self.data.n_assets)
        inputs = self._inputs_of(self.readings, assets, by_asset=True)
        if self.conditions:
            inputs["covariates"] = self.conditions.matrix.T
        logs = self._by_asset(m, self.scalars.standardised(values), as_arrays(m, inputs))
        return logs - self._log_units(self.readings, assets)

    # What follows from draws.

    @cached_property
    def unit_counts(self) -> Array:  # type: ignore[override]
        return np.ones(self.data.n_assets, int)

    def unit_log_likelihood(self, draws: Draws, rows: Array) -> Array:
        place = np.full(self.data.n_assets, -1)
        place[np.sort(rows)] = np.arange(rows.size)
        found = self.readings.take(place[self.readings.asset] >= 0)
        found = replace(found, asset=place[found.asset])
        inputs = self._inputs_of(found, np.sort(rows), by_asset=True)
        if self.conditions:
            inputs["covariates"] = self.conditions.matrix[np.sort(rows)].T
        with limits_allowed():
            logs = [
                self._by_asset(NUMPY, self.scalars.standardised(self.values_of(pick(draws, part))), inputs)
                for part in chunks(size_of(draws), found.age.size + 1)
            ]
        return (np.concatenate(logs) - self._log_units(found, np.sort(rows)))[:, place[rows]]

    def without_unit(self, row: int) -> "Degradation":
        rest = copy.copy(self)
        rest.left_out = row
        vars(rest).pop("inputs", None)
        if np.all(self.readings.asset == row):
            raise DataError("No reading is left.")
        return rest

    def observation(self, rng: np.random.Generator, censored: bool = True) -> Observation:
        """An asset is shown by its last level."""
        refuse_uncensored(censored)
        data = self.data
        last = data.readings.take(data.readings.last)

        def level(wear: Array) -> Array:
            return data.threshold + data.direction * wear

        rows = np.arange(data.n_assets)
        return Observation(
            "level", level(last.wear), rows, lambda draws, rng: level(replicated(self, last, draws, rng))
        )

    def check(self, draws: Draws, rng: np.random.Generator) -> WearCheck:
        return check_wear(self, draws, rng)

    def simulate(self, draw: Draws, rng: np.random.Generator) -> DegradationData:
        data, found = self.data, self.data.readings
        levels = data.threshold + data.direction * replicated(self, found, draw, rng)[0]
        columns = data.columns.iloc[np.searchsorted(data.index, found.asset)]
        names = np.array(data.assets, dtype=object)[found.asset]
        return DegradationData(names, found.age, levels, data.threshold, columns=columns, unit=data.unit)

    def typical_curves(self, draws: Draws, covariates: Array | None = None) -> WearCurves:
        """Return the curves at these covariates; by default, at the fleet's average conditions."""
        data, units = self.data, self.units
        values = self.scalars.standardised(self.values_of(draws))
        wear, course = self._wear(NUMPY, values, self._origin)
        if covariates is not None:
            speed = np.exp(values[NAME] @ covariates[:, None] * values.get("exponent", 1.0))
            wear, course = wear.faster(self.form.code, speed), course.faster(speed)
        return curves_of(
            self.form,
            wear,
            course,
            data.direction * (data.threshold - units.centre) / units.wear,
            units.wear,
            threshold=data.threshold,
            direction=data.direction,
            exact_start=units.exact_start,
            sudden_rate=values.get("sudden_rate", 0.0),
            sudden_shape=values.get("sudden_shape", 1.0),
            clock=np.full(size_of(draws), units.time),
        )

    def curves(self, draws: Draws) -> WearCurves:
        if self.needs:
            raise DataError(f"Wear depends on {listed(self.needs)}. Give a value with .at(...) or --at.")
        return self.typical_curves(draws)

    def asset_curves(self, draws: Draws, asset: int) -> WearCurves:
        """Return the curves of a new asset in the conditions of this one."""
        return self.typical_curves(draws, self.conditions.matrix[asset] if self.conditions else None)

    def predict(
        self, draws: Draws, conditions: Mapping[str, Any], new_group: np.random.Generator | None = None
    ) -> Prediction:
        row, title, warnings = self.covariates_at(conditions, new_group)
        found = self.data.readings
        carried = found.age[found.last] * np.median(self.condition_factors(draws), axis=0)
        span = 0.0, float(carried.max() / np.exp(np.median(draws[NAME] @ row)))
        return Prediction(self.typical_curves(draws, row), title, span, np.zeros(0, int), None, warnings)

    def unbounded(self, draws: Draws) -> Draws:
        """Leave out what data seldom tell, unless it was stated. Its effect on the lives is checked."""
        spare = [
            name for name in ("start_sd", "sudden_shape") if name in self.priors and self.priors[name].default
        ]
        return {name: x for name, x in super().unbounded(draws).items() if name not in spare}

    def data_warnings(self, recorded: Records) -> list[str]:
        skipped = self.units.readings.age.size - self.readings.age.size
        return [
            *super().data_warnings(recorded),
            *model_warnings.of_data(self.data, self.form, self.units, skipped),
        ]
