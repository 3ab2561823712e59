import re

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import bayesrel as br
from tests.data.reading.tables import read, rows

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug"]


def chart(law, months, units=10**7, same_month=True):
    """Return the expected returns of units that enter service evenly through their month."""
    failed = [integrate.quad(law.cdf, k, k + 1)[0] for k in range(months)]
    returns = np.round(units * np.diff(failed, prepend=0)).astype(int).tolist()
    if not same_month:
        returns[:2] = "", sum(returns[:2])
    lines = [["Month", "Units sold", *(f"{name}-26" for name in MONTHS[:months])]]
    lines += [[f"{MONTHS[i]}-26", units, *[""] * i, *returns[: months - i]] for i in range(months)]
    return "\n".join(",".join(map(str, line)) for line in lines)


@pytest.mark.parametrize("months", [3, 8])
@pytest.mark.parametrize(("shape", "scale"), [(0.6, 900), (1, 80), (2, 20), (4, 6)])
def test_even_entry_recovers_the_true_weibull(shape, scale, months):
    data = read(chart(stats.weibull_min(shape, scale=scale), months))
    assert br.classical.mle(data, "weibull").parameters == approx({"shape": shape, "scale": scale}, rel=0.005)
    assert not data.warnings and any("evenly" in note for note in data.notes)


@pytest.mark.parametrize(("sigma", "median"), [(0.8, 20), (1.5, 100)])
def test_even_entry_recovers_a_law_that_is_not_weibull(sigma, median):
    fit = br.classical.mle(read(chart(stats.lognorm(sigma, scale=median), 8)), "lognormal").parameters
    assert (fit["sigma"], np.exp(fit["mu"])) == approx((sigma, median), rel=0.03)


def test_without_same_month_returns_the_months_end_is_kept_and_the_other_is_priced():
    content = chart(stats.weibull_min(2, scale=20), 8, same_month=False)
    data = read(content)
    other, own = map(float, re.search(r"would be ([\d.]+) and not ([\d.]+)", data.warnings[0]).groups())
    assert rows(data).startswith("0..1x") and other == approx(2, abs=0.01)
    assert own == approx(br.classical.mle(data, "weibull").parameters["shape"], abs=0.01)
    assert br.classical.mle(read(content, shipping="even"), "weibull").parameters["shape"] == approx(
        2, rel=0.01
    )
    assert not read(content, shipping="end").warnings


def test_same_month_returns_rule_out_the_months_end():
    with pytest.raises(br.DataError, match="--shipping even"):
        read(chart(stats.expon(scale=50), 3), shipping="end")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Month,Qty shipped,Feb 2026,Mar 2026,Total\nJan 2026,100,1,2,3\nFeb 2026,50,,4,4", {}),
        ("Returns\n,Sales,2026-02,2026-03\n2026-01,100,1,2\n2026-02,50,,4", {}),
        (
            "Lot,Made,Sold,Feb-26,Mar-26\nJan-26,120,100,1,2\nFeb-26,70,50,,4",
            {"count": "Sold", "other": "Made"},
        ),
        ("Lot,Sold,M1,M2\nA,100,1,2\nB,50,4,", {"returns": "M1:M2"}),
        ("Lot,Sold,r1,r2\nA,100,1,2\nB,50,,4", {"returns": ["r1", "r2"]}),
    ],
)
def test_charts_under_other_headers(content, options):
    assert rows(read(content, shipping="end", **options)) == "0..1 1..2x2 2+x97 0..1x4 1+x46"
