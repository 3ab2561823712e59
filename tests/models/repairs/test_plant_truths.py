"""Assets that keep their frailty, steps in the calendar, rework and harmful work."""

from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

import bayesrel as br
from bayesrel.models.registry import specify
from tests import truths

QUICK = {"engine": "quadrature", "draws": 250, "seed": 1}


@cache
def logged(name):
    return truths.log(name, np.random.default_rng(2))


@cache
def compared(name):
    return br.compare(logged(name)[0], **QUICK)


@pytest.mark.parametrize("age", [400, np.inf])
def test_an_asset_keeps_its_frailty_through_renewals(age):
    def rate(factor):
        law = stats.weibull_min(2.5, scale=1000 * factor**-0.4)
        length = law.mean() if np.isinf(age) else integrate.quad(law.sf, 0, age)[0]
        return (1 + 4 * law.cdf(age)) / length

    truth = np.mean([rate(z) for z in stats.gamma(1.25, scale=0.8).ppf((np.arange(100) + 0.5) / 100)])
    process = br.known("renewal", shape=2.5, scale=1000, frailty_variance=0.8)
    assert br.age_replacement(process, 1, 5).cost_rate_at(age) == pytest.approx(truth, rel=0.02)
    future = br.forecast(process, 1, 5, 60_000, time=age, positions=20, paths=100, seed=1)
    assert future.totals["cost"].mean() / (20 * 60_000) == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize("name", ["unlike assets", "reporting change", "harmful maintenance", "rework"])
def test_the_stated_cost_is_the_true_one(name):
    life = compared(name).average()
    decision = br.decide(life, life.usual_policy, planned_cost=1, failure_cost=5)
    truth = truths.cost_rate(name, logged(name)[1], decision.time, np.random.default_rng(1))
    assert decision.cost_rate == pytest.approx(truth, rel=0.3)  # one log gives the rate to about 13%
    assert life.probability_of_worsening < 0.5


def test_a_step_has_the_likelihood_of_two_rates():
    data = logged("reporting change")[0]
    model = specify("constant_rate", change="2021-12-31").build(data)
    draws = {"rate": np.array([0.01]), "change_factor": np.array([2.0])}
    ages = data.age[data.event == "failure"]
    truth = ages.size * np.log(0.01) - np.sum(ages <= 730) * np.log(2) - 15 * 730 * (0.005 + 0.01)
    assert model.unit_log_likelihood(draws, np.arange(15)).sum() == pytest.approx(truth, abs=1)


def test_a_change_of_reporting_is_named_with_its_date(tmp_path):
    comparison = compared("reporting change")
    (said,) = (x for x in comparison.warnings if x.startswith("From about"))
    assert abs(np.datetime64(said[11:21]) - np.datetime64("2021-12-31")) < np.timedelta64(150, "D")
    assert comparison.average().current_mtbf()["median"] == pytest.approx(90, rel=0.2)
    comparison.save(tmp_path / "log.nc")
    assert br.load(tmp_path / "log.nc").to_dict() == comparison.to_dict()


def test_rework_is_a_share_of_the_repairs_and_is_forecast():
    life = compared("rework").average()
    assert life.curves.rework.after_repair == pytest.approx(0.15, abs=0.07)
    data = logged("rework")[0]
    assert br.repair_forecast(life, 1460, seed=1).mean == pytest.approx(data.n_failures + 7, rel=0.1)


def test_harmful_work_is_named_and_the_mtbf_is_that_of_the_log():
    comparison, data = compared("harmful maintenance"), logged("harmful maintenance")[0]
    assert any("Preventive work does harm" in said for said in comparison.warnings)
    assert comparison.average().current_mtbf()["median"] == pytest.approx(
        data.exposure / data.n_failures, rel=0.25
    )


@pytest.mark.parametrize("name", ["constant rate", "renewal"])
def test_a_plain_log_gets_neither_a_step_nor_rework(name):
    assert compared(name).table["share"].filter(like="change").sum() < 0.3
    assert not compared(name).average().curves.rework


def test_the_saving_has_no_cliff_at_an_even_chance_of_ageing():
    fit = br.fit(logged("constant rate")[0], "power_law", {"shape": br.between(0.98, 1.05)}, **QUICK)
    assert fit.probability_of_ageing > 0.55
    assert br.overhaul_interval(fit, 1, 5).saving < 0.1


def test_a_change_needs_dates_within_the_records():
    with pytest.raises(br.DataError, match="outside the records"):
        br.fit(logged("renewal")[0], "renewal", change="2031-01-01")
    with pytest.raises(br.DataError, match="only ages"):
        br.fit(br.RepairData([1, 1, 1], [5, 9, 20], ["failure", "failure", "end"]), "renewal", change="find")
