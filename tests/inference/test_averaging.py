import sys
from pathlib import Path
from subprocess import run

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.special import logsumexp

import bayesrel as br
from tests.fitting import quick

SAVED = Path(__file__).parents[1] / "saved"
FAILED, RUNNING = np.array([410.0, 655, 890, 1120]), np.array([700.0, 1500, 1500])
DATA = br.LifeData(FAILED, RUNNING)


@pytest.fixture(scope="module")
def compared():
    return br.compare(DATA, seed=1)


def log_range(low, high):
    return stats.norm(np.log(low * high) / 2, np.log(high / low) / 2 / stats.norm.ppf(0.975))


def log_evidence(law_of, shapes):
    """By SciPy on a plain grid, with the documented priors on the shape and on the median life."""
    typical = stats.gmean(np.append(FAILED, RUNNING))
    x, y = np.meshgrid(np.linspace(-4, 5, 400), np.log(typical) + np.linspace(-6, 10, 1500))
    shape, median = np.exp(x)[..., None], np.exp(y)[..., None]
    law = law_of(shape, scale=median / law_of(shape).median())
    with np.errstate(all="ignore"):
        logs = law.logpdf(FAILED).sum(-1) + law.logsf(RUNNING).sum(-1)
    logs += log_range(*shapes).logpdf(x) + log_range(typical / 1e4, typical * 1e4).logpdf(y)
    return logsumexp(logs) + np.log((x[0, 1] - x[0, 0]) * (y[1, 0] - y[0, 0]))


def test_probabilities_are_prior_weights_times_evidence_under_one_prior_on_the_median(compared):
    logs = [log_evidence(stats.weibull_min, (0.5, 10)), log_evidence(stats.lognorm, (0.12, 2.8))]
    table = compared.table.loc[["weibull", "lognormal"]]
    assert table["log_marginal_likelihood"].tolist() == approx(logs, abs=0.005)
    assert np.divide(*table["probability"]) == approx(4 / 2 * np.exp(logs[0] - logs[1]), rel=0.01)
    assert compared.table["probability"].sum() == approx(1)
    assert compared.table["share"].equals(compared.table["probability"])
    assert len({fit.priors["B50"] for fit in compared.fits.values()}) == 1
    assert "scale" in compared.fits["weibull"].priors


def test_the_bathtub_posterior_and_evidence_match_plain_monte_carlo():
    rng, size = np.random.default_rng(0), 1_000_000
    ranges = {"shape": (2, 6), "scale": (500, 3000), "early_shape": (0.4, 1), "early_weight": (0.02, 1)}
    k, scale, j, w = (np.exp(log_range(*ends).rvs((size, 1), rng)) for ends in ranges.values())
    x = np.append(FAILED, RUNNING) / scale
    hazard = (k * x ** (k - 1) + w * j * x ** (j - 1))[:, :4] / scale
    likelihood = hazard.prod(axis=1) * np.exp(-(x**k + w * x**j).sum(axis=1))
    fit = quick(DATA, "bathtub", {name: br.between(*ends) for name, ends in ranges.items()})
    assert fit.log_marginal_likelihood == approx(np.log(likelihood.mean()), abs=0.02)
    for name, values in zip(ranges, (k, scale, j, w), strict=True):
        points = np.quantile(values[:, 0], [0.5, 0.05, 0.95], weights=likelihood, method="inverted_cdf")
        assert fit.summary().loc[name, ["median", "lower", "upper"]].tolist() == approx(points, rel=0.06)


def test_a_large_bathtub_sample_gives_back_its_parameters():
    truth = {"shape": 5, "scale": 1000, "early_shape": 0.6, "early_weight": 0.1}
    data = br.LifeData(br.known("bathtub", **truth).sample(100_000, seed=1))
    assert quick(data, "bathtub").summary()["median"].to_dict() == approx(truth, rel=0.06)
    assert br.classical.mle(data, "bathtub").parameters == approx(truth, rel=0.06)


