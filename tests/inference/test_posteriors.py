"""Both engines against reference posteriors, closed forms and brute-force integration."""

import math

import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import bayesrel as br
from bayesrel import between
from bayesrel.engines import compilation
from bayesrel.inference.posterior import solve
from bayesrel.lifetime.diagnostics import split_r_hat
from bayesrel.models.draws import valid_draws
from bayesrel.parameters.priors import Weibayes
from tests.fitting import quick

LEVELS = [0.05, 0.5, 0.95]
SAMPLE = br.LifeData([410, 655, 655.5, 890, 1120], [700, 1500, 1500])

# Data, family, priors, the 5%, 50% and 95% points, and the age and cost rate at costs 1 and 10.
REFERENCE = {
    "drills": ("alpha", {"alpha": (1, 10), "beta": (50, 2000)},
               {"alpha": (2.26, 2.48, 2.71), "beta": (300, 326, 351)}, 67.0, 0.01617),
    "vessels-epsilon": ("epsilon", {"lam": (1e-4, 1e-2), "d": (1000, 20000)},
                        {"lam": (0.00104, 0.00158, 0.00227), "d": (1920, 4180, 14900)}, 1200, 0.0168),
    "vessels-tsl": ("tsl", {"lam": (0.01, 100), "phi": (100, 3000)},
                    {"lam": (0.011, 0.28, 30), "phi": (387, 539, 785)}, math.inf, 0.0172),
    "bearing_cage": ("weibull", {"shape": (1.5, 3), "scale": (2000, 100000)},
                     {"shape": (1.61, 2.04, 2.59), "scale": (6800, 12200, 25900)}, 3620, 0.000525),
    "no-failures": ("weibull", {"shape": (1.5, 3), "scale": (200, 20000)},
                    {"shape": (1.64, 2.18, 2.90), "scale": (1460, 4300, 20400)}, 1010, 0.00194),
}  # fmt: skip


def assert_points(fit, name, points, slack=0.0):
    """Assert that the 5%, 50% and 95% points are these, within four Monte Carlo errors."""
    draws = fit.parameters[name].values
    for level, point in zip(LEVELS, points, strict=True):
        error = 4 * math.sqrt(level * (1 - level) / fit.diagnostics.ess)
        assert np.mean(draws < point - slack * abs(point)) - error < level, (name, level)
        assert np.mean(draws < point + slack * abs(point)) + error > level, (name, level)


@pytest.mark.parametrize("engine", ["nuts", "quadrature"])
@pytest.mark.parametrize("case", REFERENCE)
def test_reference_posteriors_and_decisions(case, engine, drills, vessels, public):
    family, ranges, points, age, rate = REFERENCE[case]
    known = {"drills": drills, "vessels": vessels, "no": br.LifeData(suspensions=[500] * 12)}
    data = known.get(case.split("-")[0]) or public(case)
    fit = quick(data, family, {name: between(*ends) for name, ends in ranges.items()}, engine=engine)
    assert fit.diagnostics.ok
    for name, expected in points.items():
        assert_points(fit, name, expected, slack=0.004)
    decision = br.age_replacement(fit, 1, 10)
    assert decision.time == pytest.approx(age, rel=0.08)
    assert decision.cost_rate == pytest.approx(rate, rel=0.04)


def test_a_gamma_prior_on_an_exponential_rate_is_conjugate():

    data = br.LifeData.from_intervals([3, 8, 20], [3, 8, np.inf], count=[2, 1, 4], entry=[0, 1, 5])
    exposure = 2 * 3 + 7 + 4 * 15
    evidence = special.gammaln(5) - special.gammaln(2) + 2 * math.log(30) - 5 * math.log(30 + exposure)
    priors = {"rate": pm.Gamma.dist(2, 30)}
    assert quick(data, "exponential", priors).log_marginal_likelihood == pytest.approx(evidence, abs=1e-3)
    for engine in ("nuts", "quadrature"):
        fit = quick(data, "exponential", priors, engine=engine)
        assert_points(fit, "rate", stats.gamma(5, scale=1 / (30 + exposure)).ppf(LEVELS))


