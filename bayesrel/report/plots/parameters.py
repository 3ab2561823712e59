"""A panel for each parameter: its prior and posterior, or its chains."""

import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from bayesrel import stack
from bayesrel.errors import DataError, ReliabilityWarning, unknown
from bayesrel.inference.result import Fit
from bayesrel.laws.maths import Array
from bayesrel.models.draws import Draws, valid_draws
from bayesrel.parameters.family_priors import b_life
from bayesrel.report.plots.drawing import BLUE, COLOURS, RED, Panels, band, panels, plain_ticks, require, text

MAX_PANELS = 12
PRIOR_DRAWS = 40_000
Names = str | Sequence[str] | None

NO_CHAINS = (
    "Quadrature has no chains, so this plot shows only a shuffle; go by fit.diagnostics.error, or fit with "
    "the nuts engine."
)
KERNELS = 500  # of a smoothed density, at even quantiles of the draws


def prior_posterior(fit: Fit, names: Names = None, *, ax: Panels = None) -> Array:
    """Plot each parameter's prior beside its posterior, both scaled to the same height.

    A parameter that is positive has a logarithmic axis, and its density is for the logarithm.

    Parameters
    ----------
    fit : Fit
    names : list of str, optional
        Rows of ``fit.summary()``. By default the first 12, leaving out single groups, and any B-life that
        was given a prior.
    ax : array of Axes, or Figure, optional
        Axes for each name, or an empty figure to fill.

    Returns
    -------
    array of Axes

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.load_dataset("pressure-vessels"), "weibull", engine="quadrature", seed=1)
    >>> [ax.get_xlabel() for ax in br.plot.prior_posterior(fit)]
    ['shape', 'scale (h)']
    """
    after = _scalars(require(fit, Fit, "fit", "br.fit"), fit.posterior.draws)
    chosen = _chosen(fit, after, names)
    before = _scalars(fit, valid_draws(fit.model.prior_draws, PRIOR_DRAWS, np.random.default_rng(fit.seed)))
    every = panels(ax, len(chosen))
    for one, name in zip(every, chosen, strict=True):
        _densities(one, before[name], after[name], fit.model.axis_of(name)[0])
        one.set_xlabel(_label(fit, name))
    every[0].legend(
        loc="upper left", ncols=2, fontsize="small", frameon=False, borderaxespad=0, columnspacing=1
    )
    return every


def trace(fit: Fit, names: Names = None, *, ax: Panels = None) -> Array:
    """Draw ArviZ's trace plot, on either version of ArviZ. Sound chains overlap and do not drift.

    The parameters are those of `prior_posterior`.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.load_dataset("drills"), "alpha", seed=1)
    >>> len(br.plot.trace(fit))
    2
    """
    return _chains("trace", fit, names, ax)


def rank(fit: Fit, names: Names = None, *, ax: Panels = None) -> Array:
    """Draw ArviZ's rank plot. Sound chains give flat bars in ArviZ 0.23, and lines near 0 in ArviZ 1.

    The parameters are those of `prior_posterior`.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.load_dataset("drills"), "alpha", seed=1)
    >>> br.plot.rank(fit, "alpha")[0].get_title()
    'alpha'
    """
    if require(fit, Fit, "fit", "br.fit").chains < 2:
        raise DataError("A rank plot compares chains, and this fit has one. Fit with chains=4.")
    return _chains("rank", fit, names, ax)


def _chains(kind: str, fit: Fit, names: Names, ax: Panels) -> Array:
    draws = require(fit, Fit, "fit", "br.fit").posterior.scalar_draws()
    chosen = _chosen(fit, draws, names)
    every, diverging = panels(ax, len(chosen)), fit.posterior.stats.get("diverging")
    if fit.engine == "quadrature":
        warnings.warn(NO_CHAINS, ReliabilityWarning, stacklevel=3)
    for one, name in zip(every, chosen, strict=True):
        stack.draw_chains(kind, draws[name].reshape(fit.chains, -1), one, COLOURS)
        one.set_title(_label(fit, name), fontsize="medium")
        if kind == "trace":
            one.set(xlabel="Draw", ylabel="")
            plain_ticks(one.yaxis, 4)
            _mark_divergences(one, diverging, fit.chains)
    return every