@pytest.mark.parametrize(
    ("family", "truth"),
    [("alpha", {"alpha": 2.5, "beta": 300}), ("epsilon", {"lam": 0.01, "d": 120})],
)
def test_the_papers_laws_gain_weight_when_the_data_speak_for_them(family, truth):
    data = br.LifeData(br.known(family, **truth).sample(1000, seed=1))
    assert br.compare(data, seed=1).table.loc[family, "probability"] > 0.8


def test_stacking_is_still_offered(compared):
    table, ages = compared.table, [300, 800]
    shares = table["weight"] * table["plausible"] / (table["weight"] * table["plausible"]).sum()
    mixed = sum(
        shares[name] * fit.reliability(ages).mean(("chain", "draw")) for name, fit in compared.fits.items()
    )
    stacked = compared.average(weights="stacking")
    assert stacked.reliability(ages).mean(("chain", "draw")).values == approx(mixed, abs=0.005)
    assert any("largely chance" in said for said in stacked.warnings)
    assert not any("largely chance" in said for said in compared.average().warnings)
    with pytest.raises(br.DataError, match="Did you mean 'stacking'"):
        compared.average("stackin")


def test_prior_weights_are_odds(compared):
    odds = br.compare(DATA, prior_weights={"lognormal": 20, "gamma": 0}, seed=1).table["probability"]
    usual = compared.table["probability"]
    assert odds["lognormal"] / odds["weibull"] == approx(10 * usual["lognormal"] / usual["weibull"])
    assert odds["gamma"] == 0
    for bad, words in (({"weibul": 1}, "Did you mean"), ({"weibull": -1}, "0 or more"), ([1], "a dict")):
        with pytest.raises(br.DataError, match=words):
            br.compare(DATA, prior_weights=bad)


def test_a_prior_on_time_for_one_family_alone_is_pointed_out():
    def warned(priors):
        comparison = br.compare(DATA, ["weibull", "gamma"], priors, seed=1)
        return any("does not bind the other" in said for said in comparison.warnings)

    assert warned({"weibull.scale": br.between(800, 1500)})
    assert not warned({"B50": br.between(800, 1500), "weibull.shape": br.between(1, 4)})


@settings(max_examples=4)
@given(log_factor=st.floats(-15, 15), seed=st.integers(0, 1000), failures=st.integers(0, 6))
def test_the_average_does_not_depend_on_the_unit(log_factor, seed, failures):
    ages, factor = np.random.default_rng(seed).weibull(2, 8), np.exp(log_factor)
    one, other = (
        br.compare(br.LifeData(f * ages[:failures], f * ages[failures:]), draws=100, seed=1)
        for f in (1, factor)
    )
    assert other.table["probability"].to_dict() == approx(one.table["probability"].to_dict(), abs=1e-6)
    assert other.average().tolerance_limit() == approx(factor * one.average().tolerance_limit(), rel=1e-5)


def test_the_bearing_cage_is_promised_no_more_than_the_weibull_allows(public):
    cage = public("bearing_cage")
    assert br.compare(cage, seed=1).average().tolerance_limit() == approx(2406, rel=0.05)


def test_young_warranty_charts_are_forecast_with_honest_intervals():
    """Six monthly cohorts, of which under 1% have come back, carried a year ahead."""
    truths = [stats.lognorm(1.5, scale=200)]
    truths += [stats.weibull_min(shape, scale=scale) for shape, scale in ((0.8, 1500), (1.2, 300), (2, 60))]
    rng, units, ages, held = np.random.default_rng(1), 2000, np.arange(1, 7), 0
    for truth in truths * 3:
        months = [np.ceil(truth.rvs(units, rng)) for _ in ages]
        returned = np.concatenate([x[x <= age] for x, age in zip(months, ages, strict=True)])
        left = np.array([np.sum(x > age) for x, age in zip(months, ages, strict=True)])
        data = br.LifeData.from_intervals(
            [*(returned - 1), *ages], [*returned, *[np.inf] * 6], [*np.ones(returned.size), *left]
        )
        future = br.in_service(br.compare(data, seed=1).average(), np.repeat(ages, left), 12)
        true = left @ (1 - truth.sf(ages + 12) / truth.sf(ages))
        held += future.expected_failures_interval[0] < true < future.expected_failures_interval[1]
        assert any("rests on the form of the distribution" in said for said in future.warnings)
    assert held >= 9


