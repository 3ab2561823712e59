"""How well the default answer, with no family named, estimates and decides. See docs/studies.md.

Run with: python benchmarks/unknown_family.py [--population second] [--samples 200] [--checkpoints FOLDER]
It prints a Markdown table, and exits with 1 if a target is missed. All data are simulated.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import bayesrel as br

LIVES = ("B1", "B10", "B50", "B90")
FAILURE_COSTS = (5, 20)  # a planned replacement costs 1
DESIGNS = {
    "5, all failed": {"sizes": 5},
    "10, all failed": {"sizes": 10},
    "50, all failed": {"sizes": 50},
    "20 staggered, 30% failed": {"sizes": 20, "censoring": 0.7, "staggered": True},
    "100 staggered, 6% failed": {"sizes": 100, "censoring": 0.94, "staggered": True},
    "60, stopped at 30%": {"sizes": 60, "censoring": 0.7},
    "1,000, stopped at 1%": {"sizes": 1000, "censoring": 0.99},
}
# A family, its share of the truths, and each parameter's value or its log-uniform range.
POPULATIONS = {
    "first": (
        ("weibull", 0.4, {"shape": (0.7, 6), "scale": 1000}),
        ("lognormal", 0.2, {"mu": 7, "sigma": (0.2, 1.5)}),
        (
            "bathtub",
            0.1,
            {"shape": (2, 8), "scale": 1000, "early_shape": (0.4, 1), "early_weight": (0.02, 0.5)},
        ),
        ("gamma", 0.075, {"shape": (0.8, 15), "scale": 200}),
        ("alpha", 0.075, {"alpha": (1.5, 8), "beta": 3000}),
        ("loglogistic", 0.075, {"shape": (1.3, 8), "scale": 1000}),
        ("gompertz", 0.075, {"shape": (0.002, 1), "scale": 400}),
    ),
    # Fixed before the prior weights were, and never used to choose them. Over half are of families that
    # the average does not hold.
    "second": (
        ("weibull", 0.2, {"shape": (0.8, 8), "scale": 40}),
        ("lognormal", 0.1, {"mu": 3, "sigma": (0.15, 2)}),
        ("weibull3", 0.1, {"shape": (1, 4), "scale": 40, "shift": (1, 20)}),
        ("generalised_gamma", 0.15, {"mu": 3, "sigma": (0.2, 1.2), "q": (0.2, 2)}),
        ("birnbaum_saunders", 0.1, {"shape": (0.2, 1.5), "scale": 40}),
        ("truncated_normal", 0.1, {"mu": 40, "sigma": (6, 30)}),
        ("fisher_tippett", 0.1, {"scale": 40, "shape": (2, 5), "upper": (50, 100)}),
        ("epsilon", 0.05, {"lam": (0.005, 0.05), "d": 100}),
        ("hypoexponential", 0.05, {"rate1": 0.03, "rate2": (0.04, 0.5)}),
        ("tsl", 0.05, {"lam": (0.3, 5), "phi": 40}),
    ),
}


def truths(population: str, count: int = 20_000) -> list[br.Lifetime]:
    rng = np.random.default_rng(0)

    def values(value: float | tuple[float, float], share: float) -> np.ndarray | float:
        if isinstance(value, tuple):
            return np.exp(rng.uniform(*np.log(value), round(share * count)))
        return value

    return [
        br.known(family, **{name: values(value, share) for name, value in parameters.items()})
        for family, share, parameters in POPULATIONS[population]
    ]


def run(number: int, design: dict, args: argparse.Namespace) -> xr.Dataset:
    """Return the study of one design, with fresh samples at each cost."""
    results = []
    for cost in FAILURE_COSTS:
        seed = 1000 * list(POPULATIONS).index(args.population) + 100 * number + cost
        options = {"samples": args.samples, "seed": seed, "lives": LIVES, **design}
        options["checkpoint"] = args.checkpoints and args.checkpoints / f"{seed}.jsonl"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The mle method had no usable fit")
            results.append(br.study(truths(args.population), planned_cost=1, failure_cost=cost, **options))
    return xr.concat(results, "cost").squeeze("size")


def figures(result: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Return the coverages, and each sample's two excess costs where the plug-in has two failures to use."""
    ours = result.sel(estimator="posterior").mean("cost")
    costs = result["sample_excess_cost"].transpose("cost", "sample", "estimator").values
    fair = result["sample_failures"].transpose("cost", "sample").values >= 2
    return np.append(ours["coverage"], ours["bound_coverage"]), costs[fair]


def ratio(costs: list[np.ndarray]) -> float:
    ours, theirs = np.mean([each.mean(axis=0) for each in costs], axis=0)
    return ours / theirs


def row(title: str, coverages: np.ndarray, costs: list[np.ndarray]) -> str:
    rng = np.random.default_rng(0)
    error = np.std([ratio([rng.choice(each, len(each)) for each in costs]) for _ in range(200)])
    shares = [*coverages, *np.mean([each.mean(axis=0) for each in costs], axis=0)]
    return f"| {title} | {' | '.join(f'{x:.1%}' for x in shares)} | {ratio(costs):.2f} ± {error:.2f} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--population", choices=list(POPULATIONS), default="first")
    parser.add_argument("--samples", type=int, default=200, help="for each design and cost")
    parser.add_argument("--checkpoints", type=Path, help="a folder in which to keep finished work")
    args = parser.parse_args()
    head = ["Units", *LIVES, "B10 bound", "Excess cost", "Plug-in's", "Ratio"]
    print(f"| {' | '.join(head)} |\n|---|{'--:|' * (len(head) - 1)}")
    coverages, costs = [], []
    for number, (title, design) in enumerate(DESIGNS.items()):
        held, excess = figures(run(number, design, args))
        coverages.append(held)
        costs.append(excess)
        print(row(title, held, [excess]), flush=True)
    *intervals, bound = overall = np.mean(coverages, axis=0)
    print(row("All", overall, costs), end="\n\n")
    targets = {
        "Each 90% interval holds in 87% to 95% of samples": all(0.87 <= x <= 0.95 for x in intervals),
        "The bound on B10 holds in at least 93%": bound >= 0.93,
        "It holds in at least 88% in every design": min(held[-1] for held in coverages) >= 0.88,
        "Excess cost is at most 0.85 of the plug-in's": ratio(costs) <= 0.85,
        "It is at most 1.05 of it in every design": max(ratio([each]) for each in costs) <= 1.05,
    }
    print("\n".join(f"- {words}: {'met' if met else 'MISSED'}." for words, met in targets.items()))
    return int(not all(targets.values()))


if __name__ == "__main__":
    sys.exit(main())
