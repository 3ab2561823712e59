"""Wear, simulated with nothing from the package; and trials of calibration."""

import numpy as np
import pandas as pd

import bayesrel as br


def wear(family, truth, ages, assets, rng, speed=1.0):
    """Return the true wear and the readings, each as (assets, ages). Rates are for each unit of `ages`."""
    clock = ages[-1] * (ages / ages[-1]) ** truth.get("exponent", 1)
    if slowing := truth.get("levelling_time"):
        clock = ages[-1] * np.expm1(-ages / slowing) / np.expm1(-ages[-1] / slowing)
    spans, size = np.diff(clock, prepend=0), (assets, ages.size)
    start = rng.normal(truth.get("start", 0), truth.get("start_sd", 0), (assets, 1))
    if family == "gamma_process":
        variance = truth.get("frailty_variance")
        own = rng.gamma(1 / variance, variance, (assets, 1)) if variance else 1
        steps = speed * rng.gamma(truth["shape"] * spans, size=size) / (truth["rate"] * own)
    else:
        mean, spread = truth["mean_rate"], truth.get("rate_sd", 0)
        rates = rng.normal(mean, spread, (assets, 1))
        if truth.get("lognormal"):
            variance = np.log1p((spread / mean) ** 2)
            rates = mean * np.exp((rates - mean) / spread * np.sqrt(variance) - variance / 2)
        steps = speed * spans * rates
        steps = steps + truth.get("diffusion", 0) * np.sqrt(speed * spans) * rng.standard_normal(size)
    if "running_in" in truth:
        start = start * (ages > 0) - truth["running_in"] * np.expm1(-ages / truth["running_in_time"])
    levels = start + np.cumsum(steps, axis=1)
    return levels, levels + truth.get("error_sd", 0) * rng.standard_normal(size) * (ages > 0)


def readings(family, truth, rng, ages=range(9), assets=8, threshold=12, time=1.0, level=1.0):
    ages, load = np.array(ages, float), np.resize([-1.0, 1.0], assets)
    speed = np.exp(truth.get("coefficient", 0) * load[:, None])
    levels = wear(family, truth, ages, assets, rng, speed)[1]
    asset, columns = np.repeat(np.arange(assets), ages.size), {"load": np.repeat(load, ages.size)}
    return br.DegradationData(
        asset, np.tile(ages, assets) * time, levels.ravel() * level, threshold * level, columns=columns
    )


RANGES = {
    "mean_rate": (0.8, 1.5),
    "rate_sd": (0.05, 0.25),
    "error_sd": (0.05, 0.5),
    "diffusion": (0.1, 0.6),
    "exponent": (0.7, 1.5),
    "running_in": (1, 3),
    "running_in_time": (0.5, 3),
    "levelling_time": (3, 20),
    "shape": (3, 20),
    "rate": (3, 20),
    "frailty_variance": (0.02, 0.3),
    "start": (-0.5, 0.5),
    "start_sd": (0.1, 0.6),
}
PATH = ("mean_rate", "rate_sd", "error_sd")
MODELS = {
    "linear": PATH,
    "linear+random_start": (*PATH, "start", "start_sd"),
    "power": (*PATH, "exponent"),
    "linear+process_noise": (*PATH, "diffusion"),
    "linear+lognormal_rates": PATH,
    "running_in": (*PATH, "running_in", "running_in_time", "start_sd"),
    "levelling": (*PATH, "levelling_time"),
    "wiener": ("mean_rate", "diffusion"),
    "wiener+frailty": ("mean_rate", "diffusion", "rate_sd"),
    "wiener+frailty+curved": ("mean_rate", "diffusion", "rate_sd", "exponent"),
    "gamma_process": ("shape", "rate"),
    "gamma_process+frailty": ("shape", "rate", "frailty_variance"),
    "gamma_process+frailty+curved": ("shape", "rate", "frailty_variance", "exponent"),
}


def from_prior(name, rng):
    low, high = RANGES[name] if name == "start" else np.log(RANGES[name])
    x = rng.normal((low + high) / 2, (high - low) / 2 / 1.959964)
    return x if name == "start" else np.exp(x)


def ranks(model, samples, seed=1):
    """Return the ranks of truths from the prior among the posterior's draws, with the log-likelihood's."""
    (family, *options), names, rng, rows = model.split("+"), MODELS[model], np.random.default_rng(seed), []
    priors = {name: br.between(*RANGES[name]) for name in names}
    for index in range(samples):
        truth = {name: from_prior(name, rng) for name in names}
        is_lognormal = family in ("running_in", "levelling") or "lognormal_rates" in options
        data = readings(
            family,
            truth | {"lognormal": is_lognormal},
            rng,
            [2, 4, 6, 8] if "start" in names else [0, 2, 4, 6, 8],
            5,
        )
        fit = br.fit(
            data,
            family,
            priors,
            engine="quadrature",
            chains=1,
            draws=400,
            seed=index,
            **dict.fromkeys(options, True),
        )
        draws = {name: np.append(fit.parameters[name].values, truth[name]) for name in names}
        draws["log-likelihood"] = fit.model.unit_log_likelihood(draws, np.arange(5)).sum(axis=1)
        row = {name: (np.sum(x < x[-1]) + rng.random()) / x.size for name, x in draws.items()}
        rows.append(row | {"trusted": fit.diagnostics.ok})
    return pd.DataFrame(rows)
