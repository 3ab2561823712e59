"""Whether more testing is worth its cost: the expected value of perfect and of sample information."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.calls import recorded
from bayesrel.decisions.answer import Answer
from bayesrel.decisions.arguments import numbers, seed_sequence
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.policies.registry import decide
from bayesrel.display import plural
from bayesrel.errors import non_negative, positive, real, whole
from bayesrel.laws.likelihood import chunks
from bayesrel.laws.maths import Array
from bayesrel.lifetime.base import Lifetime
from bayesrel.lifetime.curves import Curves

_FEWEST_DRAWS = 20  # with fewer left effective, a simulated test all but reveals the draw that it came from
_CELLS = 64


class ValueOfTesting(Answer):
    """What a life test would be worth.

    Attributes
    ----------
    table : DataFrame
        For each number of units: the test's `value`, its `standard_error`, `cost` and `net_value`.
    units : int
        The number with the greatest net value; `value`, `cost` and `net_value` are its row.
    worthwhile : bool
    perfect_value : float
        What knowing the law exactly would save over the exposure. No test is worth more.
    duration, exposure : float
    """

    def __init__(self, decision: Decision, rows: pd.DataFrame, length: float, exposure: float) -> None:
        self.duration, self.exposure, self.perfect_value = length, exposure, (decision.evpi or 0) * exposure
        self.table = rows.drop(columns="effective").assign(net_value=rows["value"] - rows["cost"])
        self.units = int(self.table["net_value"].idxmax())
        self.value, self.cost, self.net_value = map(
            float, self.table.loc[self.units, ["value", "cost", "net_value"]]
        )
        self.worthwhile = self.net_value > 0
        super().__init__([decision.life], decision.own_warnings + self._warnings(rows, decision.losses.size))

    def _warnings(self, rows: pd.DataFrame, draws: int) -> list[str]:
        if draws == 1:
            return ["The parameters are taken as known, so no test has any value; pass a fit instead."]
        said = []
        if (thin := rows.index[rows["effective"] < min(_FEWEST_DRAWS, draws / 50)]).size:
            said.append(
                f"A test of {plural(thin.min(), 'unit')} or more singles out a few of the draws, which "
                "overstates its value; fit with more draws."
            )
        if abs(self.net_value) < 2 * rows.loc[self.units, "standard_error"]:
            said.append("The net value is within simulation error of 0; ask for more simulations.")
        return said


def _outcome_chances(curves: Curves, knots: Array, length: float) -> Array:
    """Return each draw's chance that a test unit fails in each of many narrow cells, or outlasts the test."""
    inner = knots[knots < length]
    edges = np.concatenate([[0], inner[:: max(inner.size // _CELLS, 1)], [length]])
    survival = curves.survival(edges)
    chances = np.hstack([np.maximum(-np.diff(survival, axis=1), 0), survival[:, -1:]])
    return chances / chances.sum(axis=1, keepdims=True)


def _gains(decision: Decision, chances: Array, units: int, truths: Array, seed: int) -> tuple[Array, Array]:
    """Return the cost rate saved by deciding again after each simulated test, and the effective draws."""
    rates = decision.alternatives[1]
    usable = np.isfinite(rates).all(axis=0)
    savings = decision.losses[:, None] - rates[:, usable]
    counts = np.random.default_rng(seed).multinomial(units, chances[truths])
    logs = np.log(np.maximum(chances, 1e-300)).T
    gains, effective = np.empty((2, truths.size))
    for part in chunks(truths.size, len(chances)):
        likelihood = counts[part] @ logs
        likelihood -= likelihood.max(axis=1, keepdims=True)
        weights = np.exp(np.maximum(likelihood, -60)) * (likelihood > -60)  # subnormal numbers are very slow
        weights /= weights.sum(axis=1, keepdims=True)
        gains[part], effective[part] = (weights @ savings).max(axis=1), 1 / np.sum(weights**2, axis=1)
    return gains, effective


@recorded
def value_of_testing(
    life: Lifetime,
    planned_cost: float,
    failure_cost: float,
    *,
    units: ArrayLike,
    duration: float,
    exposure: float,
    fixed_cost: float = 0,
    unit_cost: float = 0,
    policy: str = "age",
    horizon: float | None = None,
    discount_rate: float = 0,
    max_age: float | None = None,
    service_span: float | None = None,
    simulations: int = 2000,
    seed: int | None = None,
) -> ValueOfTesting:
    """Weigh a life test against its cost, by how much it is expected to improve the replacement decision.

    Each simulated test reweights the draws, and the decision is taken again.

    Parameters
    ----------
    life : Lifetime
    planned_cost, failure_cost : float
    units : int or list of int
        How many new units are tested; several numbers are compared.
    duration : float
        How long each runs unless it fails; ``inf`` runs all to failure.
    exposure : float
        The service time that the decision will govern: positions times their time in use.
    fixed_cost, unit_cost : float
        The cost of the test as a whole, and of each unit in it.
    policy : {"age", "block-minimal", "block-renewal", "finite-horizon", "one-cycle"}
    horizon, discount_rate, max_age, service_span
        Passed to the policy.
    simulations : int
    seed : int, optional

    Returns
    -------
    ValueOfTesting
        With `worthwhile`, `value`, `net_value`, `perfect_value` and `table`.

    Examples
    --------
    >>> import bayesrel as br
    >>> life = br.known("weibull", shape=3, scale=[500, 1000, 2000])
    >>> test = br.value_of_testing(life, 1, 10, units=5, duration=1000, exposure=1e6, unit_cost=20, seed=1)
    >>> test.worthwhile, test.value < test.perfect_value
    (True, True)
    """
    sizes = sorted({whole("units", size) for size in numbers("units", units).ravel().tolist()})
    length = duration if real("duration", duration) == math.inf else positive("duration", duration)
    exposure, count = positive("exposure", exposure), whole("simulations", simulations, least=100)
    fixed, each = non_negative("fixed_cost", fixed_cost), non_negative("unit_cost", unit_cost)
    options = {
        "horizon": horizon,
        "discount_rate": discount_rate,
        "max_age": max_age,
        "service_span": service_span,
    }
    decision = decide(life, policy, planned_cost, failure_cost, **options)
    rng = np.random.default_rng(seed_sequence(seed))
    truths = ((np.arange(count) + rng.random(count)) * life.curves.size / count).astype(int)
    chances = _outcome_chances(life.curves, decision.rule.life_knots, length)
    rows, common = {}, int(rng.integers(2**63))
    for size in sizes:
        gains, effective = _gains(decision, chances, size, truths, common)
        value, error = min(gains.mean(), decision.evpi or 0), gains.std() / math.sqrt(count)
        rows[size] = value * exposure, error * exposure, fixed + each * size, np.median(effective)
    table = pd.DataFrame(rows, index=["value", "standard_error", "cost", "effective"]).T.rename_axis("units")
    return ValueOfTesting(decision, table, float(length), exposure)
