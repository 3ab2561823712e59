"""Lives from priors alone, and priors on two B-lives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq

import bayesrel as br

DATA = br.LifeData([80, 120, 130, 190], [200])
RANGES = {"B10": br.between(50, 120), "B50": br.between(100, 250)}
LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
# The least and the greatest ratio of B50 to B10, from each distribution's limits.
RATIOS = {
    "weibull": (1, np.inf),
    "lognormal": (1, np.inf),
    "gamma": (1, np.inf),
    "alpha": (1, stats.norm.ppf(0.95) / stats.norm.ppf(0.75)),
    "epsilon": (1, np.log(0.5) / np.log(0.9)),
}


def stated_pairs(family, size=200_000):
    """Draw the two lives independently, and keep the pairs that the family can give."""
    scores = np.random.default_rng(1).standard_normal((2, size)) / stats.norm.ppf(0.975)
    early, late = (
        np.sqrt(x.low * x.high) * (x.high / x.low) ** (z / 2)
        for x, z in zip(RANGES.values(), scores, strict=True)
    )
    kept = (late / early > RATIOS[family][0]) & (late / early < RATIOS[family][1])
    return early[kept], late[kept]


@pytest.mark.parametrize("family", RATIOS)
def test_two_lives_are_as_stated_as_far_as_the_family_allows(family):
    life, (early, late) = br.prior_life(family, RANGES, draws=5000, seed=1), stated_pairs(family)
    b10, b50 = life.quantile(0.1), life.quantile(0.5)
    for ours, theirs in ((b10, early), (b50, late), (b50 / b10, late / early)):
        assert np.quantile(ours, LEVELS) == pytest.approx(np.quantile(theirs, LEVELS), rel=0.015)
    assert life.warnings == []


def weighted_quantiles(values, weights):
    return np.quantile(values, LEVELS, weights=weights, method="inverted_cdf")


@pytest.mark.parametrize("engine", ["quadrature", "nuts"])
def test_a_fit_is_the_stated_pairs_weighted_by_the_likelihood(engine):
    early, late = stated_pairs("weibull")
    shape = np.log(np.log(0.5) / np.log(0.9)) / np.log(late / early)
    law = stats.weibull_min(shape[:, None], scale=(late / np.log(2) ** (1 / shape))[:, None])
    with np.errstate(over="ignore", invalid="ignore"):
        weights = np.nan_to_num(law.pdf(DATA.lower[:4]).prod(axis=1) * law.sf(200)[:, 0])
    fit = br.fit(DATA, "weibull", RANGES, engine=engine, seed=1)
    assert np.quantile(fit.parameters["shape"], LEVELS) == pytest.approx(
        weighted_quantiles(shape, weights), rel=0.04
    )
    assert np.quantile(fit.quantile(0.1), LEVELS) == pytest.approx(
        weighted_quantiles(early, weights), rel=0.03
    )
    if engine == "quadrature":
        assert fit.log_marginal_likelihood == pytest.approx(np.log(weights.mean()), abs=0.01)


@pytest.mark.parametrize("family", ["weibull", "epsilon"])
def test_the_log_prior_that_the_checks_vary_is_that_of_the_two_ranges(family):
    fit = br.fit(DATA, family, RANGES, engine="quadrature", seed=1)
    stated = 0
    for fraction, span in zip((0.1, 0.5), RANGES.values(), strict=True):
        width = np.log(span.high / span.low) / 2 / stats.norm.ppf(0.975)
        stated += stats.norm(np.log(span.low * span.high) / 2, width).logpdf(np.log(fit.quantile(fraction)))
    assert np.ptp(fit.idata.log_prior["joint"].values - stated) < 1e-6


def test_epsilons_end_is_kept_beyond_the_data():
    early, late = (x[:4000] for x in stated_pairs("epsilon"))

    def ratio(size, wanted):
        return np.tanh(np.log(2) / size) / np.tanh(-np.log(0.9) / size) - wanted

    size = np.array([brentq(ratio, 1e-4, 1e4, args=(x,)) for x in late / early])
    end = late / np.tanh(np.log(2) / size)
    lives = br.known("epsilon", lam=size / end, d=end)
    weights = (lives.density(DATA.lower[:4]).prod("t") * lives.reliability(200)).values.ravel()
    fit = br.fit(DATA, "epsilon", RANGES, engine="quadrature", seed=1)
    assert np.quantile(fit.quantile(0.5), LEVELS) == pytest.approx(
        weighted_quantiles(late, weights), rel=0.05
    )


def test_two_lives_are_saved_compared_and_sent_to_pymc(tmp_path):
    fit = br.fit(DATA, "alpha", RANGES, engine="quadrature", seed=1)
    fit.save(tmp_path / "saved.nc")
    assert br.load(tmp_path / "saved.nc").to_dict() == fit.to_dict()
    assert {"B10 life", "B50 life"} <= set(fit.prior_sensitivity().index)
    assert {"alpha", "beta"} <= set(fit.to_pymc().named_vars)
    table = br.compare(DATA, ["weibull", "exponential", "tsl"], RANGES, seed=1).table
    assert table["share"]["weibull"] == 1
    assert "5.09 to 6.58 times" in table["reason"]["tsl"]


@settings(max_examples=8)
@given(st.floats(1e-4, 1e4), st.floats(1.2, 5), st.sampled_from(["weibull", "epsilon", "lognormal"]))
def test_a_prior_life_is_the_same_in_any_unit(unit, ratio, family):
    def lives(x):
        priors = {"B1": br.between(50 * x, 120 * x), "B20": br.between(50 * ratio * x, 150 * ratio * x)}
        return br.prior_life(family, priors, draws=25, seed=1).quantile(0.3).values

    assert lives(unit) == pytest.approx(unit * lives(1), rel=1e-6)


def test_a_life_from_priors_on_parameters_has_lives_plots_and_a_cost_curve():
    life = br.prior_life("weibull", {"beta": 2.5, "eta": br.between(500, 2000)}, unit="h", seed=1)
    assert list(life.parameters) == ["scale"]
    assert np.quantile(life.idata.prior["scale"], [0.025, 0.975]) == pytest.approx([500, 2000], rel=0.05)
    rng = np.random.default_rng(1)
    lives = rng.lognormal(np.log(1000), np.log(2) / 1.96, 5000) * rng.weibull(2.5, 5000)
    assert stats.ks_2samp(life.sample(5000, seed=1), lives).pvalue > 0.01
    decision = br.age_replacement(life, 1, 5)
    assert 400 < decision.time < 500
    assert br.plot.cost_curve(decision).lines
    assert br.plot.survival(life).get_legend().get_texts()[0].get_text() == "prior median"


def test_doubts_are_said():
    assert "default prior of shape" in br.prior_life("weibull", {"B10": br.between(1, 2)}).warnings[0]
    ranges = {"B10": br.between(20, 60), "B50": br.between(150, 300)}
    for life in (br.prior_life("tsl", ranges), br.fit(DATA, "tsl", ranges, engine="quadrature")):
        assert any("of your prior is kept" in said for said in life.warnings)


@pytest.mark.parametrize(
    ("family", "priors", "said"),
    [
        ("weibull", {"shape": 2}, "how long a life is"),
        ("weibull", {"B10": br.between(300, 400), "B50": br.between(100, 200)}, "must be the higher"),
        ("weibull", RANGES | {"shape": br.between(1, 2)}, "already set shape"),
        ("weibull", RANGES | {"shape": 2}, "Give one B-life"),
        ("weibull", RANGES | {"B90": br.between(300, 400)}, "one B-life or two"),
        ("weibull3", RANGES, "fix all but one"),
        ("weibull3", RANGES | {"shift": 10}, "only one B-life"),
        ("alpha", {"B10": br.between(10, 12), "B50": br.between(100, 120)}, "1 to 2.44 times"),
    ],
)
def test_priors_that_give_no_life_are_refused(family, priors, said):
    with pytest.raises(br.DataError, match=said):
        br.prior_life(family, priors)
