"""Overhauls, repair limits and forecasts, against closed forms and event simulation."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br
from tests.models.repairs import studies
from tests.models.repairs.histories import failures, fleet, own_factor

WEARING = {"shape": 2.5, "scale": 1000.0}
TRUTHS = [
    ("power_law", WEARING),
    ("log_linear", {"growth": 0.001, "rate": 0.0005}),
    ("renewal", WEARING),
    ("kijima1", WEARING | {"q": 0.5}),
    ("kijima2", WEARING | {"q": 0.8}),
    ("kijima2", {"shape": 0.4, "scale": 20.0, "q": 0.7}),
    ("kijima1", WEARING | {"q": 0.3, "frailty_variance": 0.5}),
]


@given(st.floats(1.05, 8), st.floats(-6, 9), st.floats(-2, 3))
def test_the_power_laws_closed_form(shape, log_scale, log_ratio):
    scale, cost = 10**log_scale, 10**log_ratio
    decision = br.overhaul_interval(br.known("power_law", shape=shape, scale=scale), cost, 1)
    best = scale * (cost / (shape - 1)) ** (1 / shape)
    assert (decision.time, decision.cost_rate) == pytest.approx(
        (best, cost * shape / (shape - 1) / best), rel=1e-5
    )


def test_kijimas_reference_case():
    process = br.known("kijima1", q=0.5, **WEARING)
    decision = br.overhaul_interval(process, overhaul_cost=5, repair_cost=1)
    assert process.expected_failures(3000).item() == pytest.approx(7.2528, rel=3e-4)
    assert decision.time == pytest.approx(2482, rel=0.01)
    assert decision.cost_rate == pytest.approx(0.0039944, rel=2e-4)
    assert br.known("kijima2", q=0.5, **WEARING).expected_failures(3000).item() == pytest.approx(
        4.7132, abs=0.003
    )


def test_the_posterior_reference_case(public):
    flat = {"shape": br.between(1e-6, 1e6), "scale": br.between(1e-30, 1e30)}
    fit = br.fit(
        public("repairs/amc_car", kind="repairs"),
        "power_law",
        flat,
        engine="quadrature",
        draws=10_000,
        seed=1,
    )
    decision = br.overhaul_interval(fit, overhaul_cost=5, repair_cost=1)
    assert 1 - fit.probability_of_ageing == pytest.approx(0.05876, abs=0.002)
    assert decision.time == pytest.approx(999.949, rel=2e-3)
    assert decision.cost_rate == pytest.approx(0.01530377, rel=1e-3)


@pytest.mark.parametrize(("family", "truth"), TRUTHS)
def test_costs_and_forecasts_against_event_simulation(family, truth):
    rng, process = np.random.default_rng(1), br.known(family, **truth)
    counts = np.array(
        [len(failures(family, truth, 2500, rng, own_factor(truth, rng))[0]) for _ in range(6000)]
    )
    error = 4 * counts.std() / math.sqrt(counts.size)
    assert 2500 * br.overhaul_interval(process, 5, 1).cost_rate_at(2500) == pytest.approx(
        5 + counts.mean(), abs=error
    )
    future = br.repair_forecast(process, 2500, ages=0, periods=5, repair_cost=3)
    assert future.mean == pytest.approx(counts.mean(), abs=1.6 * error)
    assert future.interval == pytest.approx(np.quantile(counts, [0.05, 0.95]), abs=1, rel=0.08)
    assert future.by_period["cost"].sum() == pytest.approx(3 * future.mean)


@pytest.mark.parametrize(
    "process",
    [
        br.known("power_law", shape=0.8, scale=100),
        br.known("power_law", shape=1, scale=100),
        br.known("constant_rate", rate=0.01),
        br.known("log_linear", growth=-0.001, rate=0.01),
        br.known("renewal", shape=3, scale=100),
        br.known("kijima2", shape=0.3, scale=0.01, q=0.99),
    ],
)
def test_never_is_an_answer(process):
    decision = br.overhaul_interval(process, 5, 1)
    assert decision.time == math.inf
    assert decision.recommendation.startswith("Never overhaul")
    assert decision.to_dict()["time"] is None


def test_a_trend_that_is_not_shown_is_not_extrapolated():
    data = fleet("constant_rate", {"rate": 0.01}, [1500], np.random.default_rng(0))
    process = br.compare(data, engine="quadrature", draws=250, seed=1).average()
    assert process.probability_of_ageing < 0.6
    assert br.overhaul_interval(process, 5, 1).time == math.inf
    assert br.repair_or_replace(process, replacement_cost=6, repair_cost=1).action == "repair"


def test_an_asset_is_replaced_by_one_in_its_own_conditions():
    truth = WEARING | {"coefficient": 1.0}
    data = fleet("power_law", truth, [1500] * 12, np.random.default_rng(1), loads=[-1, 1] * 6)
    fit = br.fit(data, "power_law", formula="load", engine="quadrature", draws=250, seed=1)
    limits = br.repair_or_replace(fit, asset=[0, 1], replacement_cost=10, repair_cost=1).table["repair_limit"]
    alone = br.repair_or_replace(fit.at(load=-1), 1500, replacement_cost=10, repair_cost=1)
    assert limits[0] == pytest.approx(alone.repair_limit, rel=0.02)
    assert limits[1] < limits[0]


def test_a_few_draws_that_rule_the_mean_are_reported():
    def warned(ages):
        data = br.RepairData([1] * (len(ages) + 1), [*ages, 1000], ["failure"] * len(ages) + ["end"])
        fit = br.fit(data, "power_law", engine="quadrature", seed=1)
        return any("small chance" in said for said in br.overhaul_interval(fit, 60, 1).warnings)

    assert warned([700, 850, 900, 950])
    assert not warned(1000 * np.linspace(0.01, 0.99, 80) ** 0.5)


def test_the_age_policy_warns_where_a_repair_does_not_renew():
    assert any(
        "overhaul policy" in said
        for said in br.age_replacement(br.known("power_law", **WEARING), 1, 5).warnings
    )
    assert not br.age_replacement(br.known("renewal", **WEARING), 1, 5).warnings


def test_the_age_policy_costs_failures_at_the_rate_on_record():
    truth = {"shape": 3.0, "scale": 400.0, "q": 0.12}
    data = fleet("kijima2", truth, [8000] * 10, np.random.default_rng(1))
    fit = br.fit(data, "kijima2", {"q": 0.12}, engine="quadrature", draws=250, seed=1)
    assert br.age_replacement(fit, 1, 5).run_to_failure_rate == pytest.approx(
        5 * data.n_failures / data.exposure, rel=0.03
    )


@pytest.mark.parametrize("age", [0, 300, 1000, 1500, 2500])
def test_the_repair_limit_under_minimal_repair(age):
    best, rate = 1618.6446, 0.00514834
    expected = max(rate * (best - age) - (best / 1000) ** 2.5 + (age / 1000) ** 2.5, 0) * (age < best)
    choice = br.repair_or_replace(br.known("power_law", **WEARING), age, replacement_cost=5, repair_cost=1)
    assert choice.repair_limit == pytest.approx(expected, abs=1e-3)
    assert choice.action == ("repair" if expected > 1 else "replace")


def test_the_repair_limit_against_event_simulation():
    truth, rng = WEARING | {"q": 0.5}, np.random.default_rng(1)
    times = np.sort(
        np.concatenate([failures("kijima1", truth, 2500, rng, virtual=600)[0] for _ in range(8000)])
    )
    expected = np.max(0.0039944 * times - np.arange(times.size) / 8000)
    choice = br.repair_or_replace(
        br.known("kijima1", **truth), 1200, replacement_cost=5, repair_cost=1, quote=2
    )
    assert choice.repair_limit == pytest.approx(expected, abs=0.06)


def test_without_ageing_a_repair_is_worth_a_replacement():
    choice = br.repair_or_replace(
        br.known("constant_rate", rate=0.01), 5000, replacement_cost=5, repair_cost=1
    )
    assert choice.repair_limit == pytest.approx(5)


def test_a_forecast_has_the_uncertainty_that_assets_share():
    """With a constant rate and a flat prior on its logarithm, the fleet's count is negative binomial."""
    rows = [(i, 500, "failure") for i in range(8)] + [(i, 1000, "end") for i in range(100)]
    fit = br.fit(br.RepairData(*zip(*rows, strict=True)), "constant_rate", engine="quadrature", seed=1)
    future = br.repair_forecast(fit, 5000)
    assert future.interval == pytest.approx(stats.nbinom(8, 1 / 6).ppf([0.05, 0.95]), abs=2)
    assert future.by_asset["failures"].sum() == pytest.approx(future.mean)
    assert future.spares < future.by_asset["spares"].sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "truth"),
    [("power_law", {"shape": 1.8, "scale": 400}), ("renewal", {"shape": 1.5, "scale": 200})],
)
def test_forecast_intervals_hold(family, truth):
    rng = np.random.default_rng(1)
    assert 0.86 < np.mean([studies.fleet_forecast_holds(family, truth, 10, rng) for _ in range(300)]) < 0.96


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda p: br.overhaul_interval(br.known("weibull", **WEARING), 5, 1), "must be a RepairProcess"),
        (lambda p: br.decide(br.known("weibull", **WEARING), "overhaul", 5, 1), "block-minimal"),
        (lambda p: br.overhaul_interval(p, -5, 1), "overhaul_cost"),
        (lambda p: br.repair_forecast(p, 100), "no assets of its own"),
        (lambda p: br.repair_forecast(p, 100, ages=5, assets="A"), "not both"),
        (lambda p: br.repair_forecast(p, 0, ages=5), "horizon"),
        (lambda p: br.repair_or_replace(p, -1, replacement_cost=5, repair_cost=1), "0 or more"),
    ],
)
def test_bad_input_is_named(ask, cause):
    with pytest.raises(br.DataError, match=cause):
        ask(br.known("power_law", **WEARING))
