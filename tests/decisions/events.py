"""An event-by-event simulator of Weibull units that shares no code with the package."""

import math

import numpy as np

import bayesrel as br

LIFE_POLICIES = ["age", "block-renewal", "block-minimal", "one-cycle", "finite-horizon"]

KNOWN = {"shape": [2.5], "scale": [1000.0]}
POSTERIOR = {"shape": [1.4, 2.0, 3.5, 2.6], "scale": [600.0, 1500.0, 800.0, 1100.0]}
CASES = {"known": KNOWN, "posterior": POSTERIOR}


def life_of(case):
    return br.known("weibull", **CASES[case])


def many_draws(size=1000, shape=2.0, scale=1000.0, spread=0.25):
    rng = np.random.default_rng(7)
    return {"shape": shape * rng.lognormal(0, spread, size), "scale": scale * rng.lognormal(0, spread, size)}


def history(rng, shape, scale, policy, time, horizon, age=0.0):
    """Yield (when, whether it is a failure) for one position until the horizon."""
    now, blocks = 0.0, 1
    while True:
        due = now + max(time - age, 0) if policy == "age" else blocks * time
        fails_at = scale * ((age / scale) ** shape + rng.expovariate(1)) ** (1 / shape)
        failure = now + fails_at - age < due
        now = now + fails_at - age if failure else due
        if now >= horizon * (1 - 1e-12):
            return
        yield now, failure
        age = fails_at if failure and policy == "block-minimal" else 0.0
        blocks += not failure


def average(case, paths, outcome):
    """Return the mean of an outcome and its standard error, with the parameters drawn once a path."""
    laws = list(zip(CASES[case]["shape"], CASES[case]["scale"], strict=True))
    values = np.array([[outcome(*law) for _ in range(paths // len(laws))] for law in laws])
    return values.mean(), math.sqrt(values.var(axis=1, ddof=1).mean() / values.size)
