"""The point estimates and tests of the papers."""

import pandas as pd

from bayesrel.classical.epsilon import HazardFit
from bayesrel.classical.estimate import Estimate
from bayesrel.classical.fisher_tippett import GoodnessOfFit
from bayesrel.classical.golden import Search
from bayesrel.classical.maximum_likelihood import MaximumLikelihood
from bayesrel.classical.pearson import ChiSquare
from bayesrel.classical.sample import Description
from bayesrel.classical.tsl import GammaComparison
from bayesrel.display import number, plural
from bayesrel.report.views.registry import sections_view
from bayesrel.report.views.section import Section


@sections_view.register
def _estimate(estimate: Estimate) -> list[Section]:
    table = pd.Series(estimate.parameters).rename_axis("parameter").to_frame("estimate")
    return [
        Section(f"{estimate.method.capitalize()}: {estimate.family}", _estimate_sentences(estimate), table)
    ]


@sections_view.register
def _goodness_of_fit(test: GoodnessOfFit) -> list[Section]:
    sentence = (
        f"Kolmogorov–Smirnov distance {number(test.ks_distance, 3)}; p = {number(test.p_value, 2)} "
        f"from {test.samples:,} refitted samples."
    )
    return [Section("Goodness of fit: fisher_tippett", [sentence])]


@sections_view.register
def _search(search: Search) -> list[Section]:
    low, high = map(number, search.bracket)
    found = f"The minimum is near {number(search.minimum)}, between {low} and {high}."
    return [Section("Golden-section search", [found], search.trace)]


@sections_view.register
def _maximum_likelihood(fit: MaximumLikelihood) -> list[Section]:
    labels = [f"{name} (fixed)" if name in fit.fixed else name for name in fit.parameters]
    column = "estimate" if fit.exists else "best reached"
    table = pd.DataFrame({column: list(fit.parameters.values())}, pd.Index(labels, name="parameter"))
    sentence = (
        f"{plural(fit.data.n_units, 'unit')}, {plural(fit.data.n_failures, 'failure')}; "
        f"log-likelihood {fit.log_likelihood:.3f}."
    )
    return [Section(f"Maximum likelihood: {fit.family.name}", [sentence], table)]


@sections_view.register
def _chi_square(test: ChiSquare) -> list[Section]:
    freedom = f"{plural(test.degrees_of_freedom, 'degree')} of freedom"
    sentence = f"Chi-square is {number(test.statistic)} on {freedom}, with p {number(test.p_value, 2)}."
    return [Section(f"Pearson's test: {test.family}", [sentence], test.table.rename_axis("class"))]


@sections_view.register
def _description(sample: Description) -> list[Section]:
    table = pd.Series(sample.figures(), dtype=object).rename_axis("statistic").to_frame("value")
    return [Section("Descriptive statistics", table=table)]


@sections_view.register
def _gamma_comparison(comparison: GammaComparison) -> list[Section]:
    return [Section("Fits", table=comparison.fits), Section("Reliability", table=comparison.reliability)]


def _estimate_sentences(estimate: Estimate) -> list[str]:
    if not isinstance(estimate, HazardFit):
        return []
    periods = plural(estimate.periods, "period")
    fitted = f"Mean squared error: {number(estimate.fitted_error)} over {periods} fitted"
    if estimate.predicted_error is None:
        return [f"{fitted}."]
    return [f"{fitted}, and {number(estimate.predicted_error)} over {estimate.later_periods:,} predicted."]
