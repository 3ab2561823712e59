import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import bayesrel as br
from bayesrel.classical import mle
from bayesrel.laws.registry import BUILT_IN
from tests.references import TRUTH


def every_kind_of_row(family, unit=1.0):
    """Exact, left-censored, interval and running rows, and some late entries."""
    life = br.known(family, **TRUTH[family])
    t = life.sample(400, seed=3)
    early, middle, late = life.quantile([0.1, 0.5, 0.8]).values.ravel()
    lower, upper, entry = t.copy(), t.copy(), np.zeros(400)
    for low, high in [(0, early), (early, middle), (late, np.inf)]:
        inspected = (np.arange(400) < 100) & (t > low) & (t <= high)
        lower[inspected], upper[inspected] = low, high
    entry[350:] = early
    seen = t > entry
    return br.LifeData.from_intervals(lower[seen] * unit, upper[seen] * unit, entry=entry[seen] * unit)


def plain_log_likelihood(data, family, parameters):
    life = br.known(family, **parameters)
    low, high, entry = (life.reliability(t).values.ravel() for t in (data.lower, data.upper, data.entry))
    chance = np.where(data.lower == data.upper, life.density(data.lower).values.ravel(), low - high)
    return np.log(chance / entry) @ data.count


@pytest.mark.parametrize("family", [family.name for family in BUILT_IN])
def test_every_family_reaches_a_maximum_in_any_unit(family):
    data = every_kind_of_row(family)
    fit = mle(data, family)
    assert fit.exists
    assert fit.log_likelihood == pytest.approx(plain_log_likelihood(data, family, fit.parameters), abs=1e-8)
    assert 0 < fit.log_likelihood - plain_log_likelihood(data, family, TRUTH[family]) < 8
    for name in TRUTH[family]:
        for factor in (0.999, 1.001):
            moved = fit.parameters | {name: fit.parameters[name] * factor}
            assert plain_log_likelihood(data, family, moved) < fit.log_likelihood
    points = br.known(family, **fit.parameters).quantile([0.1, 0.9]).values
    for unit in (1e-12, 1e12):
        other = br.known(family, **mle(every_kind_of_row(family, unit), family).parameters)
        np.testing.assert_allclose(other.quantile([0.1, 0.9]) / unit, points, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "family", "parameters", "log_likelihood"),
    [
        ("bearing_cage", "weibull", [2.035319, 11792.18], "-76.43690"),
        ("shock_absorbers", "weibull", [3.16047, 27718.7], "-123.9954"),
        ("shock_absorbers", "lognormal", [10.14477, 0.53007], "-124.6085"),
        ("turbine_cracks", "weibull", [1.4848, 2182.0], "-309.63"),
        ("power_transformers", "weibull", [3.465974, 81.4432], None),
        ("ball_bearings", "weibull", [2.10185, 81.8746], "-113.6920"),
        ("aarset_devices", "weibull", [0.94904, 44.9125], "-241.0018"),
        ("rocket_motor", "weibull", [8.126, 21.229], "-15.7541"),
    ],
)
def test_published_fits(public, name, family, parameters, log_likelihood):
    fit = mle(public(name), family)
    assert fit.exists
    assert list(fit.parameters.values()) == pytest.approx(parameters, rel=1e-4)
    if log_likelihood:
        assert f"{fit.log_likelihood:.{len(log_likelihood.split('.')[1])}f}" == log_likelihood


def test_published_extreme_value_fit(public):
    fit = mle(public("oxford_temperatures", time="maximum_f"), "fisher_tippett")
    assert fit.parameters == pytest.approx(
        {"scale": 14.83, "shape": 3.48, "upper": 98.67, "lower": 0}, abs=0.005
    )
    assert fit.log_likelihood == pytest.approx(-228.897, abs=5e-4)


