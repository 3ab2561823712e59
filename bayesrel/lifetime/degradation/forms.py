"""The named models of wear, each as a case of `Wear`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.errors import DataError, real
from bayesrel.laws.maths import NUMPY, Maths, Value
from bayesrel.lifetime.degradation.course import TINY, Course
from bayesrel.lifetime.degradation.curves import WearCurves
from bayesrel.lifetime.degradation.likelihood import GAMMA, NOISY_PATH, PATH, WIENER, Wear
from bayesrel.lifetime.known_values import FINITE, NON_NEGATIVE, checked_values


@dataclass(frozen=True)
class Form:
    """A model.

    Attributes
    ----------
    code : PATH, WIENER, GAMMA or NOISY_PATH
    parameters : tuple of str
        Those that it always has.
    spread : str
        The parameter by which rates vary between assets.
    lognormal : bool
        Whether those rates are.
    """

    name: str
    code: int
    parameters: tuple[str, ...]
    spread: str
    explanation: str
    lognormal: bool = False

    def varied(self, lognormal_rates: bool, process_noise: bool) -> "Form":
        """Return the form with these options, which only a path takes."""
        if self.code != PATH and (lognormal_rates or process_noise):
            raise DataError(
                f"lognormal_rates and process_noise are for a path, such as linear, and not for {self.name}."
            )
        form = replace(self, lognormal=self.lognormal or lognormal_rates)
        if not process_noise:
            return form
        return replace(form, code=NOISY_PATH, parameters=(*self.parameters, "diffusion"))

    def wear(self, m: Maths, values: Mapping[str, Value], direction: int) -> Wear:
        start = direction * values.get("start", 0.0), values.get("start_sd", 0.0)
        if self.code == GAMMA:
            rate, noise = values["shape"] / values["rate"], values["shape"] ** 0.5 / values["rate"]
            return Wear(*start, rate, rate * values.get(self.spread, 0.0) ** 0.5, noise, 0.0)
        rate, spread = values["mean_rate"], values.get("rate_sd", 0.0)
        if self.lognormal:
            variance = m.log1p((spread / rate) ** 2)
            rate = rate * m.exp(-variance / 2)
            spread = rate * m.sqrt(variance)
        return Wear(*start, rate, spread, values.get("diffusion", 0.0), values.get("error_sd", 0.0))


def course_of(values: Mapping[str, Value], origin: Value) -> Course:
    """Return the course that these parameters give. `origin` is the level at which wear is 0."""
    times = {"levelling": "levelling_time", "settling": "running_in_time"}
    return Course(
        values.get("exponent"),
        running_in=values.get("running_in"),
        runaway=values.get("paris_exponent"),
        origin=values.get("initial_size", origin),
        **{part: 1 / values[name] for part, name in times.items() if name in values},
    )


def curves_of(form: Form, wear: Wear, course: Course, room: Value, unit: float, **given: Any) -> WearCurves:
    """Return the curves of wear that is counted in `unit`, and has `room` from 0 to the threshold."""
    stretch = unit / course.slope(NUMPY, room)  # the curves are straightened about the threshold
    parts = {name: getattr(course, name) for name in ("exponent", "levelling", "settling", "runaway")}
    if course.runaway is not None:
        parts["origin"] = (course.origin + room) * unit
    if course.running_in is not None:
        parts["running_in"] = course.running_in * stretch
    return WearCurves.of(
        form=form.code,
        lognormal=float(form.lognormal),
        distance=np.maximum(course.straightened(NUMPY, room) - wear.start, 1e-6 * np.abs(room) + TINY)
        * stretch,
        level_sd=wear.start_sd * stretch,
        rate=wear.rate * stretch,
        rate_sd=wear.rate_sd * stretch,
        noise=wear.noise * stretch,
        error=wear.error * unit,
        **{name: x for name, x in parts.items() if x is not None},
        **given,
    )


def _refuse_no_crack(form: Form, start: Value, threshold: float) -> None:
    if "paris_exponent" in form.parameters and not np.all((start > 0) & (start < threshold)):
        raise DataError(
            "A known Paris's law is for a level that starts above 0 and rises to the threshold. Give the "
            "whole length of the crack, and not its growth; or use the power model."
        )


_PATH = ("mean_rate", "rate_sd", "error_sd")
FORMS = {
    form.name: form
    for form in (
        Form(
            "linear",
            PATH,
            _PATH,
            "rate_sd",
            "Each asset wears at a steady rate of its own, and is read with errors.",
        ),
        Form(
            "power",
            PATH,
            ("exponent", *_PATH),
            "rate_sd",
            "Each asset wears as a power of its age, at a rate of its own, and is read with errors.",
        ),
        Form(
            "running_in",
            PATH,
            ("running_in", "running_in_time", *_PATH),
            "rate_sd",
            "Each asset wears at a steady rate of its own, and while it runs in by a further "
            "running_in × (1 - exp(-age / running_in_time)).",
            lognormal=True,
        ),
        Form(
            "levelling",
            PATH,
            ("levelling_time", *_PATH),
            "rate_sd",
            "Each asset has a rate of its own, which falls by the factor exp(-age / levelling_time).",
            lognormal=True,
        ),
        Form(
            "paris",
            PATH,
            ("paris_exponent", *_PATH),
            "rate_sd",
            "Each asset has a rate of its own, which grows as the level to the power paris_exponent.",
            lognormal=True,
        ),
        Form(
            "wiener",
            WIENER,
            ("diffusion", "mean_rate"),
            "rate_sd",
            "Wear drifts on at mean_rate, in normal steps.",
        ),
        Form(
            "gamma_process",
            GAMMA,
            ("shape", "rate"),
            "frailty_variance",
            "Wear only grows, in gamma steps; on average by shape / rate in each unit of time.",
        ),
    )
}
_RULES = {"start": FINITE} | dict.fromkeys(("start_sd", "error_sd", "frailty_variance"), NON_NEGATIVE)


def known_curves(form: Form, given: Mapping[str, ArrayLike]) -> tuple[WearCurves, dict[str, Value]]:
    """Return the curves of parameters that a user takes as known, and those parameters."""
    given = dict(given)
    if "threshold" not in given:
        raise DataError(f"{form.name} needs a threshold: the level at which an asset has failed.")
    threshold = real("threshold", given.pop("threshold"))
    defaults: dict[str, ArrayLike] = {"error_sd": 0.0} if form.code == PATH else {}
    optional = ("start", "start_sd", "exponent", "levelling_time", form.spread)
    if form.code == PATH and "diffusion" in given:
        form = form.varied(False, True)
    rules = _RULES | ({"rate_sd": NON_NEGATIVE} if form.code == WIENER else {})
    values = checked_values(form.name, defaults | given, form.parameters, optional, rules)
    gap = threshold - values.get("start", np.zeros(1))
    if not (np.all(gap > 0) or np.all(gap < 0)) or not np.isfinite(threshold):
        raise DataError("threshold must be finite, and differ from the start, which is 0 by default.")
    start, room = values.get("start", np.zeros(1)), np.abs(gap)
    _refuse_no_crack(form, start, threshold)
    wear = form.wear(NUMPY, values, 1)
    least = 1e-6 * room * (form.code in (PATH, NOISY_PATH))
    curves = curves_of(
        form,
        replace(wear, start=0.0, error=np.maximum(wear.error, least)),
        course_of(values, start),
        room,
        1.0,
        threshold=threshold,
        direction=int(np.sign(gap[0])),
        exact_start=not np.any(wear.start_sd),
        clock=1.0,
    )
    return curves, {name: values[name] for name in given} | {"threshold": np.array([threshold])}
