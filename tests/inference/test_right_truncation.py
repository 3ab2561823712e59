import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayesrel as br
from tests.data.reading.tables import read
from tests.fitting import quick

LAW = stats.weibull_min(2, scale=100)


def returned(size, seed=1, **options):
    """Only the units that have failed by now, from ages of up to 200."""
    rng = np.random.default_rng(seed)
    lives, latest = LAW.rvs(size, rng), rng.uniform(0, 200, size)
    seen = lives <= latest
    return br.LifeData.from_intervals(lives[seen], lives[seen], right_truncation=latest[seen], **options)


def test_the_likelihood_matches_scipy_for_every_kind_of_row():
    lower, upper = np.array([30, 0, 40, 50, 60, 70]), np.array([30, 45, 55, np.inf, 60, np.inf])
    entry, latest = np.array([0, 0, 10, 0, 20, 5]), np.array([80, 90, 70, 120, np.inf, np.inf])
    fit = quick(
        br.LifeData.from_intervals(lower, upper, entry=entry, right_truncation=latest), "weibull", draws=10
    )
    law = stats.weibull_min(fit.parameters["shape"].values[0, 0], scale=fit.parameters["scale"].values[0, 0])
    chance = np.where(lower == upper, law.pdf(lower), law.cdf(np.minimum(upper, latest)) - law.cdf(lower))
    expected = np.log(chance / (law.cdf(latest) - law.cdf(entry)))
    assert fit.idata.log_likelihood["age"].values[0, 0] == approx(expected)


def test_fits_recover_the_truth_that_ignoring_the_truncation_would_miss():
    data = returned(4000)
    assert quick(data, "weibull").summary()["median"].tolist() == approx([2, 100], rel=0.05)
    assert list(br.classical.mle(data, "weibull").parameters.values()) == approx([2, 100], rel=0.05)
    assert br.classical.mle(br.LifeData(data.lower), "weibull").parameters["scale"] < 80
    assert br.compare(returned(400), seed=1).average().quantile(0.5).median() == approx(LAW.median(), rel=0.2)


def test_the_check_passes_the_true_law_and_catches_a_wrong_one():
    samples = [returned(300, seed) for seed in range(5)]
    assert sum(quick(data, "weibull", draws=50).check().ok for data in samples) >= 4
    assert not any(quick(data, "exponential", draws=50).check().ok for data in samples)


def test_the_empirical_survival_is_lynden_bells():
    data = returned(60)
    ages, latest = np.sort(data.lower), data.right_truncation
    at_risk = np.array([np.sum((data.lower <= t) & (t <= latest)) for t in ages])
    failed = np.append(np.cumprod((1 - 1 / at_risk[1:])[::-1])[::-1], 1)
    assert br.empirical_survival(data)["survival"].to_numpy() == approx(1 - failed, abs=2e-3)


def test_it_survives_reading_export_saving_fleets_and_reports(tmp_path):
    data = returned(40, columns=None)
    br.export(data, tmp_path / "lives.csv")
    fit = quick(data, "weibull")
    fit.save(tmp_path / "fit.nc")
    for again in (br.read(tmp_path / "lives.csv"), br.load(tmp_path / "fit.nc").data):
        assert again.right_truncation == approx(data.right_truncation) and again.columns.empty
    assert read("x,c,n,tr\n5,0,1,9\n6,0,2,inf").right_truncation.tolist() == [9, np.inf]
    assert read("time,by\n5,9\n6,8", right_truncation="by").right_truncation.tolist() == [9, 8]
    parts = returned(40, columns={"part": ["a"] * data.n_units})
    assert br.fleet(parts, "part", seed=1).loc["a", "B50"] == approx(
        float(fit.quantile(0.5).median()), rel=0.02
    )
    br.write_report(fit, tmp_path / "page.html")
    assert "right_truncation=" in (tmp_path / "page.html").read_text()
    assert any("failed in time" in said for said in fit.warnings)


def test_what_cannot_take_it_says_so():
    with pytest.raises(br.DataError, match="outlived its right truncation"):
        br.LifeData.from_intervals([5], [5], right_truncation=4)
    with pytest.raises(br.DataError, match="truncation"):
        br.classical.weibull.median_rank_regression(returned(40))
    with pytest.raises(br.DataError, match="without mode"):
        quick(
            br.LifeData.from_intervals([1, 2], [1, 2], right_truncation=3, columns={"m": ["a", "b"]}),
            "weibull",
            mode="m",
        )


@pytest.mark.slow
def test_nuts_agrees():
    data = returned(600)
    assert br.fit(data, "weibull", seed=1).summary()["median"].tolist() == approx(
        quick(data, "weibull").summary()["median"].tolist(), rel=0.02
    )
