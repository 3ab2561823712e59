"""The corrected Laplace approximation, against the exact integral and closed forms."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln

import bayesrel as br
from bayesrel.engines import laplace, quadrature

START = [(0.3, 1.0), (-0.2, 1.0)]


def regression(size, failed_share, family="weibull"):
    rng = np.random.default_rng(size)
    x = rng.normal(size=size)
    lives = 100 * np.exp(x / 2) * rng.weibull(2, size)
    stop = np.quantile(lives, failed_share)
    data = br.LifeData.from_durations(np.minimum(lives, stop), lives <= stop, columns={"x": x})
    return br.fit(data, family, formula="x", engine="quadrature", seed=1)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_it_agrees_with_the_exact_integral(family, monkeypatch):
    found = []
    monkeypatch.setattr(
        quadrature, "approximated", lambda *a: found.append(laplace.approximated(*a)) or found[0]
    )
    quick = regression(1000, 0.3, family)
    assert found[0] is not None
    monkeypatch.setattr(quadrature, "MANY_ROWS", np.inf)
    exact = regression(1000, 0.3, family)
    gaps = (quick.summary() - exact.summary()).div(exact.summary()["sd"], axis=0)
    assert gaps.abs().max(axis=None) < 0.06
    assert quick.log_marginal_likelihood == pytest.approx(exact.log_marginal_likelihood, abs=0.01)


def test_a_skewed_density_has_its_closed_form_mass_and_quantiles():
    stand_in, error = laplace.approximated(lambda z: (60 * z - np.exp(z)).sum(axis=1), START)
    grid, _ = quadrature.settled_grid(stand_in)
    draws = stand_in.coordinates(quadrature.grid_draws.draw(grid, 20_000, 1))
    assert grid.log_total == pytest.approx(2 * gammaln(60), abs=1e-3) and error < 1e-3
    levels = [0.01, 0.5, 0.99]
    assert np.quantile(draws[:, 0], levels) == pytest.approx(stats.loggamma(60).ppf(levels), abs=0.004)


@pytest.mark.parametrize(
    "density",
    [
        lambda z: -3 * np.log1p((z**2).sum(axis=1) / 4),
        lambda z: np.where(z[:, 0] > -1, -(z**2).sum(axis=1) / 2, -np.inf),
        lambda z: np.logaddexp(-50 * (z**2).sum(axis=1), -((z - 3) ** 2).sum(axis=1) - 5),
        lambda z: -(z[:, 0] ** 2),
    ],
    ids=["heavy tails", "a wall", "a second mode", "a flat ridge"],
)
def test_it_is_refused_where_the_posterior_is_not_nearly_normal(density):
    assert laplace.approximated(density, START) is None
