import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayesrel as br
from tests.fitting import quick

LOADS = br.LifeData(100 * np.random.default_rng(1).lognormal(0, 0.15, 12))


def positions_run_to_failure(lives, span):
    """Return the mean failures within a span, for rows of lives that follow one another."""
    return np.mean(np.sum(np.cumsum(lives, axis=1) < span, axis=1))


def test_most_units_never_failing_means_run_to_failure():
    data = br.LifeData(100 * np.random.default_rng(1).weibull(5, 60), [1000] * 140)
    fit = quick(data, "weibull", population="limited")
    for repair in ("minimal", "renewal"):
        assert np.isinf(br.block_replacement(fit, 1, 20, repair=repair).time)
    assert np.isinf(br.age_replacement(fit, 1, 20).time)
    stated = br.age_replacement(fit, 1, 20, service_span=1000)
    assert np.isinf(stated.time) and 1000 * stated.run_to_failure_rate == approx(20 * 0.3 / 0.7, rel=0.03)
    assert 1000 * stated.cost_rate_at(49) == approx(26.4, rel=0.05)
    assert "over 1000 of service" in stated.recommendation
    assert any("valued over 1000 of service" in said for said in stated.warnings)


def test_an_infinite_mean_is_valued_over_a_span_of_service_that_goes_unmentioned_if_it_does_not_matter():
    law = stats.alpha(2.5, scale=330)
    decision = br.age_replacement(br.known("alpha", alpha=2.5, beta=330), 1, 10)
    span = decision.service_span
    failures = positions_run_to_failure(law.rvs((50_000, 40), random_state=1), span)
    assert span == approx(20 * law.median())
    assert decision.run_to_failure_rate == approx(10 * failures / span, rel=0.005)
    assert "less than running to failure." in decision.recommendation and not decision.warnings


def test_a_small_share_of_alpha_stays_out_of_the_headline():
    data = br.LifeData([3100, 4400, 5200, 6100, 6900, 7400, 8800, 9900], np.linspace(1000, 9000, 20))
    comparison = br.compare(data, prior_weights={"alpha": 2.5}, seed=1)
    decision = br.age_replacement(comparison.average(), 1, 8)
    assert comparison.table.loc["alpha", "share"] > 0.04 and decision.service_span
    assert "less than running to failure. The chance" in decision.recommendation
    assert not any("service" in said for said in decision.warnings)


@pytest.mark.parametrize("span", [None, 30, 1e5])
def test_the_end_of_the_search_is_never_the_answer(span):
    life = br.known("loglogistic", shape=0.8, scale=1)
    assert np.isinf(br.age_replacement(life, 1, 10, service_span=span).time)
    assert np.isinf(br.block_replacement(life, 1, 10, service_span=span).time)


@pytest.mark.parametrize(("shape", "horizon"), [(10, 30), (25, 12), (4, 100)])
def test_a_finite_horizon_holds_for_steep_laws_and_many_draws(shape, horizon):
    life = br.known("weibull", shape=np.full(4000, shape), scale=1)
    lives = np.random.default_rng(1).weibull(shape, (20_000, 140))
    decision = br.finite_horizon_replacement(life, 1, 2, horizon)
    failures = positions_run_to_failure(lives, horizon)
    assert horizon * decision.run_to_failure_rate == approx(2 * failures, rel=0.005)
    for age in (0.97, 1.07):
        bought = np.cumsum(np.minimum(lives, age), axis=1) < horizon
        total = np.mean(np.sum(bought * np.where(lives < age, 2, 1), axis=1))
        assert horizon * decision.cost_rate_at(age) == approx(total, rel=0.005)
    block = br.block_replacement(life, 1, 2, repair="renewal")
    assert horizon * block.cost_rate_at(horizon) == approx(1 + 2 * failures, rel=0.005)


def predictive(fit):
    """Under nearly flat priors, a new log-load follows Student's law."""
    logs = np.log(fit.data.lower)
    return stats.t(logs.size - 1, logs.mean(), logs.std(ddof=1) * np.sqrt(1 + 1 / logs.size))


@pytest.fixture(scope="module", params=[1, 2, 3])
def load(request):
    return quick(LOADS, "lognormal", {"sigma": br.between(1e-6, 1e4)}, seed=request.param)


def test_a_design_load_is_right_or_called_unusable(load):
    design = br.design_load(load, [100, 1e6])
    near, far = design.table.iloc[0], design.table.iloc[1]
    assert near["usable"] and near["design"] == approx(np.exp(predictive(load).isf(0.01)), rel=0.005)
    assert not far["usable"] and far["standard_error"] > 10 * near["standard_error"]
    assert any("1000000, the design load is unusable" in said for said in design.warnings)


def test_a_chance_of_overload_is_right_or_called_unusable(load):
    near, far = (
        br.stress_strength(load, br.known("lognormal", mu=np.log(x), sigma=1e-4)) for x in (140, 400)
    )
    assert near.usable and not near.warnings
    assert near.probability == approx(predictive(load).sf(np.log(140)), abs=2 * near.standard_error)
    assert not far.usable and "cannot be told" in repr(far)
    assert any("unusable" in said for said in far.warnings)


def test_a_fleets_bounds_hardly_move_with_the_seed():
    columns = {"part": ["a", "a", "b", "a", "b", "b", "c"]}
    data = br.LifeData([400, 900, 700], [1000] * 4, columns=columns)
    bounds = np.array([br.fleet(data, "part", seed=seed)["B10_lower"] for seed in range(12)])
    assert np.abs(bounds / bounds.mean(axis=0) - 1).max() < 0.03


def test_an_endless_tail_is_no_saving_that_more_knowledge_could_win():
    life = br.known("loglogistic", shape=np.linspace(0.6, 0.9, 200), scale=1)
    decision = br.age_replacement(life, 1, 10)
    assert np.isinf(decision.time) and decision.evpi == 0


def test_a_trifling_saving_is_called_so():
    life = br.known("weibull", shape=[1] * 199 + [3], scale=[1] * 199 + [30])
    decision = br.age_replacement(life, 1, 10)
    assert np.isfinite(decision.time) and "running to failure costs only" in decision.recommendation


def test_a_fit_with_few_draws_is_not_taken_for_exact():
    assert not br.design_load(quick(LOADS, "lognormal", chains=1, draws=80), 1e6).table["usable"].any()
