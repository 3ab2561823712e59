"""Simulated data, and at least one small model of each kind, for the contract that all must keep."""

from functools import cache

import numpy as np

import bayesrel as br

STEPS = {"start": [0, 400], "load": [1.0, 2.0]}
PROFILES = {"batch": ["a", "a", "b", "b", "b"], "start": [0, 400, 0, 200, 500], "load": [1, 2, 1, 1.5, 3]}


def simulated(unit=1.0):
    """Lives with every kind of observation: exact, running, left and interval censored, late and counted."""
    rng, size = np.random.default_rng(5), 48
    x, batch = rng.choice([1.0, 1.5, 2.0], size), rng.choice(["a", "b"], size)
    lives = 900 / x * rng.weibull(1.8, size)
    lower, upper = np.minimum(lives, 900), np.where(lives < 900, lives, np.inf)
    early = np.argsort(lives)[10:16]
    lower[early], upper[early] = [0, *(0.8 * lives[early[1:]])], 1.1 * lives[early]
    entry = np.where(np.arange(size) % 7 == 3, lower / 3, 0)
    count = np.where(np.isinf(upper), 2, 1)
    columns = {
        "x": x,
        "batch": batch,
        "cause": np.where(np.isinf(upper), "", rng.choice(["seal", "shaft"], size)),
    }
    return br.LifeData.from_intervals(
        lower * unit, upper * unit, count, entry * unit, columns=columns, unit="h"
    )


# Each has at most four free parameters, so that quadrature fits it.
CASES = {
    "weibull": ("weibull", {"shape": br.between(1, 4)}, {}),
    "epsilon with a B-life": ("epsilon", {"B10": br.between(20, 500)}, {}),
    "limited": ("lognormal", {}, {"population": "limited"}),
    "mixture": (["exponential", "weibull"], {"late.shape": 3}, {"population": "mixture"}),
    "formula": ("epsilon", {}, {"formula": "log(x)"}),
    "shape formula": ("alpha", {}, {"formula": "x", "shape_formula": "x"}),
    "shape formula alone": ("weibull", {}, {"shape_formula": "batch"}),
    "hazard formula": ("gompertz", {}, {"hazard_formula": "x"}),
    "groups": ("weibull", {"shape": 2, "group_spread": 0.3}, {"group": "batch"}),
    "limited with formulas": (
        "weibull",
        {"shape": 2},
        {"population": "limited", "formula": "x", "fraction_formula": "batch"},
    ),
    "mixture with a formula": (
        "exponential",
        {"early.B10": br.between(2, 20), "fraction": br.between(0.05, 0.3)},
        {"population": "mixture", "formula": "x"},
    ),
    "steps": ("weibull", {}, {"steps": STEPS}),
    "steps with an end": ("epsilon", {}, {"steps": PROFILES, "formula": "log(load)"}),
    "steps with hazards": ("weibull", {}, {"steps": PROFILES, "formula": "x", "hazard_formula": "load"}),
    "modes": ({"seal": "weibull", "shaft": "lognormal"}, {"seal": {"shape": 2}}, {"mode": "cause"}),
    "modes with a formula": ("weibull", {}, {"mode": "cause", "formula": "x"}),
}
# These are too large for it, so only their densities are tested every day.
LARGE = {
    "pooled shapes": ("weibull3", {}, {"group": "batch", "shape": "pooled", "shape_formula": "x"}),
    "mixed groups": ("weibull", {}, {"population": "mixture", "group": "batch", "hazard_formula": "x"}),
    "limited steps": ("fisher_tippett", {}, {"population": "limited", "steps": STEPS, "shape_formula": "x"}),
}


@cache
def fitted(case):
    family, priors, options = CASES[case]
    return br.fit(simulated(), family, priors, engine="quadrature", draws=250, seed=1, **options)


def life_of(fit):
    conditions = {"x": 1.2, "batch": "a", "load": 2.0}
    return fit.at({name: conditions[name] for name in fit.needs}) if fit.needs else fit
