"""Fit: a posterior, which is also a Lifetime."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel import caches
from bayesrel.calls import Call, Item, Step
from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.deferred import xr
from bayesrel.display import jsonable
from bayesrel.files import PathLike
from bayesrel.inference import inference_data
from bayesrel.inference.fitted_life import FittedLife, Lineage
from bayesrel.inference.inference_data import Groups, Sample
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.sensitivity import Sensitivity, sensitivity, sensitivity_warnings
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.diagnostics import Diagnostics, split_r_hat
from bayesrel.lifetime.intervals import summary_table
from bayesrel.lifetime.labels import DrawLabels
from bayesrel.lifetime.returns import FieldUnits
from bayesrel.models.base import Prediction
from bayesrel.models.check import Verdict
from bayesrel.models.draws import valid_draws
from bayesrel.notices import Notice, coded


class Fit(FittedLife):
    """The posterior of a model. Get one from `fit` or `load`.

    Attributes
    ----------
    data : LifeData or RepairData
    family : str
    engine : str
    seed : int
    diagnostics : Diagnostics
    log_marginal_likelihood : float or None
        Given by the quadrature engine. Like any density, it depends on the unit of time. With `mode` it
        scores each failure's mode as well, so it cannot be set beside that of a fit without.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.load_dataset("drills"), "alpha", engine="quadrature", seed=1)
    >>> fit.diagnostics.ok, round(fit.tolerance_limit(coverage=0.90, confidence=0.95))
    (True, 83)
    """

    def __init__(self, data: Records, posterior: Posterior, versions: dict[str, str] | None = None) -> None:
        self.data = data
        self.posterior = self.source = posterior
        self.model = posterior.model
        self.versions = versions  # of the libraries that made a saved fit
        self.family: str = posterior.model.title
        self.title = self.family
        self.engine = posterior.settings.engine
        self.seed = posterior.settings.seed
        self._stream = self.seed if posterior.stream is None else posterior.stream
        self._attrs = inference_data.computation_attrs([posterior], data)
        self._draw_labels = posterior.own_labels
        self.chains = posterior.settings.chains
        self.log_prior = posterior.log_prior
        self.diagnostics: Diagnostics = posterior.diagnostics
        self.log_marginal_likelihood = posterior.log_evidence
        if posterior.log_evidence is not None:
            widths = self.model.log_widths(data) @ self.model.unit_counts
            self.log_marginal_likelihood = posterior.log_evidence - float(widths)

    @cached_property
    def curves(self) -> Curves:  # type: ignore[override]
        return self.model.curves(self.posterior.draws)

    @cached_property
    def parameters(self) -> xr.Dataset:
        """The draws of the estimated parameters, over (chain, draw)."""
        return inference_data.labelled(self.posterior.draws, self.posterior.labels, self.model)

    @property
    def priors(self) -> dict[str, str]:
        """Each prior, in words."""
        return self.model.prior_words

    def _in_field(self) -> FieldUnits | None:
        return self.model.in_field(self.posterior.draws, np.random.default_rng(self._stream))

    def _posterior_groups(self) -> tuple[Groups, Sample]:
        posterior = self.posterior
        return inference_data.basic_groups(posterior), Sample(
            [(self.model, posterior.draws)], posterior.labels
        )

    def _prior_group(self, rng: np.random.Generator) -> tuple[xr.Dataset, Sample]:
        size = self.log_prior.size
        draws, labels = valid_draws(self.model.prior_draws, size, rng), DrawLabels.numbered(1, size)
        return inference_data.labelled(draws, labels, self.model), Sample([(self.model, draws)], labels)

    def to_pymc(self) -> Any:
        """Return the model as an ordinary ``pm.Model``, to read, graph, extend or sample.

        Its variables have the parameters' names and priors, in the data's unit. One observed variable runs
        over all units, as in `idata`, and gives pointwise log-likelihoods and predictive draws. Sample it
        afresh for those: `idata` may lack some of its free variables, which PyMC would draw from the prior.

        Examples
        --------
        >>> import bayesrel as br
        >>> model = br.fit(br.load_dataset("pressure-vessels"), "epsilon", engine="auto", seed=1).to_pymc()
        >>> [variable.name for variable in model.free_RVs + model.observed_RVs]
        ['lam', 'd', 'age']
        """
        caches.redirect_unwritable()
        from bayesrel.inference.pymc_model import pymc_model

        return pymc_model(self.posterior, self.data)

    def summary(self, mass: float = 0.90) -> pd.DataFrame:
        """Return each parameter's median, equal-tailed interval, mean and standard deviation."""
        return summary_table(self.posterior.scalar_draws(), mass)

    def check(self) -> Verdict:
        """Compare the data with repeats of the study under the posterior."""
        return self._check

    @cached_property
    def _check(self) -> Verdict:
        return self.model.check(self.posterior.draws, np.random.default_rng(self.seed))

    def prior_sensitivity(self) -> pd.DataFrame:
        """Return how much each parameter and life owes to the prior.

        `prior_share` is the prior's share of the precision, from 0 to 1. `shift` is the prior's pull on
        the estimate, in standard deviations, and `conflict` says that it is too strong.
        """
        rows = sensitivity(self.posterior)
        return pd.DataFrame(list(rows.values()), list(rows), list(Sensitivity._fields))

    def _all_warnings(self) -> list[str]:
        return list(dict.fromkeys([*self.data.notices, *self._own_notices]))

    @cached_property
    def _own_notices(self) -> list[Notice]:
        """The most serious come first: a doubtful computation or fit, and then thin data."""
        model, data = self.model, self.data
        return [
            *self.diagnostics.notices,
            *(
                () if isinstance(data, LifeData) and data.is_summary else self.check().notices
            ),  # it has no ages
            *coded("model", model.warnings(self.posterior.draws, data)),
            *coded("thin_data", self._data_warnings()),
            *coded("reading", model.notes),
            *coded("prior", self._prior_warnings()),
        ]

    def _data_warnings(self) -> list[str]:
        return self.model.data_warnings(self.data)

    def _prior_warnings(self) -> list[str]:
        return sensitivity_warnings(sensitivity(self.posterior))

    @property
    def needs(self) -> list[str]:
        return list(self.model.needs)

    @property
    def groups(self) -> tuple[str, list[Any]] | None:
        return self.model.groups

    def predict(self, conditions: Mapping[str, Any], new_group: np.random.Generator | None) -> Prediction:
        return self.model.predict(self.posterior.draws, conditions, new_group)

    @property
    def modes(self) -> dict[str, Fit]:
        """For a fit with `mode`, the fit of each failure mode as if it acted alone."""
        return {name: self._part(part, Item("modes", name)) for name, part in self.posterior.parts.items()}

    def without(self, *modes: str) -> Fit:
        """Return the fit that would hold if these failure modes were designed out."""
        return self._part(self.posterior.without(modes), Call("without", modes))

    def _part(self, posterior: Posterior, step: Step) -> Fit:
        part = Fit(posterior.model.data, posterior)
        part.lineage, part.source = Lineage(self, step), self.source
        return part

    def save(self, path: PathLike) -> None:
        """Write the fit to one netCDF file, which `load` and ArviZ both open."""
        from bayesrel.inference.saving import save_fit

        save_fit(self.data, self.posterior, self.versions, self.lineage.spec, path)

    @property
    def fits(self) -> dict[str, Fit]:
        """Every fit that the result holds, which here is itself."""
        return {self.family: self}

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints of a fit. Intervals are equal-tailed and hold 90%."""
        facts = {
            "data": self.data.to_dict(),
            "family": self.family,
            "engine": self.engine,
            "seed": self.seed,
            "parameters": self.summary().to_dict("index"),
            **self._facts(),
            "priors": self.priors,
            "diagnostics": self.diagnostics.to_dict() | {"r_hat": self._r_hat()},
            "check": self.check().to_dict(),
            "log_marginal_likelihood": self.log_marginal_likelihood,
        }
        return jsonable(facts | {"warnings": self.warnings})

    def _r_hat(self) -> float:
        """Programs read this key as a number under either engine. Quadrature's draws give nearly 1."""
        return self.diagnostics.r_hat or split_r_hat(self.posterior.draws, self.chains)
