"""Fits, comparisons, their checks, and lives that are printed on their own."""

from dataclasses import replace

import pandas as pd

from bayesrel.analysis.key_figures import parameter_table
from bayesrel.display import listed, number, percent, plural
from bayesrel.inference.averaging import Average
from bayesrel.inference.comparison import Comparison, favoured_fit
from bayesrel.inference.degradation import FittedWear
from bayesrel.inference.loo import MAX_K
from bayesrel.inference.prior_life import PriorLife
from bayesrel.inference.repairs import FittedProcess
from bayesrel.inference.result import Fit
from bayesrel.lifetime.array import LifetimeArray
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.diagnostics import Diagnostics
from bayesrel.lifetime.intervals import headed
from bayesrel.models.check import Check, Verdict
from bayesrel.models.life.competing_risks import CompetingRisks
from bayesrel.models.life.conditional import ConditionalLife
from bayesrel.parameters.priors import Fixed
from bayesrel.report.views.life import life_figures, life_section, life_sections
from bayesrel.report.views.registry import sections, sections_view
from bayesrel.report.views.section import Figure, Section, titled

DEFAULT_PRIORS = (
    "By default each shape has its distribution's usual range, and the time scale is flat in the number of "
    "failures that these units should have had (Weibayes)."
)


@sections_view.register
def _life(life: Lifetime) -> list[Section]:
    return [Section(life.title), life_section(life)]


@sections_view.register
def _lives(lives: LifetimeArray) -> list[Section]:
    return [Section(lives.title, table=headed(lives.summary()[["median", "lower", "upper"]]))]


@sections_view.register
def _prior_life(life: PriorLife) -> list[Section]:
    priors = [f"{name}: {text}" for name, text in life.priors.items()]
    return [Section(life.title, priors), life_section(life)]


@sections_view.register
def _average(average: Average) -> list[Section]:
    if shown := life_sections(average):
        return [Section(average.title), *shown]
    return [Section(average.title, [f"Life depends on {listed(average.needs)}; use .at(...) to give them."])]


@sections_view.register
def _fit(fit: Fit) -> list[Section]:
    return [*opening_sections(fit), prior_section(fit), _trust_section(fit)]


@sections_view.register
def _comparison(comparison: Comparison) -> list[Section]:
    averaged = life_sections(comparison.average(), comparison)
    return [*sections(comparison.data), _comparison_section(comparison), *averaged]


def opening_sections(result: Lifetime | Comparison) -> list[Section]:
    """Return what a report shows before any decision: the data, the parameters and the life."""
    if isinstance(result, Fit):
        own = [_parameter_section(result), *_model_sections(result)]
        return [*sections(result.data), *own, *life_sections(result)]
    if not isinstance(result, Comparison):
        return sections(result)
    shown = sections(result.data)
    if fit := favoured_fit(result):
        # The average has the plots, unless a life needs conditions, and so has no section.
        has_plots = fit.needs and not isinstance(fit, FittedProcess | FittedWear)
        title = f"Most probable {result.noun}: {fit.family}"
        figures = life_figures(fit) if has_plots else []
        shown.append(replace(_parameter_section(fit), title=title, figures=figures))
    shown.append(_comparison_section(result))
    averaged = life_sections(result.average(), result)
    return shown + [replace(each, title=f"{each.title}, averaged") for each in averaged]


def closing_sections(result: Lifetime | Comparison) -> list[Section]:
    """Return what a report shows after the decisions: the diagnostics and the priors."""
    if isinstance(result, Fit):
        return [_trust_section(result), prior_section(result)]
    if not isinstance(result, Comparison):
        return []
    if fit := favoured_fit(result):
        return [replace(each, title=f"{each.title} of {fit.family}") for each in closing_sections(fit)]
    stated = [
        f"{name}.{key}: {prior.text}"
        for name, fit in result.fits.items()
        for key, prior in fit.model.priors.items()
        if not prior.default
    ]
    return [Section("Priors", [*stated, DEFAULT_PRIORS])]


def _parameter_section(fit: Fit) -> Section:
    fixed = [f"{name} is {p.text}." for name, p in fit.model.priors.items() if isinstance(p, Fixed)]
    table = headed(parameter_table(fit))
    return Section(f"Fit: {fit.title}", fit.model.explanation, table, fixed, life_figures(fit))


