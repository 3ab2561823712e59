"""The PyMC distribution of any family: the papers' own classes, and others made as they are needed."""

from functools import cache
from typing import Any

from bayesrel.distributions import classes
from bayesrel.distributions.variable import LifeVariable, ShapedDistribution, methods
from bayesrel.laws.family import Family

NAMED = (
    classes.Alpha,
    classes.Epsilon,
    classes.TruncatedSkewLaplace,
    classes.Hypoexponential,
    classes.TruncatedFisherTippett,
    classes.ShiftedWeibull,
)
METHODS = ("rv_type", "rv_op", "logp", "logcdf", "logccdf", "icdf", "support_point")


@cache
def distribution_of(family: Family) -> Any:
    """Return a class that takes the family's parameters in order. The family must have an inverse."""
    for distribution in NAMED:
        if distribution.rv_type.family is family:
            return distribution
    title = family.name.title().replace("_", "")
    variable = type(f"{title}RV", (LifeVariable,), {"family": family, "__module__": __name__})
    members = dict(zip(METHODS, methods(variable), strict=True))
    metaclass: Any = type(ShapedDistribution)
    return metaclass(title, (ShapedDistribution,), members | {"__module__": __name__})
