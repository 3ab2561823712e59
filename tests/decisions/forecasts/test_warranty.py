import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br
from bayesrel.cli.app import main
from bayesrel.decisions.forecasts import counts
from tests.models.repairs import studies

LIFE = br.known("weibull", shape=1.5, scale=60)
FIELD = {"ages": [11, 6, 1], "counts": [1000, 1200, 1500]}


def test_the_reference_case():
    future = br.warranty_forecast(LIFE, horizon=3, warranty=12, **FIELD)
    assert (future.mean, future.sd) == pytest.approx((64.6571, 7.9614), abs=1e-4)
    assert future.interval == (52, 78)
    assert future.by_period["returns"].sum() == pytest.approx(future.mean)


def test_the_uncertainty_that_units_share():
    rates = stats.gamma(10, scale=1 / (10 * 60**1.5)).ppf((np.arange(40_000) + 0.5) / 40_000)
    future = br.warranty_forecast(br.known("weibull", shape=1.5, scale=rates ** (-1 / 1.5)), 3, 12, **FIELD)
    assert (future.mean, future.sd) == pytest.approx((64.5936, 21.7119), rel=1e-4)
    assert future.interval == (33, 104)


def test_the_bearing_cage(public):
    priors = {"shape": br.between(1.5, 3, 0.9), "scale": br.between(1e-30, 1e30)}
    future = br.warranty_forecast(
        br.fit(public("bearing_cage"), "weibull", priors, engine="quadrature", seed=1), 300
    )
    assert (future.mean, future.sd**2) == pytest.approx((5.10, 10.0), rel=0.02)
    assert future.interval == (1, 11)


@given(
    st.lists(st.tuples(st.integers(1, 60), st.floats(0, 1)), min_size=1, max_size=5), st.floats(0.02, 0.98)
)
def test_counts_are_the_convolution_of_binomials(cohorts, level):
    mass = np.ones(1)
    for units, chance in cohorts:
        mass = np.convolve(mass, stats.binom.pmf(np.arange(units + 1), units, round(chance, 6)))
    units, chances = np.array(cohorts).round(6).T
    expected = np.searchsorted(np.cumsum(mass), level - 1e-12)
    assert counts.BinomialSum(chances[None], units).quantile(level) == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(counts, "EXACT_CELLS", 0)
        assert abs(counts.BinomialSum(chances[None], units).quantile(level) - expected) <= 1


def test_future_shipments_against_simulated_lives():
    rng, life = np.random.default_rng(1), br.known("weibull", shape=1.5, scale=12)
    entries = np.repeat([0, 1, 2], [300, 0, 200]) + rng.random((2000, 500))
    lives = 12 * rng.weibull(1.5, entries.shape)
    returns = np.sum((lives < 3) & (entries + lives < 5), axis=1)
    future = br.warranty_forecast(life, 5, 3, shipments=[300, 0, 200], claim_cost=40)
    assert future.mean == pytest.approx(returns.mean(), rel=0.01)
    assert future.interval == pytest.approx(np.quantile(returns, [0.05, 0.95]), abs=1)
    assert future.cost == pytest.approx(40 * future.mean)


def test_it_does_not_depend_on_the_unit_of_time():
    days = br.known("weibull", shape=1.5, scale=60 * 30.4)
    future = br.warranty_forecast(
        days, 3 * 30.4, 12 * 30.4, ages=30.4 * np.array([11, 6, 1]), counts=FIELD["counts"]
    )
    assert (round(future.mean, 4), future.interval) == (64.6571, (52, 78))


def test_very_many_ages_are_merged_without_harm():
    ages = np.random.default_rng(1).uniform(0, 14, 50_000)
    expected = np.sum(-np.expm1((ages / 60) ** 1.5 - (np.clip(12, ages, ages + 3) / 60) ** 1.5))
    assert br.warranty_forecast(LIFE, 3, 12, ages=ages).mean == pytest.approx(expected, rel=1e-4)


