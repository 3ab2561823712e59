"""Two results with one seed do not share their draws' order, and yet each is repeatable in any unit."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br


def sample(seed, scale=1000, size=12, unit=1.0):
    lives = scale * np.random.default_rng(seed).weibull(2.5, size)
    return br.LifeData(unit * lives, columns={"site": list("abc") * (size // 3)})


def correlation(first, second):
    return stats.spearmanr(first.quantile(0.1).values.ravel(), second.quantile(0.1).values.ravel()).statistic


MAKERS = {
    "quadrature": lambda data: br.fit(data, "weibull", engine="quadrature", seed=1),
    "importance sampling": lambda data: br.fit(data, "bathtub", engine="quadrature", seed=1),
    "nuts": lambda data: br.fit(data, "weibull", seed=1),
    "average": lambda data: br.compare(data, ["weibull", "lognormal", "exponential"], seed=1).average(),
    "new group": lambda data: br.fit(
        data, "weibull", {"shape": 2, "group_spread": 0.5, "scale": 1000}, group="site", engine="auto", seed=1
    ).new_group(),
    "prior": lambda data: br.prior_life("weibull", {"B10": br.between(100, data.lower.max())}, seed=1),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_different_results_have_independent_draws(kind):
    first, second, again = (MAKERS[kind](sample(seed)) for seed in (1, 2, 1))
    assert abs(correlation(first, second)) < 0.07
    assert again.quantile(0.1).equals(first.quantile(0.1))


def test_the_ratio_of_two_rates_has_its_exact_interval():
    """Under flat priors on the logarithms, the ratio of exponential rates is a multiple of an F variate."""
    first, second = sample(1), sample(2, 1200, 9)
    a, b = (br.fit(data, "exponential", engine="quadrature", seed=1) for data in (first, second))
    ratio = (b.quantile(0.1) / a.quantile(0.1)).quantile([0.05, 0.5, 0.95]).values
    exact = second.lower.mean() / first.lower.mean() * stats.f(24, 18).ppf([0.05, 0.5, 0.95])
    assert ratio == pytest.approx(exact, rel=0.04)


def test_families_and_priors_on_the_same_data_are_independent_too():
    fits = br.compare(sample(1), ["weibull", "gamma"], seed=1).fits
    informed = br.fit(sample(1), "weibull", {"shape": br.between(2, 3)}, engine="quadrature", seed=1)
    assert abs(correlation(fits["weibull"], fits["gamma"])) < 0.06
    assert abs(correlation(fits["weibull"], informed)) < 0.06


def test_tests_with_no_failures_are_independent():
    a, b = (br.fit(br.LifeData([], [1000] * n), "weibull", engine="quadrature", seed=1) for n in (12, 20))
    assert abs(correlation(a, b)) < 0.06


@settings(max_examples=15)
@given(st.floats(1e-6, 1e6), st.integers(0, 1000))
def test_each_draw_is_the_same_in_any_unit(unit, seed):
    hours, other = (MAKERS["quadrature"](sample(seed, unit=x)).quantile(0.1).values for x in (1.0, unit))
    assert other == pytest.approx(unit * hours, rel=1e-6)


def test_a_saved_comparison_keeps_each_draw_of_its_average(tmp_path):
    comparison = br.compare(sample(1), ["weibull", "lognormal"], seed=1)
    comparison.save(tmp_path / "saved.nc")
    assert br.load(tmp_path / "saved.nc").average().quantile(0.1).equals(comparison.average().quantile(0.1))


def test_an_older_file_keeps_each_draw_of_its_average():
    average = br.load(Path(__file__).parents[1] / "saved" / "format-2-comparison.nc").average()
    assert average.quantile(0.1).values[0, :4] == pytest.approx(
        [86.92402958544045, 88.75939549643383, 84.69820379157765, 84.89800496937703], rel=1e-9
    )


def test_predictive_lives_and_futures_of_two_fits_are_independent_but_two_plans_share_theirs():
    a, b = (MAKERS["quadrature"](sample(seed, size=201)) for seed in (1, 2))
    assert abs(stats.spearmanr(a.sample(3000, seed=1), b.sample(3000, seed=1)).statistic) < 0.06

    def costs(life, time):
        return br.forecast(life, 1, 9, horizon=3000, time=time, seed=1).cost_draws().values.ravel()

    assert abs(np.corrcoef(costs(a, 500), costs(b, 500))[0, 1]) < 0.06
    assert np.corrcoef(costs(a, 500), costs(a, 520))[0, 1] > 0.8


def test_versus_keeps_the_pairing_of_two_lives_from_one_fit():
    heat = np.repeat([150, 175, 200], 8)
    lives = np.random.default_rng(1).weibull(2, 24) * np.exp(-heat / 40)
    fit = br.fit(br.LifeData(lives, columns={"t": heat}), "weibull", formula="t", engine="auto", seed=1)
    ratio = np.exp(-5 * fit.parameters["coefficient"].values[..., 1])
    answer = br.versus(fit.at(t=175), fit.at(t=170), seed=1)
    row = answer.table.loc[("B", "B10 life")]
    assert [row["lower"], row["upper"]] == pytest.approx(np.quantile(ratio, [0.05, 0.95]))
    assert "own shape" not in repr(answer)
