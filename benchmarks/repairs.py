"""Repairs and warranty: speed against peers in one run, scaling, calibration and the coverage of forecasts.

From the top of the checkout, with the benchmark and test extras:

python -m benchmarks.repairs speed FOLDER    # which holds valve_seats.csv, dump_trucks.csv and amc_car.csv
python -m benchmarks.repairs scaling | calibration | coverage
"""

import json
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrel as br
from bayesrel.studies.calibration import p_value
from benchmarks.speed import in_new_process, report, seconds
from tests.models.repairs import studies


def for_surpyval(data: br.RepairData) -> dict:
    return {"x": data.age, "i": data.index, "c": 1 * (data.event == "end")}


def speed(folder: str) -> None:
    from repyability import Repairable
    from surpyval.recurrent import CrowAMSAA, GeneralizedRenewal

    names = ("valve_seats", "dump_trucks", "amc_car")
    valves, trucks, car = (br.read(Path(folder) / f"{name}.csv", kind="repairs") for name in names)

    def ours(data: br.RepairData, family: str) -> br.Fit:
        return br.fit(data, family, engine="quadrature", seed=1)

    print("| Work | bayesrel | Peer | Times faster | Target |\n|---|---|---|---|---|")
    peer = seconds(lambda: CrowAMSAA.fit_bayes(**for_surpyval(valves)), 15)
    report("Power law, valve seats", seconds(lambda: ours(valves, "power_law"), 51), peer, "10")
    peer = seconds(lambda: GeneralizedRenewal.fit_bayes(**for_surpyval(trucks), kijima="ii"), 3)
    report("Kijima II, trucks", seconds(lambda: ours(trucks, "kijima2"), 9), peer, "20")
    fit, unit = ours(car, "power_law"), Repairable(CrowAMSAA.fit_bayes(**for_surpyval(car)))
    unit.set_repair_and_overhaul_costs(1, 5)
    peer = seconds(unit.optimal_overhaul_policy, 3)
    report(
        "Overhaul over the posterior",
        seconds(lambda: br.overhaul_interval(fit, 5, 1).cost_rate, 21),
        peer,
        "100",
    )


def write_log(path: Path, orders: int) -> None:
    """Write a simulated export, with 100 orders for each asset; a fifth of them are inspections."""
    rng = np.random.default_rng(1)
    hours = 40_000 * rng.random(orders) ** (1 / 1.5)
    table = {
        "Order": np.arange(orders) + 4_000_000,
        "Equipment": np.arange(orders) // 100 + 10_000_000,
        "Date": np.datetime64("2015-01-01") + (hours / 20).astype(int),
        "Order type": rng.choice(["PM01", "PM02"], orders, p=[0.2, 0.8]),
        "Meter (h)": hours.round(1),
        "Cost": rng.gamma(2, 500, orders).round(2),
    }
    pd.DataFrame(table).sort_values("Date").to_csv(path, index=False)


def large(path: str) -> None:
    br.fit, br.read  # noqa: B018 (the imports are not timed)
    start = time.perf_counter()
    data = br.read(path, kind="repairs", failed="PM02")
    read = time.perf_counter()
    fit = br.fit(data, "power_law", engine="quadrature", seed=1)
    fitted = time.perf_counter()
    repr(fit), repr(br.overhaul_interval(fit, 50, 1))
    times = np.diff([start, read, fitted, time.perf_counter()]).tolist()
    print(json.dumps([*times, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def scaling() -> None:
    print("| Orders | Reading | Fit | Checks and decision | Peak memory |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for orders in (10**4, 10**5, 10**6):
            write_log(path := Path(folder) / "log.csv", orders)
            *times, memory = json.loads(in_new_process("-m", "benchmarks.repairs", "large", str(path)))
            print(
                f"| {orders:,} | {' | '.join(f'{x:.2f} s' for x in times)} | {memory:,.0f} MB |", flush=True
            )


def calibration() -> None:
    print("| Model | p-value of uniform ranks, 400 fleets | Trusted |\n|---|---|---|")
    for model in studies.MODELS:
        ranks = studies.ranks(model, 400, seed=2)
        print(f"| {model} | {p_value(ranks):.2f} | {ranks['trusted'].mean():.1%} |", flush=True)


def coverage() -> None:
    wearing, varied = {"shape": 1.8, "scale": 400}, {"shape": 1.3, "scale": 250, "frailty_variance": 0.5}
    partial = {"shape": 2.2, "scale": 250, "q": 0.6}
    rng = np.random.default_rng(2)
    fleets, charts = studies.fleet_forecast_holds, studies.chart_forecast_holds
    designs = {
        "Power law, 10 assets": (600, lambda: fleets("power_law", wearing, 10, rng)),
        "Power law with frailty, 20 assets": (400, lambda: fleets("power_law", varied, 20, rng)),
        "Kijima II, 10 assets": (400, lambda: fleets("kijima2", partial, 10, rng)),
        "Power law, 10 assets, no model named": (150, lambda: fleets("power_law", wearing, 10, rng, False)),
        "Kijima II, 10 assets, no model named": (150, lambda: fleets("kijima2", partial, 10, rng, False)),
        "Weibull chart": (600, lambda: charts(lambda r, n: 90 * r.weibull(1.5, n), 300, rng)),
        "Weibull chart, no family named": (
            300,
            lambda: charts(lambda r, n: 90 * r.weibull(1.5, n), 300, rng, None),
        ),
        "Inverse Gaussian chart, no family named": (
            300,
            lambda: charts(lambda r, n: r.wald(90, 50, n), 300, rng, None),
        ),
    }
    print("| Truth | Trials | 90% intervals that held |\n|---|---|---|")
    for name, (trials, holds) in designs.items():
        print(f"| {name} | {trials} | {np.mean([holds() for _ in range(trials)]):.1%} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", br.ReliabilityWarning)
    jobs = {job.__name__: job for job in (speed, large, scaling, calibration, coverage)}
    jobs[sys.argv[1]](*sys.argv[2:])
