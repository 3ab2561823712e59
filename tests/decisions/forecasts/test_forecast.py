"""Forecasts, the risk-averse choice and units in service."""

import json
import math
import random

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import bayesrel as br
from bayesrel.lifetime.curves import MixtureCurves
from tests.decisions.events import CASES, POSTERIOR, history, life_of, many_draws

AGES = [0, 350, 900]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("policy", ["age", "block-minimal", "block-renewal"])
def test_forecast_against_plain_simulation(case, policy):
    rng, paths = random.Random(5), 4000
    laws = list(zip(*CASES[case].values(), strict=True))
    counts = np.zeros((paths, 2, 4))
    lasted = [stats.weibull_min.sf(AGES, shape, scale=scale).prod() for shape, scale in laws]
    for path, law in enumerate(rng.choices(laws, lasted, k=paths)):
        for age in AGES:
            for when, failure in history(rng, *law, policy, 500, 2000, age):
                counts[path, int(failure), int(when // 500)] += 1
    future = br.forecast(life_of(case), 1, 5, 2000, time=500, policy=policy, ages=AGES, periods=4, seed=1)
    for kind, name in enumerate(["planned", "failures"]):
        errors = np.sqrt(2 * counts[:, kind].var(axis=0) / paths)
        assert np.all(abs(future.by_period[name] - counts[:, kind].mean(axis=0)) <= 4 * errors + 1e-12)
    costs = counts.sum(axis=2) @ [1, 5]
    assert future.table.loc["cost", "sd"] == approx(costs.std(), rel=0.06)
    assert future.probability_over(30) == approx(np.mean(costs > 30), abs=0.04)
    assert future.cvar(0.9) == approx(np.sort(costs)[-400:].mean(), rel=0.04)


def test_forecast_agrees_with_the_finite_horizon_formula():
    life = br.known("weibull", **many_draws())
    decision = br.finite_horizon_replacement(life, 1, 5, 2000)
    future = br.forecast(life, 1, 5, 2000, time=decision.time, positions=10, seed=2)
    assert future.expected_cost == approx(10 * decision.total_cost, rel=0.01)


def test_a_constant_hazard_gives_a_mixed_poisson_count():
    means = 50 * np.array([0.2, 0.4, 0.6])
    future = br.forecast(br.known("exponential", rate=means / 50), 1, 2, 1, positions=50, paths=12000, seed=3)
    assert future.time == math.inf
    row = future.table.loc["failures"]
    assert (row["sd_chance"], row["sd_parameters"]) == approx((math.sqrt(20), means.std()), rel=0.03)
    cdf = stats.poisson.cdf(np.arange(80)[:, None], means).mean(axis=1)
    assert future.spares(0.9) == np.searchsorted(cdf, 0.9)
    assert future.quantile(0.9) == 2 * future.spares(0.9)
    assert future.probability_over(50) == approx(1 - cdf[25], abs=0.015)


def test_repairs_take_no_spares_and_known_parameters_add_no_spread():
    future = br.forecast(life_of("known"), 1, 5, 2000, time=500, policy="block-minimal", positions=7, seed=1)
    assert future.spares(0.99) == 21
    assert future.table.loc["cost", "sd_parameters"] == 0


def test_units_that_never_fail():
    life = br.Lifetime(MixtureCurves(np.array(0.2), life_of("known").curves, None), "")
    future = br.forecast(life, 1, 5, 1e6, time=math.inf, positions=20, seed=1)
    assert future.table.loc["failures", "mean"] == approx(20 * 0.2 / 0.8, rel=0.03)
    assert br.in_service(life, 0, 1e6).table.iloc[0, 1:].tolist() == approx(
        [0.2, 0.2, 0.2, 1000 * math.log(2) ** 0.4, math.inf]
    )


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_one_seed_gives_one_result_in_any_unit(factor):
    def run(f, seed):
        life = br.known("weibull", **many_draws(50, scale=1000 * f))
        ages = np.multiply(AGES, f)
        return br.forecast(life, 1, 5, 2000 * f, time=500 * f, ages=ages, paths=400, seed=seed).table

    assert run(1, 4).equals(run(factor, 4))
    assert not run(1, 4).equals(run(1, 5))


def test_risk_aversion_trades_the_mean_for_the_tail():
    life, options = life_of("posterior"), {"positions": 3, "paths": 2000}
    choice = br.risk_averse_replacement(life, 1, 5, 2000, seed=1, **options)
    assert choice.time < choice.neutral_time
    assert choice.cvar < choice.neutral_cvar and choice.expected_cost > choice.neutral_expected_cost
    others = [br.forecast(life, 1, 5, 2000, time=t, seed=9, **options).cvar() for t in (200, 250, 400, 700)]
    assert choice.cvar < 1.03 * min(others)
    assert f"{choice.time:.4g}" in repr(choice)


def test_no_wear_is_not_worth_insuring():
    choice = br.risk_averse_replacement(br.known("exponential", rate=1), 1, 5, 3, paths=400, seed=1)
    assert choice.time == choice.neutral_time == math.inf


def test_in_service_against_scipy():
    law = stats.weibull_min(
        np.array(POSTERIOR["shape"])[:, None], scale=np.array(POSTERIOR["scale"])[:, None]
    )
    ages = pd.Series([900.0, 0, 350, 900], index=list("abcd"))
    units = br.in_service(life_of("posterior"), ages, 100)
    table, ages = units.table, ages.to_numpy()
    chances = 1 - law.sf(ages + 100) / law.sf(ages)
    assert list(table.index) == list("abcd")
    weights = law.sf(ages).prod(axis=1) / law.sf(ages).prod(axis=1).sum()
    assert table["probability"].to_numpy() == approx(weights @ chances)
    assert table["upper"].to_numpy() == approx(
        np.quantile(chances, 0.95, 0, weights=weights, method="inverted_cdf")
    )
    assert units.expected_failures == approx((weights @ chances).sum())
    for column, share in (("remaining_b10", 0.9), ("remaining_median", 0.5)):
        assert weights @ (law.sf(ages + table[column].to_numpy()) / law.sf(ages)) == approx(share)
    assert json.loads(json.dumps(units.to_dict(), allow_nan=False))["table"][1]["unit"] == "b"


def test_a_unit_older_than_the_law_allows():
    life = br.known("epsilon", lam=1e-3, d=[500, 2000])
    possible = br.known("epsilon", lam=1e-3, d=2000)
    assert br.in_service(life, [600], 10).expected_failures == approx(
        br.in_service(possible, [600], 10).expected_failures
    )
    with pytest.raises(br.DataError, match="ages holds 2500"):
        br.in_service(life, [2500], 10)
    with pytest.raises(br.DataError, match="without bound"):
        br.forecast(life, 1, 5, 1000, time=600, policy="block-minimal")


@pytest.mark.parametrize(
    "bad",
    [
        *({"ages": ages} for ages in ([1, -1], [math.nan], [], "old", [[1, 2]], [math.inf])),
        *({"horizon": horizon} for horizon in (0, math.inf, 1e12)),
        *[{"positions": 2, "ages": [1, 2, 3]}, {"positions": 0.5}, {"periods": 0}, {"time": 0}],
        *[{"paths": 3}, {"seed": -1}, {"policy": "overhaul"}, {"planned_cost": 0}],
    ],
    ids=str,
)
def test_bad_input_is_named(bad):
    with pytest.raises(br.DataError, match=next(iter(bad))):
        br.forecast(life_of("known"), **{"planned_cost": 1, "failure_cost": 5, "horizon": 100, **bad})
