"""The censored likelihood of a LifeData, for a user's own PyMC model."""

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters

from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.distributions.variable import conditions
from bayesrel.errors import DataError, unknown
from bayesrel.laws.family import Family
from bayesrel.laws.likelihood import family_formulas, terms_of, weighted_sum
from bayesrel.laws.maths import Value
from bayesrel.laws.registry import find_family
from bayesrel.laws.tensor_maths import TENSOR, as_float64


def observe(data: LifeData, family: str | Family, /, *, name: str = "life", **parameters: Value) -> Value:
    """Add the likelihood of life data, with all its censoring, counts and entry ages, to the current model.

    Parameters
    ----------
    data : LifeData
    family : str or Family
    name : str
        The name of the ``pm.Potential`` that is added.
    **parameters
        The family's parameters: scalars, or vectors with a value for each row of the data.

    Examples
    --------
    >>> import bayesrel as br, pymc as pm
    >>> with pm.Model() as model:
    ...     alpha, beta = pm.LogNormal("alpha", 1, 1), pm.LogNormal("beta", 6, 1)
    ...     likelihood = br.observe(br.load_dataset("drills"), "alpha", alpha=alpha, beta=beta)
    >>> model.potentials
    [life]
    """
    law, rows = find_family(family), require_data(data).lower.size
    for given in parameters.keys() - set(law.parameter_names):
        raise unknown(f"{law.name} parameter", given, law.parameter_names)
    values = {p.name: _per_row(p.name, parameters.get(p.name, p.given), rows) for p in law.parameters}

    def values_at(index: Value) -> dict[str, Value]:
        return {key: value[index] if value.ndim else value for key, value in values.items()}

    terms = terms_of(data.lower, data.upper, data.count, data.entry, data.right_truncation)
    used = {kind: term for kind, term in terms.items() if term.age.size}
    total = as_float64(weighted_sum(TENSOR, used, family_formulas(TENSOR, law, values_at)))
    checks, words = conditions(law, values)
    # Rows beyond the support give infinity less infinity.
    total = pt.where(total < float("inf"), total, -float("inf"))
    return pm.Potential(name, check_parameters(total, *checks, msg=words))


def _per_row(name: str, value: Value, rows: int) -> Value:
    if value is None:
        raise DataError(f"observe needs a value for {name}.")
    tensor = as_float64(value)
    if tensor.ndim > 1 or (tensor.ndim == 1 and tensor.type.shape[0] not in (None, rows)):
        raise DataError(f"{name} must be a scalar, or have one value for each of the {rows} rows.")
    return tensor
