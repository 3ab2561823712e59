"""The plots that hold a fit against its data."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import bayesrel as br


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_few_failures_are_shown_among_replicated_survival_curves():
    fit = br.fit(
        br.LifeData([410, 655, 890], [500, 1000, 1000, 1000]), "weibull", engine="quadrature", seed=1
    )
    *repeats, data = br.plot.predictive_check(fit).lines
    assert data.get_ydata()[::2] == pytest.approx([1, 6 / 7, 24 / 35, 18 / 35])
    ends = [line.get_ydata()[-1] for line in repeats]
    assert len(set(ends)) > 3
    assert np.mean(ends) == pytest.approx(fit.reliability(1000).mean().item(), abs=0.08)
    assert len(br.plot.predictive_check(fit, "classes").get_yticks()) == 1


def test_repeats_are_grouped_as_the_data_were():
    found = np.ceil(100 * np.random.default_rng(1).weibull(2, 200) / 40) * 40
    fit = br.fit(br.LifeData.from_intervals(found - 40, found), "weibull", engine="quadrature", seed=1)
    *repeats, data = br.plot.predictive_check(fit, "survival").lines
    for age in (30, 60, 100, 140):
        heights = [np.interp(age, *line.get_data()) for line in repeats]
        assert min(heights) < np.interp(age, *data.get_data()) < max(heights)


def test_the_pp_plot_sets_the_ranks_against_the_distribution(vessels):
    points = br.plot.pp(br.known("gamma", shape=0.58, scale=990), vessels).lines[0]
    ages = np.sort(vessels.lower)
    assert points.get_xdata() == pytest.approx(stats.gamma(0.58, scale=990).cdf(np.unique(ages)))
    assert points.get_ydata() == pytest.approx(np.unique((stats.rankdata(ages) - 0.5) / ages.size))
    with pytest.raises(br.DataError, match="needs failures"):
        br.plot.pp(br.known("exponential", rate=1))


def test_every_kind_of_fit_plots_itself():
    from tests.models.cases import fitted as lives
    from tests.models.degradation.test_models import fitted as wear
    from tests.models.repairs.test_models import fitted as repairs

    average = br.compare(br.LifeData([], [900, 1000]), ["weibull", "gamma"], seed=1).average()
    for fit, count in ((lives("formula"), 4), (repairs("power_law"), 3), (wear("linear"), 3), (average, 1)):
        panels = fit.plot()
        assert len(panels) == count
        assert all(ax.lines for ax in panels)
