"""Policy values that were published or computed independently."""

import math

import pandas as pd
import pytest
from pytest import approx

import bayesrel as br
from bayesrel import between
from tests.conftest import PUBLIC_DATA

TSL = br.known("tsl", lam=1, phi=1)
WEIBULL = br.known("weibull", shape=2.5, scale=1000)


def test_age_replacement_of_the_tsl_paper():
    decision = br.age_replacement(TSL, 1, 10)
    found = decision.time, decision.cost_rate, decision.run_to_failure_rate
    assert found == approx((1.586374, 8.514668, 8.571429), abs=1e-6)
    assert decision.cost_rate_at([3.82, 6.18, 1.459]) == approx([8.5611, 8.5704, 8.5161], abs=1e-4)


def test_block_replacement_of_the_tsl_paper():
    decision = br.block_replacement(TSL, 1, 10)
    assert (decision.time, decision.cost_rate) == approx((1.091306, 9.083632), abs=1e-6)
    assert decision.run_to_failure_rate == approx(10)


def test_finite_horizon_of_the_tsl_paper():
    decision = br.finite_horizon_replacement(TSL, 1, 10, 5)
    assert 5 * decision.cost_rate_at([1, 1.1, math.inf]) == approx([42.321, 42.188, 42.041], abs=1e-3)
    assert decision.total_cost == approx(41.946, abs=1e-3)
    assert decision.time == approx(1.78, abs=0.01)


def test_weibull_long_run_policies():
    age, minimal = br.age_replacement(WEIBULL, 1, 5), br.block_replacement(WEIBULL, 1, 5)
    assert (age.time, age.cost_rate) == approx((493.047, 0.00346204), rel=2e-6)
    assert (minimal.time, minimal.cost_rate) == approx((446.658, 0.00373141), rel=2e-6)
    renewal = br.block_replacement(WEIBULL, 1, 5, repair="renewal")
    assert renewal.time == approx(478.5, abs=0.2)
    assert renewal.cost_rate == approx(0.0036435, abs=5e-8)
    assert (2000 * renewal.cost_rate_at(2000) - 1) / 5 == approx(1.84391, abs=1e-5)


def test_weibull_finite_horizon_jumps():
    decision = br.finite_horizon_replacement(WEIBULL, 1, 5, 2000)
    assert decision.time == approx(525, abs=1)
    assert decision.total_cost == approx(6.163, abs=1e-3)
    assert 2000 * decision.cost_rate_at([500, 495]) == approx([6.188, 6.631], abs=1e-3)
    assert decision.near_optimal[0] == approx(500, rel=1e-5)


def test_discounted_optimum_of_the_power_transformers():
    life = br.known("weibull", shape=3.465974, scale=81.4432)
    assert br.age_replacement(life, 3, 11, discount_rate=0.04).time == approx(59.1975, abs=1e-4)


def test_one_cycle_optimum_has_a_closed_form():
    expected = 1000 * (1 / (2.5 * (5 - 1))) ** (1 / 2.5)
    assert br.one_cycle_replacement(WEIBULL, 1, 5).time == approx(expected, rel=1e-6)


def decided(data, family, **priors):
    return br.age_replacement(br.fit(data, family, priors=priors, engine="quadrature", seed=1), 1, 10)


def test_drills(drills):
    decision = decided(drills, "alpha", alpha=between(1, 10), beta=between(50, 2000))
    assert (decision.time, decision.cost_rate) == approx((67.0, 0.01617), rel=0.005)


def test_vessels(vessels):
    epsilon = decided(vessels, "epsilon", lam=between(1e-4, 1e-2), d=between(1000, 20000))
    assert epsilon.time == approx(1200, rel=0.1)
    assert epsilon.cost_rate == approx(0.0168, rel=0.015)
    tsl = decided(vessels, "tsl", lam=between(0.01, 100), phi=between(100, 3000))
    assert tsl.time == math.inf
    assert tsl.cost_rate == approx(0.0172, rel=0.015)


def test_bearing_cage(public):
    decision = decided(public("bearing_cage"), "weibull", shape=between(1.5, 3), scale=between(2000, 1e5))
    assert (decision.time, decision.cost_rate) == approx((3620, 0.000525), rel=0.02)
    assert any("beyond the oldest age" in said for said in decision.warnings)


def test_no_failures():
    data = br.LifeData(suspensions=[500] * 12)
    decision = decided(data, "weibull", shape=between(1.5, 3), scale=between(200, 20000))
    assert (decision.time, decision.cost_rate) == approx((1010, 0.00194), rel=0.04)
    assert any("prior drives" in said for said in decision.own_warnings)


@pytest.mark.parametrize("period", [10, 100])
def test_design_temperature_of_oxford(period):
    if not PUBLIC_DATA.is_dir():
        pytest.skip("the public data sets are not beside this checkout")
    maxima = pd.read_csv(PUBLIC_DATA / "oxford_temperatures.csv")["maximum_f"]
    fit = br.fit(br.LifeData(failures=maxima), "fisher_tippett", engine="quadrature", seed=1)
    row = br.design_load(fit, period).table.iloc[0]
    published = 83.839 + 4.260 / 0.287 * (1 - (-math.log1p(-1 / period)) ** 0.287)
    assert row["lower"] < published < row["upper"]
    assert row["design"] == approx(published, abs=1.2)
