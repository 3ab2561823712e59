"""Returns by batch, against SciPy and simulation."""

import io
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import integrate, stats

import bayesrel as br
from bayesrel.analysis.result import Analysis
from bayesrel.data.warranty_period import within_warranty
from bayesrel.engines.density import evaluate
from bayesrel.laws.maths import NUMPY
from bayesrel.laws.tensor_maths import TENSOR
from bayesrel.models.registry import specify
from bayesrel.report.code.script import script
from tests import truths

QUICK = {"engine": "quadrature", "draws": 250, "seed": 1}


@cache
def charted(name):
    return truths.chart(name, np.random.default_rng(3))


@cache
def stepped():
    return br.fit(charted("design fix")[0], "weibull", frailty=True, change="find", **QUICK)


@cache
def vehicles(unit="months"):
    """Return a list whose design B has no wear-out, and the claims of the next year."""
    rng, size = np.random.default_rng(1), 3000
    sold, usage = rng.uniform(0, 30, size), rng.lognormal(np.log(2500), 0.5, size)
    is_new = sold > 15
    pump, other = (
        np.where(is_new, np.inf, 130_000 * rng.weibull(2.5, size) / usage),
        rng.exponential(500, size),
    )
    age = np.minimum(pump, other)
    failed = np.where((age < 24) & (age * usage < 60_000), sold + age, np.inf)
    reported = failed + rng.exponential(1, size)

    def dates(months):
        days = np.where(reported <= 30, months, np.nan) * 365.25 / 12
        return (pd.Timestamp("2024-01-01") + pd.to_timedelta(days, unit="D")).strftime("%Y-%m-%d")

    table = {
        "In service date": (pd.Timestamp("2024-01-01") + pd.to_timedelta(sold * 365.25 / 12, unit="D")).date,
        "Design": np.where(is_new, "B", "A"),
        "Claim date": dates(failed),
        "Logged": dates(reported),
        "Failure code": np.where(reported <= 30, np.where(pump < other, "PUMP", "ECU"), None),
        "Odometer km": np.where(reported <= 30, np.round(age * usage), np.nan),
    }
    data = br.read(pd.DataFrame(table), as_of="2026-07-03", unit=unit, other=["Logged"])
    return within_warranty(data, 24 * {"months": 1, "years": 1 / 12}[unit]), np.sum(
        (reported > 30) & (reported <= 42)
    )


def test_a_batchs_factor_is_integrated_out():
    text = "shipped,quantity,2024-02,2024-03\n2024-01,500,4,9\n2024-02,400,,1\n"
    model = specify("weibull", frailty=True).build(br.read(io.StringIO(text), shipping="end"))
    z = np.array(model.start())[None, :, 0]
    shape, scale, variance = (model.draws_at(z)[0][x].item() for x in ("shape", "scale", "frailty_variance"))

    def batch(counts):
        def density(factor):
            failed = -np.expm1(-factor * (np.arange(len(counts)) / scale) ** shape)
            chances = np.append(np.diff(failed), 1 - failed[-1])
            return stats.gamma(1 / variance, scale=variance).pdf(factor) * np.prod(
                chances ** np.array(counts)
            )

        return np.log(integrate.quad(density, 0, 8, epsabs=0)[0])

    values = {name: np.array([[x]]) for name, x in (("shape", shape), ("frailty_variance", variance))}
    values["scale"] = np.array([[scale / model.standardised.summary.unit]])
    found = model.log_likelihood(NUMPY, values, model.inputs).item()
    assert found == pytest.approx(batch([4, 9, 487]) + batch([1, 399]), abs=0.02)


def test_a_stated_delay_recovers_the_law():
    law, shares = stats.weibull_min(1.5, scale=120), [0.5, 0.8, 0.95, 1]
    months = ",".join(map(str, pd.period_range("2024-02", periods=12, freq="M")))
    rows = [f"shipped,quantity,{months}"]
    for batch in range(12):
        counts = (
            1e6
            * np.diff(law.cdf(np.arange(13 - batch)))
            * np.take(shares, np.arange(12 - batch)[::-1], mode="clip")
        )
        rows.append(f"2024-{batch + 1:02},1000000," + "," * batch + ",".join(f"{x:.0f}" for x in counts))
    data = br.read(io.StringIO("\n".join(rows)), shipping="end")
    fit = br.fit(data, "weibull", report_delay=shares, **QUICK)
    assert 1 - fit.reliability(36).median().item() == pytest.approx(0.15153, rel=0.01)
    assert any("--report-delay" in said for said in br.fit(data, "weibull", **QUICK).warnings)


@pytest.mark.parametrize("name", ["design fix", "bad batch", "late reports", "sales lag"])
def test_the_forecast_is_near_what_comes(name):
    data, later = charted(name)
    forecast = br.warranty_forecast(br.compare(data, **QUICK, **truths.stated(name)).average(), 6, periods=1)
    assert forecast.quantile(0.005) <= later <= forecast.quantile(0.995)
    assert forecast.sd < 0.2 * later


