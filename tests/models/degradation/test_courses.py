"""Running-in, Paris's law, levelling, lognormal rates and both noises, against SciPy and simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bayesrel as br
from tests import truths
from tests.models.degradation.test_models import QUICK, log_likelihood

AGES, LEVELS = np.array([1.0, 2.5, 3, 6]), np.array([1.4, 2.1, 2.0, 5.5])
ONE_PATH = br.DegradationData([1] * 4, AGES, LEVELS, 10)
RATES = {"mean_rate": 0.8, "rate_sd": 0.3}
SPREAD = np.sqrt(np.log1p((0.3 / 0.8) ** 2))
LAW = stats.lognorm(SPREAD, scale=0.8 * np.exp(-(SPREAD**2) / 2))


def over_rates(density):
    return np.log(
        integrate.quad(lambda r: LAW.pdf(r) * density(r), 0, 6, points=np.linspace(0.3, 2, 18), limit=200)[0]
    )


@given(st.floats(0.01, 2), st.floats(0.01, 2), st.floats(0.01, 1))
def test_both_noises_against_a_dense_covariance(diffusion, error, start_sd):
    covariance = start_sd**2 + 0.3**2 * np.outer(AGES, AGES) + diffusion**2 * np.minimum.outer(AGES, AGES)
    law = stats.multivariate_normal(0.3 + 0.8 * AGES, covariance + error**2 * np.eye(4))
    values = RATES | {"diffusion": diffusion, "error_sd": error, "start": 0.3, "start_sd": start_sd}
    found = log_likelihood(ONE_PATH, "linear", ["process_noise", "random_start"], **values)
    assert found == pytest.approx(law.logpdf(LEVELS), rel=1e-4)


@pytest.mark.parametrize("error", [0.3, 1, 5])
@pytest.mark.parametrize(
    ("family", "values", "course"),
    [
        ("linear", {}, lambda r: r * AGES),
        (
            "running_in",
            {"running_in": 0.5, "running_in_time": 2},
            lambda r: r * AGES - 0.5 * np.expm1(-AGES / 2),
        ),
        ("levelling", {"levelling_time": 9}, lambda r: 6 * r * np.expm1(-AGES / 9) / np.expm1(-6 / 9)),
    ],
)
def test_a_lognormal_rate_is_the_integral_over_it(family, values, course, error):
    found = log_likelihood(
        ONE_PATH, family, ["lognormal_rates"], start=0.3, error_sd=error, **RATES, **values
    )
    assert found == pytest.approx(
        over_rates(lambda r: stats.norm(0.3 + course(r), error).pdf(LEVELS).prod()), abs=2e-3
    )


def test_the_lasers_with_all_three_noises(public):
    hours = public("degradation/gaas_lasers", kind="degradation", threshold=10)
    data = br.DegradationData(hours.asset, hours.age / 1000, hours.level, 10)
    fit = br.fit(data, "linear", process_noise=True, **QUICK)
    highest = fit.model.unit_log_likelihood(fit.posterior.draws, np.arange(15)).sum(axis=1).max()
    assert 69.0718 - 0.1 < highest <= 69.1979 + 1e-4


@pytest.mark.parametrize("power", [0.7, 1, 1.5, 3])
def test_a_cracks_life_is_the_integral_of_paris_law(power):
    life = br.known("paris", paris_exponent=power, start=2, threshold=9, **RATES)
    at_unit_rate = integrate.quad(lambda y: (y / 2) ** -power, 2, 9)[0]
    assert life.quantile([0.05, 0.5]).values.ravel() == pytest.approx(
        at_unit_rate / LAW.ppf([0.95, 0.5]), rel=1e-4
    )


def test_lives_with_running_in_and_levelling():
    tools = br.known("running_in", running_in=3, running_in_time=4, threshold=10, **RATES)
    assert tools.reliability(7).item() == pytest.approx(LAW.cdf((10 + 3 * np.expm1(-7 / 4)) / 7), rel=1e-5)
    devices = br.known("levelling", levelling_time=12, threshold=10, **RATES)
    assert devices.reliability([20, 1e9]).values.ravel() == pytest.approx(
        LAW.cdf(10 / 12 / -np.expm1([-20 / 12, -50]))
    )
    assert np.isinf(devices.mean().item())


@pytest.mark.parametrize(
    ("truth", "family"), [("running-in", "running_in"), ("cracks", "paris"), ("levelling", "levelling")]
)
def test_the_default_finds_the_course_and_the_lives(truth, family):
    data, lives, _ = truths.wear(truth, np.random.default_rng(1), 14)
    comparison = br.compare(data, **QUICK)
    assert comparison.most_probable.family.startswith(family) and comparison.most_probable.check().ok
    table = comparison.average().assets()
    assert np.median(table["remaining"] / (lives[table.index] - table["age"])) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("family", ["running_in", "paris"])
def test_inspection_on_a_bent_course_costs_what_simulated_paths_do(family):
    values = (
        {"running_in": 3, "running_in_time": 2}
        if family == "running_in"
        else {"paris_exponent": 2, "start": 4}
    )
    rate = 0.8 if family == "running_in" else 0.25
    life = br.known(family, threshold=10, mean_rate=rate, rate_sd=rate * 3 / 8, **values)
    decision = br.condition_replacement(life, 1, 20, 200, interval=2, replacement_level=8)
    rates, ages = LAW.ppf((np.arange(2000) + 0.5) / 2000)[:, None] * rate / 0.8, np.arange(0, 60, 0.01)
    levels = (
        rates * ages - 3 * np.expm1(-ages / 2)
        if family == "running_in"
        else 4 / np.maximum(1 - rates * ages / 4, 1e-9)
    )
    fails, seen = ages[np.argmax(levels >= 10, axis=1)], 2 * np.argmax(levels[:, ::200] >= 8, axis=1)
    costs = np.where(fails <= seen, 200 + seen / 2 - 1, 20 + seen / 2)
    assert decision.cost_rate == pytest.approx(costs.mean() / np.minimum(fails, seen).mean(), rel=0.03)


def test_a_wrong_course_fails_the_check_of_the_last_readings():
    data = truths.wear("running-in", np.random.default_rng(1))[0]
    assert br.fit(data, "levelling", **QUICK).check().forecast_p_value < 0.01


def test_real_cracks_cut_part_way(public):
    rows = public("degradation/alloy_a", kind="degradation", threshold=1.6).to_frame()
    crossed = {
        a: np.interp(1.6, x["level"], x["age"]) for a, x in rows.groupby("asset") if x["level"].max() >= 1.6
    }
    for cut in (0.04, 0.06, 0.08):
        early = rows[rows["age"] <= cut + 1e-9]
        comparison = br.compare(
            br.DegradationData(early["asset"], early["age"], early["level"], 1.6), **QUICK
        )
        life, left = comparison.average(), np.array(list(crossed.values())) - cut
        assert np.median(life.assets().loc[list(crossed), "remaining"] / left) == pytest.approx(1, abs=0.25)
        is_unsettled = any("do not settle the form" in said for said in comparison.warnings)
        assert is_unsettled == (cut == 0.04)
        if is_unsettled:
            cautious = [
                br.age_replacement(comparison.fits[x], 1, 10).time for x in ("paris", "paris+process_noise")
            ]
            assert br.age_replacement(life, 1, 10).time in cautious


def test_device_b_levels_off(public):
    devices = public("degradation/device_b", kind="degradation", threshold=-0.5)
    fit = br.fit(
        devices, "gamma_process", frailty=True, levels_off=True, formula="arrhenius(celsius)", **QUICK
    )
    low, high = np.quantile(-fit.parameters["rate_coefficient"], [0.05, 0.95])
    assert low < 0.676 < high


def test_what_a_form_cannot_take_is_refused():
    with pytest.raises(br.DataError, match="starts above 0"):
        br.known("paris", paris_exponent=2, threshold=9, **RATES)
    with pytest.raises(br.DataError, match="for a path"):
        br.fit(ONE_PATH, "wiener", process_noise=True)


def test_a_crack_that_is_read_as_what_is_left():
    sizes, lives, _ = truths.wear("cracks", np.random.default_rng(1), 14)
    left = br.DegradationData(sizes.asset, sizes.age, 30 - sizes.level, 10)
    table = br.compare(left, **QUICK).average().assets()
    assert np.median(table["remaining"] / (lives[table.index] - table["age"])) == pytest.approx(1, abs=0.15)


def test_wear_that_levels_off_short_of_the_threshold_is_never_due():
    rng, ages = np.random.default_rng(1), np.arange(0, 101, 10)
    levels = 7 * rng.lognormal(0, 0.03, (8, 1)) * -np.expm1(-ages / 20) + rng.normal(0, 0.05, (8, 11))
    data = br.DegradationData(np.repeat(range(8), 11), np.tile(ages, 8), levels.ravel(), 10)
    comparison = br.compare(data, **QUICK)  # whose readings at the age of 0 differ
    assert np.isinf(br.age_replacement(comparison.most_probable, 1, 10).schedule).all()


@pytest.mark.parametrize("seed", [4, 5])
def test_a_steep_transform_does_not_explain_rough_straight_paths(seed):
    levels = np.random.default_rng(seed).gamma(4, 0.25, (6, 6)).cumsum(axis=1)
    data = br.DegradationData(np.repeat(range(6), 6), np.tile(range(1, 7), 6), levels.ravel(), 10)
    cracks, straight = (br.fit(data, family, **QUICK) for family in ("paris", "linear"))
    assert cracks.parameters["paris_exponent"].median() < 1.5
    assert cracks.log_marginal_likelihood < straight.log_marginal_likelihood