def log_range(x, low, high):
    return stats.norm(np.log(low * high) / 2, np.log(high / low) / 2 / stats.norm.ppf(0.975)).logpdf(x)


def brute_force(log_density, first, second):
    """Return the log-integral on a plain dense grid, and the 5%, 50% and 95% points of each axis."""
    axes = np.linspace(*first, 700), np.linspace(*second, 700)
    with np.errstate(all="ignore"):
        mass = np.nan_to_num(np.exp(log_density(axes[0][:, None, None], axes[1][None, :, None])))
    points = [
        np.interp(LEVELS, (np.cumsum(m) - m / 2) / m.sum(), axis)
        for m, axis in zip((mass.sum(1), mass.sum(0)), axes, strict=True)
    ]
    return math.log(mass.sum() * np.diff(axes[0])[0] * np.diff(axes[1])[0]), *points


def scipy_likelihood(law):
    failed = np.isfinite(SAMPLE.upper)
    return law.logpdf(SAMPLE.lower[failed]).sum(-1) + law.logsf(SAMPLE.lower[~failed]).sum(-1)


def test_a_prior_on_a_b_life_matches_integration_in_that_life():
    def density(log_shape, log_b10):
        shape = np.exp(log_shape)
        law = stats.weibull_min(shape, scale=np.exp(log_b10) / (-math.log(0.9)) ** (1 / shape))
        return scipy_likelihood(law) + (log_range(log_shape, 1, 4) + log_range(log_b10, 200, 400))[..., 0]

    evidence, shapes, lives = brute_force(density, (-2, 2.5), (4, 7.5))
    fit = quick(SAMPLE, "weibull", {"shape": between(1, 4), "B10": between(200, 400)})
    assert fit.log_marginal_likelihood == pytest.approx(evidence, abs=2e-3)
    assert_points(fit, "shape", np.exp(shapes))
    assert np.quantile(fit.quantile(0.1), LEVELS) == pytest.approx(np.exp(lives), rel=0.03)


def test_a_wall_keeps_the_users_prior_on_the_parameter_itself():
    def density(log_lam, log_gap):
        lam, d, t = np.exp(log_lam), 1500 + np.exp(log_gap), SAMPLE.lower
        log_hazard = np.log(lam * d**2 / (d**2 - t**2)) * np.isfinite(SAMPLE.upper)
        prior = log_range(log_lam, 1e-4, 1e-2) + log_range(np.log(d), 1000, 5000) + log_gap - np.log(d)
        return (log_hazard - lam * d * np.arctanh(t / d)).sum(-1) + prior[..., 0]

    evidence, _, gaps = brute_force(density, (-12, -4), (-8, 11))
    fit = quick(SAMPLE, "epsilon", {"lam": between(1e-4, 1e-2), "d": between(1000, 5000)})
    assert fit.log_marginal_likelihood == pytest.approx(evidence, abs=2e-3)
    assert_points(fit, "d", 1500 + np.exp(gaps))


def test_bounded_priors_match_integration_over_their_box():

    def density(shape, scale):
        return scipy_likelihood(stats.weibull_min(shape, scale=scale)) - math.log(2 * 900)

    evidence, shapes, scales = brute_force(density, (1, 3), (600, 1500))
    fit = quick(SAMPLE, "weibull", {"shape": pm.Uniform.dist(1, 3), "scale": pm.Uniform.dist(600, 1500)})
    assert fit.log_marginal_likelihood == pytest.approx(evidence, abs=5e-3)
    assert_points(fit, "shape", shapes)
    assert_points(fit, "scale", scales)


@pytest.mark.parametrize(
    ("family", "priors"),
    [
        *[(name, {}) for name in br.families()],
        ("hypoexponential", {"rate1": between(1e-4, 1e-2), "rate2": between(1e-3, 1e-2)}),
        ("hypoexponential", {"rate2": 0.003}),
        ("epsilon", {"B10": between(100, 500)}),
        ("epsilon", {"B10": between(100, 500), "d": between(2000, 9000)}),
        ("weibull3", {"shift": 100, "B50": between(500, 2000)}),
        ("fisher_tippett", {"lower": 200, "upper": 3000}),
        ("lognormal", {"mu": 7}),
        ("lognormal", {"B10": pm.Uniform.dist(200, 600)}),
        ("exponential", {"B10": pm.Pareto.dist(2, 100)}),
    ],
)
def test_the_evidence_is_the_mean_likelihood_of_prior_draws(family, priors):
    fit = quick(SAMPLE, family, priors)

    draws = valid_draws(fit.model.prior_draws, 60_000, np.random.default_rng(2))
    likelihood = np.exp(
        fit.model.unit_log_likelihood(draws, np.arange(8)).sum(axis=1) - fit.log_marginal_likelihood
    )
    assert likelihood.mean() == pytest.approx(1, abs=4 * likelihood.std() / math.sqrt(60_000) + 0.005)


