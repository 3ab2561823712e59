import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import bayesrel as br

LIFE_PLOTS = [br.plot.probability, br.plot.survival, br.plot.density, br.plot.hazard]


def drawn(ax, label):
    return next(artist for artist in ax.get_children() if str(artist.get_label()).startswith(label))


def xy(ax, label):
    return drawn(ax, label).get_xydata().T


@pytest.mark.parametrize(
    "plot, method", [("survival", "reliability"), ("density", "density"), ("hazard", "hazard")]
)
def test_curve_and_band_are_the_posteriors(alpha, plot, method):
    given = Figure().add_subplot()
    assert getattr(br.plot, plot)(alpha, ax=given) is given
    ages, middle = xy(given, "posterior median")
    expected = getattr(alpha, method)(ages).quantile([0.05, 0.5, 0.95], ("chain", "draw")).values
    assert_allclose(middle, expected[1])
    outline = drawn(given, "90% band").get_paths()[0].vertices
    assert_allclose(np.unique(outline[outline[:, 0] == ages[60], 1]), expected[[0, 2], 60])


def test_classes_are_shown_as_counted(alpha, drills):
    counts, widths = drills.count[:-1], (drills.upper - drills.lower)[:-1]
    left = 324 - np.cumsum(counts)
    assert_allclose(xy(br.plot.probability(alpha), "data"), [drills.upper[:-1], 1 - left / 324], rtol=1e-5)
    assert_allclose(xy(br.plot.survival(alpha), "data")[1], left / 324, rtol=1e-5)
    assert_allclose(drawn(br.plot.density(alpha), "data").get_data().values, counts / 324 / widths, rtol=1e-5)
    hazards = drawn(br.plot.hazard(alpha), "data").get_data().values
    assert_allclose(hazards, np.log((left + counts) / left) / widths, rtol=1e-5)


def test_suspensions_move_the_points_and_are_marked():
    data = br.LifeData([10, 30], [20, 40])
    ax = br.plot.probability(br.known("weibull", shape=2, scale=40), data)
    assert_allclose(xy(ax, "data"), [[10, 30], [0.125, 1 - (0.75 + 0.375) / 2]])
    assert_allclose(xy(ax, "suspensions")[0], [20, 40])


def test_late_entries_start_from_the_law():
    data = br.LifeData.from_intervals([60, 80], [60, 80], entry=50)
    ages, levels = xy(br.plot.survival(br.known("exponential", rate=0.01), data), "data")
    assert_allclose([ages[0], *levels[:2]], [50, np.exp(-0.5), np.exp(-0.5) / 2])


@pytest.mark.parametrize("family", list(br.families()))
def test_each_family_is_straight_on_its_own_paper(family):
    law = br.families()[family]
    scale = np.log(100) if law.scale_parameter.log else 100.0**law.scale_parameter.power
    values = {
        p.name: (1 + np.sqrt(np.prod(p.prior))) * 100.0**p.power for p in law.estimated_parameters if p.prior
    }
    ax = br.plot.probability(br.known(family, **values, **{law.scale_parameter.name: scale}))
    points = drawn(ax, "known distribution").get_xydata()
    x, y = ax.transData.transform(points[(points[:, 1] > 0.01) & (points[:, 1] < 0.98)]).T
    assert x.size > 20
    assert np.abs(np.polyval(np.polyfit(x, y, 1), x) - y).max() < 0.5  # pixels


def test_lives_with_little_scatter_fill_the_paper():
    low, high = br.plot.probability(br.known("lognormal", mu=0, sigma=0.001)).get_xlim()
    assert 0.996 < low < 0.998
    assert 1.002 < high < 1.004


def test_a_named_paper_has_that_familys_scale(alpha):
    fractions = np.array([0.01, 0.2, 0.5, 0.95])
    heights = br.plot.probability(alpha, paper="lognormal").yaxis.get_transform().transform(fractions)
    assert_allclose(heights, stats.norm.ppf(fractions), atol=1e-3)


