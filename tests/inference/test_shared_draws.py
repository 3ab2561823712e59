import numpy as np
import pytest
from pytest import approx

import bayesrel as br
from tests.fitting import quick

COLUMNS = {"mode": ["wear", "leak"] * 3 + [None] * 2, "site": ["a", "b"] * 4}
DATA = br.LifeData([400, 150, 700, 900, 1100, 300], [1200, 1200], columns=COLUMNS)


def failed(life, age):
    return 1 - life.reliability(age).values.ravel()


@pytest.mark.parametrize("part", [lambda fit: fit.modes["wear"], lambda fit: fit.without("leak")])
def test_a_mode_fetched_three_times_is_one_unknown_law(part):
    fit = quick(DATA, "weibull", mode="mode")
    chance = failed(part(fit), 600)
    assert failed(br.parallel([part(fit) for _ in range(3)]), 600).mean() == approx(np.mean(chance**3))


def test_a_fit_and_its_modes_move_together():
    fit = quick(DATA, "weibull", mode="mode")
    both = failed(fit, 600) * failed(fit.modes["wear"], 600)
    assert failed(br.parallel(fit, fit.modes["wear"]), 600).mean() == approx(both.mean())
    assert failed(br.series(*fit.modes.values()), 600) == approx(failed(fit, 600))


def test_each_new_group_is_another_and_one_given_again_is_the_same():
    fit = quick(DATA, "weibull", {"shape": 2, "group_spread": 1}, group="site", draws=5000)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    scales = fit.parameters["scale"].values.reshape(-1, 1) * np.exp(nodes)
    chances, weights = -np.expm1(-((400 / scales) ** 2)), weights / weights.sum()
    one = fit.new_group()
    apart = br.parallel(fit.new_group(), br.parallel(fit.new_group(), fit.new_group()))
    assert failed(apart, 400).mean() == approx(np.mean((chances @ weights) ** 3), rel=0.04)
    assert failed(br.parallel(one, one, one), 400).mean() == approx(np.mean(chances**3 @ weights), rel=0.04)
    assert np.array_equal(failed(fit.new_group(), 400), failed(one, 400))
