"""One test for each row of docs/misprints.md: the printed form fails, and the corrected one holds."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import bayesrel as br
from bayesrel.classical import alpha, fisher_tippett, mle, tsl, weibull

TSL = {"lam": 1, "phi": 1}


def test_alpha_eq_8_to_16_are_approximations():
    assert round(float(alpha.approximate_cdf(np.inf, 2.5, 300)), 4) == 0.9938
    law = stats.alpha(2.5, scale=300)
    decades = [integrate.quad(lambda t: t * law.pdf(t), 10.0**k, 10.0 ** (k + 1))[0] for k in (6, 7, 8)]
    assert decades == pytest.approx([12.2] * 3, abs=0.05)  # every decade adds as much, without end
    assert br.known("alpha", alpha=2.5, beta=300).mean().item() == math.inf


def test_alpha_eq_19(drills):
    mean, (a, beta) = alpha.describe(drills).mean, alpha.from_moments(drills).parameters.values()
    assert alpha.approximate_mean(a, beta) == pytest.approx(mean)
    assert alpha.approximate_mean(a, a**2 * mean / (1 + a**2)) == pytest.approx(mean / a)


def test_alpha_eq_22_24_25():
    mode, median = alpha.mode(5, 500), alpha.approximate_median(5, 500)
    printed = math.sqrt(6) * mode / (3 * median), 2 * math.sqrt(6) * mode / 3
    assert (round(printed[0], 2), round(printed[1])) == (0.76, 152)
    assert 2 * 500 * (math.sqrt(5**2 + 8) - 5) == pytest.approx(8 * mode)
    assert alpha.alpha_from_mode_ratio(mode / median) == pytest.approx(5)


def test_alpha_eq_31_32():
    t = stats.alpha(8, scale=800).rvs(50, random_state=1)
    closed = alpha.from_reciprocals(br.LifeData(t)).parameters
    assert closed == pytest.approx(mle(br.LifeData(t), "alpha").parameters)
    printed = 50 / math.sqrt(50 * np.sum(1 / t) - np.sum(1 / t) ** 2)
    assert printed < closed["beta"] / 50


@pytest.mark.filterwarnings("ignore::bayesrel.ReliabilityWarning")
def test_alpha_eq_39():
    def printed(a, beta, n):
        return 1 / ((a + stats.norm.ppf(0.9)) * (stats.norm.ppf(0.95) / (beta * math.sqrt(n)) + a / beta))

    law = stats.alpha(3, scale=400)
    assert (round(printed(3, 400, 10)), round(law.ppf(0.1))) == (27, 93)
    assert printed(11.35, 154.39, 324) == pytest.approx(1.071, abs=0.005)
    limits = [alpha.tolerance_limit(br.LifeData(t)) for t in law.rvs((2000, 10), random_state=1)]
    assert np.mean(np.array(limits) < law.ppf(0.1)) == pytest.approx(0.95, abs=0.015)


def test_alpha_section_5(drills):
    assert round(stats.alpha.median(11.35, scale=154.39), 1) == 13.6
    assert round(alpha.describe(drills).median) == 134
    a, beta = mle(drills, "alpha").parameters.values()
    assert (round(a, 4), round(beta, 2)) == (2.4918, 326.71)


def test_tsl_step_3():
    trace = tsl.golden_section(lambda t: tsl.age_cost_rate(t, 1, 1, 1, 10), 0, 10, 0.5).trace
    assert trace.loc[4, "left_value"] > trace.loc[4, "right_value"]
    assert trace.loc[5, "low"] == trace.loc[4, "left"] == pytest.approx(0.901, abs=1e-3)


def test_tsl_block_iteration_5():
    assert tsl.block_cost_rate([0.901, 1.459], 1, 1, 1, 10) == pytest.approx([9.105, 9.124], abs=1e-3)


def test_tsl_vessels(vessels):
    fits = tsl.compare_with_gamma(vessels).fits
    assert fits.loc["tsl", ["lam", "phi"]].tolist() == pytest.approx([5939.8, 575.5], rel=1e-4)
    assert fits["ks_distance"].round(3).tolist() == [0.159, 0.150]
    assert fits["log_likelihood"].round(3).tolist() == [-147.104, -144.612]
    assert round(fits.loc["gamma", "shape"], 3) == 0.579
    assert round(mle(vessels, "exponential").log_likelihood, 3) == -147.106


@pytest.mark.parametrize(("phi", "lam", "residual"), [(2.745, 1.349, 1.362), (2.779, 1.097, 1.108)])
def test_tsl_table_2(phi, lam, residual):
    ages = [0.8, 1.3]  # around the sample's median
    assert br.known("tsl", lam=lam, phi=phi).mean_residual_life(ages).min() > 2.7
    swapped = br.known("tsl", lam=phi, phi=lam).mean_residual_life(ages)
    assert swapped.min() < residual < swapped.max()


def test_tsl_table_3():
    life = br.known("tsl", **TSL)
    survival = life.reliability(np.linspace(1, 1.2, 21)).values.ravel()
    planned = survival / (1 - survival)  # the mean of a geometric number of replacements before a failure
    cost = 40 * (10 + planned)
    assert np.all(np.diff(cost) < 0)
    assert cost.min() > 400 > 363.90  # every printed cost is below that of the 40 failures alone
    decision = br.finite_horizon_replacement(life, planned_cost=1, failure_cost=10, horizon=5)
    assert (decision.time, decision.total_cost) == pytest.approx((1.78, 41.946), abs=0.02)


def test_weibull_sampling_formula():
    hazards, law = np.random.default_rng(1).exponential(size=2000), stats.weibull_min(2, scale=100)
    assert stats.kstest(100 * hazards ** (1 / 2), law.cdf).pvalue > 0.05
    assert stats.kstest(100 * hazards ** (-1 / 2), law.cdf).pvalue < 1e-9
    assert stats.kstest(100 * hazards ** (-1 / 2), stats.invweibull(2, scale=100).cdf).pvalue > 0.05


def test_weibull_eq_27():
    def cv(shape):
        return stats.weibull_min.std(shape) / stats.weibull_min.mean(shape)

    for shape in np.linspace(1, 10, 19):
        assert weibull.shape_from_cv(cv(shape), "power") == pytest.approx(shape, rel=0.02)
    for shape, printed in [(0.4, 0.287), (0.2, 0.049)]:
        with pytest.warns(br.ReliabilityWarning, match="power rule"):
            assert round(weibull.shape_from_cv(cv(shape), "power"), 3) == printed
        assert weibull.shape_from_cv(cv(shape)) == pytest.approx(shape)


def test_weibull_eq_29():
    assert int(weibull.sample_size_limit(0.9)) == 26574


def test_fisher_tippett_eq_7_8():
    example, x = {"scale": 10, "shape": 2.5, "upper": 15}, np.array([0, 4, 9, 15])
    cdf, life = fisher_tippett.untruncated_cdf(x, **example), br.known("fisher_tippett", **example)
    assert (cdf / (1 - cdf[0]))[[0, -1]].round(3).tolist() == [0.068, 1.068]
    corrected = (cdf - cdf[0]) / (1 - cdf[0])
    np.testing.assert_allclose(1 - life.reliability(x).values.ravel(), corrected)
    np.testing.assert_allclose(life.quantile(corrected[1:-1]).values.ravel(), x[1:-1])
    assert br.known("fisher_tippett", **example, lower=2).density(1).item() == 0
