"""`fit.to_pymc()` is an ordinary model, and has the fit's priors of every kind."""

import numpy as np
import pymc as pm
import pytest

import bayesrel as br

DATA = br.LifeData([410, 520, 580, 655, 720, 890, 1120], [1500, 1500, 300])
RNG = np.random.default_rng(1)
MIXED = br.LifeData(np.where(RNG.random(100) < 0.3, 50, 1000) * RNG.weibull(3, 100))


def quick(data, family, priors=None, **options):
    return br.fit(data, family, priors, engine="quadrature", seed=1, **options)


@pytest.mark.parametrize("family", [br.Alpha, br.Epsilon, br.TruncatedSkewLaplace])
def test_parameters_are_named_and_every_unit_is_observed(family):
    fit = quick(DATA, family)
    with pm.Model() as outer:
        model = fit.to_pymc()
    assert not outer.named_vars
    assert {variable.name for variable in model.free_RVs} == set(fit.parameters)
    assert [(variable.name, variable.type.shape) for variable in model.observed_RVs] == [("age", (10,))]
    assert not model.potentials


def test_it_can_be_extended_and_operated_on():
    with quick(DATA, "weibull", {"shape": br.between(1.5, 3)}).to_pymc() as model:
        pm.Deterministic("B10", model["scale"] * 0.10536 ** (1 / model["shape"]))
    shapes, lives = pm.draw([model["shape"], model["B10"]], 2000, random_seed=1, mode="FAST_COMPILE")
    assert np.quantile(shapes, [0.025, 0.975]) == pytest.approx([1.5, 3], rel=0.05)
    assert np.all(lives > 0)
    assert [variable.name for variable in pm.do(model, {"shape": 2.0}).free_RVs] == ["scale"]


FITS = {
    "grouped data": lambda: quick(br.load_dataset("drills"), "alpha"),
    "tabulated": lambda: quick(
        DATA, "weibull", {"shape": pm.Gamma.dist(6, 2), "scale": pm.Uniform.dist(500, 1200)}
    ),
    "B-life": lambda: quick(DATA, "alpha", {"B10": br.between(100, 300)}),
    "no failures": lambda: quick(br.LifeData([], [900, 1000, 1500]), "weibull"),
    "ordered rates": lambda: quick(DATA, "hypoexponential", {"rate2": br.between(0.002, 0.02)}),
    "mixture": lambda: quick(MIXED, "weibull", {"early.shape": 3}, population="mixture"),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", FITS)
def test_each_kind_of_prior_gives_the_same_posterior(case):
    fit = FITS[case]()
    with fit.to_pymc():
        sampled = pm.sample(1000, chains=2, cores=1, target_accept=0.95, random_seed=1, progressbar=False)
    for name, draws in fit.parameters.items():
        below = [np.mean(sampled.posterior[name].values < q) for q in np.quantile(draws, [0.1, 0.5, 0.9])]
        assert below == pytest.approx([0.1, 0.5, 0.9], abs=0.07), name
