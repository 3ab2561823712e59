"""The named repair processes, each as a case of `RepairCurves`."""

from collections.abc import Mapping
from dataclasses import dataclass

from numpy.typing import ArrayLike

from bayesrel.laws.maths import Array
from bayesrel.lifetime.known_values import FINITE, FRACTION, NON_NEGATIVE, checked_values
from bayesrel.lifetime.repairs.curves import RepairCurves

FRAILTY = "frailty_variance"
CHANGE = "change_factor"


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
        Form(
            "renewal",
            ("shape", "scale"),
            "renewal",
            "The times between failures follow one Weibull distribution.",
        ),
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
_RULES = {"q": FRACTION, "growth": FINITE, FRAILTY: NON_NEGATIVE}


def known_curves(form: Form, given: Mapping[str, ArrayLike]) -> tuple[RepairCurves, dict[str, Array]]:
    """Return the curves of parameters that a user takes as known, and those parameters."""
    values = checked_values(form.name, given, form.parameters, (FRAILTY,), _RULES)
    return form.curves(values), values