def _mark_divergences(ax: Axes, diverging: Array | None, chains: int) -> None:
    if diverging is not None and diverging.any():
        at = np.nonzero(diverging.reshape(chains, -1))[1]
        ax.plot(at, np.full(at.size, 0.03), "k|", transform=ax.get_xaxis_transform(), label="divergence")


def _scalars(fit: Fit, draws: Draws) -> Draws:
    """Return these draws under the names of the fit's summary, and the B-lives that have a prior."""
    columns = np.column_stack([draws[name] for name in fit.posterior.draws]).T
    scalars = dict(zip(fit.posterior.scalar_draws(), columns, strict=True))
    if not fit.needs:
        for name, prior in fit.model.priors.items():
            if (hazard := b_life(name)) and not prior.default:
                scalars[name] = fit.model.curves(draws).inverse_cumulative_hazard(np.array([hazard]))[:, 0]
    return scalars


def _chosen(fit: Fit, draws: Draws, names: Names) -> list[str]:
    if names is None:
        of_groups = fit.posterior.scalar_draws().keys() - fit.posterior.scalar_draws(of_groups=False).keys()
        shown = [
            name for name in draws if name not in of_groups and not name.endswith("coefficient[Intercept]")
        ]
        varying = [name for name in shown if np.isfinite(draws[name]).all() and np.ptp(draws[name])]
        return varying[:MAX_PANELS]
    chosen = [names] if isinstance(names, str) else list(names)
    for name in chosen:
        if name not in draws:
            raise unknown("parameter", name, draws)
    if not chosen:
        raise DataError("names is empty. Leave it out to plot every parameter.")
    return chosen


def _label(fit: Fit, name: str) -> str:
    """Return a parameter's name, with its unit if it is a time or a rate."""
    power = fit.model.axis_of(name)[1]
    if not (power and fit.data.unit):
        return text(name, 32)
    unit = text(fit.data.unit, 12)
    return f"{text(name, 32)} ({unit})" if power > 0 else f"{text(name, 32)} (1/{unit})"


def _densities(ax: Axes, prior: Array, posterior: Array, positive: bool) -> None:
    if positive:
        prior, posterior = (np.log(np.clip(x, 1e-300, 1e300)) for x in (prior, posterior))
    low, high = np.quantile(posterior, [0.002, 0.998])
    # Show the prior too, but not so much of a vague one that the posterior becomes a spike.
    wide, reach = np.quantile(prior, [0.005, 0.995]), 1.5 * (high - low)
    x = np.linspace(np.clip(wide[0], low - reach, low), np.clip(wide[1], high, high + reach), 200)
    shown, heights = np.exp(x) if positive else x, _relative_density(posterior, x)
    ax.plot(shown, _relative_density(prior, x), color=RED, linestyle="--", label="prior")
    ax.plot(shown, heights, color=BLUE, label="posterior")
    band(ax, shown, 0 * heights, heights, BLUE, None)
    ax.set(xscale="log" if positive else "linear", xlim=shown[[0, -1]], ylim=(0, 1.25), yticks=[])
    plain_ticks(ax.xaxis, 4)
    ax.spines["left"].set_visible(False)


def _relative_density(draws: Array, x: Array) -> Array:
    draws = np.clip(draws, *np.quantile(draws[np.isfinite(draws)], [0.0005, 0.9995]))
    centres = np.quantile(draws, (np.arange(KERNELS) + 0.5) / KERNELS)
    width = draws.std() * draws.size**-0.2  # Scott's rule
    heights = np.exp(-(((np.append(x, centres[::10])[:, None] - centres) / width) ** 2) / 2).sum(axis=1)
    return heights[: x.size] / heights.max()
