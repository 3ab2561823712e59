"""Shape formulas, proportional hazards, steps of stress and mixed populations, against other figures."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesrel as br
from bayesrel.models.registry import specify

BULBS = Path(__file__).resolve().parents[3] / "shared" / "data" / "step_light_bulbs.csv"
TWO_STEPS = {"start": [0, 500], "x": [0, 1]}


def quick(data, family="weibull", priors=None, **options):
    return br.fit(data, family, priors, engine="quadrature", seed=1, **options)


def holds(fit, name, truth):
    low, high = fit.summary(0.995).loc[name, ["lower", "upper"]]
    return low < truth < high


def censored(lives, end, **columns):
    return br.LifeData.from_durations(np.minimum(lives, end), lives <= end, columns=columns or None)


class TestSteps:
    """Weibull shape 2, with a scale of 1000 until age 500 and then 250."""

    data = br.LifeData([400, 600], [700])

    def draw(self, model, **slopes):
        (name, slope), centre = *slopes.items(), next(iter(model.predictors.values())).centre[0]
        log_scale = centre * (slope if name == "coefficient" else -slope / 2)
        return {"shape": np.array([2.0]), "scale": 1000 * np.exp([log_scale]), name: np.array([[slope]])}

    def test_cumulative_exposure(self):
        model = specify("weibull", formula="x", steps=TWO_STEPS).build(self.data)
        draw = self.draw(model, coefficient=np.log(0.25))
        curves = model.row_curves(draw, np.array([0]))
        assert curves.failed(np.array([500, 600, 700]))[0] == pytest.approx(
            [0.221199, 0.555142, 0.815480], abs=1e-6
        )
        assert curves.inverse_cumulative_hazard(np.log([2])).item() == pytest.approx(583.139, abs=1e-3)
        assert model.unit_log_likelihood(draw, np.arange(3)).sum() == pytest.approx(-14.724573, abs=1e-6)

    def test_proportional_hazards_differ_under_steps(self):
        model = specify("weibull", hazard_formula="x", steps=TWO_STEPS).build(self.data)
        curves = model.row_curves(self.draw(model, hazard_coefficient=np.log(16)), np.array([0]))
        assert curves.failed(np.array([600])).item() == pytest.approx(0.866011, abs=1e-6)

    def test_a_simulated_test_gives_back_its_law(self):
        exposure = np.random.default_rng(3).weibull(2, 400)
        lives = np.where(exposure < 0.5, 1000 * exposure, 500 + 250 * (exposure - 0.5))
        fit = quick(censored(lives, 800), formula="x", steps=TWO_STEPS)
        assert holds(fit, "shape", 2)
        assert holds(fit, "coefficient[x]", np.log(0.25))
        assert holds(fit, "coefficient[Intercept]", np.log(1000))
        assert fit.warnings == []

    @pytest.mark.skipif(not BULBS.exists(), reason="the public data are not here")
    def test_the_light_bulbs_have_the_published_maximum(self):
        fit = quick(br.read(BULBS), steps={"start": [0, 96], "volts": [2.25, 2.44]})
        slope, centre = np.log(66.5854 / 114.806), fit.model.predictors["time"].centre[0]
        best = {"shape": [1.39474], "scale": [114.806 * np.exp(slope * centre)], "coefficient": [[slope]]}
        units = fit.model.unit_log_likelihood({k: np.array(v) for k, v in best.items()}, np.arange(64))
        assert units.sum() == pytest.approx(-289.6092, abs=1e-3)
        for volts, scale in ((2.25, 114.806), (2.44, 66.5854)):
            assert fit.at(volts=volts).quantile(1 - np.exp(-1)).median() == pytest.approx(scale, rel=0.08)

    @pytest.mark.parametrize(
        ("options", "words"),
        [
            ({"steps": {"start": [0, 500], "x": [1]}}, "one length"),
            ({"steps": {"x": [0, 1]}}, "needs a column start"),
            ({"steps": {"start": [100, 500], "x": [0, 1]}}, "must start at 0"),
            ({"steps": {"start": [0, 0], "x": [0, 1]}}, "each later"),
            ({"steps": {"start": [0, "soon"], "x": [0, 1]}}, "must be a number"),
            ({"steps": {"start": [0, 5000], "x": [0, 1]}}, "data's unit"),
            ({"steps": {"start": ["0", "96h"], "x": [0, 1]}}, "not '96h'"),
            ({"steps": {"start": [0, 500], "x": [0, None]}}, "'x' of steps has an empty cell"),
            ({"steps": {"start": [0, 500, 900], "x": [0, 1, 2]}}, "No unit was tested at x 2"),
            (
                {"steps": {"Rig": list("aabb"), "start": [0, 5, 0, 9], "x": [0, 1, 1, 0]}},
                "named as in the data",
            ),
            ({"steps": TWO_STEPS, "shape_formula": "x"}, "changes in steps"),
            ({"steps": TWO_STEPS, "formula": "rig"}, "No formula uses x"),
            ({"steps": TWO_STEPS | {"rig": ["a", "a"]}}, "no line for rig b"),
            ({"steps": {"start": [0, 500], "rig": ["a", "b"]}}, "no stress is left"),
        ],
    )
    def test_a_bad_schedule_is_refused(self, options, words):
        data = br.LifeData([400, 600], [700], columns={"rig": ["a", "b", "a"]})
        with pytest.raises(br.DataError, match=words):
            quick(data, **options)


def stressed(seed, shapes, size=90):
    x = np.resize([0.0, 1.0, 2.0], size)
    lives = 1000 * np.exp(-x) * np.random.default_rng(seed).weibull(np.resize(shapes, size))
    return censored(lives, 1200, x=x)


def warns_of_shape(fit):
    return any("plainly varies with x" in sentence for sentence in fit.warnings)


def test_a_varying_shape_is_warned_of_and_the_advice_mends_it():
    data = stressed(1, [4, 2, 1])
    assert warns_of_shape(quick(data, formula="x"))
    fit = quick(data, formula="x", shape_formula="x")
    assert fit.warnings == []
    assert holds(fit, "shape_coefficient[x]", np.log(0.5))
    assert fit.at(x=0).quantile(0.1).median() == pytest.approx(1000 * 0.10536**0.25, rel=0.2)


def test_a_constant_shape_is_seldom_warned_of():
    assert (
        sum(warns_of_shape(quick(stressed(seed, [2], 30), formula="x", draws=100)) for seed in range(30)) <= 1
    )


def test_the_shape_formula_agrees_with_maximum_likelihood():
    data = stressed(2, [4, 2, 1], 900)
    x, failed = data.columns["x"].to_numpy(), np.isfinite(data.upper)

    def loss(p):
        law = stats.weibull_min(np.exp(p[0] + p[1] * x), scale=np.exp(p[2] + p[3] * x))
        return -np.where(failed, law.logpdf(data.lower), law.logsf(data.lower)).sum()

    best = optimize.minimize(loss, [1, 0, 7, -1]).x
    table = quick(data, formula="x", shape_formula="x").summary()
    rows = table.loc[["shape_coefficient[x]", "coefficient[Intercept]", "coefficient[x]"]]
    assert np.all(np.abs(rows["median"] - best[1:]) < 0.2 * rows["sd"])


def test_for_the_weibull_the_hazard_is_minus_the_shape_times_the_time_coefficient():
    data = stressed(1, [2], 300)
    time, hazard = quick(data, formula="x"), quick(data, hazard_formula="x")
    implied = -time.parameters["shape"] * time.parameters["coefficient"].sel(term="x")
    assert hazard.parameters["hazard_coefficient"].median() == pytest.approx(
        implied.median().item(), rel=0.01
    )
    assert hazard.at(x=0.5).mean().median() == pytest.approx(time.at(x=0.5).mean().median().item(), rel=0.01)
    with pytest.raises(br.DataError, match="both formula and hazard_formula"):
        quick(data, formula="x", hazard_formula="x")


def test_gompertz_hazards_are_proportional_and_recovered():
    x = np.resize([0.0, 1.0], 400)
    lives = stats.gompertz(0.05 * np.exp(1.5 * x), scale=100).rvs(random_state=1)
    fit = quick(censored(lives, 400, x=x), "gompertz", hazard_formula="x")
    ratio = fit.at(x=1).hazard([20, 300]) / fit.at(x=0).hazard([20, 300])
    assert np.allclose(ratio, np.exp(fit.parameters["hazard_coefficient"].values))
    assert holds(fit, "hazard_coefficient[x]", 1.5)


def test_the_law_itself_holds_where_the_hazards_terms_are_zero():
    x = np.repeat([0.0, 1.0], 1500)
    lives = stats.fisk(1.5, scale=50).isf(np.random.default_rng(1).random(3000) ** np.exp(x))
    fit = quick(br.LifeData(lives, columns={"x": x}), "loglogistic", hazard_formula="x")
    assert all(holds(fit, *pair) for pair in (("shape", 1.5), ("scale", 50), ("hazard_coefficient[x]", -1)))
    assert [notice for notice in fit.notices if notice.code == "model"] == []
    assert "the distribution's own where x is 0." in repr(fit)


def test_a_raised_hazard_can_give_a_heavy_tail_a_mean():
    x = np.resize([0.0, 1.0], 200)
    lives = (np.random.default_rng(1).random(200) ** -np.exp(-2 * x + 1) - 1) ** (1 / 1.2)
    fit = quick(br.LifeData(lives, columns={"x": x}), "loglogistic", hazard_formula="x")
    assert np.isinf(fit.at(x=0).mean()).mean() > 0.95
    assert np.isfinite(fit.at(x=1).mean()).mean() > 0.95


def test_a_limited_population_takes_conditions_on_its_life_and_its_fraction():
    rng, x = np.random.default_rng(2), np.resize([0.0, 1.0], 1000)
    weak = rng.random(1000) < np.where(x, 0.5, 0.2)
    data = censored(np.where(weak, 100 * np.exp(-x) * rng.weibull(2, 1000), np.inf), 500, x=x)
    fit = quick(data, "weibull", {"shape": 2}, population="limited", formula="x", fraction_formula="x")
    assert holds(fit, "coefficient[x]", -1)
    assert holds(fit, "fraction_coefficient[x]", np.log(4))
    assert fit.at(x=0).reliability(1e6).median() == pytest.approx(0.8, abs=0.04)


@pytest.mark.slow
def test_a_mixture_takes_groups():
    rng, batch = np.random.default_rng(2), np.arange(360) % 4
    early = rng.random(360) < 0.3
    lives = np.exp([0, 0.4, -0.4, 0.2])[batch] * np.where(early, 50, 1000) * rng.weibull(3, 360)
    fit = br.fit(
        br.LifeData(lives, columns={"batch": batch}), "weibull", population="mixture", group="batch", seed=1
    )
    assert fit.diagnostics.ok
    assert holds(fit, "fraction", 0.3)
    ratio = fit.at(batch=1).quantile(0.6) / fit.at(batch=2).quantile(0.6)
    assert ratio.median() == pytest.approx(np.exp(0.8), rel=0.15)


def test_steps_may_be_a_data_frame():
    data = br.LifeData([400, 450, 600, 640], [700])
    assert quick(data, steps=pd.DataFrame(TWO_STEPS)).parameters.equals(
        quick(data, steps=TWO_STEPS).parameters
    )
