"""`from_posterior`: from the draws of a user's own PyMC model to a Lifetime, or with data to a Fit."""

from functools import cached_property
from typing import Any

import numpy as np

from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.errors import DataError
from bayesrel.inference.external import ExternalFit
from bayesrel.inference.own_draws import OwnDraws
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.settings import Settings
from bayesrel.laws.family import Family
from bayesrel.laws.maths import Array, limits_allowed
from bayesrel.laws.registry import find_family
from bayesrel.lifetime.array import over_lists
from bayesrel.lifetime.base import Lifetime, Provenance
from bayesrel.lifetime.curves import FamilyCurves
from bayesrel.lifetime.streams import stream_of
from bayesrel.models.draws import Draws, thinned
from bayesrel.models.life.external import External, ExternalOptions
from bayesrel.models.spec import ModelSpec

ENGINE = "external"
MAX_SCATTER = 0.05  # across draws, of the gap between two log-likelihoods that should differ by a constant
MIN_DRAWS = 100  # for a full result
NOT_DIAGNOSED = (
    "These draws are a selection from the chains, so their convergence is not checked; check it on the whole "
    "posterior, or pass that."
)


def from_posterior(
    idata: Any,
    family: str | Family | type,
    /,
    *,
    data: LifeData | None = None,
    unit: str | None = None,
    **parameters: Any,
) -> Lifetime:
    """Turn the posterior of your own PyMC model into a Lifetime, or with its data into a full Fit.

    Results keep the posterior's labels, so xarray pairs them with its other variables. A further dimension
    of a parameter, such as a site, is a dimension of the results, and ``.at(site="A")`` gives one life.

    Parameters
    ----------
    idata : InferenceData, DataTree or Dataset
        What ``pm.sample`` returned, its posterior group, or what ``az.extract`` gives.
    family : str, Family or class
    data : LifeData, optional
        The data that the model observed. The result can then be checked, compared, saved and reported. A
        dimension is matched to the column of the same name, or else must run over the rows.
    unit : str, optional
        The unit of time, for labels; by default the data's.
    **parameters
        For each parameter that is not a posterior variable of the same name: the variable's name, a
        DataArray over the draws, or a number.

    Examples
    --------
    >>> import numpy as np, xarray as xr, bayesrel as br
    >>> draws = np.random.default_rng(1).lognormal(0.7, 0.1, (4, 500))
    >>> posterior = xr.Dataset({"k": (("chain", "draw"), draws)})
    >>> br.from_posterior(posterior, "weibull", shape="k", scale=1000).quantile(0.1).shape
    (4, 500)
    >>> data = br.LifeData([410, 655, 890, 1120], [1500])
    >>> br.from_posterior(posterior, "weibull", shape="k", scale=1000, data=data).check().ok
    True
    """
    law = find_family(family)
    own = OwnDraws.of(idata, law, parameters)
    if data is None:
        return _life(own, law, unit)
    return _fit(own, law, _in_unit(require_data(data), unit))


def _variables(own: OwnDraws) -> list[str]:
    """Return the variables that are parameters of the family."""
    return list(dict.fromkeys(name for name in own.parameters.values() if isinstance(name, str)))


def _life(own: OwnDraws, law: Family, unit: str | None) -> Lifetime:
    labels, coords, title = own.labels, own.coords_of(_variables(own)), f"{law.name} from a posterior"
    draws = {name: own.values(name) for name in _variables(own)}
    size = np.prod(list(labels.sizes.values()))
    provenance = Provenance(
        unit,
        warnings=ChainWarnings(own),
        source=own.idata,
        draw_labels=labels,
        attrs={"engine": ENGINE},
    )

    def life_at(cell: dict[str, Any]) -> Lifetime:
        values: dict[str, Array] = {}
        for name, source in own.parameters.items():
            if isinstance(source, str):
                places = tuple(coords[dim].index(cell[dim]) for dim in own.dims_of(source))
                values[name] = np.moveaxis(draws[source], 0, -1)[places]
            else:
                values[name] = np.full(size, source)
        curves = FamilyCurves(law, law.checked_values(values))
        where = "".join(f", {dim} {label}" for dim, label in cell.items())
        return Lifetime(curves, title + where, provenance, 1 if labels.stacked else labels.chain.size)

    return over_lists(coords, life_at, title)


