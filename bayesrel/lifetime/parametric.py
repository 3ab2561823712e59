"""Lifetimes from parameter values: known ones, or a user's own posterior."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrel import stack
from bayesrel.calls import Call
from bayesrel.deferred import xr
from bayesrel.display import number
from bayesrel.errors import DataError, unknown
from bayesrel.laws.family import Family
from bayesrel.laws.registry import find_family
from bayesrel.lifetime.base import Lifetime, Provenance
from bayesrel.lifetime.curves import FamilyCurves
from bayesrel.lifetime.degradation import forms as wear_forms
from bayesrel.lifetime.degradation.process import DegradationProcess
from bayesrel.lifetime.diagnostics import diagnose_chains
from bayesrel.lifetime.repairs import forms as repair_forms
from bayesrel.lifetime.repairs.process import RepairProcess


def known(family: str | Family, /, *, unit: str | None = None, **parameters: ArrayLike) -> Any:
    """Make a Lifetime from parameters taken as known.

    Parameters
    ----------
    family : str or Family
        A life law; a repair model such as "power_law", which gives a `RepairProcess`; or a model of wear such
        as "gamma_process", which takes a `threshold` too and gives a `DegradationProcess`.
    unit : str, optional
        The unit of time, for labels.
    **parameters
        A number for each parameter, or arrays of equally likely values.

    Examples
    --------
    >>> import bayesrel as br
    >>> round(br.known("tsl", lam=1, phi=1).mean().item(), 4)
    1.1667
    """
    provenance = Provenance(unit=unit, step=Call("known", (family,), {**parameters, "unit": unit}))
    for forms, process in ((repair_forms, RepairProcess), (wear_forms, DegradationProcess)):
        if isinstance(family, str) and family in forms.FORMS:
            drawn, values = forms.known_curves(forms.FORMS[family], parameters)
            return process(drawn, _title(family, values), provenance)
    law = find_family(family, [*repair_forms.FORMS, *wear_forms.FORMS])
    curves = FamilyCurves(law, law.checked_values(parameters))
    return Lifetime(curves, _title(law.name, curves.values), provenance)


def _title(name: str, values: dict[str, np.ndarray]) -> str:
    if (size := len(next(iter(values.values())))) > 1:
        return f"{name} with {size:,} draws of its parameters"
    return f"{name} with " + ", ".join(f"{key} {number(value.flat[0])}" for key, value in values.items())


def from_posterior(
    idata: Any, family: str | Family, /, *, unit: str | None = None, **parameters: Any
) -> Lifetime:
    """Turn the posterior of your own PyMC model into a Lifetime.

    Parameters
    ----------
    idata : InferenceData, DataTree or Dataset
        What ``pm.sample`` returned, or its posterior group.
    family : str or Family
    unit : str, optional
        The unit of time, for labels.
    **parameters
        For each parameter that is not a posterior variable of the same name: the variable's name, a
        DataArray over (chain, draw), or a number.

    Examples
    --------
    >>> import numpy as np, xarray as xr, bayesrel as br
    >>> draws = np.random.default_rng(1).lognormal(0.7, 0.1, (4, 500))
    >>> posterior = xr.Dataset({"k": (("chain", "draw"), draws)})
    >>> br.from_posterior(posterior, "weibull", shape="k", scale=1000).quantile(0.1).shape
    (4, 500)
    """
    law = find_family(family)
    posterior = idata if isinstance(idata, xr.Dataset) else stack.group(idata, "posterior")
    if posterior is None or not {"chain", "draw"} <= set(posterior.dims):
        raise DataError("idata holds no posterior over (chain, draw). Pass the result of pm.sample.")
    wanted = {p.name: p.name for p in law.parameters if p.given is None or p.name in posterior} | parameters
    draws = {name: _draws_of(name, value, posterior) for name, value in wanted.items()}
    curves = FamilyCurves(law, law.checked_values(draws))
    stats = stack.group(idata, "sample_stats")
    divergences = int(stats["diverging"].sum()) if stats is not None and "diverging" in stats else 0
    provenance = Provenance(unit, warnings=partial(_chain_warnings, draws, divergences), source=idata)
    return Lifetime(curves, f"{law.name} from a posterior", provenance, posterior.sizes["chain"])


def _chain_warnings(draws: dict[str, np.ndarray], divergences: int) -> list[str]:
    return diagnose_chains(draws, divergences).warnings


def _draws_of(name: str, value: Any, posterior: xr.Dataset) -> np.ndarray:
    if isinstance(value, str):
        if value not in posterior:
            raise unknown(f"posterior variable for {name}:", value, posterior.data_vars)
        value = posterior[value]
    if isinstance(value, xr.DataArray):
        if extra := set(value.dims) - {"chain", "draw"}:
            raise DataError(
                f"{name} also varies over {', '.join(map(str, extra))}. Select one with .sel(...)."
            )
        value = value.broadcast_like(posterior["chain"] * posterior["draw"]).transpose("chain", "draw").values
    return np.broadcast_to(value, (posterior.sizes["chain"], posterior.sizes["draw"]))
