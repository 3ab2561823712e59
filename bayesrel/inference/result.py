"""Fit: a posterior, which is also a Lifetime."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayesrel import caches
from bayesrel.calls import Call, Item, NotRecorded, Step
from bayesrel.deferred import xr
from bayesrel.display import Figure, Section, jsonable
from bayesrel.errors import DataError
from bayesrel.files import PathLike
from bayesrel.inference import inference_data
from bayesrel.inference.averaging import Average
from bayesrel.inference.fitted_life import FittedLife
from bayesrel.inference.inference_data import Groups, Sample
from bayesrel.inference.posterior import Posterior, part_seeds
from bayesrel.inference.sensitivity import Sensitivity, sensitivity, sensitivity_warnings
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime, Provenance
from bayesrel.lifetime.curves import Curves
from bayesrel.lifetime.diagnostics import Diagnostics, split_r_hat
from bayesrel.lifetime.intervals import headed, interval_table, summary_table
from bayesrel.lifetime.labels import DrawLabels
from bayesrel.models.base import Prediction
from bayesrel.models.draws import valid_draws
from bayesrel.parameters.priors import Fixed

KEY_PARAMETERS = 8  # the most that a short answer shows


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

    variable = "fit"  # its name in generated code
    average_class: ClassVar[Any] = Average  # of fits like this one

    def __init__(self, data: Any, posterior: Posterior, versions: dict[str, str] | None = None) -> None:
        self.data = data
        self.posterior = self.source = posterior
        self.model = posterior.model
        self.versions = versions  # of the libraries that made a saved fit
        self.family: str = posterior.model.title
        self.title = f"Fit: {self.family}"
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
        return summary_table(self.scalar_draws(), mass)

    def scalar_draws(self, of_groups: bool = True) -> dict[str, Array]:
        """Return the draws under the names of the summary's rows, with or without those `of_groups`."""
        scalars: dict[str, Array] = {}
        labels = self.model.labels
        for name, values in self.posterior.draws.items():
            if name not in labels:
                scalars[name] = values
            elif of_groups or labels[name][0] != "group":
                scalars |= {f"{name}[{label}]": x for label, x in zip(labels[name][1], values.T, strict=True)}
        return scalars

    def check(self) -> Any:
        """Compare the data with repeats of the study under the posterior."""
        return self._check

    @cached_property
    def _check(self) -> Any:
        return self.model.check(self.posterior.draws, np.random.default_rng(self.seed))

    def prior_sensitivity(self) -> pd.DataFrame:
        """Return how much each parameter and life owes to the prior.

        `prior_share` is the prior's share of the precision, from 0 to 1. `shift` is the prior's pull on
        the estimate, in standard deviations, and `conflict` says that it is too strong.
        """
        rows = sensitivity(self.posterior)
        return pd.DataFrame(list(rows.values()), list(rows), list(Sensitivity._fields))

    def all_warnings(self) -> list[str]:
        """The most serious come first: a doubtful reading, computation or fit, and then thin data."""
        found = [
            *self.data.warnings,
            *self.diagnostics.problems,
            *self.check().warnings,
            *self.model_warnings,
        ]
        return list(dict.fromkeys([*found, *self.data_warnings, *self.model.notes, *self.prior_warnings]))

    @property
    def data_warnings(self) -> list[str]:
        return self.model.data_warnings(self.data)

    @cached_property
    def model_warnings(self) -> list[str]:
        return self.model.warnings(self.posterior.draws, self.data)

    @cached_property
    def prior_warnings(self) -> list[str]:
        return sensitivity_warnings(sensitivity(self.posterior))

    @property
    def needs(self) -> list[str]:
        return list(self.model.needs)

    @property
    def groups(self) -> tuple[str, list[Any]] | None:
        return self.model.groups

    def predict(self, conditions: Mapping[str, Any], new_group: np.random.Generator | None) -> Prediction:
        return self.model.predict(self.posterior.draws, conditions, new_group)

    def strata(self, most: int) -> list[Lifetime]:
        each = self.model.strata(self.posterior.draws, most)
        return [Lifetime(p.curves, p.title, Provenance(self.unit, observed=p.observed)) for p in each] or [
            self
        ]

    @property
    def modes(self) -> dict[str, Fit]:
        """For a fit with `mode`, the fit of each failure mode as if it acted alone."""
        return {name: self._part(part, Item("modes", name)) for name, part in self.posterior.parts.items()}

    def without(self, *modes: str) -> Fit:
        """Return the fit that would hold if these failure modes were designed out."""
        return self._part(self.posterior.without(modes), Call("without", modes))

    def _part(self, posterior: Posterior, step: Step) -> Fit:
        part = Fit(posterior.model.data, posterior)
        part.origin, part.step, part.source = self, step, self.source
        return part

    def save(self, path: PathLike) -> None:
        """Write the fit to one netCDF file, which `load` and ArviZ both open."""
        from bayesrel.inference.saving import save_fit

        save_fit(self.data, self.posterior, self.versions, path)

    def call(self, data: Any) -> Call:
        """Return the call that gives these draws again from a copy of the `data`, or raise NotRecorded."""
        spec, parts = self.model.spec, self.posterior.parts
        if parts and [part.settings.seed for part in parts.values()] != part_seeds(
            self.seed, max(len(parts), 2)
        ):
            raise NotRecorded("it is what is left of a fit with more failure modes")
        if getattr(spec.options, "in_average", False):
            raise NotRecorded("it has the prior on time that the families of a comparison share")
        arguments = spec.arguments()
        try:
            again = spec.build(data)
        except DataError:
            again = None
        if again is None or again.priors != self.model.priors or again.labels != self.model.labels:
            raise NotRecorded("its data cannot be written as plain lists")
        return Call("fit", (arguments.pop("family"),), arguments | self.posterior.settings.arguments())

    @property
    def fits(self) -> dict[str, Fit]:
        """Every fit that the result holds, which here is itself."""
        return {self.family: self}

    @property
    def leading_fit(self) -> Fit:
        return self

    @property
    def shown_fit(self) -> Fit | None:
        return self

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints of a fit. Intervals are equal-tailed and hold 90%."""
        facts = {
            "data": self.data.to_dict(),
            "family": self.family,
            "engine": self.engine,
            "seed": self.seed,
            "parameters": self.summary().to_dict("index"),
            **self.life_facts(),
            "priors": self.priors,
            "diagnostics": self.diagnostics.to_dict() | {"r_hat": self._r_hat()},
            "check": self.check().to_dict(),
            "log_marginal_likelihood": self.log_marginal_likelihood,
        }
        return jsonable(facts | {"warnings": self.warnings})

    def _r_hat(self) -> float:
        """Programs read this key as a number under either engine. Quadrature's draws give nearly 1."""
        return self.diagnostics.r_hat or split_r_hat(self.posterior.draws, self.chains)

    def main_table(self) -> pd.DataFrame:
        return self.summary().rename_axis("quantity")

    def _parameter_table(self) -> pd.DataFrame:
        """Return the parameters' intervals, each name followed by any other that it goes by."""
        aliases = {
            p.name: f"{p.name} ({p.alias})"
            for law in self.model.spec.laws[:1]
            for p in law.parameters
            if p.alias
        }
        return interval_table(self.scalar_draws(of_groups=False)).rename(aliases)

    def key_parameters(self) -> pd.DataFrame:
        table = self._parameter_table()
        if self.needs:  # the scale is then that of the average conditions, and would mislead beside a life
            scales = [law.scale_parameter.name for law in self.model.spec.laws]
            table = table[
                [name.split(" ")[0] not in scales and "[Intercept]" not in name for name in table.index]
            ]
        return table.head(KEY_PARAMETERS).rename(lambda name: re.sub(r"\[(.*)\]$", r" of \1", name))

    def condition_levels(self) -> pd.DataFrame:
        return self.model.condition_levels()

    def parameter_section(self) -> Section:
        table = headed(self._parameter_table())
        fixed = [f"{name} is {p.text}." for name, p in self.model.priors.items() if isinstance(p, Fixed)]
        return Section(self.title, self.model.explanation, table, fixed, self.life_figures())

    def own_figures(self) -> list[Figure]:
        """Return the plots to show of it in a comparison, where the average has the others."""
        return self.life_figures() if self.needs else []

    def prior_section(self) -> Section:
        sentences = [f"{name}: {text}" for name, text in self.priors.items()]
        figures = [Figure("prior_posterior", self)] if self.model.has_known_priors else []
        return Section("Priors", sentences, figures=figures)

    def trust_section(self) -> Section:
        plots = [self.check().plot] if self.data.tells_models_apart else []
        if self.engine != "quadrature":  # whose draws are no chains
            plots += ["trace", "rank"] if self.chains > 1 else ["trace"]
        verdict = self.diagnostics.sections()[0]
        sentences = [*verdict.sentences, self.check().verdict()]
        return replace(verdict, sentences=sentences, figures=[Figure(plot, self) for plot in plots])

    def opening_sections(self) -> list[Section]:
        sections = [
            *self.data.sections(),
            self.parameter_section(),
            *self.model.sections(self.posterior.draws),
        ]
        return sections + self.life_sections()

    def closing_sections(self) -> list[Section]:
        return [self.trust_section(), self.prior_section()]

    def sections(self) -> list[Section]:
        return [*self.opening_sections(), self.prior_section(), self.trust_section()]
