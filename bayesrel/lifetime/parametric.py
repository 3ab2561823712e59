"""Lifetimes from parameters that are taken as known."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.calls import Call
from bayesrel.display import number
from bayesrel.laws.family import Family
from bayesrel.laws.registry import find_family
from bayesrel.lifetime.base import Lifetime, Provenance
from bayesrel.lifetime.curves import FamilyCurves
from bayesrel.lifetime.degradation import forms as wear_forms
from bayesrel.lifetime.degradation.process import DegradationProcess
from bayesrel.lifetime.repairs import forms as repair_forms
from bayesrel.lifetime.repairs.process import RepairProcess


def known(family: str | Family | type, /, *, unit: str | None = None, **parameters: ArrayLike) -> Lifetime:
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
