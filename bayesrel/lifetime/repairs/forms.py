"""The named repair processes, each as a case of `RepairCurves`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.display import listed
from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import Array
from bayesrel.lifetime.repairs.curves import RepairCurves

FRAILTY = "frailty_variance"


@dataclass(frozen=True)
class Form:
    """A process.

    Attributes
    ----------
    parameters : tuple of str
        The last sets the level of the rate.
    repair : {"minimal", "renewal", "kijima1", "kijima2"}
    """

    name: str
    parameters: tuple[str, ...]
    repair: str
    explanation: str

    @property
    def has_q(self) -> bool:
        return "q" in self.parameters

    def keep(self, q: Array | float) -> Array | float:
        """Return the share of the earlier virtual age that is left by work with this q."""
        return 1.0 if self.repair == "kijima1" else q

    def curves(self, values: Mapping[str, Array], reach: float | None = None) -> RepairCurves:
        q = values["q"] if self.has_q else float(self.repair == "minimal")
        scale = values["scale"] if "scale" in values else 1 / values["rate"]
        given = {name: values[name] for name in ("shape", "growth") if name in values}
        return RepairCurves.of(
            reach, scale=scale, q=q, keep=self.keep(q), frailty=values.get(FRAILTY, 0.0), **given
        )


_WEIBULL = "The hazard is Weibull in the virtual age. "
_Q = ": q = 0 is as good as new, and q = 1 as bad as old."
FORMS = {
    form.name: form
    for form in (
        Form("constant_rate", ("rate",), "minimal", "Failures come at random, at one rate."),
        Form(
            "power_law",
            ("shape", "scale"),
            "minimal",
            "Crow-AMSAA: expect (age / scale)^shape failures by each age. A shape above 1 is ageing.",
        ),
        Form("log_linear", ("growth", "rate"), "minimal", "The failure rate is rate × exp(growth × age)."),
        Form("renewal", ("shape", "scale"), "renewal", "The times between failures follow one Weibull law."),
        Form(
            "kijima1",
            ("q", "shape", "scale"),
            "kijima1",
            f"{_WEIBULL}A repair keeps the share q of the age gained since the last one{_Q}",
        ),
        Form(
            "kijima2",
            ("q", "shape", "scale"),
            "kijima2",
            f"{_WEIBULL}A repair keeps the share q of the whole virtual age{_Q}",
        ),
    )
}
_RULES: dict[str, tuple[str, Callable[[Array], Array]]] = {
    "q": ("from 0 to 1", lambda x: (x >= 0) & (x <= 1)),
    "growth": ("finite", np.isfinite),
    FRAILTY: ("0 or more", lambda x: (x >= 0) & np.isfinite(x)),
}
_POSITIVE = ("above 0", lambda x: (x > 0) & np.isfinite(x))


def checked_values(form: Form, given: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """Return parameters that a user takes as known, as flat arrays of one length."""
    for name in given:
        if name not in (*form.parameters, FRAILTY):
            raise unknown(f"parameter of {form.name}:", name, (*form.parameters, FRAILTY))
    if missing := [name for name in form.parameters if name not in given]:
        raise DataError(f"{form.name} needs a value for {listed(missing)}.")
    try:
        arrays = np.broadcast_arrays(*(np.asarray(value, float) for value in given.values()))
    except (TypeError, ValueError):
        raise DataError("Each parameter must be a number, or an array as long as the others.") from None
    for name, values in zip(given, arrays, strict=True):
        rule, holds = _RULES.get(name, _POSITIVE)
        if not values.size or not holds(values).all():
            raise DataError(f"{name} must be {rule}.")
    return {name: values.ravel() for name, values in zip(given, arrays, strict=True)}
