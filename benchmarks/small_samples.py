"""The small-sample study in docs/studies.md: the posterior under default priors against maximum likelihood.

Run with: python benchmarks/small_samples.py [--other-truths] [--samples 1000] [--checkpoints FOLDER]
It prints Markdown tables, and exits with 1 if a target is missed. All data are simulated.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import bayesrel as br
from bayesrel.report.views.study import with_error

SIZES = (5, 10, 20, 50)
CENSORING = (0.0, 0.7)
# A family, its true parameters, and the cost of a failure; a planned replacement costs 1.
PUBLISHED = (
    ("alpha", {"alpha": 2.4918, "beta": 326.71}, 10),
    ("epsilon", {"lam": 0.0305, "d": 131.757}, 10),
    ("tsl", {"lam": 1, "phi": 1}, 10),
    ("weibull", {"shape": 2.5, "scale": 1000}, 10),
)
# Towards either end of each default prior, and at other costs.
OTHERS = (
    ("alpha", {"alpha": 1.2, "beta": 100}, 20),
    ("alpha", {"alpha": 8, "beta": 100}, 5),
    ("epsilon", {"lam": 0.01, "d": 120}, 5),
    ("epsilon", {"lam": 0.1, "d": 150}, 20),
    ("tsl", {"lam": 0.2, "phi": 100}, 5),
    ("tsl", {"lam": 8, "phi": 100}, 20),
    ("weibull", {"shape": 0.8, "scale": 100}, 5),
    ("weibull", {"shape": 1.4, "scale": 100}, 20),
    ("weibull", {"shape": 6, "scale": 100}, 5),
)


def run(number: int, case: tuple, args: argparse.Namespace) -> xr.Dataset:
    """Return the study of one truth, over censoring as well as size."""
    family, parameters, cost = case
    results = []
    for censoring in CENSORING:
        seed = 1000 * args.other_truths + 10 * number + len(results)
        options = {"samples": args.samples, "seed": seed, "workers": args.workers}
        options["checkpoint"] = args.checkpoints and args.checkpoints / f"{family}-{seed}.jsonl"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The mle method had no usable fit")  # the tables count them
            truth = br.known(family, **parameters)
            results.append(
                br.study(truth, SIZES, censoring=censoring, planned_cost=1, failure_cost=cost, **options)
            )
    return xr.concat(results, pd.Index(CENSORING, name="censoring")).drop_dims("quantity")


def table(head: list[str], rows: list[list[object]]) -> str:
    lines = [head, ["---"] + ["--:"] * (len(head) - 1), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"


def cell_table(result: xr.Dataset) -> str:
    """Mark in bold each cost that is above the other method's."""
    rows = []
    for censoring in CENSORING:
        for size in SIZES:
            cell = result.sel(censoring=censoring, size=size)
            row = [f"{size}, {censoring:.0%}", " / ".join(map(str, cell["failed"].values))]
            for name in ("bound_coverage", "bound_coverage_fitted", "excess_cost", "excess_cost_99"):
                values = cell[name].values
                ours, theirs = map(with_error, values, cell[f"{name}_error"].values)
                loses = name.startswith("excess") and values[0] > values[1] * (1 + 1e-9)
                row += [theirs] if name.endswith("fitted") else [f"**{ours}**" if loses else ours, theirs]
            rows.append(row[:3] + row[4:])
    names = ["Bound: posterior", "plug-in", "Mean cost: posterior", "plug-in", "99th: posterior", "plug-in"]
    return table(["Units, censored", "Failed fits", *names], rows)


def cost_ratios(results: list[xr.Dataset], fitted_only: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Return the ratios of the mean and the 99th percentile over all cells, with bootstrap errors.

    A sample is resampled with all its sizes and both methods, which share its units.
    """
    rng, blocks = np.random.default_rng(0), []
    for result in results:
        kept = ~result["sample_failed"].any("estimator") | (not fitted_only)
        costs = result["sample_excess_cost"].where(kept)
        blocks += list(costs.transpose("censoring", "sample", "size", "estimator").values)

    def ratios(parts: list[np.ndarray]) -> np.ndarray:
        pairs = np.concatenate(parts).reshape(-1, 2)
        figures = np.array([np.nanmean(pairs, axis=0), np.nanquantile(pairs, 0.99, axis=0)])
        with np.errstate(invalid="ignore", divide="ignore"):
            return figures[:, 0] / figures[:, 1]

    repeats = [ratios([rng.choice(block, len(block)) for block in blocks]) for _ in range(200)]
    with np.errstate(invalid="ignore"):
        return ratios(blocks), np.std(repeats, axis=0)


def coverages(results: list[xr.Dataset]) -> np.ndarray:
    return np.ravel([result["bound_coverage"].sel(estimator="posterior") for result in results])


def summary_row(title: str, results: list[xr.Dataset]) -> list[object]:
    held = coverages(results)
    pairs = (*zip(*cost_ratios(results), strict=True), *zip(*cost_ratios(results, True), strict=True))
    ratios = [f"{ratio:.2f} ± {error:.2f}" if np.isfinite(ratio + error) else "-" for ratio, error in pairs]
    return [title, f"{held.min():.1%}", f"{held.mean():.1%}", *ratios]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--other-truths", action="store_true", help="true values far from the published ones")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--checkpoints", type=Path, help="a folder in which to keep finished work")
    args = parser.parse_args()
    results = {}
    for number, case in enumerate(OTHERS if args.other_truths else PUBLISHED):
        title = f"{case[0]} ({', '.join(f'{name} {value:g}' for name, value in case[1].items())})"
        title += f", cost {case[2]}" * args.other_truths
        results[title] = run(number, case, args)
        print(f"### {title}\n\n{cell_table(results[title])}", flush=True)
    everything = list(results.values())
    rows = [summary_row(title, [result]) for title, result in results.items()]
    head = ["Truth", "Bound: worst cell", "average", "Cost ratio: mean", "99th", "Both fitted: mean", "99th"]
    print(table(head, [*rows, summary_row("All", everything)]))
    held, (mean, tail) = coverages(everything), cost_ratios(everything)[0]
    targets = {
        "The bound holds in at least 92% of every cell": held.min() >= 0.92,
        "The bound holds in at most 98% on average": held.mean() <= 0.98,
        "Mean excess cost is at most 0.9 times the plug-in's": mean <= 0.9,
        "Its 99th percentile is at most 0.75 times the plug-in's": tail <= 0.75,
    }
    print("\n".join(f"- {words}: {'met' if met else 'MISSED'}." for words, met in targets.items()))
    return int(not all(targets.values()))


if __name__ == "__main__":
    sys.exit(main())
