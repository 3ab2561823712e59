"""What pooling gains in decisions, and how fast it samples. All data are simulated.

python benchmarks/pooling.py [gain | speed]
"""

import os
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable

import numpy as np

import bayesrel as br
from bayesrel import stack

PARTS, FAILURES, FLEETS = 20, 5, 20
COSTS = (5, 20)


def fleet(rng: np.random.Generator, shapes: np.ndarray, units: int) -> tuple[br.LifeData, np.ndarray]:
    part = np.repeat(np.arange(shapes.size), units)
    scales = 1000 * np.exp(rng.normal(0, 0.7, shapes.size))
    return br.LifeData(scales[part] * rng.weibull(shapes[part]), columns={"part": part}), scales


def excess(truth: br.Lifetime, lives: dict[str, br.Lifetime]) -> dict[str, float]:
    """Return what each life's decision costs above the true optimum, averaged over two cost ratios."""
    best = {cost: br.age_replacement(truth, 1, cost) for cost in COSTS}
    return {
        name: np.mean(
            [d.cost_rate_at(br.age_replacement(life, 1, c).time) / d.cost_rate - 1 for c, d in best.items()]
        )
        for name, life in lives.items()
    }


def one_fleet(rng: np.random.Generator, shapes: np.ndarray) -> tuple[dict[str, float], int]:
    data, scales = fleet(rng, shapes, FAILURES)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.ReliabilityWarning)  # counted below
        fits = {
            how: br.fit(data, "weibull", group="part", shape=how, draws=500, seed=1)
            for how in ("shared", "pooled")
        }
    rows = []
    for part, own in enumerate(data.lower.reshape(PARTS, FAILURES)):
        alone = br.known("weibull", **br.classical.mle(br.LifeData(own), "weibull").parameters)
        lives = {"separate": alone} | {how: fit.at(part=part) for how, fit in fits.items()}
        rows.append(excess(br.known("weibull", shape=shapes[part], scale=scales[part]), lives))
    return {name: np.mean([row[name] for row in rows]) for name in rows[0]}, sum(
        not f.diagnostics.ok for f in fits.values()
    )


def gain() -> None:
    rng = np.random.default_rng(2)
    cases: dict[str, Callable[[], np.ndarray]] = {
        f"All {k}": lambda k=k: np.full(PARTS, k) for k in (1.2, 2.0, 3.5, 6.0)
    }
    cases["From 1.2 to 6"] = lambda: np.exp(rng.uniform(np.log(1.2), np.log(6), PARTS))
    print(
        f"Mean excess cost over {FLEETS} fleets of {PARTS} parts with "
        f"{FAILURES} failures each, with its error"
    )
    print(
        "| True shapes | Separate plug-in | Shared shape | Pooled shapes | Fits "
        "with warnings |\n|---|---|---|---|---|"
    )
    for case, shapes in cases.items():
        rows, doubtful = zip(*(one_fleet(rng, shapes()) for _ in range(FLEETS)), strict=True)
        costs = 100 * np.array([list(row.values()) for row in rows])
        cells = [f"{x.mean():.1f}% ± {x.std(ddof=1) / np.sqrt(FLEETS):.1f}" for x in costs.T]
        print(f"| {case} | {' | '.join(cells)} | {sum(doubtful)} |", flush=True)


def by_hand(data: br.LifeData, centred: bool) -> dict[str, np.ndarray]:
    import pymc as pm

    part = data.columns["part"].to_numpy()
    groups = int(part.max()) + 1
    with pm.Model():
        shape = pm.LogNormal("shape", 0.8, 0.76)
        centre = pm.Normal("centre", np.log(data.lower).mean(), 3.5)
        spread = pm.LogNormal("spread", -1.2, 1.17)
        if centred:
            logs = pm.Normal("logs", centre, spread, shape=groups)
        else:
            logs = pm.Deterministic("logs", centre + spread * pm.Normal("z", shape=groups))
        pm.Weibull("life", shape, pm.math.exp(logs)[part], observed=data.lower)
        trace = pm.sample(1000, tune=500, chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False)
    return {name: trace.posterior[name].values for name in ("shape", "centre", "spread", "logs")}


def ours(data: br.LifeData) -> dict[str, np.ndarray]:
    return {name: x.values for name, x in br.fit(data, "weibull", group="part", seed=1).parameters.items()}


def effective_rate(work: Callable[[], dict[str, np.ndarray]]) -> tuple[float, float]:
    """Return the least bulk ESS a second, on the first call and on the second."""
    rates = []
    for _ in range(2):
        start = time.perf_counter()
        draws = work()
        spent = time.perf_counter() - start
        rates.append(stack.chain_statistics(np.dstack(list(draws.values())))[1] / spent)
    return rates[0], rates[1]


def speed() -> None:
    rng = np.random.default_rng(3)
    large = fleet(rng, np.full(500, 2.5), 40)[0]
    print(br.fit(large, "weibull", group="part", seed=1).trust_section().text())
    print(
        f"500 groups, 20,000 units: peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    )
    print("| Groups × units | bayesrel | By hand, non-centred | By hand, centred |\n|---|---|---|---|")
    for groups, units in ((10, 10), (50, 5), (499, 40)):  # a new number of groups compiles afresh
        data = fleet(rng, np.full(groups, 2.5), units)[0]
        rates = [
            effective_rate(work)
            for work in (lambda d=data: ours(d), *(lambda d=data, c=c: by_hand(d, c) for c in (False, True)))
        ]
        print(
            f"| {groups} × {units} | {' | '.join(f'{a:,.0f}, then {b:,.0f}' for a, b in rates)} |", flush=True
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["BAYESREL_CACHE"] = empty  # so that a first call compiles, as the peers' do
        for part in sys.argv[1:] or ["speed", "gain"]:
            {"gain": gain, "speed": speed}[part]()
