import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel import between, stack
from tests.fitting import quick


@pytest.fixture(scope="module")
def compared(drills):
    return br.compare(drills, seed=1)


def test_on_the_drills_alpha_and_loglogistic_lead_and_even_alpha_misfits(compared):
    table = compared.table
    assert list(table.index[:2]) == ["alpha", "loglogistic"] and len(table) == 10
    assert table.loc["weibull", "elpd_diff"] < -40
    assert table.loc["alpha", "elpd"] == pytest.approx(
        -636.019 - 2, abs=0.7
    )  # the maximum, less two parameters
    assert table["weight"].sum() == pytest.approx(1) and table["share"].sum() == pytest.approx(1)
    assert any("Even the best distribution, alpha, misfits" in sentence for sentence in compared.warnings)


def test_the_average_mixes_the_fits_by_their_shares(compared):
    ages, shares = [60, 130, 400], compared.table["share"]
    mixed = sum(
        shares[name] * fit.reliability(ages).mean(("chain", "draw")) for name, fit in compared.fits.items()
    )
    assert compared.average().reliability(ages).mean(("chain", "draw")).values == pytest.approx(
        mixed, abs=2e-3
    )


def test_elpd_and_weights_agree_with_arviz(drills):
    comparison = br.compare(drills, ["alpha", "loglogistic"], seed=1)
    theirs = stack.arviz().compare({name: fit.idata for name, fit in comparison.fits.items()})
    assert comparison.table["weight"].to_dict() == pytest.approx(theirs["weight"].to_dict(), abs=0.03)
    loo = stack.arviz().loo(comparison.best.idata)
    assert comparison.table["elpd"].iloc[0] == pytest.approx(
        getattr(loo, "elpd", None) or loo.elpd_loo, abs=0.05
    )
    assert comparison.table["se"].iloc[0] == pytest.approx(loo.se, rel=0.01)


def test_a_unit_is_left_out_not_a_row():
    counted = br.LifeData.from_intervals([3, 5, 9, 12], [3, 5, 9, np.inf], count=[2, 3, 1, 4])
    spelled = br.LifeData([3, 3, 5, 5, 5, 9], [12] * 4)
    tables = [br.compare(data, ["weibull", "gamma"], seed=1).table for data in (counted, spelled)]
    assert tables[0]["elpd"].to_numpy() == pytest.approx(tables[1]["elpd"].to_numpy(), abs=1e-6)


@pytest.mark.parametrize(
    ("family", "priors"),
    [
        ("weibull", {"shape": between(0.5, 8), "scale": between(1, 1000)}),
        ("epsilon", {"lam": between(0.001, 1), "d": between(10, 200)}),
    ],
)
def test_elpd_matches_refitting_without_each_unit_despite_an_outlier(family, priors):
    lives = np.array([9.0, 10, 11, 12, 12.5, 13, 15, 60])
    row = br.compare(br.LifeData(lives), [family], {family: priors}, seed=1).table.iloc[0]
    fits = [quick(br.LifeData(np.delete(lives, i)), family, priors, draws=50_000) for i in range(8)]
    assert row["refits"] >= 1
    exact = sum(np.log(fit.density(t).mean().item()) for fit, t in zip(fits, lives, strict=True))
    assert row["elpd"] == pytest.approx(exact, abs=0.4)


def test_elpd_of_large_data_is_the_maximum_less_the_parameters():
    lives = np.random.default_rng(0).lognormal(3, 0.5, 3000)
    best = stats.lognorm(np.log(lives).std(), scale=np.exp(np.log(lives).mean())).logpdf(lives).sum()
    table = br.compare(br.LifeData(lives), ["lognormal", "weibull"], seed=1).table
    assert table.loc["lognormal", "elpd"] == pytest.approx(best - 2, abs=0.6)


def test_a_family_that_cannot_be_fitted_is_listed_with_its_reason(vessels):
    comparison = br.compare(vessels, ["weibull", "epsilon"], {"epsilon.d": 100}, seed=1)
    assert "d above" in comparison.table.loc["epsilon", "reason"]
    assert comparison.table["weight"].to_dict() == {"weibull": 1, "epsilon": 0}


def test_the_discrepancies_are_the_classical_ones(drills, vessels):
    check = quick(drills, "alpha").check()
    assert check.chi_square == pytest.approx(41.6 + 2, abs=2.5) and not check.ok
    assert check.table["observed"].tolist() == drills.count[:-1].tolist()
    firm = quick(vessels, "gamma", {"shape": 1.45, "scale": between(299.99, 300.01)}).check()
    exact = stats.kstest(vessels.lower, stats.gamma(1.45, scale=300).cdf)
    assert firm.ks == pytest.approx(exact.statistic, abs=1e-4)
    assert firm.ks_p_value == pytest.approx(exact.pvalue, abs=0.05)


