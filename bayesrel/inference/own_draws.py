"""The draws of a user's own model, from whatever PyMC or ArviZ gave them in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesrel import stack
from bayesrel.deferred import xr
from bayesrel.errors import DataError, real, unknown
from bayesrel.laws.family import Family, unaliased
from bayesrel.laws.maths import Array
from bayesrel.lifetime.diagnostics import Diagnostics, diagnose_chains
from bayesrel.lifetime.labels import DrawLabels
from bayesrel.models.draws import Draws

NO_POSTERIOR = (
    "idata holds no posterior over (chain, draw). Pass the result of pm.sample, its posterior group, or what "
    "az.extract gives."
)


@dataclass(frozen=True)
class OwnDraws:
    """A posterior, and where each of a family's parameters is in it.

    Attributes
    ----------
    posterior : Dataset
        Over (chain, draw), or over `sample` if it is stacked.
    parameters : dict
        For each of the family's, the name of a variable or a number.
    idata
        What the user gave, which may have further groups.
    """

    posterior: xr.Dataset
    parameters: dict[str, str | float]
    idata: Any

    @classmethod
    def of(cls, idata: Any, law: Family, given: Mapping[str, Any]) -> Self:
        posterior, given = _posterior_in(idata), unaliased(given, law.aliases)
        for name in given:
            if name not in law.parameter_names:
                raise unknown(f"{law.name} parameter", name, law.parameter_names)
        parameters, computed = {}, {}
        for p in law.parameters:
            source = given.get(p.name, p.name if p.given is None or p.name in posterior else p.given)
            if isinstance(source, str) and source not in posterior:
                raise unknown(f"posterior variable for {p.name}:", source, posterior.data_vars)
            if isinstance(source, str):
                parameters[p.name] = source
            elif isinstance(source, xr.DataArray) or np.ndim(source):
                # The posterior's own variable of that name may be the source of another parameter.
                key = (
                    f"{p.name}_given"
                    if p.name in [x for x in given.values() if isinstance(x, str)]
                    else p.name
                )
                computed[key], parameters[p.name] = _aligned(p.name, source, posterior), key
            else:
                parameters[p.name] = real(p.name, source)  # type: ignore[assignment]
        return cls(_with_variables(posterior, computed), parameters, idata)  # type: ignore[arg-type]

    @property
    def labels(self) -> DrawLabels:
        return _labels_of(self.posterior)

    def dims_of(self, name: str) -> list[str]:
        """Return a variable's dimensions besides those of the draws."""
        return [str(dim) for dim in self.posterior[name].dims if dim not in self.labels.sizes]

    def coords_of(self, names: list[str]) -> dict[str, list[Any]]:
        """Return the labels of these variables' further dimensions, as numbers or text."""
        dims = dict.fromkeys(dim for name in names for dim in self.dims_of(name))
        return {dim: _plain_labels(self.posterior[dim].values) for dim in dims}

    def values(self, name: str) -> Array:
        """Return a variable as (draws, further dimensions...)."""
        return _flat(self.posterior[name], self.labels)

    def unstacked(self) -> OwnDraws | None:
        """Return the draws over (chain, draw), or None if they are only a selection from the chains."""
        labels = self.labels
        if not labels.stacked:
            return self
        pairs = set(zip(labels.chain.tolist(), labels.draw.tolist(), strict=True))
        if not len(pairs) == labels.draw.size == np.unique(labels.chain).size * np.unique(labels.draw).size:
            return None
        return OwnDraws(
            self.posterior.unstack("sample").sortby(["chain", "draw"]), self.parameters, self.idata
        )

    def group(self, name: str, summed: bool = False) -> Draws:
        """Return the scalars in another group of `idata`, for the same draws; none if it lacks any.

        With `summed`, an array counts too, as its total.
        """
        found = None if isinstance(self.idata, xr.Dataset | xr.DataArray) else stack.group(self.idata, name)
        if found is None or self.labels.stacked:
            return {}
        try:
            found = found.sel(self.labels.coords)
        except (KeyError, ValueError):
            return {}
        if summed:
            found = found.sum([dim for dim in found.dims if dim not in ("chain", "draw")])
        scalars = {str(key): x for key, x in found.items() if set(x.dims) == {"chain", "draw"}}
        return {key: _flat(x, self.labels) for key, x in scalars.items()}

    def diagnostics(self, names: list[str]) -> Diagnostics:
        """Diagnose the chains of these variables."""
        chains = self.labels.chain.size
        draws = {name: np.stack(np.split(self.values(name), chains)) for name in names}
        return diagnose_chains(draws, int(np.sum(self.group("sample_stats").get("diverging", 0))))


def _posterior_in(idata: Any) -> xr.Dataset:
    if isinstance(idata, xr.DataArray):
        idata = idata.to_dataset(name=idata.name or "draws")
    posterior = idata if isinstance(idata, xr.Dataset) else stack.group(idata, "posterior")
    if posterior is None and isinstance(idata, xr.DataTree):  # the group itself
        posterior = idata.to_dataset()
    if posterior is None:
        raise DataError(NO_POSTERIOR)
    if "sample" in posterior.dims and {"chain", "draw"} <= set(posterior.coords):
        return posterior
    if "draw" in posterior.dims and "chain" in posterior.coords and "chain" not in posterior.dims:
        return posterior.expand_dims("chain")  # one chain was selected
    if not {"chain", "draw"} <= set(posterior.dims):
        raise DataError(NO_POSTERIOR)
    return posterior


def _labels_of(posterior: xr.Dataset) -> DrawLabels:
    return DrawLabels(posterior["chain"].values, posterior["draw"].values, "draw" not in posterior.dims)


def _aligned(name: str, values: Any, posterior: xr.Dataset) -> xr.DataArray:
    """Return a parameter that the user worked out, with its draws paired to the posterior's by label."""
    labels = _labels_of(posterior)
    if not isinstance(values, xr.DataArray):
        try:
            return labels.label(np.broadcast_to(values, tuple(labels.sizes.values())))
        except ValueError:
            raise DataError(f"{name} must be a DataArray over the posterior's draws, or a number.") from None
    try:
        if not {"chain", "draw", "sample"} & set(values.dims) <= set(labels.sizes):
            raise KeyError
        shared = {dim: posterior[dim].values for dim in labels.sizes if dim in values.dims}
        is_same = all(np.array_equal(values[dim].values, wanted) for dim, wanted in shared.items())
        values = values if is_same else values.sel(shared)
    except (KeyError, IndexError):
        raise DataError(
            f"{name} does not have the posterior's draws. Select the same draws of both."
        ) from None
    return values.drop_vars([key for key in values.coords if key not in (*values.dims, "chain", "draw")])


def _with_variables(posterior: xr.Dataset, variables: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """Add variables. One that has only some labels of a dimension cuts the others to those."""
    for name, values in variables.items():
        posterior, values = xr.align(posterior.drop_vars(name, errors="ignore"), values, join="inner")
        posterior = posterior.assign({name: values})
    return posterior


def _flat(variable: xr.DataArray, labels: DrawLabels) -> Array:
    missing = {dim: size for dim, size in labels.sizes.items() if dim not in variable.dims}
    values = variable.variable.set_dims({**missing, **variable.sizes}).transpose(*labels.sizes, ...).values
    return values.reshape(-1, *values.shape[len(labels.sizes) :])


def _plain_labels(values: Array) -> list[Any]:
    if values.dtype.kind in "mM":
        return values.astype(str).tolist()
    return [x if isinstance(x, int | float | str) else str(x) for x in values.tolist()]