def test_the_command_does_not_take_silence_after_the_warranty_for_survival(tmp_path, capsys):
    months, law = (
        pd.period_range("2023-01", periods=19, freq="M").astype(str),
        stats.weibull_min(1.5, scale=40),
    )
    age = np.arange(1, 19) - np.arange(18)[:, None]
    returns = np.round(5000 * (law.cdf(age) - law.cdf(age - 1)) * (age <= 6)).astype(int)
    chart = pd.DataFrame({"shipped": months[:-1], "quantity": 5000}).join(
        pd.DataFrame(returns, columns=months[1:])
    )
    chart.to_csv(file := tmp_path / "chart.csv", index=False)
    flags = (
        f"--horizon 6 --warranty 6 --family weibull --shipping end --seed 1 --json --report {tmp_path}/w.html"
    )
    with pytest.raises(SystemExit, match="0"):
        main(["warranty", str(file), *flags.split()])
    facts = json.loads(capsys.readouterr().out)
    assert facts["warranty"]["mean"] == pytest.approx(
        5000 * np.sum(law.cdf(6) - law.cdf(np.arange(1, 6))), rel=0.02
    )
    assert len(facts["warranty"]["by_period"]) == 6
    assert "returns in the next 6 months" in (tmp_path / "w.html").read_text().partition("<h2")[0]
    uncut = br.fit(br.read(file, shipping="end"), "weibull", engine="quadrature", draws=100, seed=1)
    assert any("beyond the warranty" in said for said in br.warranty_forecast(uncut, 6, 6).warnings)


def test_months_to_come_and_running_totals_in_a_chart():
    months = pd.period_range("2023-01", periods=10, freq="M").astype(str)
    returns = pd.DataFrame(np.triu(np.tile([9.0, 7, 8, 6, 9, 5, 7, 0, 0], (7, 1))), columns=months[1:])
    shipments = pd.DataFrame({"shipped": months[:7], "quantity": 900})
    chart = shipments.join(returns.replace(0, np.nan))
    assert br.read(chart).age_span[1] == br.read(chart, as_of="2023-08-31").age_span[1] == 7
    assert any("still to come" in said for said in br.read(chart).warnings)
    assert br.read(chart, as_of="2023-10-31").age_span[1] == 9
    assert any("running totals" in said for said in br.read(shipments.join(returns.cumsum(axis=1))).warnings)


def test_a_list_of_dates_is_forecast_in_months(tmp_path, capsys):
    rng = np.random.default_rng(1)
    sold = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 360, 3000), "D")
    back = sold + pd.to_timedelta(np.ceil(1500 * rng.weibull(1.5, 3000)), "D")
    table = pd.DataFrame({"installed": sold, "failure date": back.where(back <= "2024-12-31")})
    table.to_csv(file := tmp_path / "units.csv", index=False)
    flags = "--horizon 6 --warranty 12 --as-of 2024-12-31 --family weibull --seed 1 --json"
    with pytest.raises(SystemExit, match="0"):
        main(["warranty", str(file), *flags.split()])
    mean = json.loads(capsys.readouterr().out)["warranty"]["mean"]
    coming = np.sum((back > "2024-12-31") & (back < "2025-07-02") & ((back - sold).days <= 365))
    assert mean == pytest.approx(coming, rel=0.5)  # in days, it would be a thirtieth


@pytest.mark.slow
def test_intervals_hold_on_simulated_charts():
    rng = np.random.default_rng(1)
    held = [studies.chart_forecast_holds(lambda r, n: 90 * r.weibull(1.5, n), 300, rng) for _ in range(300)]
    assert 0.86 < np.mean(held) < 0.96


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "no running units"),
        ({"counts": [5]}, "counts needs ages"),
        ({"ages": [1, 2], "counts": [1, 2, 3]}, "one count for each age"),
        ({"ages": [1], "counts": [0.5]}, "whole numbers"),
        ({"ages": [1], "warranty": 0}, "warranty must be above 0"),
        ({"shipments": [1] * 4}, "4 values for 3 periods"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(br.DataError, match=cause):
        br.warranty_forecast(LIFE, 3, **options)
