"""Time fits against their peers, as ratios within one run. Needs the benchmark extra.

python benchmarks/speed.py
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import bayesrel as br


def sample(size: int, seed: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Return simulated Weibull ages, about 30% of them censored at random, and which failed."""
    rng = np.random.default_rng(seed)
    lives, stops = 1000 * rng.weibull(2, size), rng.uniform(0, 3000, size)
    return np.minimum(lives, stops), lives < stops


def as_data(ages: np.ndarray, failed: np.ndarray) -> br.LifeData:
    return br.LifeData(ages[failed], ages[~failed])


def ours(ages: np.ndarray, failed: np.ndarray, engine: str = "quadrature") -> br.Fit:
    return br.fit(as_data(ages, failed), "weibull", engine=engine, seed=1)


def surpyval(ages: np.ndarray, failed: np.ndarray) -> object:
    import surpyval

    return surpyval.Weibull.fit_bayes(ages, c=1 - failed)


def by_hand(ages: np.ndarray, failed: np.ndarray) -> object:
    import pymc as pm

    with pm.Model():
        shape = pm.LogNormal("shape", 0.8, 0.76)
        scale = pm.LogNormal("scale", np.log(ages).mean(), 3.5)
        pm.Weibull("failures", shape, scale, observed=ages[failed])
        pm.Potential("running", -((ages[~failed] / scale) ** shape).sum())
        return pm.sample(1000, tune=500, chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False)


def seconds(work: Callable[[], object], repeats: int, warm: bool = True) -> float:
    """Return the median wall time, after a run that pays for imports."""
    times = []
    for _ in range(repeats + warm):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times[warm:]))


def in_new_process(*arguments: str) -> str:
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stdout


def report(work: str, own: float, peer: float, target: str) -> None:
    print(
        f"| {work} | {1000 * own:,.1f} ms | {1000 * peer:,.1f} ms | {peer / own:.1f} | {target} |", flush=True
    )


def large(size: int) -> None:
    """Print the time of a fit, and of its warnings and decision, and the process's peak memory."""
    ages = sample(size)
    fitting = seconds(partial(ours, *ages), 3)
    rest = seconds(lambda: br.age_replacement(ours(*ages), 1, 10).warnings, 1, warm=False)
    print(json.dumps([fitting, rest, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def main() -> None:
    small, fit = sample(30), ours(*sample(30))
    # Measured first: a new process reports its parent's peak memory if that is the larger.
    scaling = {n: json.loads(in_new_process(__file__, "large", str(n))) for n in (10**4, 10**5, 10**6)}
    print("| Work | bayesrel | Peer | Times faster | Target |\n|---|---|---|---|---|")
    peer = seconds(partial(surpyval, *small), 15)
    report("Weibull, n = 30, quadrature", seconds(partial(ours, *small), 51), peer, "10")
    large_peer = seconds(partial(surpyval, *sample(10**5)), 1, warm=False)
    report("Weibull, n = 100,000", scaling[10**5][0], large_peer, "20")
    report(
        "Compare the ten usual families, n = 30",
        seconds(lambda: br.compare(as_data(*small), seed=1), 7),
        9 * peer,
        "2",
    )

    from reliability.Repairable_systems import optimal_replacement_time

    quiet = {"show_time_plot": False, "show_ratio_plot": False, "print_results": False}
    point = seconds(lambda: optimal_replacement_time(1, 10, 1000, 2, **quiet), 3)
    report("Age decision", seconds(lambda: br.age_replacement(fit, 1, 10).cost_rate, 15), point, "5")

    seeds = iter(range(2, 100))
    second = [
        seconds(lambda f=f: f(*sample(30, next(seeds))), 5) for f in (partial(ours, engine="nuts"), by_hand)
    ]
    report("Second NUTS fit", *second, "10")
    first = [seconds(partial(in_new_process, __file__, who), 3) for who in ("ours", "by-hand")]
    report("First NUTS fit in a new process", *first, "0.83")
    starts = [
        seconds(partial(in_new_process, *a), 7) for a in (["-m", "bayesrel", "--help"], ["-c", "import pymc"])
    ]
    report("`bayesrel --help`", *starts, "2")

    print("\n| Distinct rows | Fit | With decision and warnings | Peak memory |\n|---|---|---|---|")
    for size, (fitting, rest, memory) in scaling.items():
        print(f"| {size:,} | {1000 * fitting:,.0f} ms | {rest:.1f} s | {memory:.0f} MB |")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["large", size]:
            large(int(size))
        case ["ours"]:
            with tempfile.TemporaryDirectory() as empty:
                os.environ["BAYESREL_CACHE"] = empty  # so that it compiles, as the peer does
                ours(*sample(30), engine="nuts")
        case ["by-hand"]:
            by_hand(*sample(30))
        case _:
            main()