def assert_engines_agree(data, family):
    sampled, exact = br.fit(data, family, seed=1), quick(data, family, draws=25_000)
    assert sampled.diagnostics.ok
    for name, draws in exact.parameters.items():
        assert_points(sampled, name, np.quantile(draws, LEVELS))


@pytest.mark.parametrize("family", ["alpha", "epsilon", "tsl"])
def test_the_papers_laws_pass_outright_and_the_engines_agree(family, drills, vessels):
    assert_engines_agree(drills, family)
    assert_engines_agree(vessels, family)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["hypoexponential", "weibull3", "gamma"])
def test_the_engines_agree_on_other_laws(family, vessels):
    assert_engines_agree(vessels, family)


@pytest.mark.parametrize("name", ["bearing_cage", "rocket_motor", "ic_limited_failure", "power_transformers"])
def test_quadrature_follows_the_ridges_of_heavy_censoring(name, public):
    assert_engines_agree(public(name), "weibull")


def test_quadrature_finds_both_modes_of_tsl():
    data = br.LifeData(np.random.default_rng(0).exponential(size=3000))

    def density(log_lam, log_phi):
        lam, x = np.exp(log_lam), np.sort(data.lower).reshape(100, 30).mean(axis=1) / np.exp(log_phi)
        each = np.log((1 + lam) / (2 * lam + 1) * (2 - np.exp(-lam * x))) - x - log_phi
        return (
            30 * each.sum(-1) + 3000 + (log_range(log_lam, 1e-3, 1e3) + log_range(log_phi, 0.1, 10))[..., 0]
        )

    binned = br.LifeData.from_intervals(*[np.sort(data.lower).reshape(100, 30).mean(axis=1)] * 2, count=30)
    _, lams, _ = brute_force(density, (-16, 16), (-0.3, 0.2))
    fit = quick(binned, "tsl", {"lam": between(1e-3, 1e3), "phi": between(0.1, 10)})
    assert lams[0] < -3 and lams[2] > 3
    assert_points(fit, "lam", np.exp(lams))


def test_large_data_are_condensed_without_changing_the_posterior(monkeypatch):
    monkeypatch.setattr("bayesrel.engines.quadrature.MANY_ROWS", np.inf)
    rng = np.random.default_rng(3)
    lives, stops = 100 * rng.weibull(1.7, 5000), rng.uniform(0, 250, 5000)
    data = br.LifeData(lives[lives < stops], stops[lives >= stops])
    fit = quick(data, "weibull")
    assert fit.model.rows_in(fit.model.inputs) < 500
    fit.model.bin_widths = ()
    del fit.model.inputs

    whole = solve(fit.model, fit.posterior.settings)
    assert fit.log_marginal_likelihood == pytest.approx(whole.log_evidence, abs=1e-4)
    assert fit.parameters["shape"].values.ravel() == pytest.approx(whole.draws["shape"], rel=1e-4)


@given(st.sampled_from(["weibull", "lognormal", "epsilon", "alpha", "hypoexponential"]), st.floats(-9, 9))
def test_results_do_not_depend_on_the_unit(family, exponent):
    factor = 10**exponent
    scaled = br.LifeData.from_intervals(SAMPLE.lower * factor, SAMPLE.upper * factor)
    lives = [quick(data, family, draws=50).quantile(0.1).values for data in (SAMPLE, scaled)]
    assert lives[1] == pytest.approx(lives[0] * factor, rel=1e-6)


