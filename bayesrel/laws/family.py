"""Family: the plain record from which distributions, engines and decisions all derive."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from bayesrel.errors import DataError, unknown
from bayesrel.laws.maths import Maths, Value

Formula = Callable[..., Value]
Values = Mapping[str, Value]


@dataclass(frozen=True)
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
    wall : {"upper", "lower"}, optional
        The parameter is that end of the support, so the data bound it.
    above_scale : bool
        A fit keeps it above the scale parameter; `prior` is then for the ratio less 1.
    zero : bool
        The value 0 is allowed.
    given : float, optional
        The parameter is never estimated, and has this value unless the user fixes another.

    Examples
    --------
    >>> import bayesrel as br
    >>> shape, scale = br.Parameter("shape", prior=(0.5, 10)), br.Parameter("scale", power=1)
    """

    name: str
    _: KW_ONLY
    prior: tuple[float, float] | None = None
    power: int = 0
    log: bool = False
    wall: Literal["upper", "lower"] | None = None
    above_scale: bool = False
    zero: bool = False
    given: float | None = None

    def _stretched(self, m: Maths, value: Value, log_factor: Value) -> Value:
        """Return the value for lives that are exp(log_factor) times as long."""
        if self.power == 0:
            return value
        return value + log_factor if self.log else value * m.exp(self.power * log_factor)

    def _allows(self, value: Value) -> Value:
        least = -math.inf if self.log else 0
        return (value >= least if self.zero else value > least) & (value < math.inf)

    @property
    def _rule(self) -> str:
        return "a finite number" + ("" if self.log else ", 0 or more" if self.zero else " above 0")


@dataclass(frozen=True, eq=False, repr=False)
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
    inverse_hazard : callable, optional
        ``(m, h, **parameters)``: the age at which the cumulative hazard reaches `h`. This is the quantile
        function in a form that is exact in both tails. Found by bisection if absent.
    log_cdf : callable, optional
        ``(m, t, **parameters)``, where the cdf can underflow.
    support : callable, optional
        ``(**parameters)``: the two ends, with None for 0 or infinity.
    locate : callable, optional
        ``(m, t, **shapes_and_walls)``: roughly, the logarithm of the scale parameter at which `t` is a
        typical life, and the spread of log-life. The engines use it to straighten the posterior.
    residual_life, variance : callable, optional
        ``(t, **parameters)`` and ``(**parameters)``, in NumPy. Found by integration if absent, so a family
        whose moments can be infinite must give them.
    sudden_end : bool
        The hazard can leap at the oldest age and still fit the younger ones, as it can at an upper wall.
        Failures tied at that age are then taken as rounded.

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
    _: KW_ONLY
    inverse_hazard: Formula | None = None
    log_cdf: Formula | None = None
    support: Callable[..., tuple[Value, Value]] | None = None
    locate: Callable[..., tuple[Value, Value]] | None = None
    residual_life: Formula | None = None
    variance: Formula | None = None
    sudden_end: bool = False

    def __post_init__(self) -> None:
        scales = [p for p in self._estimated if p.prior is None]
        if len(scales) != 1 or scales[0].power not in (1, -1):
            raise DataError(
                f"Family {self.name!r} needs one scale parameter (power=1 or -1, no prior), "
                "and a prior range on each of the others."
            )

    def __repr__(self) -> str:
        return f"Family {self.name}({', '.join(self._names)})"

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(p.name for p in self.parameters)

    @cached_property
    def _estimated(self) -> tuple[Parameter, ...]:
        return tuple(p for p in self.parameters if p.given is None)

    @cached_property
    def _scale(self) -> Parameter:
        return next(p for p in self._estimated if p.prior is None)

    def _stretched(self, m: Maths, values: Values, log_factor: Value) -> dict[str, Value]:
        """Return the parameters of lives that are exp(log_factor) times as long."""
        return {p.name: p._stretched(m, values[p.name], log_factor) for p in self.parameters}

    def _ends(self, values: Values) -> tuple[Value, Value]:
        return self.support(**values) if self.support else (None, None)

    def _checked(self, given: Mapping[str, Any]) -> dict[str, Value]:
        """Return a user's parameter values as float arrays, or say what is wrong with them."""
        for name in given:
            if name not in self._names:
                raise unknown(f"{self.name} parameter", name, self._names)
        values = {p.name: self._checked_one(p, given.get(p.name, p.given)) for p in self.parameters}
        try:
            np.broadcast_shapes(*(value.shape for value in values.values()))
        except ValueError:
            raise DataError(f"The parameters of {self.name} have different numbers of draws.") from None
        low, high = self._ends(values)
        if low is not None and high is not None and np.any(low >= high):
            raise DataError(f"The upper end of {self.name} must be above its lower end.")
        return values

    def _checked_one(self, parameter: Parameter, value: Any) -> Value:
        if value is None:
            raise DataError(f"{self.name} needs a value for {parameter.name}.")
        try:
            array = np.array(value, dtype=float)
        except (TypeError, ValueError):
            array = np.array(np.nan)
        if not (array.size and np.all(parameter._allows(array))):
            shown = f", not {value!r}" if array.size == 1 else " in every draw"
            raise DataError(f"{parameter.name} must be {parameter._rule}{shown}.")
        return array