class ChainWarnings:
    """The sampler's warnings, which are worked out once, when they are first asked for."""

    def __init__(self, own: OwnDraws) -> None:
        self.own = own

    def __call__(self) -> list[str]:
        return self._sentences

    @cached_property
    def _sentences(self) -> list[str]:
        chains = self.own.unstacked()
        if chains is None:
            return [NOT_DIAGNOSED]
        names = _variables(chains)
        return chains.diagnostics(names).warnings if names else []


def _in_unit(data: LifeData, unit: str | None) -> LifeData:
    if unit is None or unit == data.unit:
        return data
    if data.unit is not None:
        raise DataError(f"The data are in {data.unit}, not {unit}. Leave unit out.")
    labelled = data.changed()
    labelled.unit = str(unit)
    return labelled


def _fit(given: OwnDraws, law: Family, data: LifeData) -> ExternalFit:
    own = given.unstacked()
    if own is None:
        raise DataError(
            "With data, the chains are diagnosed, so they must be whole. Pass what pm.sample gave."
        )
    labels, names = own.labels, _reported(own)
    if not _variables(own) or labels.chain.size * labels.draw.size < MIN_DRAWS:
        raise DataError(f"With data, some parameter must have at least {MIN_DRAWS} posterior draws.")
    dims = {name: own.dims_of(name) for name in names}
    options = ExternalOptions(parameters=own.parameters, dims=dims, coords=own.coords_of(names))
    model = External(ModelSpec(External, law, {}, options), data, {})
    draws = {name: _by_cell(own.values(name)) for name in names}
    _check_draws(model, draws)
    model.notes = _likelihood_warnings(model, draws, own.group("log_likelihood", summed=True))
    # A vector's density is usually a lower level of a hierarchy, and no prior that the user stated.
    log_priors = list(own.group("log_prior").values())
    first = draws[_variables(own)[0]]
    posterior = Posterior(
        model,
        Settings(ENGINE, labels.chain.size, labels.draw.size, seed=0),
        draws,
        np.sum(log_priors, axis=0) if log_priors else np.zeros(len(first)),
        own.diagnostics(names),
        {name: x for name, x in own.group("sample_stats").items() if x.dtype.kind in "bif"},
        stream=stream_of(0, np.argsort(first.ravel()[:50])),
        own_labels=labels,
        knows_log_prior=bool(log_priors),
    )
    fit = ExternalFit(data, posterior)
    fit.source = given.idata  # so that a system pairs it with other lives from the same draws
    return fit


def _reported(own: OwnDraws) -> list[str]:
    """Return the family's parameters, then the other numeric variables, less PyMC's transformed copies."""
    numeric = [str(name) for name, x in own.posterior.items() if x.dtype.kind in "if"]
    others = [name for name in numeric if not name.endswith("__") and np.isfinite(own.posterior[name]).all()]
    return list(dict.fromkeys([*_variables(own), *others]))


def _by_cell(values: Array) -> Array:
    flat = values.reshape(len(values), -1) if values.ndim > 1 else values
    return np.array(flat, dtype=float)


def _check_draws(model: External, draws: Draws) -> None:
    """Refuse draws that are no distribution, or that cannot have come from these data."""
    law, sources = model.spec.family, model.spec.options.parameters
    for p in law.parameters:
        source = sources[p.name]
        law.checked_value(p, draws[source] if isinstance(source, str) else source)
    with limits_allowed():
        logs = model.unit_log_likelihood(thinned(draws, 20), np.flatnonzero(model.data.count))
    if not np.isfinite(logs).all():
        raise DataError(
            f"Under some of these draws the data could not have happened, so they are not a {law.name} "
            "posterior of these data. Check the data, their unit, and which variable is which parameter."
        )


def _likelihood_warnings(model: External, draws: Draws, theirs: Draws) -> list[str]:
    """Warn if the model's own log-likelihood, where it is given, is not that of these data and parameters."""
    if not theirs:
        return []
    rows = np.flatnonzero(model.data.count)
    ours = model.unit_log_likelihood(thinned(draws, 100), rows) @ model.data.count[rows]
    # The data may be one of its observed variables, or all of them together.
    totals = list(thinned(theirs, 100).values())
    if any(np.std(ours - total) < MAX_SCATTER for total in (*totals, sum(totals))):
        return []
    return [
        "The log_likelihood in idata is not that of these data under these parameters, so the lives, checks "
        "and comparisons may be of another model than yours; if life varies by row or group, give each "
        "parameter as a variable over that dimension."
    ]
