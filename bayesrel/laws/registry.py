"""Families by name: the built-in ones, and any that a user registers."""

import copyreg
from collections.abc import Iterable
from typing import Any

from bayesrel.errors import DataError, unknown
from bayesrel.laws.alpha import ALPHA
from bayesrel.laws.bathtub import BATHTUB
from bayesrel.laws.birnbaum_saunders import BIRNBAUM_SAUNDERS
from bayesrel.laws.epsilon import EPSILON
from bayesrel.laws.exponential import EXPONENTIAL
from bayesrel.laws.family import Family
from bayesrel.laws.fisher_tippett import FISHER_TIPPETT
from bayesrel.laws.gamma import GAMMA
from bayesrel.laws.generalised_gamma import GENERALISED_GAMMA
from bayesrel.laws.gompertz import GOMPERTZ
from bayesrel.laws.hypoexponential import HYPOEXPONENTIAL
from bayesrel.laws.loglogistic import LOGLOGISTIC
from bayesrel.laws.lognormal import LOGNORMAL
from bayesrel.laws.truncated_normal import TRUNCATED_NORMAL
from bayesrel.laws.tsl import TSL
from bayesrel.laws.weibull import WEIBULL
from bayesrel.laws.weibull3 import WEIBULL3

BUILT_IN = (
    ALPHA,
    EPSILON,
    TSL,
    HYPOEXPONENTIAL,
    FISHER_TIPPETT,
    WEIBULL3,
    WEIBULL,
    GAMMA,
    LOGLOGISTIC,
    LOGNORMAL,
    EXPONENTIAL,
    GOMPERTZ,
    TRUNCATED_NORMAL,
    BIRNBAUM_SAUNDERS,
    GENERALISED_GAMMA,
    BATHTUB,
)
_FAMILIES = {family.name: family for family in BUILT_IN}


def families() -> dict[str, Family]:
    """Return every family that can be used by name.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.families()["alpha"]
    Family alpha(alpha, beta)
    """
    return dict(_FAMILIES)


def register_family(family: Family) -> None:
    """Make your own family usable by name, which `load` needs to open a fit of it.

    Examples
    --------
    >>> import dataclasses, bayesrel as br
    >>> br.register_family(dataclasses.replace(br.families()["weibull"], name="house_weibull"))
    >>> round(br.known("house_weibull", shape=1, scale=5).mean().item(), 6)
    5.0
    """
    if not isinstance(family, Family):
        raise DataError(f"register_family takes a br.Family, not {type(family).__name__}.")
    if _FAMILIES.get(family.name) in BUILT_IN:
        raise DataError(f"{family.name!r} is the name of a built-in family. Choose another.")
    _FAMILIES[family.name] = family


def find_family(family: str | Family | type, others: Iterable[str] = ()) -> Family:
    """Return the family of that name, in any letter case, or of that PyMC class. A Family is passed through.

    The error for an unknown name also offers the `others`, which the caller takes beside families.
    """
    if isinstance(family, Family):
        return family
    if isinstance(family, type):
        return _family_of_class(family)
    for name in (str(family), str(family).strip().lower().replace("-", "_")):
        if name in _FAMILIES:
            return _FAMILIES[name]
    raise unknown("family", family, [*_FAMILIES, *others])


def _family_of_class(distribution: type) -> Family:
    family = getattr(getattr(distribution, "rv_type", None), "family", None)
    if isinstance(family, Family):
        return family
    # PyMC's own classes name their parameters otherwise, so priors meant for them would land wrongly.
    raise unknown("family class", distribution.__name__, _FAMILIES)


def _reduced(family: Family) -> tuple[Any, ...]:
    """Pickle a built-in family by its name, so that it comes back as the same object; others by value."""
    if family in BUILT_IN:
        return find_family, (family.name,)
    return object.__new__, (Family,), dict(vars(family))


copyreg.pickle(Family, _reduced)
