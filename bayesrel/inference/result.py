"""Fit: a posterior, which is also a Lifetime."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrel import stack
from bayesrel.data.lifedata import LifeData
from bayesrel.display import Section, jsonable
from bayesrel.errors import probability
from bayesrel.files import PathLike
from bayesrel.inference import inference_data
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.sensitivity import sensitivity, sensitivity_warnings
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, Provenance, headed, interval_table
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.diagnostics import Diagnostics
from bayesrel.models.base import Prediction
from bayesrel.models.life.data_warnings import data_doubts, entry_doubts
from bayesrel.models.life.predictive_check import Check, check
from bayesrel.models.life.rounding import rounding_doubts
from bayesrel.models.life.ties import log_widths
from bayesrel.parameters.priors import Fixed


class Fit(Lifetime):
    """The posterior of a model. Get one from `fit` or `load`.

    Attributes
    ----------
    data : LifeData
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

    def __init__(self, data: LifeData, posterior: Posterior, whole: "Fit | None" = None) -> None:
        self.data, self.posterior, self.model = data, posterior, posterior.model
        self.family: str = posterior.model.title
        self.engine, self.seed = posterior.settings.engine, posterior.settings.seed
        self.diagnostics: Diagnostics = posterior.diagnostics
        self.log_marginal_likelihood = posterior.log_evidence
        if posterior.log_evidence is not None:
            loosened = [part.model.data for part in posterior.parts.values() or [posterior]]
            widths = sum(log_widths(data, each) @ data.count for each in loosened)
            self.log_marginal_likelihood = posterior.log_evidence - float(widths)
        self._source: Posterior = whole._source if whole else posterior  # of the draws, for a part of a fit
        self.title, self.chains = f"Fit: {self.family}", posterior.settings.chains
        self.versions: dict[str, str] | None = None  # of the libraries that made a saved fit

    @cached_property
    def curves(self) -> Curves:  # type: ignore[override]
        return self.model.curves(self.posterior.draws)

    @property
    def provenance(self) -> Provenance:  # type: ignore[override]
        return Provenance(
            self.data.unit,
            self.data.age_span,
            self._doubts,
            self.posterior.log_prior,
            self,
            source=self._source,
            suspensions=self.data.running,
        )

    @cached_property
    def parameters(self) -> xr.Dataset:
        """The draws of the estimated parameters, over (chain, draw)."""
        return inference_data.labelled(self.posterior.draws, self.chains, self.model)

    @property
    def priors(self) -> dict[str, str]:
        """Each prior, in words."""
        words = {name: p.text + " (default)" * p.default for name, p in self.model.priors.items()}
        if (median := self.model.priors.get("B50")) and median.default:
            words[self.model.families[0].scale_parameter.name] = "follows from the others (default)"
        return words

    @cached_property
    def idata(self) -> Any:
        """The posterior as ArviZ takes it, with each unit's log-likelihood unless the data are large."""
        return self.to_idata()

    def to_idata(
        self, *, log_likelihood: bool | None = None, prior: bool = False, posterior_predictive: bool = False
    ) -> Any:
        """Return the posterior as ArviZ takes it, with a choice of groups.

        The observed and predicted `age` of a unit is its failure time, the middle of its class, or its
        age when watching stopped. `prior` with `posterior_predictive` adds the prior predictive too.
        """
        return stack.inference_data(
            inference_data.all_groups(self.data, self.posterior, log_likelihood, prior, posterior_predictive)
        )

    def summary(self, mass: float = 0.90) -> pd.DataFrame:
        """Return each parameter's median, equal-tailed interval, mean and standard deviation."""
        draws = self.scalar_draws()
        table = interval_table(draws, probability("mass", mass))
        return table.assign(mean=[x.mean() for x in draws.values()], sd=[x.std() for x in draws.values()])

    def scalar_draws(self) -> dict[str, Array]:
        scalars: dict[str, Array] = {}
        for name, values in self.posterior.draws.items():
            names = [name] if values.ndim == 1 else [f"{name}[{x}]" for x in self.model.labels[name][1]]
            scalars |= dict(zip(names, values.reshape(len(values), -1).T, strict=True))
        return scalars

    def check(self) -> Check:
        """Compare the data with repeats of the study under the posterior."""
        return self._check

    @cached_property
    def _check(self) -> Check:
        return check(self.posterior)

    def prior_sensitivity(self) -> pd.DataFrame:
        """Return how much each parameter and life owes to the prior.

        `prior_share` is the prior's share of the precision, from 0 to 1. `shift` is the prior's pull on
        the estimate, in standard deviations, and `conflict` says that it is too strong.
        """
        return sensitivity(self.posterior)

    def _doubts(self) -> list[str]:
        found = [*self._data_doubts(), *self.model.cautions, *self.diagnostics.problems]
        return found + self._model_doubts + self.check().warnings + self._prior_doubts

    @cached_property
    def _model_doubts(self) -> list[str]:
        own = self.model.doubts(self.posterior.draws)
        return own + rounding_doubts(self.data, self.posterior) + entry_doubts(self.posterior)

    def _data_doubts(self) -> list[str]:
        return self.data.warnings + data_doubts(self.data)

    @cached_property
    def _prior_doubts(self) -> list[str]:
        return sensitivity_warnings(self.prior_sensitivity())

    def at(self, conditions: Mapping[str, Any] | None = None, /, **named: Any) -> Lifetime:
        """Return the Lifetime at given values of the formula's columns and the group column."""
        return self._at(dict(conditions or {}) | named, new_group=False)

    def new_group(self, conditions: Mapping[str, Any] | None = None, /, **named: Any) -> Lifetime:
        """Return the Lifetime of a group that is not in the data, at given conditions.

        In a system, each call's result is another group.
        """
        return self._at(dict(conditions or {}) | named, new_group=True)

    def _at(self, conditions: dict[str, Any], new_group: bool) -> Lifetime:
        def setting_of(number: int) -> Prediction:
            rng = np.random.default_rng([self.seed, 1 + number]) if new_group else None
            return self.model.at(self.posterior.draws, conditions, rng)

        setting, data = setting_of(0), self.data
        running = setting.rows[np.isinf(data.upper[setting.rows])]
        evidence = Provenance(
            self.data.unit,
            setting.span,
            lambda: self._doubts() + setting.cautions,
            self.posterior.log_prior,
            self,
            ("new_group" if new_group else "at", conditions),
            source=self._source,
            suspensions=(data.lower[running], data.count[running]),
            fresh_group=(lambda number: setting_of(number).curves) if new_group else None,
        )
        return Lifetime(setting.curves, f"{self.family} {setting.title}", evidence, self.chains)

    @property
    def modes(self) -> dict[str, "Fit"]:
        """For a fit with `mode`, the fit of each failure mode as if it acted alone."""
        return {name: Fit(part.model.data, part, self) for name, part in self.posterior.parts.items()}

    def without(self, *modes: str) -> "Fit":
        """Return the fit that would hold if these failure modes were designed out."""
        from bayesrel.inference.competing import without

        posterior = without(self.posterior, modes)
        return Fit(posterior.model.data, posterior, self)

    def save(self, path: PathLike) -> None:
        """Write the fit to one netCDF file, which `load` and ArviZ both open."""
        from bayesrel.inference.storage import save_fit

        save_fit(self, path)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints of a fit. Intervals are equal-tailed and hold 90%."""
        facts = {
            "data": self.data.to_dict(),
            "family": self.family,
            "engine": self.engine,
            "seed": self.seed,
            "parameters": self.summary().to_dict("index"),
            "life": None if self.model.conditional else self.life_summary(),
            "priors": self.priors,
            "diagnostics": self.diagnostics.to_dict(),
            "check": self.check().to_dict(),
            "log_marginal_likelihood": self.log_marginal_likelihood,
        }
        return jsonable(facts | {"warnings": self.warnings})

    def _fit_sections(self) -> list[Section]:
        table = headed(self.summary()[["median", "lower", "upper"]])
        by_group = tuple(f"{name}[" for name, (dim, _) in self.model.labels.items() if dim == "group")
        table = table[[not name.startswith(by_group) for name in table.index]]
        fixed = [f"{n} is {p.text}." for n, p in self.model.priors.items() if isinstance(p, Fixed)]
        sections = [Section(self.title, self.model.explanation, table, fixed)]
        sections += self.model.sections(self.posterior.draws)
        return sections if self.model.conditional else [*sections, self.life_section()]

    def _prior_section(self) -> Section:
        return Section("Priors", [f"{name}: {text}" for name, text in self.priors.items()])

    def _trust_section(self) -> Section:
        verdict = self.diagnostics.sections()[0]
        return Section(verdict.title, [*verdict.sentences, self.check().verdict()])

    def sections(self) -> list[Section]:
        return [*self.data.sections(), *self._fit_sections(), self._prior_section(), self._trust_section()]
