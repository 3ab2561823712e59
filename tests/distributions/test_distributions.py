import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.logprob.utils import ParameterValueError
from scipy import stats

import bayesrel as br
from tests import references
from tests.references import CASES, exactly

CLASSES = {
    "alpha": br.Alpha,
    "epsilon": br.Epsilon,
    "tsl": br.TruncatedSkewLaplace,
    "hypoexponential": br.Hypoexponential,
    "fisher_tippett": br.TruncatedFisherTippett,
    "weibull3": br.ShiftedWeibull,
}
every_class = pytest.mark.parametrize("name", CLASSES)


@pytest.fixture(autouse=True)
def interpreted():
    """Skip compilation, which would take most of the time; the sampling test below compiles."""
    with pytensor.config.change_flags(mode="FAST_COMPILE"), np.errstate(all="ignore"):
        yield


def case(name):
    values = dict(zip(br.families()[name].parameter_names, CASES[name][0], strict=True))
    return CLASSES[name], values, br.known(name, **values)


@every_class
def test_log_probabilities_and_icdf(name):
    cls, values, life = case(name)
    dist, levels = cls.dist(**values), np.array([0.01, 0.5, 0.999])
    ages = pm.icdf(dist, levels).eval()
    log_s = np.array([exactly(references.log_survival, name, t, *values.values()) for t in ages])
    np.testing.assert_allclose(-np.expm1(log_s), levels, rtol=1e-9)
    np.testing.assert_allclose(pm.logccdf(dist, ages).eval(), log_s, rtol=1e-9)
    np.testing.assert_allclose(pm.logcdf(dist, ages).eval(), np.log(levels), rtol=1e-9)
    np.testing.assert_allclose(pm.logp(dist, ages).eval(), np.log(life.density(ages)).squeeze(), rtol=1e-9)
    ends = np.array([-1, np.inf])
    assert pm.logp(dist, ends).eval().tolist() == [-np.inf, -np.inf]
    assert pm.logcdf(dist, ends).eval().tolist() == [-np.inf, 0]
    assert np.isnan(pm.icdf(dist, 1.5).eval())


@every_class
def test_bad_parameters_are_refused(name):
    cls, values, _ = case(name)
    for key in values:
        for method in (pm.logp, pm.logcdf, pm.logccdf, pm.icdf):
            with pytest.raises(ParameterValueError):
                method(cls.dist(**values | {key: -1.0}), 0.5).eval()


@every_class
def test_shapes_dims_support_point_and_transform(name):
    cls, values, life = case(name)
    first = next(iter(values))
    with pm.Model(coords={"site": ["a", "b"], "part": range(3)}) as model:
        x = cls("x", **values | {first: np.full(3, values[first])}, dims=("site", "part"))
    assert pm.draw(x).shape == (2, 3)
    assert np.unique(pm.draw(cls.dist(**values | {first: np.full(3, values[first])}))).size == 3
    [start] = model.initial_point().values()
    back = model.rvs_to_transforms[x].backward
    np.testing.assert_allclose(back(start, *x.owner.inputs).eval(), life.quantile(0.5).item())
    assert np.isfinite(pm.logp(x, back(start + 8, *x.owner.inputs)).eval()).all()


@every_class
def test_draws_censoring_and_truncation(name):
    cls, values, life = case(name)
    low, middle, high = life.quantile([0.2, 0.5, 0.8]).values.ravel()

    def cdf(t):
        return 1 - life.reliability(t).values.ravel()

    assert stats.kstest(pm.draw(cls.dist(**values, size=3000), random_seed=1), cdf).pvalue > 0.001
    censored = pm.Censored.dist(cls.dist(**values), lower=low, upper=high)
    np.testing.assert_allclose(pm.logp(censored, np.array([low, high])).eval(), np.log(0.2))
    late = pm.Truncated.dist(cls.dist(**values), lower=low, size=3000)
    assert stats.kstest(pm.draw(late, random_seed=2), lambda t: (cdf(t) - 0.2) / 0.8).pvalue > 0.001
    both = pm.Truncated.dist(cls.dist(**values), lower=low, upper=high)
    assert pm.logp(both, middle).eval() == pytest.approx(np.log(life.density(middle).item() / 0.6))


def test_one_variable_can_be_both_rates():
    rate = pytensor.tensor.dscalar()
    draws = br.Hypoexponential.dist(rate, rate, size=4000).eval({rate: 2.0})
    assert draws.mean() == pytest.approx(1, abs=0.08)


def test_observe_is_the_censored_likelihood():
    data = br.LifeData.from_intervals([5, 8, 0, 3, 0], [5, np.inf, 4, 6, 7], [1, 3, 2, 1, 2], [0, 2, 0, 1, 3])
    scales = np.array([6.0, 7, 8, 9, 10])
    with pm.Model():
        total = br.observe(data, "weibull", shape=1.5, scale=scales).eval()
    a, b, c, d, e = (stats.weibull_min(1.5, scale=scale) for scale in scales)
    expected = a.logpdf(5) + 3 * (b.logsf(8) - b.logsf(2)) + 2 * c.logcdf(4)
    expected += np.log((d.cdf(6) - d.cdf(3)) / d.sf(1)) + 2 * np.log((e.cdf(7) - e.cdf(3)) / e.sf(3))
    assert total == pytest.approx(expected)


def test_own_model_from_prior_to_decision():
    lives = stats.alpha(4, scale=400).rvs(80, random_state=1)
    with pytensor.config.change_flags(mode="NUMBA"), pm.Model():
        alpha, beta = pm.LogNormal("alpha", 1, 0.5), pm.LogNormal("b", 6, 0.5)
        pm.Censored("t", br.Alpha.dist(alpha, beta), lower=None, upper=130, observed=np.minimum(lives, 130))
        prior = pm.sample_prior_predictive(50, random_seed=1)
        idata = pm.sample(nuts_sampler="nutpie", chains=4, random_seed=1, progressbar=False)
        predicted = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False)
    assert prior.prior_predictive["t"].shape == (1, 50, 80)
    assert (predicted.posterior_predictive["t"] == 130).mean() == pytest.approx(
        (lives > 130).mean(), abs=0.05
    )
    life = br.from_posterior(idata, "alpha", beta="b")
    assert life.quantile(0.1).median() == pytest.approx(stats.alpha(4, scale=400).ppf(0.1), rel=0.08)
    assert 40 < br.age_replacement(life, planned_cost=1, failure_cost=10).time < 80
