"""What a Decision reports, when it warns, and what it refuses."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import bayesrel as br
from bayesrel.decisions.policies.registry import decide
from bayesrel.lifetime.base import Provenance
from tests.decisions.events import LIFE_POLICIES, life_of, many_draws

DRAWS = many_draws()
LIFE = br.known("weibull", unit="hours", **DRAWS)


def exact_rates(time, shape=DRAWS["shape"], scale=DRAWS["scale"]):
    hazard = (time / scale) ** shape
    lived = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
    return (5 - 4 * np.exp(-hazard)) / lived


def with_evidence(life, **evidence):
    return br.Lifetime(life.curves, "", Provenance(**evidence))


def warned(result, words):
    return any(words in said for said in result.warnings)


def test_every_field_against_the_closed_form():
    decision = br.age_replacement(LIFE, 1, 5, current=900)
    best = optimize.minimize_scalar(lambda t: exact_rates(t).mean(), bounds=(100, 2000)).x
    rates, never = exact_rates(best), exact_rates(math.inf)
    assert (decision.time, decision.cost_rate) == approx((best, rates.mean()), rel=1e-4)
    assert decision.cost_rate_interval == approx(np.quantile(rates, [0.05, 0.95]), rel=1e-4)
    assert decision.run_to_failure_rate == approx(never.mean(), rel=1e-5)
    assert decision.saving == approx(1 - rates.mean() / never.mean(), rel=1e-4)
    assert decision.probability_of_saving == approx(np.mean(rates < never), abs=0.002)
    assert decision.current_cost_rate == approx(exact_rates(900).mean(), rel=1e-5)
    assert [exact_rates(t).mean() / rates.mean() for t in decision.near_optimal] == approx([1.01] * 2, 3e-4)
    own_best = exact_rates(np.geomspace(50, 1e5, 1000)[:, None]).min(axis=0)
    assert decision.evpi == approx(np.mean(rates - own_best), rel=0.02)
    medians = {name: np.median(values) for name, values in DRAWS.items()}
    plug_in = optimize.minimize_scalar(lambda t: exact_rates(t, **medians), bounds=(100, 2000)).x
    assert decision.plug_in_time == approx(plug_in, rel=1e-5)
    assert decision.plug_in_cost_rate == approx(exact_rates(plug_in).mean(), rel=1e-5)
    time, *row = decision.curve.iloc[20]
    assert row == approx([exact_rates(time).mean(), *np.quantile(exact_rates(time), [0.05, 0.95])], rel=1e-4)


def test_it_is_shown_and_exported():
    decision = br.age_replacement(LIFE, 1, 5)
    assert decision.recommendation.startswith(
        f"Replace each unit at an age of about {round(decision.time, -1):.0f} hours"
    )
    assert "per hour" in repr(decision) and "<table>" in decision._repr_html_()
    never = br.age_replacement(br.known("exponential", rate=2), 1, 5)
    exported = json.loads(json.dumps(never.to_dict(), allow_nan=False))
    assert exported["time"] is None and exported["cost_rate"] == approx(10)
    assert never.recommendation.startswith("Run to failure")


@pytest.mark.parametrize("policy", LIFE_POLICIES)
def test_a_limit_holds_with_its_confidence(policy):
    horizon = 2000 if "horizon" in policy else None
    decision = decide(LIFE, policy, 1, 5, limit=br.FailureLimit(0.01, 0.9), horizon=horizon)
    kept = stats.weibull_min.cdf(decision.time, DRAWS["shape"], scale=DRAWS["scale"]) <= 0.01
    assert 0.9 <= kept.mean() < 0.92
    assert decision.near_optimal[1] <= LIFE.tolerance_limit(0.99, 0.9) * (1 + 1e-12)
    assert warned(decision, "set by the limit") or horizon


def test_a_bound_that_does_not_bind_changes_nothing():
    free = br.age_replacement(LIFE, 1, 5)
    bounded = br.age_replacement(LIFE, 1, 5, max_age=5000, limit=br.FailureLimit(0.9))
    assert bounded.time == approx(free.time, rel=1e-4)
    assert not bounded.warnings


def test_max_age_is_kept_even_at_a_loss():
    decision = br.age_replacement(br.known("exponential", rate=1e-3), 1, 5, max_age=500)
    assert decision.time == 500 and decision.saving < 0
    assert warned(decision, "set by max_age") and "more than running to failure" in decision.recommendation


def test_an_infinite_mean_is_priced_at_a_stated_max_age():
    life = br.known("alpha", alpha=2.5, beta=330)
    assert br.age_replacement(life, 1, 10).max_age == approx(stats.alpha.ppf(0.999, 2.5, scale=330), rel=1e-6)
    decision = br.age_replacement(life, 1, 10, max_age=900)
    assert decision.run_to_failure_rate == decision.cost_rate_at(900) > decision.cost_rate
    assert "or to 900" in decision.recommendation and decision.service_span is None


def test_the_default_max_age_is_never_the_answer():
    decision = br.age_replacement(br.known("loglogistic", shape=0.8, scale=1), 1, 10)
    assert decision.time == math.inf and decision.cost_rate > 0


def test_a_dip_that_loses_to_the_tail_is_named():
    life = br.known("alpha", alpha=2.5, beta=330)
    dip = br.block_replacement(life, 1, 10, max_age=300).time
    assert br.block_replacement(life, 1, 10).time == approx(dip)
    decision = br.block_replacement(life, 1, 10, service_span=6000)
    assert decision.run_to_failure_rate == approx(-10 * stats.alpha.logsf(6000, 2.5, scale=330) / 6000)
    assert decision.time == math.inf and warned(decision, f"replacing at {dip:.4g} would save")
    ranking = br.rank_policies(life, 1, 10, service_span=6000)
    assert ranking.best == "age" and ranking.table.loc["block-minimal", "time"] == approx(dip)


@pytest.mark.parametrize("discount", [0, 0.01])
def test_repair_cost_is_infinite_past_a_wall(discount):
    life = br.known("epsilon", lam=1e-3, d=[900, 5000, 8000])
    decision = br.block_replacement(life, 1, 5, discount_rate=discount)
    assert decision.time < 900
    assert decision.cost_rate_at(901) == decision.run_to_failure_rate == math.inf
    assert warned(decision, "infinite beyond 900")


def test_a_cost_ruled_by_few_draws_is_flagged():
    life = br.known("weibull", shape=2, scale=[1.0] + [1000.0] * 199)
    assert warned(br.age_replacement(life, 1, 5), "1% chance of very short lives")
    assert not br.age_replacement(LIFE, 1, 5).warnings


@pytest.mark.parametrize("policy", ["age", "block-renewal", "one-cycle"])
def test_a_planned_cost_as_high_as_a_failure(policy):
    decision = decide(life_of("known"), policy, 5, 5)
    assert decision.time == math.inf and warned(decision, "cannot pay")


@pytest.mark.parametrize("policy", ["age", "block-minimal", "block-renewal"])
def test_a_yearly_discount_rate_on_lives_in_hours_is_flagged(policy):
    life = br.known("weibull", shape=12, scale=1e4, unit="hours")
    decision = decide(life, policy, 1, 5, discount_rate=0.08)
    assert decision.time == math.inf and warned(decision, "discount_rate is per hour")
    assert decision.cost_rate == approx(0.08 * 5 * math.gamma(13) / 800**12, rel=1e-4, abs=0)
    assert not decide(life, policy, 1, 5, discount_rate=0.08 / 8760).warnings


def test_extrapolation_is_flagged():
    assert warned(br.age_replacement(with_evidence(LIFE, span=(0, 300)), 1, 5), "beyond the oldest age")
    assert warned(br.age_replacement(with_evidence(LIFE, span=(800, 3000)), 1, 5), "below the youngest age")
    assert not br.age_replacement(with_evidence(LIFE, span=(0, 3000)), 1, 5).warnings
    young = with_evidence(br.known("exponential", rate=1e-3), span=(0, 100))
    assert warned(br.age_replacement(young, 1, 5), "wear-out may not have shown")


def test_the_prior_is_blamed_only_where_it_moves_the_cost():
    wide = many_draws(spread=0.2) | {"scale": many_draws(spread=0.6)["scale"]}
    pull = -(np.log(wide["scale"] / 3000) ** 2)
    life = br.known("weibull", **wide)
    assert warned(br.age_replacement(with_evidence(life, log_prior=pull), 1, 5), "prior drives")
    assert not warned(br.age_replacement(with_evidence(life, log_prior=pull / 20), 1, 5), "prior drives")


def test_the_lifes_warnings_wait_until_asked_for():
    calls = []
    decision = br.age_replacement(with_evidence(LIFE, warnings=lambda: calls.append(1) or ["Poor."]), 1, 5)
    assert decision.own_warnings == calls == []
    assert decision.warnings == ["Poor."]


def test_ranking_prices_every_policy_on_one_scale():
    life = life_of("posterior")
    ranking = br.rank_policies(life, 1, 5, horizon=2000, current=900, repair_cost=2)
    table, age = ranking.table, br.age_replacement(life, 1, 5)
    assert set(table.index) == {*LIFE_POLICIES, "current", "run to failure"}
    assert table["cost_rate"].is_monotonic_increasing and ranking.best == "block-minimal"
    assert table.loc["block-minimal", "cost_rate"] == br.block_replacement(life, 1, 2).cost_rate
    for name in ("current", "one-cycle", "finite-horizon", "run to failure"):
        assert table.loc[name, "cost_rate"] == approx(age.cost_rate_at(table.loc[name, "time"]))
    assert ranking["finite-horizon"].horizon == 2000
    json.dumps(ranking.to_dict(), allow_nan=False)


def test_ranking_puts_what_breaks_the_limit_last():
    ranking = br.rank_policies(life_of("known"), 1, 5, limit=br.FailureLimit(0.001))
    assert ranking.table.index[-1] == "run to failure"
    assert ranking.table["cost_rate"].idxmin() == "run to failure"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[(cost, bad) for cost in ("planned_cost", "failure_cost") for bad in (0, -1, math.nan, "5", None)],
        *[("discount_rate", -0.1), ("max_age", 0), ("limit", 0.01), ("current", -3), ("life", "weibull")],
    ],
)
def test_bad_input_is_named(name, value):
    arguments = {"life": life_of("known"), "planned_cost": 1, "failure_cost": 5, name: value}
    for function in (br.age_replacement, br.block_replacement, br.rank_policies):
        with pytest.raises(br.DataError, match=name):
            function(**arguments)


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("horizon", lambda: br.finite_horizon_replacement(LIFE, 1, 5, math.inf)),
        ("needs a horizon", lambda: decide(LIFE, "finite-horizon", 1, 5)),
        ("not take horizon", lambda: decide(LIFE, "age", 1, 5, horizon=10)),
        ("not take discount_rate", lambda: decide(LIFE, "one-cycle", 1, 5, discount_rate=0.1)),
        ("not take repair", lambda: decide(LIFE, "block-minimal", 1, 5, repair="renewal")),
        ("Did you mean 'age'", lambda: decide(LIFE, "aged", 1, 5)),
        ("repair", lambda: br.block_replacement(LIFE, 1, 5, repair="perfect")),
        ("fraction", lambda: br.FailureLimit(5)),
        ("t must", lambda: br.age_replacement(LIFE, 1, 5).cost_rate_at([1, 0])),
    ],
)
def test_bad_options_are_named(words, call):
    with pytest.raises(br.DataError, match=words):
        call()
