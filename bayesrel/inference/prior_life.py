"""A life from priors alone, before any data."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

import bayesrel
from bayesrel import stack
from bayesrel.deferred import xr
from bayesrel.display import listed
from bayesrel.errors import DataError
from bayesrel.inference.settings import checked_seed, checked_sizes
from bayesrel.laws.family import Family, unaliased
from bayesrel.laws.registry import find_family
from bayesrel.lifetime.base import Lifetime, Provenance
from bayesrel.lifetime.curves import FamilyCurves
from bayesrel.lifetime.streams import own_order
from bayesrel.models.draws import valid_draws
from bayesrel.parameters import family_priors
from bayesrel.parameters.priors import Fixed, Prior
from bayesrel.parameters.stated import plain_priors


class PriorLife(Lifetime):
    """What is believed of a life before any data. Get one from `prior_life`.

    Attributes
    ----------
    priors : dict
        Each prior, in words.
    seed : int
    """

    _notice_code = "prior"

    def __init__(
        self, curves: FamilyCurves, priors: Mapping[str, Prior], unit: str | None, chains: int, seed: int
    ) -> None:
        attrs = {"inference_library": "bayesrel", "engine": "prior", "seed": seed}
        provenance = Provenance(unit, warnings=partial(_warnings, priors), attrs=attrs)
        super().__init__(curves, f"{curves.family.name} from priors alone", provenance, chains)
        self.seed = seed
        self.priors = {name: p.text + (" (default)" if p.default else "") for name, p in priors.items()}
        self._free = [name for name in curves.values if not isinstance(priors.get(name), Fixed)]

    @cached_property
    def parameters(self) -> xr.Dataset:
        """The draws of the parameters that are not fixed, over (chain, draw)."""
        return xr.Dataset({name: self._parameter(name) for name in self._free})

    @cached_property
    def idata(self) -> Any:
        """The quantities of `summary` as ArviZ takes them, in the group ``prior``."""
        return stack.inference_data({"prior": self._finite_quantities()}, self.provenance.attrs)

    def plot(self, *, ax: Any = None) -> Any:
        """Plot the survival curve with its 90% band, and return the axes."""
        return bayesrel.plot.survival(self, ax=ax)


def prior_life(
    family: str | Family | type,
    priors: Mapping[str, Any],
    *,
    unit: str | None = None,
    chains: int = 4,
    draws: int = 1000,
    seed: int | None = None,
) -> PriorLife:
    """Make a Lifetime from priors alone, to see what they imply before any data are fitted.

    Plots, predictive lives and decisions work on it as on a fit.

    Parameters
    ----------
    family : str, Family or class
    priors : dict
        As for `fit`. There are no data to give the size of a life, so the scale or a B-life must have one.
    unit : str, optional
        The unit of time, for labels.
    chains, draws : int
        The shape of the draws, which are independent.
    seed : int, optional

    Examples
    --------
    >>> import bayesrel as br
    >>> priors = {"B10": br.between(50, 120), "B50": br.between(150, 250)}
    >>> life = br.prior_life("weibull", priors, seed=1)
    >>> round(life.quantile(0.1).median().item(), -1), round(life.parameters["shape"].median().item())
    (80.0, 2)
    """
    law, seed = find_family(family), checked_seed(seed)
    chains, draws = checked_sizes(chains, draws)
    size = chains * draws
    given = unaliased(plain_priors(priors), law.aliases)
    complete = family_priors.complete(law, given, 1.0)
    if not family_priors.sets_time(law, given):
        raise DataError(
            f"Without data, nothing says how long a life is. Give a prior on {law.scale_parameter.name} "
            'or on a B-life, such as {"B10": br.between(200, 2000)}.'
        )
    values = valid_draws(partial(family_priors.draw, law, complete), size, np.random.default_rng(seed))
    curves = FamilyCurves(law, values)
    return PriorLife(curves.take(own_order(curves, size, seed)), complete, unit, int(chains), seed)


def _warnings(priors: Mapping[str, Prior]) -> list[str]:
    found = family_priors.prior_warnings(priors)
    defaults = [name for name, prior in priors.items() if prior.default and not isinstance(prior, Fixed)]
    if defaults:
        found.append(
            f"With no data, the answer rests on the default prior of {listed(defaults)}; state what you know "
            "of it, or give two B-lives."
        )
    return found
