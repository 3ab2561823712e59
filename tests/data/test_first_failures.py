"""A position's first failure in a log, at an unknown age, as evidence."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayesrel as br
from bayesrel.data.waits import Waits
from bayesrel.laws.likelihood import log_likelihood
from bayesrel.laws.registry import find_family
from bayesrel.models.life.wait_terms import wait_terms


def simulated_log(positions, before, watched, planned=np.inf, known_age=False, unit=1.0, seed=1):
    """Return the log of Weibull(2.5, 1000) parts in assets that had run a time `before` it began."""
    rng, rows = np.random.default_rng(seed), []
    origin = 0 if known_age else before
    for asset in range(positions):
        lives = 1000 * rng.weibull(2.5, 60)
        times = np.cumsum(np.minimum(lives, planned))
        seen = (times > before) & (times < before + watched)
        rows += [(asset, before, "start"), (asset, before + watched, "end")]
        rows += [
            (asset, t, "failure" if x < planned else "preventive")
            for t, x in zip(times[seen], lives[seen], strict=True)
        ]
    asset, age, event = zip(*rows, strict=True)
    return br.RepairData(asset, (np.array(age) - origin) * unit, event)


def fitted(log, family="weibull"):
    return br.fit(log.lives(), family, engine="quadrature", draws=250, seed=1)


@pytest.mark.parametrize("shape", [0.7, 2.5, 6])
@pytest.mark.parametrize(
    ("outcome", "age"), [("failed", None), ("running", None), ("failed", 700), ("running", 700)]
)
def test_the_likelihood_against_quadrature(shape, outcome, age):
    law, wait, limit = stats.weibull_min(shape, scale=1000), 400, 30_000
    end = wait + age if age else limit

    def area(low, high):
        return integrate.quad(law.sf, low, high, points=[min(1000, high)])[0]

    later = (law.sf(wait) - law.sf(end) if outcome == "failed" else area(wait, end)) / area(0, age or limit)
    first = (law.pdf if outcome == "failed" else law.sf)(end)
    expected = first + law.cdf(age) * later if age else later
    row = {"wait": wait, "wait_outcome": outcome, "wait_limit": limit, "wait_age": age}
    waits = Waits.checked({name: [x] for name, x in (row | {"wait_start": 0, "wait_end": 0}).items()})
    found = log_likelihood(find_family("weibull"), wait_terms(waits, 1), {"shape": shape, "scale": 1000.0})
    assert found == pytest.approx(np.log(expected), abs=1e-3)


@pytest.mark.parametrize(
    "design",
    [
        {"before": 9000, "watched": 600},
        {"before": 9000, "watched": 1500, "planned": 800},
        {"before": 500, "watched": 600, "known_age": True},
    ],
)
def test_a_log_of_mostly_first_failures_gives_the_truth(design):
    log = simulated_log(1500, **design)
    fit = fitted(log)
    assert (
        fit.data.n_failures
        == log.n_failures
        > 2 * fit.data.of_known_age().n_failures * ("planned" not in design)
    )
    assert fit.summary()["median"].to_dict() == pytest.approx({"shape": 2.5, "scale": 1000}, rel=0.07)
    assert len(fit.data.in_service(slice(None), True, None)) == 1500


def test_a_constant_rate_is_failures_over_exposure():
    log = simulated_log(80, 9000, 500)
    rate = fitted(log, "exponential").summary().loc["rate", "mean"]
    assert rate == pytest.approx(log.n_failures / log.exposure, rel=0.01)


def test_assets_that_were_new_are_not_taken_as_long_in_use():
    lives = simulated_log(40, 0, 3000).lives()
    assert "--history complete" in lives.warnings[0]
    assert lives.n_failures == lives.of_known_age().n_failures


def test_the_unit_of_time_changes_nothing():
    hours, years = (
        br.compare(simulated_log(20, 9000, 900, unit=x).lives(), draws=100, seed=1) for x in (1, 1e-4)
    )
    assert years.table["probability"].to_dict() == pytest.approx(
        hours.table["probability"].to_dict(), abs=1e-6
    )


def test_only_first_failures_are_fitted_by_default_and_saved(tmp_path):
    log = simulated_log(30, 9000, 150)
    answer = br.analyse(log, draws=100, seed=1)
    assert answer.data.n_failures == answer.data.waits.n_failures == log.n_failures > 0
    assert not any("Nothing failed" in said for said in answer.warnings)
    answer.save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").data.waits.frame.equals(answer.data.waits.frame)
    br.write_report(answer, tmp_path / "page.html")
    assert "at an unknown age" in (tmp_path / "page.html").read_text()


def test_a_model_with_conditions_says_what_it_cannot_use():
    lives = simulated_log(12, 9000, 2500).lives()
    fit = br.fit(lives, "weibull", formula="asset", engine="quadrature", draws=100, seed=1)
    assert any("12 of the" in said and "unknown age" in said for said in fit.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("known_age", [False, True])
def test_nuts_and_the_pymc_model_have_the_waits_too(known_age):
    import pymc as pm

    log = simulated_log(60, 700, 900, known_age=known_age) if known_age else simulated_log(60, 9000, 700)
    exact = fitted(log)
    sampled = br.fit(log.lives(), "weibull", engine="nuts", seed=1)
    assert sampled.summary()["median"].to_dict() == pytest.approx(
        exact.summary()["median"].to_dict(), rel=0.04
    )
    with exact.to_pymc():
        assert pm.find_MAP(progressbar=False)["scale"] == pytest.approx(
            exact.summary()["median"]["scale"], rel=0.05
        )


def test_first_failures_alone_leave_the_shape_near_its_prior():
    """Errors of integration at a steep shape once added up over the positions, and passed for evidence."""
    shape = fitted(simulated_log(1000, 9000, 60)).summary().loc["shape"]
    assert shape["lower"] < 2.5 < shape["upper"] < 12
