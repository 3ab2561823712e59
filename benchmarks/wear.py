"""Wear: speed and prediction against SurPyval in one run, scaling, and calibration.

From the top of the checkout, with the benchmark and test extras:

python -m benchmarks.wear speed | prediction FOLDER    # which holds the three sets named below
python -m benchmarks.wear scaling | calibration
"""

import json
import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayesrel as br
from bayesrel.studies.calibration import p_value
from benchmarks.speed import in_new_process, report, seconds
from tests.models.degradation import paths

THRESHOLDS = {"gaas_lasers": 10, "alloy_a": 1.6, "milling_wear": 0.6}


def read(folder: str, name: str) -> br.DegradationData:
    return br.read(Path(folder) / f"{name}.csv", kind="degradation", threshold=THRESHOLDS[name])


def speed(folder: str) -> None:
    from surpyval.degradation import GammaProcess

    data = read(folder, "gaas_lasers")

    def ours() -> br.Fit:
        return br.fit(data, "gamma_process", engine="quadrature", seed=1)

    def theirs() -> object:
        return GammaProcess.fit_bayes(data.age, data.level, data.index, threshold=10)

    print("| Work | bayesrel | Peer | Times faster | Target |\n|---|---|---|---|---|")
    report("Gamma process, lasers", seconds(ours, 31), seconds(theirs, 7), "10")
    fit, peer, level = ours(), theirs(), data.level[data.asset == "102"][-1]
    own = seconds(lambda: fit.remaining_life(102).predictive_quantile([0.05, 0.5, 0.95]), 21)
    report("Remaining life: median and 90% interval", own, seconds(lambda: peer.predict_rul(level), 3), "50")


def peer_forecast(known: pd.DataFrame, last: pd.Series, ages: np.ndarray, threshold: float) -> np.ndarray:
    """SurPyval's gamma process refuses a step back, so it is given each asset's highest reading so far."""
    from surpyval.degradation import GammaProcess

    rising = known.groupby("asset")["level"].cummax()
    fit = GammaProcess.fit(known["age"], rising, known["asset"], threshold=threshold, resolution=0.01)
    steps = stats.gamma(fit.alpha * (ages[:, None] - last["age"]), scale=1 / fit.beta)
    return rising[last.name] + steps.ppf([0.5, 0.05, 0.95])


def prediction(folder: str) -> None:
    """Cut one asset's path at half its last age, fit to that and the other assets, and predict its rest."""
    print(
        "| Set | Readings predicted | Held: bayesrel, SurPyval | Mean error | Interval score "
        "|\n|---|---|---|---|---|"
    )
    for name, threshold in THRESHOLDS.items():
        rows, truths, own, peer = read(folder, name).to_frame(), [], [], []
        for asset, path in rows.groupby("asset"):
            later = path[path["age"] > path["age"].max() / 2]
            if len(later) in (0, len(path)):
                continue
            known, ages = rows.drop(later.index), later["age"].to_numpy()
            data = br.DegradationData(known["asset"], known["age"], known["level"], threshold)
            own.append(br.compare(data, draws=250, seed=1).average().future_readings(ages, asset).to_numpy())
            peer.append(peer_forecast(known, path.drop(later.index).iloc[-1], ages, threshold))
            truths.append(later["level"].to_numpy())
        truth, each = np.concatenate(truths), [np.concatenate(x).T for x in (own, peer)]
        held = ", ".join(f"{np.mean((low <= truth) & (truth <= high)):.0%}" for _, low, high in each)
        error = ", ".join(f"{np.abs(median - truth).mean():.3f}" for median, *_ in each)
        scores = (
            high - low + 20 * (np.maximum(low - truth, 0) + np.maximum(truth - high, 0))
            for _, low, high in each
        )
        print(
            f"| {name} | {truth.size} | {held} | {error} | {', '.join(f'{x.mean():.2f}' for x in scores)} |",
            flush=True,
        )


def large(assets: str) -> None:
    truth = {"shape": 8.0, "rate": 8.0, "frailty_variance": 0.05}
    data = paths.readings("gamma_process", truth, np.random.default_rng(1), range(50), int(assets), 100)
    fit, times = br.fit(data, "linear", engine="quadrature", seed=1), [time.perf_counter()]
    for family in ("linear", "wiener", "gamma_process", "power"):
        fit = br.fit(data, family, frailty=True, engine="quadrature", seed=1)
        assert fit.diagnostics.ok
        times.append(time.perf_counter())
    repr(br.compare(data, seed=1))
    times.append(time.perf_counter())
    print(json.dumps([*np.diff(times), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def scaling() -> None:
    print(
        "| Assets of 50 readings | Linear | Wiener | Gamma | Power | No model named, printed | Peak memory |"
    )
    print("|---" * 7 + "|")
    for assets in (200, 2000):
        *times, memory = json.loads(in_new_process("-m", "benchmarks.wear", "large", str(assets)))
        print(f"| {assets:,} | {' | '.join(f'{x:.1f} s' for x in times)} | {memory:,.0f} MB |", flush=True)


def calibration() -> None:
    print("| Model | p-value of uniform ranks, 400 fleets | Trusted |\n|---|---|---|")
    for model in paths.MODELS:
        ranks = paths.ranks(model, 400, seed=2)
        print(f"| {model} | {p_value(ranks):.2f} | {ranks['trusted'].mean():.1%} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", br.ReliabilityWarning)
    jobs = {job.__name__: job for job in (speed, prediction, large, scaling, calibration)}
    jobs[sys.argv[1]](*sys.argv[2:])
