"""Score pooled fleets against separate fits and the plug-in, on simulated parts.

python benchmarks/pooled_fleets.py [--fleets 10] [--parts 40] [--seed 1]
Costs are excesses over each part's true optimum, at cost ratios of 5 and 20.
"""

import argparse
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import bayesrel as br

Shapes = Callable[[np.random.Generator, int], np.ndarray]
SHAPES: dict[str, Shapes] = {
    "one shape, 1.5 to 5": lambda rng, n: np.full(n, np.exp(rng.uniform(*np.log([1.5, 5])))),
    "within about 15%": lambda rng, n: np.exp(rng.uniform(*np.log([1.5, 5])) + 0.15 * rng.normal(size=n)),
    "alike, a tenth odd": lambda rng, n: np.where(rng.random(n) < 0.1, 0.8, rng.uniform(2, 4)),
    "0.7 to 6": lambda rng, n: np.exp(rng.uniform(*np.log([0.7, 6]), n)),
    "0.9 or 4": lambda rng, n: rng.choice([0.9, 4.0], n),
    "no wear-out": lambda rng, n: np.ones(n),
    "lognormal, alike": lambda rng, n: np.full(n, -rng.uniform(0.3, 0.7)),  # minus sigma
}


def law(shape: float, scale: float) -> stats.rv_continuous:
    return stats.weibull_min(shape, scale=scale) if shape > 0 else stats.lognorm(-shape, scale=scale)


def complete(truth: stats.rv_continuous, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    return truth.rvs(5, random_state=rng), np.ones(5, bool)


def staggered(truth: stats.rv_continuous, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return 4 to 40 units, installed evenly over a span; nearly all parts have 0 to 20 failures."""
    count = rng.integers(4, 41)
    lives, ages = truth.rvs(count, random_state=rng), rng.uniform(0, truth.ppf(rng.uniform(0.1, 0.9)), count)
    return np.minimum(lives, ages), lives < ages


def excess(truth: stats.rv_continuous, time: float, ratio: float) -> float:
    """Return the share by which replacing at this age costs more than at the best, by the trapezoid rule."""
    ages = np.append(0, np.geomspace(truth.ppf(1e-7), truth.isf(1e-10), 2000))
    survival = truth.sf(ages)
    lengths = np.cumsum(np.diff(ages) * (survival[1:] + survival[:-1]) / 2)
    rates = (ratio - (ratio - 1) * survival[1:]) / lengths
    return np.interp(time, ages[1:], rates) / rates.min() - 1


def plug_in(ages: np.ndarray, failed: np.ndarray, ratio: float) -> float:
    """Return the age that maximum likelihood chooses; with under two failures it has none."""
    if failed.sum() < 2:
        return np.nan
    logs = np.log(ages / ages.max())
    shape = optimize.brentq(
        lambda k: 1 / k + logs[failed].mean() - special.softmax(k * logs) @ logs, 1e-3, 1e9
    )
    scale = ages.max() * (np.exp(shape * logs).sum() / failed.sum()) ** (1 / shape)
    return br.age_replacement(br.known("weibull", shape=shape, scale=scale), 1, ratio).time


def one_fleet(shapes: Shapes, design: Callable, parts: int, ratio: float, seed: list[int]) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    truths = [law(shape, rng.lognormal(7, 1.5)) for shape in shapes(rng, parts)]
    samples = [design(truth, rng) for truth in truths]
    ages, failed = map(np.concatenate, zip(*samples, strict=True))
    names = np.repeat(np.arange(parts), [len(own) for own, _ in samples])
    data = br.LifeData.from_durations(ages, failed, columns={"part": names})
    options = {"planned_cost": 1, "failure_cost": ratio, "seed": 1, "workers": 1}
    pooled, separate = (br.fleet(data, "part", pool=pool, **options) for pool in (True, False))
    times = {"pooled": pooled["time"], "separate": separate["time"]}
    times["plug-in"] = [plug_in(*sample, ratio) for sample in samples]
    rows = {name: list(map(excess, truths, each, [ratio] * parts)) for name, each in times.items()}
    holds = pooled["B10_lower"] <= [truth.ppf(0.1) for truth in truths]
    return pd.DataFrame(rows).assign(holds=holds.to_numpy(), planned=np.isfinite(pooled["time"].to_numpy()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("fleets", 10), ("parts", 40), ("seed", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    args = parser.parse_args()
    print(
        "| Shapes | Data | Pooled excess | Of the plug-in's | Of separate fits' | B10 bound holds | Planned |"
    )
    print("|---|---|--:|--:|--:|--:|--:|")
    for number, (name, shapes) in enumerate(SHAPES.items()):
        for design in (complete, staggered):
            rows = pd.concat(
                one_fleet(shapes, design, args.parts, (5, 20)[i % 2], [args.seed, number, i])
                for i in range(args.fleets)
            )
            mean, shared = rows.mean(), rows.dropna().mean()  # the plug-in is judged only where it answers
            ratios = shared["pooled"] / shared["plug-in"], mean["pooled"] / mean["separate"]
            cells = [name, design.__name__, f"{mean['pooled']:.1%}", *(f"{x:.2f}" for x in ratios)]
            print(
                "|", " | ".join([*cells, f"{mean['holds']:.0%}", f"{mean['planned']:.0%}"]), "|", flush=True
            )


if __name__ == "__main__":
    main()