def censored(rng, lives, plan):
    stops = rng.uniform(0.3, 1.5, lives.size)
    if plan == "random":
        return br.LifeData(lives[lives < stops], stops[lives >= stops])
    if plan == "inspected":
        lower = np.minimum(np.floor(lives * 5) / 5, 1.4)
        return br.LifeData.from_intervals(lower, np.where(lives > 1.4, np.inf, (np.floor(lives * 5) + 1) / 5))
    seen = lives > stops / 2
    return br.LifeData.from_intervals(lives[seen], lives[seen], entry=stops[seen] / 2)


@pytest.mark.parametrize("plan", ["random", "inspected", "late"])
def test_checks_pass_the_true_law_and_catch_a_wrong_one(plan):
    rng = np.random.default_rng(4)
    samples = [censored(rng, rng.weibull(3, 120), plan) for _ in range(8)]
    assert sum(quick(data, "weibull", draws=50).check().ok for data in samples) >= 7
    assert not any(quick(data, "exponential", draws=50).check().ok for data in samples)


def test_kaplan_meier_and_turnbull_match_scipy_and_each_other():
    rng = np.random.default_rng(5)
    data = censored(rng, rng.weibull(2, 60), "random")
    failed, steps = np.isfinite(data.upper), br.empirical_survival(data)
    theirs = stats.ecdf(stats.CensoredData(data.lower[failed], right=data.lower[~failed])).sf
    assert steps["survival"].to_numpy() == pytest.approx(theirs.evaluate(steps["upper"].to_numpy()))
    for entry in (0, data.lower * rng.uniform(0, 0.5, 60)):
        exact, narrow = (
            br.LifeData.from_intervals(data.lower, data.upper + w, entry=entry) for w in (0, 1e-9)
        )
        assert br.empirical_survival(narrow)["survival"].to_numpy() == pytest.approx(
            br.empirical_survival(exact)["survival"].to_numpy(), abs=1e-5
        )


def test_turnbull_on_single_inspections_is_isotonic_regression():
    ages, failed = np.array([1.0, 2, 3, 4]), np.array([2, 5, 3, 8])  # of 10 inspected at each age
    data = br.LifeData.from_intervals([0] * 4 + [*ages], [*ages] + [np.inf] * 4, [*failed, *(10 - failed)])
    assert br.empirical_survival(data)["survival"].to_numpy() == pytest.approx([0.8, 0.6, 0.2], abs=1e-3)


def test_arviz_takes_every_group(drills):
    fit = quick(drills, "alpha", draws=100)
    idata = fit.to_idata(prior=True, posterior_predictive=True)
    assert list(stack.arviz().summary(idata).index) == ["alpha", "beta"]
    for name in ("log_likelihood", "posterior_predictive", "prior_predictive", "observed_data"):
        assert stack.group(idata, name).sizes["unit"] == 324
    # Repeats are recorded in the data's own classes, and stop where the test did.
    assert set(np.unique(idata.posterior_predictive["age"].round(3))) == set(
        np.unique(idata.observed_data["age"])
    )
    assert stack.group(idata, "log_likelihood")["age"].sum("unit").max() == pytest.approx(-636.02, abs=0.1)


def test_rounding_and_mixed_schedules_are_not_misfit():
    rng, steps = np.random.default_rng(6), np.tile([30, 50], 100)
    found = [100 * rng.weibull(2, 200) // steps * steps for _ in range(6)]
    assert (
        sum(quick(br.LifeData.from_intervals(x, x + steps), "weibull", draws=50).check().ok for x in found)
        >= 5
    )
    rounded = [np.round(rng.lognormal(4.44, 0.03, 200)) for _ in range(6)]
    assert sum(quick(br.LifeData(x), "lognormal", draws=50).check().ok for x in rounded) >= 5


def test_one_outlier_does_not_make_a_hopeless_family_plausible():
    table = br.compare(br.LifeData([*np.linspace(95, 105, 30), 1e-3]), ["alpha", "weibull"], seed=1).table
    assert not table.loc["alpha", "plausible"] and table.loc["alpha", "share"] < 1e-50


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"priors": {"weibull.shap": 2}}, "Did you mean 'shape'"),
        ({"priors": {"weibul.shape": 2}}, "Did you mean 'weibull'"),
        ({"chains": 1, "draws": 20}, "at least 100 draws"),
    ],
)
def test_a_slip_stops_the_comparison(vessels, options, words):
    with pytest.raises(br.DataError, match=words):
        br.compare(vessels, **options)


@pytest.mark.parametrize("size", [100, 4000])
def test_pareto_smoothing_agrees_with_arviz(size):
    from arviz_stats.base import array_stats

    from bayesrel.inference.pareto import smoothed

    logs = np.random.default_rng(size).normal(size=(4, size)) ** 2 * np.array([[0.01], [0.1], [0.3], [1]])
    for ours, theirs in zip(smoothed(logs), array_stats.psislw(-logs, axis=-1), strict=True):
        assert ours == pytest.approx(theirs, rel=1e-6, abs=1e-9)
