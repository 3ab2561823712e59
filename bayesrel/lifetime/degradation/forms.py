"""The named models of wear, each as a case of `Wear`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.errors import DataError, real
from bayesrel.laws.maths import Value
from bayesrel.lifetime.degradation.curves import WearCurves
from bayesrel.lifetime.degradation.likelihood import GAMMA, PATH, WIENER, Wear
from bayesrel.lifetime.known_values import FINITE, NON_NEGATIVE, checked_values


@dataclass(frozen=True)
class Form:
    """A model.

    Attributes
    ----------
    code : PATH, WIENER or GAMMA
    parameters : tuple of str
        Those that it always has.
    spread : str
        The parameter by which rates vary between assets.
    """

    name: str
    code: int
    parameters: tuple[str, ...]
    spread: str
    explanation: str

    def wear(self, values: Mapping[str, Value], direction: int) -> Wear:
        start = direction * values.get("start", 0.0), values.get("start_sd", 0.0)
        if self.code != GAMMA:
            noise = values["error_sd" if self.code == PATH else "diffusion"]
            return Wear(*start, values["mean_rate"], values.get("rate_sd", 0.0), noise)
        rate = values["shape"] / values["rate"]
        return Wear(
            *start, rate, rate * values.get(self.spread, 0.0) ** 0.5, values["shape"] ** 0.5 / values["rate"]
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
    optional = ("start", "start_sd", "exponent", form.spread)
    rules = _RULES | ({"rate_sd": NON_NEGATIVE} if form.code == WIENER else {})
    values = checked_values(form.name, defaults | given, form.parameters, optional, rules)
    gap = threshold - values.get("start", np.zeros(1))
    if not (np.all(gap > 0) or np.all(gap < 0)) or not np.isfinite(threshold):
        raise DataError("threshold must be finite, and differ from the start, which is 0 by default.")
    wear = form.wear(values, 1)
    curves = WearCurves.of(
        threshold,
        int(np.sign(gap[0])),
        not np.any(wear.start_sd),
        form=form.code,
        distance=np.abs(gap),
        level_sd=wear.start_sd,
        rate=wear.rate,
        rate_sd=wear.rate_sd,
        noise=np.maximum(wear.noise, 1e-6 * np.abs(gap) * (form.code == PATH)),
        exponent=values.get("exponent", 1.0),
        clock=1.0,
    )
    return curves, {name: values[name] for name in given} | {"threshold": np.array([threshold])}
