"""Maximum likelihood for every family and every kind of censoring."""

import math
import re
import warnings
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayesrel.classical.ascent import Height
from bayesrel.classical.intervals import Profile, SpikeReached, standard_error
from bayesrel.classical.summit import find_summit, is_degenerate, obstacle
from bayesrel.classical.surface import Surface
from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.display import Result, Section, jsonable, number, plural
from bayesrel.errors import DataError, ReliabilityWarning, probability, real, unknown
from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.likelihood import log_likelihood, terms_of
from bayesrel.laws.maths import limits_allowed
from bayesrel.laws.registry import find_family


def mle(
    data: LifeData, family: str | Family, *, fixed: Mapping[str, float] | None = None
) -> "MaximumLikelihood":
    """Fit a family by maximum likelihood.

    Where an end of the support is estimated from exact times, the likelihood is always unbounded as that
    end meets the data. The estimate is then, as is usual, the highest maximum away from that spike.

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
    return MaximumLikelihood(require_data(data), law, _checked_fixed(law, fixed))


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
        self._data, self._family, self._fixed = data, family, fixed
        self._surface = Surface(data, family, fixed)
        self._summit = find_summit(self._surface)
        if not math.isfinite(self._summit.height):
            advice = "Change fixed" if fixed else "Choose another family"
            held = "".join(f", {name} = {number(value)}" for name, value in fixed.items())
            raise DataError(f"These data are impossible under {family.name}{held}. {advice}.")
        self.parameters = self._surface.parameters(self._summit.point) | fixed
        if edge := self._summit.edge:
            self.parameters[edge.name] = self._least(edge)
        terms = terms_of(data.lower, data.upper, data.count, data.entry, data.right_truncation)
        self.log_likelihood = float(log_likelihood(family, terms, self.parameters))
        self._obstacle = obstacle(data, self._surface, self._summit)
        self.exists = self._obstacle is None

    def _least(self, parameter: Parameter) -> float:
        return self.parameters[self._family.scale_parameter.name] if parameter.above_scale else 0.0

    @property
    def warnings(self) -> list[str]:
        """Reasons for doubt, one sentence each."""
        doubts = [self._obstacle] if self._obstacle else []
        if self.exists and (edge := self._summit.edge):
            doubts.append(
                f"The maximum is at the least value that {edge.name} can take, so intervals are rough; "
                "try a simpler family."
            )
        return [*self._data.warnings, *doubts]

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
        quantity, parameter = self._quantity(name)
        self._require_maximum(method)
        error = standard_error(self._surface, self._summit.point, quantity)
        if method == "profile":
            profile = Profile(self._surface, self._summit, quantity, min(0.5, error) or 0.5)
            low, high = (self._profile_limit(profile, s, name, parameter) for s in (-score, score))
        else:
            centre = float(quantity(self._summit.point))
            low, high = (self._restored(centre + s * error, parameter) for s in (-score, score))
        return low, high

    def _require_maximum(self, method: str) -> None:
        """A profile needs only the likelihood's upper bound; Wald's interval needs a curved summit."""
        if self._obstacle and (method == "wald" or self._summit.spike or is_degenerate(self._data)):
            raise DataError(f"There is no {method} interval. {self._obstacle}")
        if method == "wald" and self._summit.edge:
            raise DataError(
                f"There is no wald interval with {self._summit.edge.name} at its least; use 'profile'."
            )

    def _quantity(self, name: str) -> tuple[Height, Parameter | None]:
        """Return the logarithm of what `name` names, as a function of the coordinates."""
        surface = self._surface
        if p := next((p for p in surface.free if p.name == name), None):
            return lambda z: surface.values(z)[name] if p.log else np.log(surface.values(z)[name]), p
        if name in self._fixed or not surface.free:
            raise DataError(f"{name} is fixed, so it has no interval.")
        match = re.fullmatch(r"[Bb](\d+\.?\d*)", str(name))
        if not (match and 0 < (fraction := float(match[1]) / 100) < 1):
            raise unknown("name", name, [*(p.name for p in surface.free), "B10"])
        return lambda z: np.log(surface.quantile(z, fraction)), None

    def _restored(self, log_value: float, parameter: Parameter | None) -> float:
        """Turn a logarithm in the surface's unit into a value in the data's."""
        log_value += (parameter.power if parameter else 1) * math.log(self._surface.clock)
        with limits_allowed():
            value = log_value if parameter and parameter.log else float(np.exp(log_value))
        if parameter and parameter.support_end:
            wall = float(self._surface.walls[parameter.support_end] * self._surface.clock)
            return max(value, wall) if parameter.support_end == "upper" else min(value, wall)
        return value

    def _profile_limit(self, profile: Profile, score: float, name: str, parameter: Parameter | None) -> float:
        try:
            with limits_allowed():
                point, found = profile.limit(score)
            if found:
                return self._restored(float(profile.quantity(point)), parameter)
        except SpikeReached:
            message = (
                f"The profile of {name} runs into an unbounded likelihood and sets no "
                f"{'upper' if score > 0 else 'lower'} limit; give the data a resolution, or use br.fit."
            )
            warnings.warn(message, ReliabilityWarning, stacklevel=4)
        return self._restored(math.copysign(math.inf, score), parameter)

    def to_dict(self) -> dict[str, Any]:
        """Return the fit as plain containers, for strict JSON."""
        return jsonable(
            {
                "family": self._family.name,
                "parameters": self.parameters,
                "fixed": list(self._fixed),
                "log_likelihood": self.log_likelihood,
                "exists": self.exists,
                "warnings": self.warnings,
            }
        )

    def sections(self) -> list[Section]:
        labels = [f"{name} (fixed)" if name in self._fixed else name for name in self.parameters]
        column = "estimate" if self.exists else "best reached"
        table = pd.DataFrame({column: list(self.parameters.values())}, pd.Index(labels, name="parameter"))
        sentence = (
            f"{plural(self._data.n_units, 'unit')}, {plural(self._data.n_failures, 'failure')}; "
            f"log-likelihood {self.log_likelihood:.3f}."
        )
        return [Section(f"Maximum likelihood: {self._family.name}", [sentence], table)]
