"""Time a fleet against SurPyval's fit_bayes, and see how time and memory grow with its size.

Run with: python benchmarks/fleets.py [--parts 1000] [--workers N] [--pool]
Each part is a simulated Weibull sample of 20. Every run has a fresh interpreter; its clock starts after the
imports and a first fit, and includes starting the workers. Memory is read from /proc, so this needs Linux.
"""

import argparse
import json
import re
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

UNITS = 20
PEER_FITS = 100


def lives(parts: int) -> np.ndarray:
    rng = np.random.default_rng(1)
    return rng.lognormal(7, 1, (parts, 1)) * rng.weibull(rng.uniform(1, 4, (parts, 1)), (parts, UNITS))


def peak_megabytes(pid: str) -> float:
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1000


def watch_workers(peaks: dict[str, float]) -> None:
    while True:
        with suppress(OSError, TypeError):  # a worker can end while it is being read
            for children in Path("/proc/self/task").glob("*/children"):
                peaks |= {pid: peak_megabytes(pid) for pid in children.read_text().split()}
        time.sleep(0.5)


def time_fleet(parts: int, workers: int | None, pool: bool) -> dict[str, float]:
    import bayesrel as br

    def run(samples: np.ndarray) -> None:
        data = br.LifeData(samples.ravel(), columns={"part": np.arange(samples.size) // UNITS})
        table = br.fleet(
            data, "part", planned_cost=1, failure_cost=10, seed=1, workers=workers, progress=False, pool=pool
        )
        assert table["time"].notna().sum() == len(samples)

    peaks: dict[str, float] = {}
    threading.Thread(target=watch_workers, args=(peaks,), daemon=True).start()
    run(lives(1))
    start = time.perf_counter()
    run(lives(parts))
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "main": peak_megabytes("self"), "worker": max(peaks.values(), default=0)}


def time_surpyval(parts: int) -> dict[str, float]:
    from surpyval import Weibull

    Weibull.fit_bayes(lives(1)[0])
    start = time.perf_counter()
    for sample in lives(parts):
        Weibull.fit_bayes(sample)
    return {"seconds": time.perf_counter() - start}


def measured(
    tool: str,
    parts: int,
) -> dict[str, float]:
    command = [sys.executable, __file__, *sys.argv[1:], "--only", tool, "--parts", str(parts)]
    result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    memory = "".join(f", {name} {result[name]:.0f} MB" for name in ("main", "worker") if result.get(name))
    print(f"{tool}, {parts:,} parts: {result['seconds']:.1f} s{memory}", flush=True)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=1000)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--pool", action="store_true")
    parser.add_argument("--only", choices=("bayesrel", "surpyval"), help="make one run, and print JSON")
    args = parser.parse_args()
    if args.only:
        ours = args.only == "bayesrel"
        print(
            json.dumps(time_fleet(args.parts, args.workers, args.pool) if ours else time_surpyval(args.parts))
        )
        return
    theirs = measured("surpyval", PEER_FITS)
    small, large = (measured("bayesrel", parts) for parts in (args.parts, 10 * args.parts))
    against = (theirs["seconds"] / PEER_FITS) / (large["seconds"] / (10 * args.parts))
    growth = large["seconds"] / small["seconds"]
    print(f"Parts fitted, checked and decided in the time of one SurPyval fit: {against:.1f} (target: 20)")
    print(f"Time for ten times the parts: {growth:.2f} (target: at most 11)")
    for name in ("main", "worker"):
        if small[name]:
            print(f"Peak memory for ten times the parts, {name} process: {large[name] / small[name]:.2f}")


if __name__ == "__main__":
    main()
