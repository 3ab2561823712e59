"""Fleets, against each part fitted on its own."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.analysis.recipe import Recipe

TABLE = """part,hours,failed,new,broken
007,410,1,10,80
=lamp,12,1,1,3
007,520,1,,
007,580,1,10,80
=lamp,95,1,1,3
007,655,0,10,80
=lamp,700,1,1,3
=lamp,2900,1,1,3
"""
COLUMNS = {"planned_cost": "new", "failure_cost": "broken"}


def fleet(text=TABLE, by="part", **options):
    return br.fleet(br.read(io.StringIO(text)), by, **COLUMNS | {"seed": 1, "workers": 1} | options)


@pytest.fixture(scope="module")
def table():
    return fleet()


def test_a_row_is_the_part_fitted_alone(table):
    data = br.LifeData([410, 520, 580], [655], unit=table.attrs["unit"])
    fit = br.fit(data, "weibull", engine="quadrature", chains=1, draws=8000, seed=1)
    decision, row = br.age_replacement(fit, 10, 80), table.loc["007"]
    expected = {
        "units": 4,
        "failures": 3,
        "failure_cost": 80,
        "time": decision.time,
        "cost_rate_upper": decision.cost_rate_interval[1],
        "saving": decision.saving,
        "B10_lower": fit.tolerance_limit(),
        "B50": fit.quantile(0.5).median().item(),
        "shape_upper": fit.summary().loc["shape", "upper"],
    }
    assert row["B10_lower"] == pytest.approx(expected["B10_lower"])
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=0.02)  # decided on 1,000 of the draws
    assert (row["warnings"], row["reason"]) == (" ".join(decision.warnings), "")
    assert list(table.index) == ["007", "=lamp"]
    assert table.loc["=lamp", "time"] == np.inf


def test_a_bad_part_gets_its_reason_and_spoils_no_other(table):
    bad = {
        "tied": ("tied,5,1,1,5\ntied,5,1,1,5", "Every failure is at exactly"),
        "unused": ("unused,0,0,1,5", "No unit was watched"),
        "free": ("free,5,1,0,5", "planned_cost must be"),
        "unpriced": ("unpriced,5,1,1,", "'broken' is blank"),
        "worded": ("worded,5,1,ask,5", "not 'ask'"),
        "unclear": ("unclear,5,1,1.200,5000", "not '1.200'"),
        "twice": ("twice,5,1,1,5\ntwice,7,1,1,6", "both 5.0 and 6.0"),
        "blank": (",9,1,1,5", "no part number"),
    }
    with pytest.warns(br.ReliabilityWarning, match="8 of 10 parts"):
        mixed = fleet(TABLE + "\n".join(rows for rows, _ in bad.values()))
    for (_, words), reason in zip(bad.values(), mixed["reason"].iloc[2:], strict=True):
        assert words in reason
    pd.testing.assert_frame_equal(mixed.iloc[:2], table, check_exact=True)
    assert mixed["time"].iloc[2:].isna().all()
    assert mixed["units"].sum() == 18
    assert np.isfinite(mixed.loc["twice", "B10"])  # a bad cost leaves the fit


def test_an_unforeseen_error_spoils_only_its_part(table, monkeypatch):
    def fit(self, data, seed, least_draws, real=Recipe.fit):
        return real(self, data, seed, least_draws) if data.n_failures == 3 else 1 / 0

    monkeypatch.setattr(Recipe, "fit", fit)
    with pytest.warns(br.ReliabilityWarning):
        broken = fleet()
    assert "ZeroDivisionError" in broken.loc["=lamp", "reason"]
    assert broken.loc["007"].equals(table.loc["007"])


def test_a_part_with_no_failures_is_fitted_with_a_warning():
    row = fleet(TABLE + "idle,500,0,1,5\n" * 3, priors={"shape": br.between(1.5, 3)}).loc["idle"]
    assert "Nothing failed" in row["warnings"]
    assert 1.5 < row["shape"] < 3


def test_policy_options_can_come_from_columns():
    data = br.LifeData(
        [41, 52, 58, 65] * 2, columns={"part": [1] * 4 + [2] * 4, "most": [20] * 4 + [None] * 4}
    )
    options = {"planned_cost": 1, "failure_cost": 3, "seed": 1, "draws": 100}
    table = br.fleet(data, "part", max_age="most", current=np.inf, **options)
    assert table.loc[1, "time"] == 20 < table.loc[2, "time"]
    assert table.loc[2, "current_cost_rate"] == table.loc[2, "run_to_failure_rate"]
    table = br.fleet(data, "part", policy="finite-horizon", horizon=200, **options)
    assert table["total_cost"].to_numpy() == pytest.approx(200 * table["cost_rate"])


def test_with_no_costs_parts_are_only_fitted(table):
    fitted = fleet(planned_cost=None, failure_cost=None)
    assert "time" not in fitted
    assert fitted["B10"].equals(table["B10"])


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_unit_of_time_does_not_matter(table, factor):
    frame = pd.read_csv(io.StringIO(TABLE))
    scaled = fleet(frame.assign(hours=frame["hours"] * factor).to_csv(index=False))
    assert scaled["time"].to_numpy() == pytest.approx(table["time"].to_numpy() * factor, rel=1e-4)
    assert scaled["cost_rate"].to_numpy() * factor == pytest.approx(table["cost_rate"].to_numpy(), rel=1e-6)


def test_export_keeps_part_numbers_as_text(table, tmp_path):
    br.export(table, tmp_path / "fleet.csv")
    written = pd.read_csv(tmp_path / "fleet.csv", dtype={"part": str})
    assert list(written["part"]) == ["007", "'=lamp"]
    assert written["time"].to_numpy() == pytest.approx(table["time"].to_numpy())


def test_a_checkpoint_is_reused_only_for_the_same_work(table, tmp_path, monkeypatch):
    path = tmp_path / "kept"
    fleet(checkpoint=path)
    monkeypatch.delattr(Recipe, "fit")
    pd.testing.assert_frame_equal(fleet(checkpoint=path, seed=None), table, check_exact=True)
    edits = [("410", "411"), ("655,0", "655,1"), ("1,3\n", "1,4\n"), ("007,410", "=lamp,410")]
    for change in [*({"text": TABLE.replace(*edit)} for edit in edits), {"family": "gamma"}, {"seed": 2}]:
        with pytest.raises(br.DataError, match="different work"):
            fleet(checkpoint=path, **change)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"by": "prat"}, "by.*Did you mean 'part'"),
        ({"text": "hours\n1\n2"}, "by names"),
        ({"planned_cost": "price"}, "planned_cost"),
        ({"failure_cost": -1}, "failure_cost"),
        ({"policy": "aged"}, "policy"),
        ({"policy": "finite-horizon"}, "horizon"),
        ({"max_age": -1}, "max_age"),
        ({"priors": {"lam": 1}}, "lam"),
        ({"engine": "gibbs"}, "engine"),
    ],
)
def test_bad_input_is_named(options, named):
    with pytest.raises(br.DataError, match=named):
        fleet(**options)


@pytest.mark.slow
def test_nuts_with_a_pymc_prior_and_a_family_of_ones_own_on_workers():
    import pymc as pm

    rayleigh = br.Family(
        "rayleigh",
        (br.Parameter("scale", power=1),),
        log_survival=lambda m, t, scale: -((t / scale) ** 2) / 2,
        log_density=lambda m, t, scale: m.log(t / scale**2) - (t / scale) ** 2 / 2,
    )
    options = {"family": rayleigh, "priors": {"scale": pm.Gamma.dist(2, 0.002)}}
    sampled, integrated = fleet(engine="nuts", workers=2, **options), fleet(**options)
    assert sampled["B10"].to_numpy() == pytest.approx(integrated["B10"].to_numpy(), rel=0.05)