def test_the_step_and_the_bad_batch_are_named():
    assert any("from about 2024-06 on" in said for said in stepped().warnings)
    assert stepped().provenance.observed()[0].n_units == 7 * 2000
    said = br.fit(charted("bad batch")[0], "weibull", **QUICK).warnings
    assert any("what was different about that batch" in x for x in said) and any(
        "batches differ" in x for x in said
    )
    assert "weibull+frailty" not in br.compare(charted("alike")[0], **QUICK).fits


def test_designs_codes_distance_and_a_learnt_delay():
    options = {"design": "Design", "distance_limit": 60_000, "report_delay": "Logged"}
    (data, later), years = vehicles(), vehicles("years")[0]
    fit = br.fit(data, "weibull", **options, **QUICK)
    forecast = br.warranty_forecast(fit, 12, 24, periods=1)
    assert forecast.quantile(0.01) <= later <= forecast.quantile(0.99)
    assert forecast.by_group.groupby("kind")["returns"].sum().tolist() == pytest.approx([forecast.mean] * 2)
    assert np.interp(1, fit.model.reporting.delays, fit.model.reporting.reported) == pytest.approx(
        0.63, abs=0.1
    )
    in_years = br.warranty_forecast(br.fit(years, "weibull", **options, **QUICK), 1, 2, periods=1)
    assert in_years.mean == pytest.approx(forecast.mean, rel=0.02)
    assert any("--distance-limit" in said for said in br.fit(data, "weibull", **QUICK).warnings)


def test_batches_that_are_alike_give_the_plain_fit():
    data = charted("alike")[0]
    plain, by_batch = br.fit(data, "weibull", **QUICK), br.fit(data, "weibull", batches=True, **QUICK)
    assert by_batch.log_marginal_likelihood == pytest.approx(plain.log_marginal_likelihood, abs=0.1)
    first, second = (br.warranty_forecast(x, 6, 12, shipments=500) for x in (plain, by_batch))
    assert second.by_period["returns"].to_numpy() == pytest.approx(first.by_period["returns"], rel=0.015)
    assert by_batch.check().ok


def test_both_engines_and_pymc_see_the_same_density():
    fit = stepped()
    model, z = fit.model, np.array(fit.model.start())[:, 0] + 0.05
    inputs = {name: pt.as_tensor(np.asarray(value)) for name, value in model.inputs.items()}
    density = model.log_density(TENSOR, pt.as_tensor(z), inputs).eval(mode="FAST_COMPILE")
    assert density == pytest.approx(evaluate(model, z[None])[0], rel=1e-7)
    assert set(fit.parameters) <= set(fit.to_pymc().named_vars)


def test_saving_and_arviz(tmp_path):
    fit = stepped()
    pickle.loads(pickle.dumps(fit)).save(tmp_path / "fit.nc")
    again = br.load(tmp_path / "fit.nc")
    assert again.to_dict() == fit.to_dict()
    assert br.warranty_forecast(again, 6).to_dict() == br.warranty_forecast(fit, 6).to_dict()
    few = br.fit(fit.data, "weibull", change="2024-06-01", engine="quadrature", chains=1, draws=30, seed=1)
    assert few.to_idata(posterior_predictive=True).log_likelihood["age"].shape == (1, 30, 24_000)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"change": "2030-01-01"}, "no batches on one side"),
        ({"report_delay": [0.9, 0.5]}, "rising shares"),
        ({"report_delay": "Logged"}, "Logged"),
        ({"distance_limit": 60_000}, "needs the distance at each return"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(br.DataError, match=cause):
        br.fit(charted("alike")[0], "weibull", **options)
    with pytest.raises(br.DataError, match="need the date"):
        br.fit(br.LifeData([1, 2, 3]), "weibull", frailty=True)


def test_generated_code_does_not_fit_batches_to_lives_without_their_dates():
    comparison = br.compare(charted("design fix")[0], **QUICK)
    assert "Not written out: its models need dates" in script(Analysis(comparison))


def test_one_bad_batch_among_the_last_is_no_step():
    months = ",".join(map(str, pd.period_range("2024-02", periods=12, freq="M")))
    counts = [
        np.round(4000 * (1 + 3 * (row == 8)) * np.diff((np.arange(13 - row) / 120) ** 1.4))
        for row in range(12)
    ]
    rows = [f"2024-{row + 1:02},4000," + "," * row + ",".join(map(str, x)) for row, x in enumerate(counts)]
    comparison = br.compare(br.read(io.StringIO("\n".join([f"shipped,quantity,{months}", *rows]))), **QUICK)
    assert not any("change" in name for name in comparison.fits)
    assert any("The units of 2024-09 have had" in said for said in comparison.warnings)
