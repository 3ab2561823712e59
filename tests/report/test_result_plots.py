import math
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import bayesrel as br


def entries(ax):
    """Return the artists of the legend, by their labels up to any colon."""
    return {
        label.partition(":")[0]: artist for artist, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }


@pytest.mark.parametrize("policy", [br.age_replacement, br.block_replacement, br.one_cycle_replacement])
def test_cost_curve_shows_the_decision(policy):
    life = br.known("weibull", shape=[2, 3, 5], scale=[800, 1000, 1100])
    decision = policy(life, 1, 10, current=700)
    ax = br.plot.cost_curve(decision)
    shown = entries(ax)
    times, rates = shown["expected cost"].get_xydata().T
    assert_allclose(rates, decision.cost_rate_at(times))
    assert_allclose(shown["recommended"].get_xydata(), [[decision.time, decision.cost_rate]])
    assert_allclose(
        shown["ignoring uncertainty"].get_xydata(), [[decision.plug_in_time, decision.plug_in_cost_rate]]
    )
    assert_allclose(shown["current"].get_xydata(), [[700, decision.current_cost_rate]])
    outline = shown["90% band"].get_paths()[0].vertices
    assert_allclose(np.unique(outline[outline[:, 0] == decision.time, 1]), decision.cost_rate_interval)
    assert ("run to failure" in shown) == math.isfinite(decision.run_to_failure_rate)
    assert ax.get_xlim()[1] > 700


@pytest.mark.parametrize("shape, failure_cost", [(0.8, 5), (4, 10_000)])
def test_running_to_failure_is_always_in_view(shape, failure_cost):
    decision = br.age_replacement(br.known("weibull", shape=shape, scale=100), 1, failure_cost)
    ax = br.plot.cost_curve(decision)
    assert entries(ax)["run to failure"].get_ydata()[0] == decision.run_to_failure_rate < ax.get_ylim()[1]
    assert ("recommended" in entries(ax)) == (shape > 1)
    assert ax.get_yscale() == ("log" if shape > 1 else "linear")


def test_forecast_by_period_and_in_total(alpha):
    plan = {"horizon": 600, "time": 90, "positions": 3, "paths": 400, "seed": 1}
    future = br.forecast(alpha, 1, 10, periods=4, **plan)
    shown = entries(br.plot.forecast(future, "failures"))
    assert_allclose(shown["mean"].get_data().values, future.by_period["failures"])
    assert_allclose(shown["90% range"].get_data().baseline, future.by_period["failures_lower"])
    total = br.forecast(alpha, 1, 10, **plan)
    ax = br.plot.forecast(total)
    shares, edges, _ = ax.patches[0].get_data()
    assert shares.sum() == pytest.approx(1)
    assert shares[edges[:-1] > edges[8] - 1e-9].sum() == pytest.approx(total.probability_over(edges[8]))
    assert [line.get_xdata()[0] for line in ax.lines] == [total.expected_cost, total.quantile(0.95)]


def test_prior_and_posterior_are_the_right_densities(quick, vessels):
    fit = quick(vessels, priors={"shape": br.between(0.5, 1.5), "B10": br.between(5, 200)})
    shape, scale, b10 = br.plot.prior_posterior(fit)
    assert [ax.get_xlabel() for ax in (shape, scale, b10)] == ["shape", "scale (h)", "B10 (h)"]
    for ax, ends in ((shape, [0.5, 1.5]), (b10, [5, 200])):
        x, height = entries(ax)["prior"].get_xydata().T
        score = (np.log(x) - np.log(ends).mean()) / (np.ptp(np.log(ends)) / 2 / stats.norm.ppf(0.975))
        assert_allclose(height, np.exp(-(score**2) / 2), atol=0.06)
    x, height = entries(scale)["posterior"].get_xydata().T
    assert np.average(np.log(x), weights=height) == pytest.approx(
        np.log(fit.parameters["scale"].values).mean(), abs=0.02
    )


def test_a_coefficient_has_a_linear_axis(heated):
    scales = {ax.get_xlabel(): ax.get_xscale() for ax in br.plot.prior_posterior(heated)}
    assert scales == {"shape": "log", "scale (h)": "log", "coefficient[heat]": "linear"}


def test_predictive_check(alpha, drills):
    shown, table = entries(br.plot.predictive_check(alpha)), alpha.check().table
    assert_allclose(shown["observed"].get_xdata(), drills.count[:-1])
    bars = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in shown["90% of repeats"]]
    assert_allclose(bars, table[["lower", "upper"]])


def test_comparison(compared):
    ax, table = br.plot.comparison(compared), compared.table.sort_values("share", ascending=False)
    assert [label.get_text().split()[0] for label in ax.get_yticklabels()] == list(table.index)
    points, _, (bars,) = entries(ax)["plausible"]
    assert_allclose(points.get_xdata().astype(float), table["elpd_diff"][table["plausible"]])
    assert_allclose(
        [np.ptp(bar[:, 0]) for bar in bars.get_segments()], 4 * table["se_diff"][table["plausible"]]
    )


def test_study():
    study = br.study(
        br.known("weibull", shape=2.5, scale=1000), [5, 12], samples=4, seed=1, workers=1, draws=200
    )
    points = entries(br.plot.study(study, "rmse", "shape"))["mle"][0]
    assert_allclose(points.get_xydata().T, [[5, 12], study["rmse"].sel(estimator="mle", quantity="shape")])
    assert entries(br.plot.study(study))["nominal"].get_ydata()[0] == 0.95
    with pytest.raises(br.DataError, match="planned_cost"):
        br.plot.study(study, "excess_cost")
    with pytest.raises(br.DataError, match="Unknown quantity 'colour'"):
        br.plot.study(study, "bias", "colour")


@pytest.mark.filterwarnings("ignore:Quadrature has no chains")
def test_trace_and_rank_draw_on_the_axes_given(alpha):
    left, right = Figure().subplots(1, 2)
    assert br.plot.trace(alpha, "beta", ax=left)[0] is left
    assert_allclose([line.get_ydata() for line in left.lines], alpha.parameters["beta"])
    br.plot.rank(alpha, "beta", ax=right)
    assert len(right.containers or right.lines) == 4  # bars in ArviZ 0.23, lines in ArviZ 1
    assert not plt.get_fignums()


def test_bad_arguments_are_named(alpha, drills):
    for plot in (
        "cost_curve",
        "forecast",
        "comparison",
        "predictive_check",
        "prior_posterior",
        "trace",
        "study",
    ):
        with pytest.raises(br.DataError, match="not LifeData"):
            getattr(br.plot, plot)(drills)
    with pytest.raises(br.DataError, match="needs 2 axes"):
        br.plot.prior_posterior(alpha, ax=Figure().add_subplot())
    with pytest.raises(br.DataError, match="Did you mean 'beta'"):
        br.plot.trace(alpha, "beat")


def test_checking_a_path_does_not_import_matplotlib():
    code = "import sys, bayesrel as br; br.write_report; assert 'matplotlib' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
