"""Time whole jobs, as a user waits for them, against SurPyval in the same run.

python benchmarks/waiting.py
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from speed import in_new_process, ours, sample, seconds

import bayesrel as br

TABLE = "hours,failed\n410,1\n655,1\n890,1\n1120,1\n1340,1\n1500,1\n"
PEER = """
import numpy as np, surpyval
surpyval.Weibull.fit_bayes(np.array([410.0, 655, 890, 1120, 1340, 1500]))
"""
ROUNDS = 7


def interleaved(*jobs: partial) -> list[float]:
    """Return each job's median time. They take turns, so that a slow spell falls on all alike."""
    times = [[seconds(job, 1, warm=False) for job in jobs] for _ in range(ROUNDS + 1)]
    return np.median(times[1:], axis=0).tolist()


def report(work: str, own: float, peer: float, most: float) -> None:
    print(f"| {work} | {own:.3g} s | {peer:.3g} s | {own / peer:.2f} | {most} |", flush=True)


def commands(folder: Path) -> None:
    (folder / "lives.csv").write_text(TABLE)
    os.environ["BAYESREL_CACHE"] = str(folder)
    fit = ["-m", "bayesrel", "fit", str(folder / "lives.csv"), "--planned-cost", "1", "--failure-cost", "10"]
    jobs = {
        "The command, one family, 6 units, with a decision": (["--family", "weibull"], 1.2),
        "The same with no family": ([], 1.5),
        "With no family and `--report`": (["--report", str(folder / "page.html")], 2.5),
        "One family, `--engine nuts`, in a second process": (["--family", "weibull", "--engine", "nuts"], 4),
    }
    each = [partial(in_new_process, *fit, *more) for more, _ in jobs.values()]
    peer, *times = interleaved(partial(in_new_process, "-c", PEER), *each)
    for (work, (_, most)), own in zip(jobs.items(), times, strict=True):
        report(work, own, peer, most)


def printed_decision(ages: np.ndarray, failed: np.ndarray) -> str:
    fit = ours(ages, failed)
    return f"{fit}\n{br.age_replacement(fit, 1, 10)}"


def regression(ages: np.ndarray, failed: np.ndarray, x: np.ndarray) -> br.Fit:
    data = br.LifeData.from_durations(ages, failed, columns={"x": x})
    return br.fit(data, "weibull", formula="x", engine="quadrature", seed=1)


def calls() -> None:
    from surpyval import Weibull, WeibullAFT

    ages, failed = sample(1000)
    times = interleaved(partial(printed_decision, ages, failed), partial(Weibull.fit, ages, c=1 - failed))
    report("Fit, checks and printed decision, n = 1,000", *times, 4)
    ages, failed = sample(20_000)
    x = np.random.default_rng(2).normal(size=ages.size)
    ages = ages * np.exp(x / 2)
    times = interleaved(
        partial(regression, ages, failed, x), partial(WeibullAFT.fit, ages, x[:, None], c=1 - failed)
    )
    report("Regression on one covariate, n = 20,000", *times, 25)


if __name__ == "__main__":
    print("| Work | bayesrel | Peer | Times as long | At most |\n|---|--:|--:|--:|--:|")
    if "calls" not in sys.argv:
        with tempfile.TemporaryDirectory() as name:
            commands(Path(name))
    calls()
