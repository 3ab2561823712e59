"""Maximum likelihood for every family and every kind of censoring."""

import math
import re
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from bayesrel.classical.estimate import warn
from bayesrel.classical.existence import find_optimum, is_degenerate, why_no_maximum
from bayesrel.classical.intervals import Profile, SingularityReached, standard_error
from bayesrel.classical.newton import Function
from bayesrel.classical.objective import Objective, logarithm
from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.display import Result, jsonable, number
from bayesrel.errors import DataError, probability, real, unknown
from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.likelihood import log_likelihood, terms_of
from bayesrel.laws.maths import limits_allowed
from bayesrel.laws.registry import find_family


def mle(
    data: LifeData, family: str | Family, *, fixed: Mapping[str, float] | None = None
) -> "MaximumLikelihood":
    """Fit a family by maximum likelihood.

    Where an end of the support is estimated from exact times, the likelihood is always unbounded as that
    end meets the data. The estimate is then, as is usual, the highest maximum away from that singularity.

    Parameters
    ----------
    data : LifeData
        With any censoring and late entry. Extra columns are not used.
    family : str or Family
    fixed : dict, optional
        Values of parameters that are not to be estimated.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.classical.mle(br.load_dataset("drills"), "alpha")
    >>> round(fit.parameters["alpha"], 4), round(fit.log_likelihood, 3), fit.exists
    (2.4918, -636.019, True)
    """
    law = find_family(family)
    return MaximumLikelihood(require_data(data).of_known_age(), law, _checked_fixed(law, fixed))


def _checked_fixed(family: Family, fixed: Mapping[str, float] | None) -> dict[str, float]:
    if not isinstance(fixed, Mapping | None):
        raise DataError(f"fixed must be a dict such as {{'shape': 2}}, not {fixed!r}.")
    by_name = {p.name: p for p in family.parameters}
    values = {p.name: p.given for p in family.parameters if p.given is not None}
    for name, value in (fixed or {}).items():
        if name not in by_name:
            raise unknown(f"{family.name} parameter in fixed:", name, by_name)
        values[name] = float(family.checked_value(by_name[name], real(f"fixed[{name!r}]", value)))
    return values