def test_nuts_repeats_with_its_seed_in_any_unit_and_compiles_once():
    first = br.fit(SAMPLE, "weibull", seed=5)
    compiled = len(compilation._COMPILED)
    tiny = br.fit(br.LifeData.from_intervals(SAMPLE.lower * 1e-9, SAMPLE.upper * 1e-9), "weibull", seed=5)
    other = br.fit(br.LifeData([1, 2, 3, 4]), "weibull", {"shape": between(3, 4)}, seed=5)
    assert len(compilation._COMPILED) == compiled
    assert tiny.parameters["scale"].values == pytest.approx(first.parameters["scale"].values * 1e-9, rel=1e-9)
    assert 3 < other.parameters["shape"].median() < 4


def test_too_few_draws_are_not_passed_as_trustworthy():
    with pytest.warns(br.ReliabilityWarning):
        fit = br.fit(SAMPLE, "weibull", draws=20, seed=1)
    assert not fit.diagnostics.ok
    assert any("more draws" in sentence for sentence in fit.warnings)


def test_quadrature_says_when_it_cannot_reach_its_accuracy():
    ages = 1e6 + np.array([0.7, 1, 2, 3.5])
    with pytest.warns(br.ReliabilityWarning, match="may misplace"):
        assert not quick(br.LifeData.from_intervals(ages, ages, entry=1e6), "lognormal").diagnostics.ok


@pytest.mark.slow
def test_a_users_own_family_fits_in_both_engines():
    rayleigh = br.Family(
        "rayleigh",
        (br.Parameter("scale", power=1),),
        log_survival=lambda m, t, scale: -((t / scale) ** 2) / 2,
        log_density=lambda m, t, scale: m.log(t / scale**2) - (t / scale) ** 2 / 2,
    )
    same = quick(SAMPLE, "weibull", {"shape": 2, "B10": between(200, 400)}, draws=25_000)
    own = quick(SAMPLE, rayleigh, {"B10": between(200, 400)})
    assert_points(own, "scale", np.quantile(same.parameters["scale"], LEVELS) / math.sqrt(2))
    assert_engines_agree(SAMPLE, rayleigh)
    with pytest.raises(br.DataError, match="inverse_hazard"):
        br.fit(SAMPLE, rayleigh, {"B10": between(200, 400)})


@pytest.mark.slow
def test_no_failures_under_default_priors_match_integration():
    def density(log_shape, log_scale):
        log_expected = math.log(12) + np.exp(log_shape) * (math.log(500) - log_scale)
        expected, mean = np.exp(np.minimum(log_expected, 50)), Weibayes().mean
        prior = log_range(log_shape, *br.families()["weibull"].parameters[0].prior)
        prior = prior - expected / mean - math.log(mean) + log_shape + log_expected
        return (prior - expected)[..., 0]

    evidence, _, scales = brute_force(density, (-3, 4), (5, 45))
    for engine in ("nuts", "quadrature"):
        fit = quick(br.LifeData(suspensions=[500] * 12), "weibull", engine=engine)
        assert fit.diagnostics.ok
        assert_points(fit, "scale", np.exp(scales))
    assert fit.log_marginal_likelihood == pytest.approx(evidence, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gamma", "tsl"])
def test_nuts_takes_a_b_life_prior_where_the_quantile_has_no_closed_form(family):
    priors = {"B10": between(200, 400)}
    sampled = br.fit(SAMPLE, family, priors, seed=1)
    for name, draws in quick(SAMPLE, family, priors, draws=25_000).parameters.items():
        assert_points(sampled, name, np.quantile(draws, LEVELS))


def test_auto_turns_to_nuts_when_quadrature_doubts_itself(monkeypatch):
    monkeypatch.setattr("bayesrel.engines.quadrature.MAX_ERROR", 0)
    fit = br.fit(SAMPLE, "weibull", engine="auto", seed=1)
    assert (fit.engine, fit.diagnostics.ok) == ("nuts", True)


def test_split_r_hat_tells_chains_that_disagree():
    draws = np.random.default_rng(1).normal(size=(4, 500))
    assert split_r_hat({"x": draws.ravel()}, 4) < 1.005
    assert split_r_hat({"x": (draws + np.arange(4)[:, None] / 2).ravel()}, 4) > 1.1
