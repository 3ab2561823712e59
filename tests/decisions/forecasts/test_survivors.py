import numpy as np
import pytest
from pytest import approx

import bayesrel as br
from tests.fitting import quick

SCALES = np.array([600.0, 1000, 2500])
LIFE = br.known("weibull", shape=3, scale=SCALES)
FAILED = [400, 700, 950]


def survival(age):
    return np.exp(-((age / SCALES) ** 3))


def chance(life, ages, **options):
    return br.in_service(life, ages, 200, **options).table["probability"].iloc[0]


def test_a_unit_that_has_lasted_favours_the_long_lived_draws():
    row = br.in_service(LIFE, 900, 200).table.iloc[0]
    assert row["probability"] == approx(1 - survival(1100).sum() / survival(900).sum())
    assert survival(900 + row["remaining_median"]).sum() / survival(900).sum() == approx(0.5, abs=1e-6)


def test_forecasts_agree_with_simulating_only_the_fleets_that_survived():
    rng, ages = np.random.default_rng(1), np.array([900, 500])
    lives = rng.choice(SCALES, (400_000, 1)) * rng.weibull(3, (400_000, 2))
    failures = (lives[(lives > ages).all(axis=1)] < ages + 100).sum(axis=1).mean()
    assert br.in_service(LIFE, ages, 100).expected_failures == approx(failures, rel=0.02)
    future = br.forecast(LIFE, 1, 1, 100, time=np.inf, ages=ages, paths=100_000, seed=1)
    assert future.expected_cost == approx(failures, rel=0.04)


def test_a_unit_counts_once_whether_or_not_it_is_in_the_data():
    without, within = (quick(br.LifeData(FAILED, running), "weibull", draws=5000) for running in ([], [1500]))
    plain = (1 - within.reliability(1700) / within.reliability(1500)).mean().item()
    assert chance(within, 1500) == approx(plain, rel=1e-9)
    assert chance(without, 1500) == approx(plain, rel=0.04)
    assert chance(within, 1500, in_data=False) < 0.85 * plain
    assert chance(within, [1500, 1500]) == approx(chance(within, 1500, in_data=False))


def test_units_that_have_aged_since_the_fit_count_only_for_the_time_since():
    then, now = (quick(br.LifeData(FAILED, [age] * 2), "weibull", draws=5000) for age in (900, 1100))
    assert chance(then, [1100] * 2, in_data=True) == approx(chance(now, [1100] * 2), rel=0.02)


def test_only_the_suspensions_under_the_same_conditions_are_counted_already():
    data = br.LifeData([*FAILED, 300], [1500], columns={"load": [1, 1, 2, 2, 1]})
    fit = quick(data, "weibull", {"shape": 2}, formula="load")
    for load, in_data in ((1, True), (2, False)):
        assert chance(fit.at(load=load), 1500) == chance(fit.at(load=load), 1500, in_data=in_data)
    assert chance(fit.at(load=1), 1500) > chance(fit.at(load=1), 1500, in_data=False)


def test_survivors_that_the_fit_cannot_explain_draw_a_warning():
    fit = quick(br.LifeData(FAILED), "weibull")
    assert any("fit again with them" in x for x in br.in_service(fit, [2000] * 20, 100).warnings)
    assert not any("fit again with them" in x for x in br.in_service(fit, [100, 300], 100).warnings)
    with pytest.raises(br.DataError, match="in_data must be"):
        br.in_service(fit, 100, 100, in_data="yes")


def test_the_suspensions_are_recognised_when_rounded_or_all_a_little_older():
    fit = quick(br.LifeData(FAILED, [700, 1000, 1000]), "weibull")
    for ages in ([699.9, 999.9, 999.9], [750, 1050, 1050]):
        assert chance(fit, ages) == chance(fit, ages, in_data=True) > 1.05 * chance(fit, ages, in_data=False)
    assert any("grown older" in said for said in br.in_service(fit, [750, 1200], 200).warnings)


def test_ages_can_be_separate_questions():
    table = br.in_service(LIFE, [900, 0, 1500, 900], 200, separately=True).table
    assert table["probability"].tolist() == approx([chance(LIFE, age) for age in table["age"]])