def test_each_condition_has_its_own_curve_and_data(heated):
    ages, middle = xy(br.plot.survival(heated), "heat 130")
    assert_allclose(middle, heated.at(heat=130).reliability(ages).median(("chain", "draw")))
    own = np.sort(heated.data.lower[10:20])
    assert_allclose(xy(br.plot.probability(heated), "heat 130")[0], own)
    assert_allclose(xy(br.plot.probability(heated.at(heat=130)), "data of heat 130")[0], own)


def test_data_are_carried_to_untested_conditions(heated):
    data, slope = heated.data, heated.summary()["median"]["coefficient[heat]"]
    carried = (data.lower * np.exp(slope * (60 - data.columns["heat"])))[np.isfinite(data.upper)]
    assert_allclose(
        xy(br.plot.probability(heated.at(heat=60)), "all data, carried to heat 60")[0], np.sort(carried)
    )


def test_many_conditions_are_carried_to_the_middle_one(quick):
    load = np.arange(1.0, 10)
    data = br.LifeData(1000 / load * np.random.default_rng(1).weibull(5, 9), columns={"load": load})
    ax = br.plot.probability(quick(data, formula="log(load)"))
    assert xy(ax, "all data, carried to load 5")[0].size == 9


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("plot", LIFE_PLOTS)
def test_the_unit_changes_only_the_labels(plot, unit):
    def pixels(factor):
        life = br.known("weibull", shape=[1.8, 2.2], scale=30 * factor)
        ax = plot(
            life, br.LifeData(factor * np.array([10, 22, 31]), [40 * factor]), ax=Figure().add_subplot()
        )
        labels = ax.xaxis.get_major_formatter().format_ticks(ax.get_xticks())
        assert_allclose([float(x.replace("−", "-").replace(",", "")) for x in labels], ax.get_xticks())
        return ax.transData.transform(drawn(ax, "posterior median").get_xydata())

    assert_allclose(pixels(unit), pixels(1), atol=1e-3)


@pytest.fixture(scope="module")
def awkward(quick, censored, labelled, compared):
    rng = np.random.default_rng(1)
    few_can_fail = np.where(rng.random(60) < 0.3, rng.weibull(2, 60), 99)
    return {
        "no failures": quick(br.LifeData(suspensions=[500] * 8)),
        "one failure": quick(br.LifeData([300], [500] * 3)),
        "limited": quick(censored(few_can_fail, 3), population="limited"),
        "large": quick(censored(rng.weibull(2, 100_000), 0.3 * rng.random(100_000))),
        "modes": labelled,
        "comparison": compared,
        "wall": br.known("epsilon", lam=0.01, d=[80, 100, 120]),
        "system": br.parallel(br.known("alpha", alpha=0.5, beta=10), br.known("weibull", shape=0.5, scale=9)),
    }


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    "case", ["no failures", "one failure", "limited", "large", "modes", "comparison", "wall", "system"]
)
def test_awkward_lives_stay_in_view(awkward, case):
    figure = Figure()
    for plot, ax in zip(LIFE_PLOTS, figure.subplots(2, 2).flat, strict=True):
        plot(awkward[case], ax=ax)
        heights, (low, high) = ax.lines[0].get_ydata(), ax.get_ylim()
        assert np.mean((low <= heights) & (heights <= high)) > (0.1 if plot is br.plot.probability else 0.5)
        assert max(len(line.get_xdata()) for line in ax.lines) < 400
    figure.savefig(io.BytesIO(), format="svg")


def test_bad_arguments_are_named(alpha, heated):
    with pytest.raises(br.DataError, match="must be a Lifetime"):
        br.plot.survival(alpha.data)
    with pytest.raises(br.DataError, match="must be a LifeData"):
        br.plot.density(alpha, [1, 2])
    with pytest.raises(br.DataError, match="Did you mean 'weibull'"):
        br.plot.probability(alpha, paper="weibul")
    with pytest.raises(br.DataError, match="one Matplotlib Axes"):
        br.plot.hazard(alpha, ax=Figure())
    with pytest.raises(br.DataError, match="depends on heat"):
        br.plot.survival(heated, heated.data)
