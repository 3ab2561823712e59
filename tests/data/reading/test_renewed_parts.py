"""Wear sheets whose parts are renewed, removed or fail outright."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br

STEADY = [20, 18, 16, 14, 12, 10, 8]


def sheet(levels, remarks=(), threshold=5, **options):
    """Read pad A every ten days, beside a pad B that only wears."""
    days = pd.date_range("2024-01-01", periods=7, freq="10D").strftime("%Y-%m-%d")
    remarks = dict(remarks)
    rows = [f"A,{days[i]},{x},{remarks.get(i, '')}" for i, x in enumerate(levels)]
    rows += [f"B,{day},{x}," for day, x in zip(days, STEADY, strict=True)]
    text = "\n".join(["Pad,Date,Thickness,Comment", *rows])
    return br.read(io.StringIO(text), kind="degradation", threshold=threshold, **options)


def serving(data):
    return list(data.in_service(slice(None), True, None).index)


def test_a_renewal_that_is_marked():
    data = sheet([20, 18, 16, 14, 20, 18, 16], {4: "New pad"})
    assert (serving(data), data.warnings, data.n_failures) == (["A/2", "B"], [], 0)
    assert (data.age[data.asset == "A/2"].tolist(), data.removed_at[0]) == ([0, 10, 20], 40)
    assert serving(data.until("2024-02-05")) == ["A/1", "B"]


def test_a_renewal_that_is_not_marked_is_a_warning_and_a_slip_is_none():
    data = sheet([20, 17, 14, 11, 19, 16, 13])
    assert (serving(data), len(data.warnings)) == (["A/2", "B"], 1)
    assert sheet([20, 18, 16, 14, 21, 10, 8]).assets == sheet([20, 18, 16, 6, 12, 10, 8]).assets == ["A", "B"]


@pytest.mark.parametrize("remark", ["no cracks", "to be replaced", "new gauge", "bolts replaced", "OK"])
def test_remarks_that_change_nothing(remark):
    data = sheet(STEADY, {3: remark})
    assert (serving(data), data.warnings) == (["A", "B"], [])


def test_parts_that_left_service():
    assert serving(sheet(STEADY[:6], {5: "removed"})) == ["B"]
    silent = sheet(STEADY[:2])
    assert (serving(silent), "stop long before" in silent.warnings[0]) == (["B"], True)
    fit = br.fit(silent, "linear", engine="quadrature", draws=50, seed=1)
    assert fit.assets().index.tolist() == ["B"]
    with pytest.raises(br.DataError, match="no longer in service"):
        fit.remaining_life("A")


def test_a_failure_has_another_cause_only_short_of_the_threshold():
    early, late = sheet([20, 18, ""], {2: "cracked"}), sheet([20, 17, 14, 11, 8, ""], {5: "broke"})
    assert (early.failed.tolist(), early.failed_suddenly.tolist()) == ([True, False], [True, False])
    assert (late.failed.tolist(), late.failed_suddenly.tolist()) == ([True, False], [False, False])
    assert early.lives().upper.tolist() == [20, np.inf]
    assert sheet([20, 18, ""], {2: "K7"}, failed="K7").n_sudden_failures == 1


def test_an_age_that_starts_again():
    text = "tool,hours,wear\nA,10,1\nA,20,2\nA,30,3\nA,10,1.1\nA,20,2.2\nB,10,1\nB,20,2\nB,30,3.1\n"
    data = br.read(io.StringIO(text), kind="degradation", threshold=4)
    assert (serving(data), data.age[data.asset == "A/2"].tolist()) == (["A/2", "B"], [10, 20])


@pytest.fixture(scope="module")
def cracking():
    rng, ages = np.random.default_rng(1), np.arange(0, 60, 10.0)
    rates, cracks = rng.normal(1, 0.1, 60), rng.exponential(150, 60)
    asset, age = np.repeat(np.arange(60), ages.size), np.tile(ages, 60)
    level = np.where(
        age < cracks[asset], rates[asset] * age + (age > 0) * rng.normal(0, 0.3, age.size), np.nan
    )
    data = br.DegradationData(asset, age, level, 100, failed_at=np.where(cracks < 50, cracks, np.nan)[asset])
    fit = br.fit(data, "linear", {"sudden_shape": 1}, engine="quadrature", draws=500, seed=1)
    return fit, np.sum(cracks < 50), np.minimum(cracks, 50).sum()


def test_another_cause_has_its_conjugate_posterior_and_shortens_the_life(cracking):
    fit, failures, exposure = cracking
    rates = fit.posterior.draws["sudden_rate"]
    assert np.median(rates) == pytest.approx(stats.gamma(failures, scale=1 / exposure).median(), rel=0.06)
    assert fit.reliability(40).values.ravel() == pytest.approx(np.exp(-40 * rates), rel=1e-6)


def test_inspection_cannot_foresee_another_cause(cracking, monkeypatch):
    monkeypatch.setattr("bayesrel.decisions.policies.condition.PATHS", 4096)
    fit, costs = cracking[0], {"inspection_cost": 0.01, "planned_cost": 1, "failure_cost": 5}
    decision = br.condition_replacement(fit, **costs, interval=5, replacement_level=80)
    assert decision.failure_share == pytest.approx(1 - fit.reliability(82).mean().item(), abs=0.03)
    future = br.forecast(
        fit,
        horizon=4000,
        policy="condition",
        time=5,
        replacement_level=80,
        positions=1,
        paths=400,
        seed=1,
        **costs,
    )
    assert future.expected_cost / 4000 == pytest.approx(decision.cost_rate, rel=0.05)


@pytest.mark.parametrize("remark", ["guard removed for access", "bolt broken"])
def test_a_last_remark_of_something_else_is_a_warning(remark):
    data = sheet(STEADY, {6: remark})
    assert (serving(data), "may be of something else" in data.warnings[0]) == (["A", "B"], True)


@pytest.mark.parametrize("remark", ["taken out", "Pad cracked at the weld", "worn through"])
def test_a_last_remark_of_the_part_ends_it(remark):
    assert serving(sheet(STEADY, {6: remark})) == ["B"]


def test_a_last_reading_that_leaps_ahead():
    assert "leaps far ahead" in sheet([20, 19, 18, 17, 16, 15, -9]).warnings[0]
