"""Family: the plain record from which distributions, engines and decisions all derive."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import Maths, Value

Formula = Callable[..., Value]
Values = Mapping[str, Value]
End = Literal["upper", "lower"]


def _fill(record: object, **fields: Any) -> None:
    """Set the fields of a frozen record, whose constructor is written out so that it can take aliases."""
    vars(record).update(fields)


def unaliased(given: Mapping[str, Any], aliases: Mapping[str, str]) -> dict[str, Any]:
    """Return values by name, with each alias replaced: also after an owner's name, and in nested dicts."""
    named = {}
    for key, value in given.items():
        owner, dot, last = key.rpartition(".")
        name = owner + dot + aliases.get(last, last)
        if name != key and name in given:
            raise DataError(f"{last} and {aliases[last]} are the same parameter. Give only one.")
        named[name] = unaliased(value, aliases) if isinstance(value, Mapping) else value
    return named


@dataclass(frozen=True, init=False)
class Parameter:
    """One parameter of a family. It is positive unless `log` is set.

    Parameters
    ----------
    name : str
    prior : (float, float), optional
        The central 95% of the default lognormal prior. Exactly one parameter of a family has none: that
        is its scale, whose prior is set from the data's unit. For any other time or rate, the range is
        for its ratio to the scale.
    power : {0, 1, -1}
        0 for a pure number, 1 for a time, -1 for a rate.
    log : bool
        The parameter is the logarithm of a time.
    support_end : {"upper", "lower"}, optional
        The parameter is that end of the support, so the data bound it. `wall` is another name for this.
    above_scale : bool
        A fit keeps it above the scale parameter; `prior` is then for the ratio less 1.
    zero : bool
        The value 0 is allowed.
    given : float, optional
        The parameter is never estimated, and has this value unless the user fixes another.
    alias : str, optional
        Another name that engineers use for it, which priors and known values may use too.

    Examples
    --------
    >>> import bayesrel as br
    >>> shape, scale = br.Parameter("shape", prior=(0.5, 10)), br.Parameter("scale", power=1)
    """

    name: str
    prior: tuple[float, float] | None
    power: int
    log: bool
    support_end: End | None
    above_scale: bool
    zero: bool
    given: float | None
    alias: str | None

    def __init__(
        self,
        name: str,
        *,
        prior: tuple[float, float] | None = None,
        power: int = 0,
        log: bool = False,
        support_end: End | None = None,
        above_scale: bool = False,
        zero: bool = False,
        given: float | None = None,
        alias: str | None = None,
        wall: End | Literal[""] | None = "",
    ) -> None:
        _fill(self, name=name, prior=prior, power=power, log=log, above_scale=above_scale, zero=zero)
        _fill(self, given=given, alias=alias, support_end=support_end if wall == "" else wall)

    @property
    def wall(self) -> End | None:
        """Another name for `support_end`."""
        return self.support_end

    def rescaled(self, m: Maths, value: Value, log_factor: Value) -> Value:
        """Return the value for lives that are exp(log_factor) times as long."""
        if self.power == 0:
            return value
        if self.log:
            return value + log_factor
        return value * m.exp(self.power * log_factor)

    def allows(self, value: Value) -> Value:
        """Return whether the parameter can take each value."""
        least = -math.inf if self.log else 0
        above_least = value >= least if self.zero else value > least
        return above_least & (value < math.inf)

    @property
    def rule(self) -> str:
        """The values that the parameter can take, in words."""
        if self.log:
            return "a finite number"
        return "a finite number, 0 or more" if self.zero else "a finite number above 0"


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Family:
    """A family of life laws.

    Formulas take the maths namespace `m` first and the parameters by name, so that the same lines serve
    NumPy and PyTensor. They need to hold only inside the support.

    Parameters
    ----------
    name : str
    parameters : tuple of Parameter
    log_survival, log_density : callable
        ``(m, t, **parameters)``. Log-survival should keep its relative accuracy near 0.
    inverse_cumulative_hazard : callable, optional
        ``(m, h, **parameters)``: the age at which the cumulative hazard reaches `h`. This is the quantile
        function in a form that is exact in both tails. Found by bisection if absent. `inverse_hazard` is
        another name for this.
    log_cdf : callable, optional
        ``(m, t, **parameters)``, where the cdf can underflow.
    support : callable, optional
        ``(**parameters)``: the two ends, with None for 0 or infinity.
    locate : callable, optional
        ``(m, t, **shapes_and_support_ends)``: roughly, the logarithm of the scale parameter at which `t` is
        a typical life, and the spread of log-life. The engines use it to straighten the posterior.
    residual_life, variance : callable, optional
        ``(t, **parameters)`` and ``(**parameters)``, in NumPy. Found by integration if absent, so a family
        whose moments can be infinite must give them.
    sudden_end : bool
        The hazard can leap at the oldest age and still fit the younger ones, as it can at an upper end of
        the support. Failures tied at that age are then taken as rounded.

    Examples
    --------
    >>> import bayesrel as br
    >>> rayleigh = br.Family(
    ...     "rayleigh",
    ...     (br.Parameter("scale", power=1),),
    ...     log_survival=lambda m, t, scale: -((t / scale) ** 2) / 2,
    ...     log_density=lambda m, t, scale: m.log(t / scale**2) - (t / scale) ** 2 / 2,
    ... )
    >>> round(br.known(rayleigh, scale=100).mean().item(), 2)
    125.33
    """

    name: str
    parameters: tuple[Parameter, ...]
    log_survival: Formula
    log_density: Formula
    inverse_cumulative_hazard: Formula | None
    log_cdf: Formula | None
    support: Callable[..., tuple[Value, Value]] | None
    locate: Callable[..., tuple[Value, Value]] | None
    residual_life: Formula | None
    variance: Formula | None
    sudden_end: bool

    def __init__(
        self,
        name: str,
        parameters: tuple[Parameter, ...],
        log_survival: Formula,
        log_density: Formula,
        *,
        inverse_cumulative_hazard: Formula | None = None,
        log_cdf: Formula | None = None,
        support: Callable[..., tuple[Value, Value]] | None = None,
        locate: Callable[..., tuple[Value, Value]] | None = None,
        residual_life: Formula | None = None,
        variance: Formula | None = None,
        sudden_end: bool = False,
        inverse_hazard: Formula | Literal[""] | None = "",
    ) -> None:
        inverse = inverse_cumulative_hazard if inverse_hazard == "" else inverse_hazard
        _fill(self, name=name, parameters=parameters, log_survival=log_survival, log_density=log_density)
        _fill(self, inverse_cumulative_hazard=inverse, log_cdf=log_cdf, support=support, locate=locate)
        _fill(self, residual_life=residual_life, variance=variance, sudden_end=sudden_end)
        scales = [p for p in self.estimated_parameters if p.prior is None]
        if len(scales) != 1 or scales[0].power not in (1, -1):
            raise DataError(
                f"Family {self.name!r} needs one scale parameter (power=1 or -1, no prior), "
                "and a prior range on each of the others."
            )

    def __repr__(self) -> str:
        return f"Family {self.name}({', '.join(self.parameter_names)})"

    def __deepcopy__(self, memo: object) -> Self:
        return self  # it cannot change, and is known by its identity

    @property
    def inverse_hazard(self) -> Formula | None:
        """Another name for `inverse_cumulative_hazard`."""
        return self.inverse_cumulative_hazard

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(p.name for p in self.parameters)

    @cached_property
    def aliases(self) -> dict[str, str]:
        """The parameter that each alias stands for."""
        return {p.alias: p.name for p in self.parameters if p.alias}

    @cached_property
    def estimated_parameters(self) -> tuple[Parameter, ...]:
        return tuple(p for p in self.parameters if p.given is None)

    @cached_property
    def scale_parameter(self) -> Parameter:
        """The time or rate that sets how long lives are."""
        return next(p for p in self.estimated_parameters if p.prior is None)

    @cached_property
    def locating_names(self) -> tuple[str, ...]:
        """The parameters that `locate` takes."""
        return tuple(p.name for p in self.parameters if not p.power or p.support_end or p.given is not None)

    def rescaled(self, m: Maths, values: Values, log_factor: Value) -> dict[str, Value]:
        """Return the parameters of lives that are exp(log_factor) times as long."""
        return {p.name: p.rescaled(m, values[p.name], log_factor) for p in self.parameters}

    def support_at(self, values: Values) -> tuple[Value, Value]:
        """Return the two ends of the support, with None for 0 or infinity."""
        return self.support(**values) if self.support else (None, None)

    def checked_values(self, given: Mapping[str, Any]) -> dict[str, Value]:
        """Return a user's parameter values as float arrays, or say what is wrong with them."""
        given = unaliased(given, self.aliases)
        for name in given:
            if name not in self.parameter_names:
                raise unknown(f"{self.name} parameter", name, self.parameter_names)
        values = {p.name: self.checked_value(p, given.get(p.name, p.given)) for p in self.parameters}
        try:
            np.broadcast_shapes(*(value.shape for value in values.values()))
        except ValueError:
            raise DataError(f"The parameters of {self.name} have different numbers of draws.") from None
        low, high = self.support_at(values)
        if low is not None and high is not None and np.any(low >= high):
            raise DataError(f"The upper end of {self.name} must be above its lower end.")
        return values

    def checked_value(self, parameter: Parameter, value: Any) -> Value:
        """Return a user's value for one parameter as a float array, or say what is wrong with it."""
        if value is None:
            raise DataError(f"{self.name} needs a value for {parameter.name}.")
        try:
            array = np.array(value, dtype=float)
        except (TypeError, ValueError):
            array = np.array(np.nan)
        if not (array.size and np.all(parameter.allows(array))):
            shown = f", not {value!r}" if array.size == 1 else " in every draw"
            raise DataError(f"{parameter.name} must be {parameter.rule}{shown}.")
        return array
