"""Matplotlib plots. Each draws on `ax`, or on a new figure, and returns the axes.

Examples
--------
>>> import bayesrel as br
>>> ax = br.plot.survival(br.known("weibull", shape=2.5, scale=1000, unit="h"))
>>> ax.get_xlabel()
'Age (h)'
"""

from bayesrel.report.plots.answers import fleet, life_stress
from bayesrel.report.plots.checks import pp, predictive_check
from bayesrel.report.plots.costs import cost_curve, forecast
from bayesrel.report.plots.curves import density, hazard, survival
from bayesrel.report.plots.overview import overview
from bayesrel.report.plots.paper import probability
from bayesrel.report.plots.parameters import prior_posterior, rank, trace
from bayesrel.report.plots.repairs import cumulative_cost, mean_cumulative, reliability_growth, timeline
from bayesrel.report.plots.scores import comparison, study
from bayesrel.report.plots.wear import paths, residuals

__all__ = [
    "comparison",
    "cost_curve",
    "cumulative_cost",
    "density",
    "fleet",
    "forecast",
    "hazard",
    "life_stress",
    "mean_cumulative",
    "overview",
    "paths",
    "pp",
    "predictive_check",
    "prior_posterior",
    "probability",
    "rank",
    "reliability_growth",
    "residuals",
    "study",
    "survival",
    "timeline",
    "trace",
]
