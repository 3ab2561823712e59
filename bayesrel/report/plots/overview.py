"""The main plots of a fit, in one figure."""

from bayesrel.inference.fitted_life import FittedLife
from bayesrel.inference.result import Fit
from bayesrel.laws.maths import Array
from bayesrel.report.plots import checks, curves, paper, repairs, wear
from bayesrel.report.plots.drawing import Panels, panels, require
from bayesrel.report.views.life import plot_names

PANELS = {
    "probability": paper.probability,
    "survival": curves.survival,
    "hazard": curves.hazard,
    "predictive_check": checks.predictive_check,
    "mean_cumulative": repairs.mean_cumulative,
    "reliability_growth": repairs.reliability_growth,
    "paths": wear.paths,
    "residuals": wear.residuals,
}


def overview(fit: FittedLife, *, ax: Panels = None) -> Array:
    """Plot a fit against its data, with its check. ``fit.plot()`` is the same.

    Parameters
    ----------
    fit : Fit, or the average of a comparison
    ax : array of Axes, or Figure, optional

    Returns
    -------
    array of Axes

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.load_dataset("drills"), "alpha", engine="quadrature", seed=1)
    >>> [ax.get_title() for ax in br.plot.overview(fit)]
    ['Probability', 'Survival', 'Hazard', 'Predictive check']
    """
    names = plot_names(require(fit, FittedLife, "fit", "br.fit"))
    if isinstance(fit, Fit) and fit.data.tells_models_apart:
        names.append(fit.check().plot)
    names = list(dict.fromkeys(names))
    every = panels(ax, len(names), size=(10.4, 4.2))
    for one, name in zip(every, names, strict=True):
        PANELS[name](fit, ax=one)  # type: ignore[operator]
        one.set_title(name.replace("_", " ").capitalize(), fontsize="medium")
    return every