def test_drills_under_five_families(drills):
    found = [mle(drills, f).log_likelihood for f in ("alpha", "loglogistic", "lognormal", "gamma", "weibull")]
    assert found == pytest.approx([-636.019, -637.393, -642.708, -656.370, -680.227], abs=5e-4)


@given(st.floats(0.2, 500), st.integers(3, 30), st.floats(-30, 30), st.integers(0, 999))
def test_weibull_solves_the_score_equation(shape, n, log_unit, seed):
    t = np.sort(np.random.default_rng(seed).weibull(shape, n))
    r = max(2, n // 3)
    t = np.minimum(t / t[r - 1], 1)
    root = optimize.brentq(
        lambda k: 1 / k + np.log(t[:r]).mean() - t**k @ np.log(t) / np.sum(t**k), 1e-3, 1e9
    )
    unit = 10**log_unit
    fit = mle(br.LifeData(t[:r] * unit, t[r:] * unit), "weibull")
    assert fit.exists
    assert fit.parameters == pytest.approx(
        {"shape": root, "scale": unit * (np.sum(t**root) / r) ** (1 / root)}, rel=1e-5, abs=0
    )


def test_a_users_family_with_no_hints():
    def log_survival(m, t, k, scale):
        return -k * m.log1p((t / scale) ** 2)

    def log_density(m, t, k, scale):
        return m.log(2 * k * t / scale**2) + log_survival(m, t, k + 1, scale)

    parameters = br.Parameter("k", prior=(0.3, 5)), br.Parameter("scale", power=1)
    t = stats.burr12(2, 1.5, scale=7e5).rvs(80, random_state=1)
    fit = mle(br.LifeData(t), br.Family("burr", parameters, log_survival, log_density))
    _, k, _, scale = stats.burr12.fit(t, 2, 1.5, fc=2, floc=0, scale=7e5)
    assert fit.parameters == pytest.approx({"k": k, "scale": scale}, rel=1e-4)
    low, high = fit.interval("B10")
    assert low < stats.burr12.ppf(0.1, 2, k, scale=scale) < high < 2 * low


def test_fixed_parameters(vessels):
    t = vessels.lower
    fit = mle(vessels, "weibull", fixed={"shape": 2})
    assert fit.parameters == pytest.approx({"shape": 2, "scale": math.sqrt(np.mean(t**2))})
    sigma = mle(vessels, "lognormal", fixed={"mu": 5}).parameters["sigma"]
    assert sigma == pytest.approx(math.sqrt(np.mean((np.log(t) - 5) ** 2)))
    both = mle(vessels, "gamma", fixed={"shape": 1.45, "scale": 300})
    assert both.log_likelihood == pytest.approx(stats.gamma.logpdf(t, 1.45, scale=300).sum())


def test_the_higher_of_two_maxima_is_found():
    t = np.array([0.02, 0.5, 0.7, 0.9, 1.0, 1.2, 1.5, 2.0, 3.0])
    profile = np.array(
        [mle(br.LifeData(t), "tsl", fixed={"lam": x}).log_likelihood for x in np.logspace(-2, 4, 40)]
    )
    assert np.sum(np.diff(np.sign(np.diff(profile))) < 0) == 2
    assert mle(br.LifeData(t), "tsl").log_likelihood >= profile.max()


@pytest.mark.parametrize("family", [family.name for family in BUILT_IN])
def test_no_failures(family):
    fit = mle(br.LifeData(suspensions=[500] * 12), family)
    assert not fit.exists
    assert "no failures" in fit.warnings[0]
    assert br.known(family, **fit.parameters).reliability(500).item() > 0.999


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal", "alpha", "epsilon", "weibull3"])
@pytest.mark.parametrize(
    "data", [br.LifeData([5, 5, 5]), br.LifeData([5], [2, 3]), br.LifeData([5, 5], resolution=1)]
)
def test_ties(family, data):
    fit = mle(data, family)
    assert not fit.exists
    assert "tied" in fit.warnings[0]
    assert br.known(family, **fit.parameters).quantile(0.999).item() == pytest.approx(5, abs=0.5)


def test_ties_are_no_obstacle_to_a_known_shape():
    fit = mle(br.LifeData([5, 5, 5]), "weibull", fixed={"shape": 3})
    assert fit.exists
    assert fit.parameters["scale"] == pytest.approx(5)


@pytest.mark.parametrize(
    ("family", "support_end", "at"), [("epsilon", "d", 1787), ("weibull3", "shift", 0.75)]
)
def test_unbounded_at_a_support_end(vessels, family, support_end, at):
    fit = mle(vessels, family)
    assert not fit.exists
    assert f"unbounded as {support_end} meets" in fit.warnings[0]
    assert fit.parameters[support_end] == pytest.approx(at)
    assert math.isfinite(fit.log_likelihood)


def test_epsilon_runs_off_to_the_exponential():
    fit = mle(br.LifeData([1, 2, 3, 9], [30, 30]), "epsilon")
    assert not fit.exists
    assert "d runs off to infinity" in fit.warnings[0]
    assert fit.parameters["lam"] == pytest.approx(4 / 75)


@pytest.mark.parametrize(
    ("family", "words"), [("fisher_tippett", "infinity"), ("generalised_gamma", "q runs off")]
)
def test_a_run_off_is_not_mistaken_for_a_maximum_in_rounding_noise(drills, family, words):
    fit = mle(drills, family)
    assert not fit.exists
    assert words in fit.warnings[0]


def test_a_limited_population_sends_the_scale_off(public):
    fit = mle(public("ic_limited_failure"), "weibull")
    assert not fit.exists
    assert "runs off" in fit.warnings[0]
    assert fit.parameters["scale"] == pytest.approx(9.5e13, rel=0.005)


def test_rare_failures_are_not_a_run_off():
    fit = mle(br.LifeData.from_intervals([400, 1000], [400, np.inf], [2, 10**9]), "exponential")
    assert fit.exists
    assert fit.parameters["rate"] == pytest.approx(2e-12, rel=1e-6, abs=0)


def test_units_all_found_failed():
    assert "ever seen working" in mle(br.LifeData.from_intervals([0, 0], [5, 9]), "weibull").warnings[0]


def test_one_inspection_cannot_give_two_parameters():
    assert not mle(br.LifeData.from_intervals([0, 10], [10, np.inf], [3, 7]), "weibull").exists


def test_a_maximum_on_the_edge_is_exact_and_flagged(drills):
    fit = mle(drills, "hypoexponential")
    assert fit.exists
    assert "least value" in fit.warnings[0]
    assert fit.parameters["rate1"] == fit.parameters["rate2"]
    assert fit.log_likelihood == pytest.approx(mle(drills, "gamma", fixed={"shape": 2}).log_likelihood)


def test_display_and_json(vessels):
    fit = mle(vessels, "epsilon")
    assert "best reached" in repr(fit)
    assert "unbounded" in fit._repr_html_()
    facts = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert (facts["exists"], facts["parameters"]) == (False, fit.parameters)


@pytest.mark.parametrize(
    ("family", "fixed", "words"),
    [
        ("weibul", None, "Did you mean 'weibull'"),
        ("weibull", {"shap": 2}, "fixed"),
        ("weibull", {"shape": -1}, "shape must be"),
        ("weibull", {"shape": [1, 2]}, "fixed"),
        ("weibull", 2, "fixed must be a dict"),
        ("epsilon", {"d": 100}, "impossible"),
        ("fisher_tippett", {"lower": 5000}, "impossible"),
    ],
)
def test_bad_input(vessels, family, fixed, words):
    with pytest.raises(br.DataError, match=words):
        mle(vessels, family, fixed=fixed)


def test_a_list_is_not_data():
    with pytest.raises(br.DataError, match="LifeData"):
        mle([1, 2, 3], "weibull")
