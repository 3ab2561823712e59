"""Repeated trials of the repair models and forecasts. The tests run a few, and the benchmarks many."""

import numpy as np
import pandas as pd

import bayesrel as br
from tests.models.repairs.histories import failures, fleet, own_factor

QUICK = {"engine": "quadrature", "chains": 1, "draws": 400}
RANGES = {
    "shape": (0.8, 3.0),
    "scale": (150.0, 400.0),
    "rate": (0.002, 0.008),
    "growth": (-0.001, 0.002),
    "q": (0.1, 0.9),
    "q_preventive": (0.05, 0.6),
    "frailty_variance": (0.1, 1.0),
}
MODELS = {
    "constant_rate": ("rate",),
    "power_law": ("shape", "scale"),
    "log_linear": ("growth", "rate"),
    "renewal": ("shape", "scale"),
    "kijima1": ("q", "shape", "scale"),
    "kijima2": ("q", "shape", "scale"),
    "kijima1 with overhauls": ("q", "q_preventive", "shape", "scale"),
    "kijima2 with overhauls": ("q", "q_preventive", "shape", "scale"),
    "power_law with frailty": ("shape", "scale", "frailty_variance"),
    "renewal with frailty": ("shape", "scale", "frailty_variance"),
}


def from_prior(name, rng):
    """Draw from `br.between`: a normal law on the parameter's logarithm, logit or own scale."""
    ends = np.array(RANGES[name])
    forward, back = np.log, np.exp
    if name == "growth":
        forward = back = np.asarray
    elif name.startswith("q"):
        forward, back = (lambda x: np.log(x / (1 - x))), (lambda x: 1 / (1 + np.exp(-x)))
    low, high = forward(ends)
    return float(back(rng.normal((low + high) / 2, (high - low) / 2 / 1.959964)))


def ranks(model, samples, seed=1, **fitting):
    """Return the ranks of truths from the prior among the posterior's draws, with the log-likelihood's."""
    family, names, rng, rows = model.split()[0], MODELS[model], np.random.default_rng(seed), []
    priors = {name: br.between(*RANGES[name]) for name in names}
    while len(rows) < samples:
        truth = {name: from_prior(name, rng) for name in names}
        data = fleet(family, truth, [500, 600, 700, 800], rng, 0.6 if "overhauls" in model else None)
        if not data.n_failures:
            continue
        options = QUICK | {"frailty": "frailty" in model, "seed": len(rows)} | fitting
        fit = br.fit(data, family, priors, **options)
        draws = {name: np.append(fit.parameters[name].values, truth[name]) for name in names}
        draws["log-likelihood"] = fit.model.unit_log_likelihood(draws, np.arange(4)).sum(axis=1)
        row = {name: (np.sum(x < x[-1]) + rng.random()) / x.size for name, x in draws.items()}
        rows.append(row | {"trusted": fit.diagnostics.ok})
    return pd.DataFrame(rows)


def fleet_forecast_holds(family, truth, assets, rng, named=True):
    """Fit the first 1,000 hours of a fleet, and tell whether the next 400 fall in the 90% interval."""
    histories = [
        np.array(failures(family, truth, 1400, rng, own_factor(truth, rng))[0]) for _ in range(assets)
    ]
    rows = [(i, age, "failure") for i, ages in enumerate(histories) for age in ages[ages < 1000]]
    data = br.RepairData(*zip(*rows, *((i, 1000, "end") for i in range(assets)), strict=True))
    settings = QUICK | {"seed": int(rng.integers(2**31))}
    if named:
        process = br.fit(data, family, frailty="frailty_variance" in truth, **settings)
    else:
        process = br.compare(data, **settings).average()
    low, high = br.repair_forecast(process, 400).interval
    return low <= sum(np.sum(ages >= 1000) for ages in histories) <= high


def chart_forecast_holds(lives, units, rng, family="weibull", months=12, warranty=12, horizon=6):
    """Read a chart of monthly shipments, and tell whether the coming returns fall in the 90% interval."""
    from bayesrel.data.warranty_period import within_warranty

    dates = pd.period_range("2023-01", periods=months + 1, freq="M").astype(str)
    chart, coming = pd.DataFrame({"shipped": dates[:-1], "quantity": units}), 0
    returns = np.zeros((months, months), int)
    for month in range(months):
        ages = lives(rng, units)
        back = month + np.ceil(ages[ages <= warranty]).astype(int)
        returns[month] = np.bincount(back[back <= months] - 1, minlength=months)
        coming += np.sum((back > months) & (back <= months + horizon))
    data = br.read(chart.join(pd.DataFrame(returns, columns=dates[1:])), shipping="end")
    data, settings = within_warranty(data, warranty), QUICK | {"seed": int(rng.integers(2**31))}
    life = br.fit(data, family, **settings) if family else br.compare(data, **settings).average()
    low, high = br.warranty_forecast(life, horizon, warranty, periods=1).interval
    return low <= coming <= high