class MaximumLikelihood(Result):
    """A maximum-likelihood fit, made by `mle`.

    Attributes
    ----------
    family : Family
    parameters : dict
        Every parameter, ready for ``br.known``. If there is no maximum, the best point reached.
    log_likelihood : float
    exists : bool
        False if the likelihood has no usable maximum; `warnings` says why.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.classical.mle(br.LifeData(suspensions=[500] * 12), "weibull").exists
    False
    """

    def __init__(self, data: LifeData, family: Family, fixed: dict[str, float]) -> None:
        self.data = data
        self.family = family
        self.fixed = fixed
        self._objective = Objective(data, family, fixed)
        self._optimum = find_optimum(self._objective)
        if not math.isfinite(self._optimum.log_likelihood):
            advice = "Change fixed" if fixed else "Choose another family"
            held = "".join(f", {name} = {number(value)}" for name, value in fixed.items())
            raise DataError(f"These data are impossible under {family.name}{held}. {advice}.")
        self.parameters = self._objective.parameters(self._optimum.point) | fixed
        if boundary := self._optimum.boundary:
            self.parameters[boundary.name] = self._least_value(boundary)
        terms = terms_of(data.lower, data.upper, data.count, data.entry, data.right_truncation)
        self.log_likelihood = float(log_likelihood(family, terms, self.parameters))
        self._why_no_maximum = why_no_maximum(data, self._objective, self._optimum)
        self.exists = self._why_no_maximum is None

    def _least_value(self, parameter: Parameter) -> float:
        if parameter.above_scale:
            return self.parameters[self.family.scale_parameter.name]
        return 0.0

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each."""
        sentences = list(self.data.warnings)
        if self._why_no_maximum:
            sentences.append(self._why_no_maximum)
        elif boundary := self._optimum.boundary:
            sentences.append(
                f"The maximum is at the least value that {boundary.name} can take, so intervals are rough; "
                "try a simpler family."
            )
        return sentences

    def interval(
        self, name: str, confidence: float = 0.95, *, method: Literal["profile", "wald"] = "profile"
    ) -> tuple[float, float]:
        """Return a two-sided confidence interval for a parameter or a B-life.

        Either end of the 90% interval is a one-sided 95% bound. Where the data set no limit, that end is
        the end of the allowed range, such as 0 or infinity.

        Parameters
        ----------
        name : str
            A parameter, or a B-life such as "B10", the age by which 10% have failed.
        confidence : float
        method : {"profile", "wald"}
            The likelihood-ratio interval, or the normal approximation to the logarithm.

        Examples
        --------
        >>> import bayesrel as br
        >>> fit = br.classical.mle(br.load_dataset("pressure-vessels"), "weibull")
        >>> [round(end, 3) for end in fit.interval("shape")]
        [0.478, 1.013]
        """
        score = float(ndtri(0.5 + probability("confidence", confidence) / 2))
        if method not in ("profile", "wald"):
            raise unknown("method", method, ("profile", "wald"))
        quantity, parameter = self._log_quantity(name)
        self._require_maximum(method)
        error = standard_error(self._objective, self._optimum.point, quantity)
        if method == "profile":
            profile = Profile(self._objective, self._optimum, quantity, error)
            low = self._profile_limit(profile, -score, name)
            high = self._profile_limit(profile, score, name)
        else:
            centre = float(quantity(self._optimum.point))
            low = centre - score * error
            high = centre + score * error
        return self._in_data_unit(low, parameter), self._in_data_unit(high, parameter)

    def _require_maximum(self, method: str) -> None:
        """A profile needs only the likelihood's upper bound; Wald's interval needs a curved maximum."""
        if not self.exists and (method == "wald" or self._optimum.singular or is_degenerate(self.data)):
            raise DataError(f"There is no {method} interval. {self._why_no_maximum}")
        if method == "wald" and (boundary := self._optimum.boundary):
            raise DataError(f"There is no wald interval with {boundary.name} at its least; use 'profile'.")

    def _log_quantity(self, name: str) -> tuple[Function, Parameter | None]:
        """Return the logarithm of `name` as a function of the coordinates, and its parameter if it is one."""
        objective = self._objective
        free = {p.name: p for p in objective.free}
        if name in free:
            return lambda z: logarithm(free[name], objective.constrain(z)[name]), free[name]
        if name in self.fixed or not free:
            raise DataError(f"{name} is fixed, so it has no interval.")
        b_life = re.fullmatch(r"[Bb](\d+\.?\d*)", str(name))
        fraction = float(b_life[1]) / 100 if b_life else math.nan
        if not 0 < fraction < 1:
            raise unknown("name", name, [*free, "B10"])
        return lambda z: np.log(objective.quantile(z, fraction)), None

    def _in_data_unit(self, log_value: float, parameter: Parameter | None) -> float:
        """Turn a logarithm in the objective's unit into a value in the data's; no parameter means an age."""
        unit = self._objective.time_unit
        power = parameter.power if parameter else 1
        log_value += power * math.log(unit)
        if parameter and parameter.log:
            return log_value
        with limits_allowed():
            value = float(np.exp(log_value))
        if parameter is None or parameter.support_end is None:
            return value
        bound = float(self._objective.support_bounds[parameter.support_end] * unit)
        if parameter.support_end == "upper":
            return max(value, bound)
        return min(value, bound)

    def _profile_limit(self, profile: Profile, score: float, name: str) -> float:
        """Return the logarithm of one end of an interval, which is infinite if the data set no limit."""
        try:
            with limits_allowed():
                point, found = profile.limit(score)
            if found:
                return float(profile.quantity(point))
        except SingularityReached:
            side = "upper" if score > 0 else "lower"
            warn(
                f"The profile of {name} runs into an unbounded likelihood and sets no {side} limit; "
                "give the data a resolution, or use br.fit.",
                depth=2,
            )
        return math.copysign(math.inf, score)

    def to_dict(self) -> dict[str, Any]:
        """Return the fit as plain containers, for strict JSON."""
        return jsonable(
            {
                "family": self.family.name,
                "parameters": self.parameters,
                "fixed": list(self.fixed),
                "log_likelihood": self.log_likelihood,
                "exists": self.exists,
                "warnings": self.warnings,
            }
        )
