"""Simulation-based calibration of every family under both engines.

Run with: python benchmarks/calibration.py [--samples 1000] [--engine quadrature] [--checkpoints FOLDER]
It exits with 1 if any family's ranks are not uniform, at the 1% level over the whole table.
"""

import argparse
import sys
from pathlib import Path

import bayesrel as br
from bayesrel.studies.calibration import calibrate, default_recipe, p_value
from bayesrel.workers.runner import Runner

ENGINES = ("quadrature", "nuts")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--engine", nargs="+", choices=ENGINES, default=ENGINES)
    parser.add_argument("--family", nargs="+", choices=br.families(), default=list(br.families()))
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--checkpoints", type=Path, help="a folder in which to keep finished work")
    args = parser.parse_args()
    print("| Family | Engine | Samples | Refused | Failed diagnostics | 90% interval covers B10 | p |")
    print("|---|---|--:|--:|--:|--:|--:|")
    least = 1.0
    for engine in args.engine:
        for family in args.family:
            path = args.checkpoints and args.checkpoints / f"{family}-{engine}.jsonl"
            recipe = default_recipe(family, engine)
            ranks = calibrate(recipe, args.samples, args.seed, Runner(args.workers), checkpoint=path)
            refused, p = ranks["B10"].isna().sum(), p_value(ranks)
            doubted, covered = (~ranks["trusted"]).sum() - refused, ranks["B10"].between(0.05, 0.95).mean()
            cells = family, engine, f"{args.samples:,}", refused, doubted, f"{covered:.1%}", f"{p:.2g}"
            print("|", " | ".join(map(str, cells)), "|", flush=True)
            least = min(least, p)
    return int(not least * len(args.engine) * len(args.family) > 0.01)


if __name__ == "__main__":
    sys.exit(main())
