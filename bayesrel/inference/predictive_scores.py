"""How well each family predicts units left out: elpd, and the stacking weights that follow from it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from bayesrel.data.records import Records
from bayesrel.display import number, plural
from bayesrel.inference.loo import LeftOut
from bayesrel.laws.maths import Array
from bayesrel.notices import Notice

CLOSE = 4.0  # a smaller difference in elpd does not tell two families apart
FAR = 12.0  # a larger one does, even if one outlier makes its standard error huge


def score_table(scores: Mapping[str, LeftOut], counts: Array) -> pd.DataFrame:
    """Return a row for each family, the highest elpd first.

    Each distinct row stands for `counts` units.
    """

    def error(values: Array) -> Array:
        return np.sqrt((values - (values @ counts / counts.sum())[:, None]) ** 2 @ counts)

    elpd = np.stack([score.elpd for score in scores.values()])
    behind = elpd - elpd[np.argmax(elpd @ counts)]
    columns = {
        "elpd": elpd @ counts,
        "se": error(elpd),
        "elpd_diff": behind @ counts,
        "se_diff": error(behind),
        "p_loo": [(score.fitted - score.elpd) @ counts for score in scores.values()],
        "weight": _stacking_weights(elpd, counts),
        "pareto_k": [score.pareto_k for score in scores.values()],
        "refits": [score.refits for score in scores.values()],
    }
    return pd.DataFrame(columns, index=list(scores)).sort_values("elpd", ascending=False, kind="stable")


def plausible(table: pd.DataFrame) -> pd.Series:
    return -table["elpd_diff"] <= np.clip(2 * table["se_diff"], CLOSE, FAR)


def stacking_shares(table: pd.DataFrame) -> pd.Series:
    """Stacking may use a hopeless family to patch a few outliers, but its draws could not be the truth."""
    share = table["weight"] * table["plausible"] + 1e-12 * (table["elpd_diff"] == 0)
    return share / share.sum()


def _stacking_weights(elpd: Array, counts: Array) -> Array:
    """Return the mixture of the families' predictions that best predicts the units left out."""
    density, share = np.exp(np.round(elpd - elpd.max(axis=0), 9)), counts / counts.sum()

    def loss(weights: Array) -> tuple[float, Array]:
        # Adding the sum makes it 1 at the optimum, with no constraint.
        mixed = weights @ density + 1e-100
        return weights.sum() - np.log(mixed) @ share, 1 - density @ (share / mixed)

    start, bounds = np.full(len(elpd), 1 / len(elpd)), [(1e-12, 2)] * len(elpd)
    weights = minimize(loss, start, jac=True, bounds=bounds, options={"ftol": 1e-15, "gtol": 1e-9}).x
    weights = np.where(weights < 1e-6, 0, weights)
    return weights / weights.sum()


def score_warnings(scores: Mapping[str, LeftOut]) -> list[str]:
    return [
        Notice(
            "comparison",
            "minor",
            f"The elpd of {name} is doubtful: {plural(score.doubtful, 'unit')} could not be left out "
            "reliably "
            f"(largest Pareto k {number(score.pareto_k, 2)}); do not choose by it.",
        )
        for name, score in scores.items()
        if score.doubtful
    ]


def stacking_warnings(data: Records, advice: str) -> list[str]:
    if data.n_failures >= 10:
        return []
    return [
        f"With {plural(data.n_failures, 'failure')} stacking weights are largely chance, and their "
        f"intervals too narrow; {advice}."
    ]
