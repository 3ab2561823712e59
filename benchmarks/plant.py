"""The answer with no model named, on truths that are ordinary in a plant. All the data are simulated.

From the top of the checkout:

python -m benchmarks.plant wear | repairs | warranty [SAMPLES]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import bayesrel as br
from tests import truths

DOUBTS = ("misfits", "do not settle", "cannot tell", "have had", "ages would give", "as often", "does harm")


def is_doubted(result: br.Comparison) -> bool:
    return any(words in sentence for sentence in result.warnings for words in DOUBTS)


def wear(name: str, rng: np.random.Generator) -> dict[str, float]:
    data, lives, b10 = truths.wear(name, rng)
    comparison = br.compare(data, draws=250, seed=1)
    table = comparison.average().assets()
    left = lives[table.index.astype(int)] - table["age"]
    low, high = np.quantile(comparison.average().quantile(0.1), [0.05, 0.95], method="nearest")
    return {
        "Remaining lives held": np.mean((table["lower"] <= left) & (left <= table["upper"])),
        "B10 held": low <= b10 <= high,
        "Warned": is_doubted(comparison),
    }


def repairs(name: str, rng: np.random.Generator) -> dict[str, float]:
    data, factors = truths.log(name, rng)
    answer = br.analyse(data, planned_cost=1, failure_cost=5, draws=250, seed=1)
    truth = truths.cost_rate(name, factors, answer.decision.time, rng)
    claimed = answer.life.probability_of_worsening >= 0.8
    return {
        "Cost within 15%": abs(answer.decision.cost_rate / truth - 1) < 0.15,
        "Stated over true cost, median": answer.decision.cost_rate / truth,
        "False worsening, unwarned": claimed and not is_doubted(answer.fit),
        "Warned": is_doubted(answer.fit),
    }


def warranty(name: str, rng: np.random.Generator) -> dict[str, float]:
    data, later = truths.chart(name, rng)
    comparison = br.compare(data, draws=250, seed=1, **truths.stated(name))
    low, high = br.warranty_forecast(comparison.average(), 6, periods=1).interval
    return {"Count held": low <= later <= high, "Warned": is_doubted(comparison)}


def main(job: str, samples: str = "40") -> None:
    trial, names = {
        "wear": (wear, truths.COURSES),
        "repairs": (repairs, truths.LOGS),
        "warranty": (warranty, truths.CHARTS),
    }[job]
    for place, name in enumerate(names):
        rows = pd.DataFrame([trial(name, np.random.default_rng([place, i])) for i in range(int(samples))])
        if not place:
            print(f"| Truth | {' | '.join(rows)} |\n|---{'|--:' * rows.shape[1]}|")
        cells = (f"{x.median():.2f}" if "median" in key else f"{x.mean():.0%}" for key, x in rows.items())
        print(f"| {name.capitalize()} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", br.ReliabilityWarning)
    main(*sys.argv[1:])