def test_ties_at_the_end_of_a_test_are_not_sudden_wear_out():
    months = np.ceil(np.random.default_rng(1).exponential(40, 500))
    data = br.LifeData(months[months <= 6], np.full(np.sum(months > 6), 6))
    assert quick(data, "bathtub").reliability(7).median() > 0.75  # the truth is 0.84


def test_a_comparison_saved_with_stacking_weights_keeps_its_answer(tmp_path):
    """The figures are those that the version which wrote the file gave."""
    br.load(SAVED / "format-1-small-comparison.nc").save(tmp_path / "again.nc")
    for path in (SAVED / "format-1-small-comparison.nc", tmp_path / "again.nc"):
        loaded = br.load(path)
        assert loaded.average().tolerance_limit() == approx(106.518061427, rel=1e-9)
        assert br.age_replacement(loaded.average(), 1, 10).time == approx(2027.030, rel=1e-4)
        assert loaded.average("stacking") is loaded.average() and "share" in repr(loaded)
        with pytest.raises(br.DataError, match="saved without probabilities"):
            loaded.average("probability")


def test_the_default_command_does_not_import_pymc():
    code = (
        "import atexit, sys; from bayesrel.cli.app import main; "
        "atexit.register(lambda: print('Imported:', {'pymc', 'pytensor'} & set(sys.modules) or 'neither')); "
        "main('fit --dataset pressure-vessels --planned-cost 1 --failure-cost 9'.split())"
    )
    done = run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "Imported: neither" in done.stdout and "average of distributions" in done.stdout


@pytest.mark.slow
def test_nuts_gives_the_same_probabilities_and_bathtub_posterior():
    sampled, integrated = (
        br.compare(DATA, ["weibull", "bathtub"], engine=engine, seed=1) for engine in ("nuts", "quadrature")
    )
    assert sampled.table["probability"].to_dict() == approx(
        integrated.table["probability"].to_dict(), abs=0.01
    )
    # A stray divergence is usual for this law; nothing else may be wrong.
    diagnostics = sampled.fits["bathtub"].diagnostics
    assert diagnostics.divergences < 5 and all("divergence" in said for said in diagnostics.problems)
    assert sampled.fits["bathtub"].summary()["median"].tolist() == approx(
        integrated.fits["bathtub"].summary()["median"].tolist(), rel=0.1
    )


def test_units_all_found_failed_give_no_family_an_impossible_evidence():
    comparison = br.compare(br.LifeData.from_intervals([0], [500], [10]), seed=1)
    assert comparison.table["log_marginal_likelihood"].max() < 0
    assert comparison.average().tolerance_limit() < 5


@pytest.mark.parametrize("seed", [4, 5])
def test_late_entry_does_not_make_the_units_freak_survivors(seed):
    rng = np.random.default_rng(seed)
    lives, entry = 40 * rng.weibull(3, 400), rng.uniform(15, 35, 400)
    lives, entry = lives[lives > entry][:40], entry[lives > entry][:40]
    data = br.LifeData.from_intervals(
        np.minimum(lives, entry + 8), np.where(lives < entry + 8, lives, np.inf), entry=entry
    )
    decision = br.age_replacement(br.compare(data, seed=1).average(), 1, 10)
    assert 0.1 < decision.cost_rate < 0.6  # the truth costs 0.1 at best, and 0.28 if run to failure


def test_a_trace_of_epsilon_does_not_set_the_interval_of_minimal_repair():
    data = br.LifeData(1000 * np.random.default_rng(1).weibull(1, 30))
    life = br.compare(data, seed=1).average()
    decision = br.block_replacement(life, 1, 5)
    assert np.isfinite(decision.cost_rate_at(3 * data.lower.max()))
    assert br.forecast(life, 1, 5, 20_000, policy="block-minimal", paths=100, seed=1).expected_cost > 0
