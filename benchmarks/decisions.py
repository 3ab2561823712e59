"""Time the decisions against each other and against `reliability`, as ratios within one run.

python benchmarks/decisions.py
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

import bayesrel as br

DRAWS = 4000
REPEATS = 5


def seconds(work: Callable[[], object]) -> float:
    """Return the least processor time of a few runs, after one that pays for imports."""
    work()
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def posteriors() -> dict[str, tuple[br.Lifetime, float]]:
    """Return fitted lives, each with a horizon of a few of its lives."""
    sample = br.LifeData(failures=1000 * np.random.default_rng(1).weibull(2.5, 15))
    cases = {
        "weibull": (sample, 2000),
        "alpha": (br.load_dataset("drills"), 500),
        "epsilon": (br.load_dataset("pressure-vessels"), 5000),
        "tsl": (br.load_dataset("pressure-vessels"), 5000),
    }
    return {
        family: (br.fit(data, family, engine="quadrature", draws=DRAWS // 4, seed=1), horizon)
        for family, (data, horizon) in cases.items()
    }


def choose(policy: Callable[..., br.Decision], life: br.Lifetime) -> tuple[float, float]:
    decision = policy(life, 1, 10)
    return decision.time, decision.cost_rate


def with_every_field(life: br.Lifetime) -> tuple[object, ...]:
    d = br.age_replacement(life, 1, 10)
    return d.cost_rate_interval, d.probability_of_saving, d.plug_in_cost_rate, d.evpi, d.near_optimal, d.curve


def policies(lives: dict[str, tuple[br.Lifetime, float]]) -> None:
    print(f"Times on {DRAWS:,} draws, as multiples of the age decision's (target: at most 30)")
    for family, (life, horizon) in lives.items():
        age = seconds(partial(choose, br.age_replacement, life))
        others = {
            "age, every field": partial(with_every_field, life),
            "minimal repair": partial(choose, br.block_replacement, life),
            "renewal": partial(choose, partial(br.block_replacement, repair="renewal"), life),
            "finite horizon": partial(choose, partial(br.finite_horizon_replacement, horizon=horizon), life),
            "one cycle": partial(choose, br.one_cycle_replacement, life),
        }
        ratios = ", ".join(f"{name} {seconds(work) / age:.1f}" for name, work in others.items())
        print(f"  {family} (age: {1000 * age:.0f} ms): {ratios}")


def against_reliability(life: br.Lifetime) -> None:
    try:
        from reliability.Repairable_systems import optimal_replacement_time
    except ImportError:
        print("Install the benchmark extra to compare with reliability.")
        return
    shape, scale = (life.parameters[name].median().item() for name in ("shape", "scale"))
    quiet = {"show_time_plot": False, "show_ratio_plot": False, "print_results": False}
    theirs = seconds(partial(optimal_replacement_time, 1, 10, scale, shape, **quiet))
    choice, full = (
        seconds(partial(choose, br.age_replacement, life)),
        seconds(partial(with_every_field, life)),
    )
    print(
        f"Weibull age decision against reliability's on one point estimate (target: 5 times faster): "
        f"{theirs / choice:.0f} times faster, {theirs / full:.0f} with every field"
    )


def fleet(life: br.Lifetime, horizon: float) -> None:
    ages = np.random.default_rng(1).uniform(0, 400, 1000)
    tracemalloc.start()
    start = time.process_time()
    br.forecast(life, 1, 10, horizon, ages=ages, periods=12, seed=1)
    taken, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"Forecast for 1,000 positions (target: under 1,000 MB): {peak / 1e6:.0f} MB allocated, {taken:.1f} s"
    )


if __name__ == "__main__":
    lives = posteriors()
    policies(lives)
    against_reliability(lives["weibull"][0])
    fleet(*lives["weibull"])
