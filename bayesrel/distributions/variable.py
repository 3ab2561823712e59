"""What turns a Family into a PyMC distribution."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.distributions.transforms import Interval, _default_transform, log
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from bayesrel.laws import evaluate
from bayesrel.laws.family import Family, Values
from bayesrel.laws.maths import LOG_2, Value
from bayesrel.laws.tensor_maths import TENSOR, as_float64


def conditions(family: Family, values: Values) -> tuple[list[Value], str]:
    """Return what must hold of the parameters, and the same in words."""
    checks = [p.allows(values[p.name]) for p in family.parameters]
    words = [f"{p.name} {'>=' if p.zero else '>'} 0" for p in family.parameters if not p.log]
    low, high = family.support_at(values)
    if low is not None and high is not None:
        return [*checks, low < high], ", ".join([*words, "lower < upper"])
    return checks, ", ".join(words)


class LifeVariable(SymbolicRandomVariable):
    """Draws a life by inverting its cumulative hazard at a standard exponential variate."""

    family: ClassVar[Family]

    def __init_subclass__(cls) -> None:
        cls.name = cls.family.name
        cls.extended_signature = f"[rng],[size],{','.join(['()'] * len(cls.family.parameters))}->[rng],()"
        title = cls.__name__.removesuffix("RV")
        # PyMC has no public way to name a variable in a printed model, and pm.Truncated reads this too.
        cls._print_name = (title, f"\\operatorname{{{title}}}")

    @classmethod
    def named(cls, parameters: Sequence[Value]) -> dict[str, Value]:
        return dict(zip(cls.family.parameter_names, map(as_float64, parameters), strict=True))

    @classmethod
    def rv_op(cls, *parameters: Value, rng: Any = None, size: Any = None) -> Value:
        given = list(cls.named(parameters).values())
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*given, ndims_params=cls.ndims_params)
        # Stand-ins keep the inputs distinct when one variable is given for two parameters.
        inputs = [value.type() for value in given]
        values, inner_size = cls.named(inputs), size.type()
        shape = (
            pt.specify_shape(inner_size, size.type.shape) if not isinstance(size, pt.TensorConstant) else size
        )
        next_rng, uniform = pt.random.uniform.make_node(rng, shape, 0.0, 1.0).outputs
        draws = evaluate.inverse_cumulative_hazard(TENSOR, cls.family, -pt.log1p(-uniform), values)
        checks, words = conditions(cls.family, values)
        draws = check_parameters(draws, *checks, msg=words, can_be_replaced_by_ninf=False)
        return cls(inputs=[rng, inner_size, *inputs], outputs=[next_rng, draws])(rng, size, *given)


def methods(variable: type[LifeVariable]) -> tuple[Any, ...]:
    """Return rv_type, rv_op, logp, logcdf, logccdf, icdf and support_point.

    PyMC looks for these in a distribution's own class body, so they cannot be inherited.
    """
    family = variable.family

    def checked(formula: Callable[..., Value]) -> Callable[..., Value]:
        def method(value: Value, *parameters: Value) -> Value:
            values = variable.named(parameters)
            checks, words = conditions(family, values)
            return check_parameters(formula(TENSOR, family, as_float64(value), values), *checks, msg=words)

        return method

    def icdf(value: Value, *parameters: Value) -> Value:
        values = variable.named(parameters)
        checks, words = conditions(family, values)
        age = evaluate.inverse_cumulative_hazard(TENSOR, family, -pt.log1p(-as_float64(value)), values)
        return check_icdf_parameters(check_icdf_value(age, value), *checks, msg=words)

    def support_point(rv: Value, size: Value, *parameters: Value) -> Value:
        median = evaluate.inverse_cumulative_hazard(
            TENSOR, family, as_float64(LOG_2), variable.named(parameters)
        )
        return median if rv_size_is_none(size) else pt.full(size, median)

    logs = (checked(formula) for formula in (evaluate.log_density, evaluate.log_cdf, evaluate.log_survival))
    return (variable, variable.rv_op, *logs, icdf, support_point)


class LifeDistribution(Continuous):
    """Base of the life laws as PyMC distributions."""

    @classmethod
    def _from(cls, *parameters: Value, **kwargs: Any) -> Value:
        return super().dist([as_float64(value) for value in parameters], **kwargs)


class ShapedDistribution(LifeDistribution):
    """Base of the laws with a parameter called `shape`, a word that PyMC keeps for an array's shape.

    The keyword is the law's parameter, unless that was given by position.
    """

    def __new__(cls, name: str, *args: Value, **kwargs: Any) -> Value:
        parameters = cls._by_position(args, kwargs)
        return super().__new__(cls, name, *parameters, **kwargs)

    @classmethod
    def dist(cls, *args: Value, **kwargs: Any) -> Value:
        parameters = cls._by_position(args, kwargs)
        return cls._from(*parameters, **kwargs)

    @classmethod
    def _by_position(cls, args: Sequence[Value], kwargs: dict[str, Any]) -> list[Value]:
        """Return all of the law's parameters in order, taking them out of `kwargs`."""
        rest = {p.name: kwargs.pop(p.name, p.given) for p in cls.rv_type.family.parameters[len(args) :]}
        if missing := [name for name, value in rest.items() if value is None]:
            raise TypeError(f"{cls.__name__} needs a value for {', '.join(missing)}.")
        return [*args, *rest.values()]


# PyMC has no public way to register bounds that depend on the parameters. Passing `default_transform` to
# each variable would miss pm.Mixture, which asks this registry about its components.
@_default_transform.register(LifeVariable)
def _transform(op: LifeVariable, rv: Value) -> Any:
    if op.family.support is None:
        return log

    def bounds(rng: Any, size: Value, *parameters: Value) -> tuple[Value, Value]:
        low, high = op.family.support_at(op.named(parameters))
        return pt.constant(np.float64(0)) if low is None else low, high

    return Interval(bounds_fn=bounds)