def _model_sections(fit: Fit) -> list[Section]:
    """Return the table of failure modes or of groups, if the model has them."""
    model, draws = fit.model, fit.posterior.draws
    if isinstance(model, CompetingRisks) and not model.needs and len(model.parts) > 1:
        note = "Lives are posterior medians. Removing a mode assumes that the modes act independently."
        return [Section("Failure modes", table=model.mode_table(draws), notes=[note])]
    if isinstance(model, ConditionalLife) and model.covariates.group is not None:
        title = "B10 life of each group"
        if model.covariates.columns:
            title += " at the average conditions"
        return [Section(titled(title, fit.unit), table=headed(model.group_table(draws)))]
    return []


def prior_section(fit: Fit) -> Section:
    sentences = [f"{name}: {text}" for name, text in fit.priors.items()]
    figures = [Figure("prior_posterior", fit)] if fit.model.has_known_priors else []
    return Section("Priors", sentences, figures=figures)


def _trust_section(fit: Fit) -> Section:
    plots = [fit.check().plot] if fit.data.tells_models_apart else []
    if fit.engine != "quadrature":  # whose draws are no chains
        plots += ["trace", "rank"] if fit.chains > 1 else ["trace"]
    (computation,) = _diagnostics(fit.diagnostics)
    sentences = [*computation.sentences, fit.check().verdict()]
    return replace(computation, sentences=sentences, figures=[Figure(plot, fit) for plot in plots])


def _comparison_section(comparison: Comparison) -> Section:
    title, table = f"Comparison of {comparison.plural}", comparison.by_share
    notes = [f"{name} could not be fitted: {why}" for name, why in comparison.table["reason"].items() if why]
    if comparison.undecided:
        said = "Nothing failed, so the data favour no distribution: each counts by its prior weight."
        return Section(title, [said], notes=notes)
    columns = {"elpd": "elpd", "elpd_diff": "against best", "se_diff": "its error", "weight": "stacking"}
    shown = table[list(columns)].round({"elpd": 1, "elpd_diff": 1, "se_diff": 1, "weight": 2})
    share = "probability" if "probability" in comparison.table else "share"
    shown = pd.concat([table["share"].round(3).rename(share), shown.rename(columns=columns)], axis=1)
    if refits := int(table["refits"].sum()):
        notes.append(
            f"For the elpd, importance sampling was replaced by {plural(refits, 'exact refit')} "
            f"(Pareto k above {MAX_K}, or a unit that bounds the distribution's range)."
        )
    scored = f"{'an' if comparison.data.noun[0] in 'aeio' else 'a'} {comparison.data.noun} left out"
    if comparison.best.model.predicts_forward:
        scored = "the later failures from the earlier ones"
    opening = (
        f"The average takes each {comparison.noun} by its {share}. A higher elpd predicts {scored} better."
    )
    return Section(
        title, [opening], shown.rename_axis(comparison.noun), notes, [Figure("comparison", comparison)]
    )


@sections_view.register
def _diagnostics(diagnostics: Diagnostics) -> list[Section]:
    if diagnostics.r_hat is None:
        figures = f"estimated error {number(diagnostics.error or 0, 2)}, {diagnostics.ess:,.0f} draws"
    else:
        figures = (
            f"R-hat {diagnostics.r_hat:.3f}, effective draws {diagnostics.ess_bulk:,.0f} "
            f"(bulk) and {diagnostics.ess_tail:,.0f} "
            f"(tail), {plural(diagnostics.divergences, 'divergence')}, Monte Carlo error "
            f"{percent(diagnostics.mcse)} of the spread"
        )
    work = "integration (quadrature)" if diagnostics.r_hat is None else "sampling (NUTS)"
    return [
        Section("Diagnostics", [f"The {work} {'can' if diagnostics.ok else 'cannot'} be trusted: {figures}."])
    ]


@sections_view.register
def _verdict(check: Verdict) -> list[Section]:
    return [Section("Predictive check", [check.verdict()])]


@sections_view.register
def _check(check: Check) -> list[Section]:
    ages = [
        f"{number(a)} to {number(b)}" for a, b in zip(check.table["from"], check.table["to"], strict=True)
    ]
    table = check.table.drop(columns=["from", "to"]).set_axis(pd.Index(ages, name="age"))
    return [
        Section("Predictive check", [check.verdict()], table.rename(columns={"lower": "5%", "upper": "95%"}))
    ]
