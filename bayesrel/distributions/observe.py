"""The censored likelihood of a LifeData, for a user's own PyMC model."""

from functools import partial

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters

from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.distributions.recorded import is_too_large, recorded_variable, weighted_potential
from bayesrel.distributions.variable import conditions
from bayesrel.errors import DataError, unknown
from bayesrel.laws.family import Family, unaliased
from bayesrel.laws.likelihood import RowFormula, family_formulas, log_term, terms_of
from bayesrel.laws.maths import Array, Value
from bayesrel.laws.registry import find_family
from bayesrel.laws.tensor_maths import TENSOR, as_float64
from bayesrel.lifetime.curves import family_curves
from bayesrel.lifetime.replicates import Units, units_of


def observe(
    data: LifeData, family: str | Family | type, /, *, name: str = "life", **parameters: Value
) -> Value:
    """Add life data to the current model, as one observed variable over all units.

    Each unit's log-likelihood allows for its censoring and truncation, and a row with a count is that many
    units. The observed value is a failure's age, the middle of its class, or the age when watching stopped.
    Predictive draws are censored, grouped and truncated as the data were.

    Parameters
    ----------
    data : LifeData
    family : str, Family or class
    name : str
        The variable's name. Its dimension is ``unit``, or ``NAME_unit`` if the model has that already.
    **parameters
        The family's parameters: scalars, or vectors with a value for each row of the data.

    Returns
    -------
    tensor
        The log-likelihood of all the data. The variable itself is ``model[name]``.

    Examples
    --------
    >>> import bayesrel as br, pymc as pm
    >>> with pm.Model() as model:
    ...     alpha, beta = pm.LogNormal("alpha", 1, 1), pm.LogNormal("beta", 6, 1)
    ...     total = br.observe(br.load_dataset("drills"), br.Alpha, alpha=alpha, beta=beta)
    >>> model.observed_RVs, model["life"].type.shape
    ([life], (324,))
    """
    law = find_family(family)
    values = _checked_values(law, parameters, require_data(data).n_rows)

    def values_at(rows: Value) -> dict[str, Value]:
        return {key: value[rows] if value.ndim else value for key, value in values.items()}

    checks, words = conditions(law, values)
    logs = row_log_likelihood(data, family_formulas(TENSOR, law, values_at))
    logs = check_parameters(logs, *checks, msg=words)
    if is_too_large(data.count):
        return weighted_potential(name, logs, data.count)
    units = units_of(data, data.n_units, np.random.default_rng(0))
    replicate = partial(_replicated_ages, law, units)
    recorded_variable(name, law.name, units.ages, logs[units.rows], values, replicate)
    return pt.sum(logs[units.rows])


def row_log_likelihood(data: LifeData, formulas: tuple[RowFormula, RowFormula]) -> Value:
    """Return the log-likelihood of one unit of each row, as a tensor; 0 for a row with no units."""
    used = np.minimum(data.count, 1)
    logs = pt.zeros(data.n_rows, dtype="float64")
    for kind, term in terms_of(data.lower, data.upper, used, data.entry, data.right_truncation).items():
        if term.age.size:
            logs = pt.inc_subtensor(logs[term.row], term.weight * log_term(TENSOR, kind, term, *formulas))
    # A row beyond the support gives infinity less infinity.
    return pt.where(logs < np.inf, logs, -np.inf)


def _replicated_ages(law: Family, units: Units, draw: dict[str, Array], rng: np.random.Generator) -> Array:
    values = {name: x[:, units.rows] if x.ndim > 1 else x[:, None] for name, x in draw.items()}
    return units.recorded(units.lives(family_curves(law, values), rng))


def _checked_values(law: Family, parameters: dict[str, Value], rows: int) -> dict[str, Value]:
    parameters = unaliased(parameters, law.aliases)
    for given in parameters:
        if given not in law.parameter_names:
            raise unknown(f"{law.name} parameter", given, law.parameter_names)
    return {p.name: _per_row(p.name, parameters.get(p.name, p.given), rows) for p in law.parameters}


def _per_row(name: str, value: Value, rows: int) -> Value:
    if value is None:
        raise DataError(f"observe needs a value for {name}.")
    tensor = as_float64(value)
    if tensor.ndim > 1 or (tensor.ndim == 1 and tensor.type.shape[0] not in (None, rows)):
        raise DataError(f"{name} must be a scalar, or have one value for each of the {rows} rows.")
    # A vector of unknown length may turn out longer, and indexing would then take the wrong values.
    return pt.specify_shape(tensor, rows) if tensor.ndim else tensor
