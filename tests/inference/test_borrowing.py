"""Conditions, pooling, failure modes and mixtures, on simulated data with known parameters."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayesrel as br
from bayesrel import between
from tests.fitting import quick


def watched(lives, stops, **columns):
    return br.LifeData.from_intervals(
        np.minimum(lives, stops), np.where(lives < stops, lives, np.inf), columns=columns or None
    )


def assert_recovered(fit, truth):
    assert fit.diagnostics.ok
    table = fit.summary(0.998)
    for name, value in truth.items():
        assert table.loc[name, "lower"] < value < table.loc[name, "upper"], name
        assert table.loc[name, "sd"] < 0.5 * abs(value), name


def stressed(life, size=200, seed=1):
    rng = np.random.default_rng(seed)
    temp, maker = rng.choice([60.0, 90, 120], size), rng.choice(["A", "B"], size)
    stretch = np.exp(-0.02 * (temp - 90) + 0.5 * (maker == "B"))
    lives = life.sample(size, seed=seed) * stretch
    return watched(lives, np.quantile(lives, 0.8), temp=temp, maker=maker)


@pytest.fixture(scope="module")
def plant():
    return stressed(br.known("weibull", shape=2.5, scale=100))


@pytest.fixture(scope="module")
def regression(plant):
    return br.fit(plant, "weibull", formula="temp + maker", seed=1)


def test_a_regression_recovers_its_coefficients_in_the_users_units(regression):
    truth = {"coefficient[temp]": -0.02, "coefficient[maker[B]]": 0.5, "shape": 2.5}
    assert_recovered(regression, truth | {"coefficient[Intercept]": np.log(100) + 1.8})
    assert regression.warnings == []
    scale = regression.at(temp=70, maker="B").quantile(1 - np.exp(-1))
    assert np.log(scale).values == pytest.approx(regression.parameters["coefficient"].values @ [1, 70, 1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "values"),
    [
        ("alpha", {"alpha": 4, "beta": 400}),
        ("epsilon", {"lam": 0.02, "d": 150}),
        ("tsl", {"lam": 1, "phi": 100}),
    ],
)
def test_conditions_stretch_the_papers_laws(family, values):
    life = br.known(family, **values)
    fit = br.fit(stressed(life, 400), family, formula="temp + maker", seed=1)
    assert_recovered(fit, {"coefficient[temp]": -0.02, "coefficient[maker[B]]": 0.5})
    low, high = np.quantile(fit.at(temp=90, maker="A").quantile(0.5), [0.001, 0.999])
    assert low < life.quantile(0.5).item() < high


def test_motor_insulation_holds_the_published_coefficients(public):
    motors = public("motor_insulation")
    table = quick(motors, "weibull", formula="temp_c").summary(0.5)
    for name, value in {"coefficient[Intercept]": 16.31852, "coefficient[temp_c]": -0.04531}.items():
        assert table.loc[name, "lower"] < value < table.loc[name, "upper"]
    hot = motors.changed(motors.columns["temp_c"].to_numpy() > 150)
    table = quick(hot, "lognormal", formula="I(1000 / (273.2 + temp_c))").summary(0.5).iloc[2:]
    assert np.all((table["lower"] < [-10.471, 8.322]) & (table["upper"] > [-10.471, 8.322]))


def test_ready_forms_and_priors_on_coefficients(plant):
    def slope(formula, priors=None):
        return quick(plant, "weibull", priors, formula=formula, draws=250).summary().iloc[-1]["median"]

    assert slope("arrhenius(temp)") == pytest.approx(slope("I(1 / (temp + 273.15))") * 8.617333e-5, rel=1e-4)
    assert slope("inverse_power(temp)") == pytest.approx(-slope("log(temp)"), rel=0.01)
    assert slope("temp", {"temp": between(-0.0101, -0.0099)}) == pytest.approx(-0.01, rel=0.01)
    assert slope("temp", {"temp": -0.03}) == -0.03


def test_extrapolation_is_flagged(regression):
    assert any("temp = 20 is outside" in said for said in regression.at(temp=20, maker="A").warnings)
    assert regression.at(temp=100, maker="A").warnings == []


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("tmp", "'tmp'.*Did you mean 'temp'"),
        ("same", "same is constant"),
        ("temp + double", "double is collinear with temp"),
        ("gappy", "'gappy' has an empty cell in data row 3"),
        ("typed", "'9O' in data row 2"),
        ("log(temp - 60)", "no finite value at temp = 60"),
        ("life ~ temp", "right-hand side"),
        ("0 + temp", "intercept"),
        ("temp +", "cannot be read"),
        ("1/temp", r"inside I\("),
        ("temp + temp**2", r"inside I\("),
        ("2:temp", r"inside I\("),
        ("open('made', 'w')", "cannot use"),
        ("{temp.real}", "cannot use"),
        ("print(temp)", "Unknown function"),
        ("I([x for x in temp])", "cannot use"),
    ],
)
def test_unusable_formulas_are_refused_by_name(formula, words):
    temp = np.array([60.0, 90, 120, 90])
    columns = {"temp": temp, "same": [1] * 4, "double": 2 * temp + 1, "gappy": [1, 2, None, 4]}
    data = br.LifeData([9, 5, 2, 4], columns=columns | {"typed": ["60", "9O", "120", "90"]})
    with pytest.raises(br.DataError, match=words):
        quick(data, "weibull", formula=formula)


def test_conditions_must_be_complete_and_known(regression):
    for conditions, words in [
        ({"temp": 90}, "maker"),
        ({"temp": 90, "maker": "C"}, "'C'"),
        ({"tmp": 1}, "tmp"),
    ]:
        with pytest.raises(br.DataError, match=words):
            regression.at(conditions)
    with pytest.raises(br.DataError, match=r"\.at\(temp="):
        br.age_replacement(regression, 1, 10)


def test_a_column_name_with_spaces_works_in_backticks(plant):
    data = br.LifeData.from_intervals(plant.lower, plant.upper, columns={"Temp (C)": plant.columns["temp"]})
    fit = quick(data, "weibull", formula="arrhenius(`Temp (C)`)", draws=100)
    assert fit.at({"Temp (C)": 60}).mean().mean() > 2 * fit.at({"Temp (C)": 120}).mean().mean()


def parts(shape_spread, seed=2):
    rng = np.random.default_rng(seed)
    part = np.repeat(np.arange(25), 16)
    scales, shapes = 100 * np.exp(rng.normal(0, 0.5, 25)), 2.5 * np.exp(rng.normal(0, shape_spread, 25))
    lives = scales[part] * rng.weibull(shapes[part])
    return watched(lives, np.where(part == 0, 1, 1.3 * scales[part]), part=part), scales


def test_pooling_gives_each_group_one_with_no_failures_and_a_new_one():
    data, scales = parts(0)
    fit = br.fit(data, "weibull", group="part", seed=1)
    assert_recovered(fit, {"shape": 2.5, "scale": 100, "group_spread": 0.5})
    logs = [np.log(fit.at(part=g).quantile(1 - np.exp(-1)).values) for g in range(25)]
    assert np.std([(x.mean() - np.log(s)) / x.std() for x, s in zip(logs, scales, strict=True)]) < 1.5
    new = np.log(fit.new_group().quantile(1 - np.exp(-1)).values)
    assert logs[0].std() == pytest.approx(new.std(), rel=0.15) and new.std() > 3 * logs[1].std()
    assert any("Nothing failed in part 0" in said for said in fit.at(part=0).warnings)
    with pytest.raises(br.DataError, match="new_group"):
        fit.at(part=99)


@pytest.mark.slow
def test_pooled_shapes_recover_their_spread():
    fit = br.fit(parts(0.4)[0], "weibull", group="part", shape="pooled", seed=1)
    assert_recovered(fit, {"shape": 2.5, "group_spread": 0.5, "shape_spread": 0.4})


def test_the_pooled_density_matches_a_closed_form():
    """With sigma and the spread known, lognormal groups are jointly normal."""
    logs, part = np.array([1.0, 1.4, 2.2, 2.0, 2.9]), np.array([0, 0, 1, 1, 1])
    priors = {"sigma": 0.3, "group_spread": 0.6, "mu": between(0, 4)}
    fit = quick(br.LifeData(np.exp(logs), columns={"part": part}), "lognormal", priors, group="part")
    covariance = (2 / 1.959964) ** 2 + 0.36 * (part[:, None] == part) + 0.09 * np.eye(5)
    exact = stats.multivariate_normal(np.full(5, 2), covariance).logpdf(logs) - logs.sum()
    assert fit.log_marginal_likelihood == pytest.approx(exact, abs=1e-3)


@pytest.mark.slow
def test_bearings_by_tester_pool_with_no_divergences(public):
    fit = br.fit(public("bearings_by_tester"), "weibull", group="tester", seed=1)
    assert fit.diagnostics.ok and fit.diagnostics.divergences == 0


def test_competing_modes_are_recovered_and_one_can_be_removed():
    rng = np.random.default_rng(3)
    wear, leak = 100 * rng.weibull(4, 300), rng.lognormal(5, 1, 300)
    data = watched(np.minimum(wear, leak), 110, mode=np.where(wear < leak, "wear", "leak"))
    fit = quick(data, {"wear": "weibull", "leak": "lognormal"}, mode="mode")
    assert_recovered(fit, {"wear.shape": 4, "wear.scale": 100, "leak.mu": 5, "leak.sigma": 1})
    alone = {name: mode.reliability(80).values for name, mode in fit.modes.items()}
    assert fit.reliability(80).values == pytest.approx(alone["wear"] * alone["leak"])
    assert fit.without("leak").reliability(80).values == pytest.approx(alone["wear"])
    assert fit.check().ok and fit.without("leak").check().ok


def test_a_failure_without_a_mode_is_refused():
    with pytest.raises(br.DataError, match="'mode' has an empty cell in data row 2"):
        quick(br.LifeData([1, 2, 3], [4], columns={"mode": ["a", "", "b", None]}), "weibull", mode="mode")


def test_a_limited_population_is_recovered():
    rng = np.random.default_rng(4)
    data = watched(
        np.where(rng.random(600) < 0.2, 30 * rng.weibull(1.5, 600), np.inf), rng.uniform(50, 200, 600)
    )
    assert_recovered(
        quick(data, "weibull", population="limited"), {"fraction": 0.2, "shape": 1.5, "scale": 30}
    )


def test_the_limited_population_of_circuits_holds_the_maximum_likelihood(public):
    data = public("ic_limited_failure")
    failed = np.isfinite(data.upper)

    def loss(x):
        law = stats.weibull_min(np.exp(x[1]), scale=np.exp(x[2]))
        each = np.where(failed, np.exp(x[0]) * law.pdf(data.lower), 1 - np.exp(x[0]) * law.cdf(data.lower))
        return -np.log(each) @ data.count

    best = np.exp(optimize.minimize(loss, [-5, -0.5, 3], method="Nelder-Mead").x)
    table = quick(data, "weibull", population="limited").summary(0.5)
    assert np.all((table["lower"] < best) & (best < table["upper"]))


@pytest.mark.slow
def test_a_mixture_is_recovered_with_its_parts_in_order():
    rng = np.random.default_rng(5)
    lives = np.where(rng.random(400) < 0.3, 10 * rng.weibull(1.2, 400), 100 * rng.weibull(4, 400))
    fit = br.fit(watched(lives, 115), "weibull", population="mixture", seed=1)
    truth = {"fraction": 0.3, "early.shape": 1.2, "early.scale": 10, "late.shape": 4, "late.scale": 100}
    assert_recovered(fit, truth)
    assert (fit.parameters["early.scale"] < fit.parameters["late.scale"]).all()


def test_the_cutting_speed_is_taylors_when_failures_cost_nothing_extra():
    speed = np.repeat([100.0, 200, 400], 30)
    data = br.LifeData(
        60 * (100 / speed) ** 3 * np.random.default_rng(6).weibull(8, 90), columns={"v": speed}
    )
    fit = quick(data, "weibull", {"taylor(v)": 3}, formula="taylor(v)", draws=100)
    shop = {"cut": 500, "machine_rate": 1, "change_time": 2, "tool_cost": 3}
    free = br.cutting_speed(fit, "v", scrap_cost=0, **shop)
    # The economic tool life is (1/n - 1) times the cost of a change in minutes.
    assert fit.at(v=free.speed).mean().mean() == pytest.approx(2 * 5, rel=0.01) and free.time == np.inf
    dear = br.cutting_speed(fit, "v", scrap_cost=100, **shop)
    assert dear.speed < free.speed and dear.cost_per_part <= dear.table["cost_per_part"].min()
    assert any(
        "no optimum" in said
        for said in br.cutting_speed(fit, "v", scrap_cost=0, speeds=(100, 120), **shop).warnings
    )


@pytest.mark.slow
def test_cutting_speed_on_the_lathe_tools(public):
    lathe = public("lathe_tool_life")
    fit = br.fit(lathe, "weibull", formula="taylor(speed_fpm) + inverse_power(feed_thou_per_rev)", seed=1)
    logs = np.column_stack(
        [np.ones(lathe.n_units), -np.log(lathe.columns[["speed_fpm", "feed_thou_per_rev"]])]
    )
    slopes = fit.parameters["coefficient"].median(("chain", "draw")).values[1:]
    assert slopes == pytest.approx(np.linalg.lstsq(logs, np.log(lathe.lower))[0][1:], rel=0.15)
    shop = {"cut": 600, "machine_rate": 1, "change_time": 2, "tool_cost": 3, "scrap_cost": 20}
    best = br.cutting_speed(fit, "speed_fpm", at={"feed_thou_per_rev": 13}, **shop)
    assert best.cost_per_part <= best.table["cost_per_part"].min() and best.time < np.inf


def test_a_yes_or_no_column_is_asked_by_its_own_values():
    fit = quick(br.LifeData([3, 50, 4, 60], columns={"hot": [True, False] * 2}), "weibull", formula="hot")
    assert fit.at(hot=False).quantile(0.5).median() > 5 * fit.at(hot=True).quantile(0.5).median()


@pytest.mark.parametrize("options", [{"mode": "m"}, {"population": "limited"}, {"population": "mixture"}])
def test_a_b_life_prior_is_not_passed_off_as_the_whole_units(options):
    data = br.LifeData([3, 5, 8, 9], columns={"m": list("abab")})
    with pytest.raises(br.DataError, match="whole unit's B10"):
        quick(data, "weibull", {"B10": between(1, 2)}, **options)
