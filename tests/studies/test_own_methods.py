"""Studies with the user's own estimators and schemes of observation, and with crossed factors."""

import json
from functools import partial

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayesrel as br
from bayesrel.cli.app import main
from bayesrel.report.views.study import study_sections
from bayesrel.studies.life_test import LifeTest
from bayesrel.studies.schemes import PeriodicInspection
from bayesrel.studies.tables import study_dict, study_frame

EXPONENTIAL, WEIBULL = br.known("exponential", rate=0.01), br.known("weibull", shape=2.5, scale=1000)
study = partial(br.study, seed=1, workers=1)


def exact_interval(data):
    """The usual estimate of an exponential's median, with its exact chi-square interval."""
    low, high = 2 * data.lower.sum() / stats.chi2(2 * data.n_units).ppf([0.95, 0.05])
    return {"B50": tuple(np.log(2) * np.array([data.lower.mean(), low, high]))}


def test_an_estimators_figures_are_those_of_theory():
    result = study(
        EXPONENTIAL, 4, methods={"mine": exact_interval}, samples=3000, planned_cost=1, failure_cost=5
    )
    cell = result.sel(quantity="B50").squeeze()
    theory = {"bias": 0, "rmse": 0.5, "coverage": 0.9, "median_bias": stats.gamma(4).median() / 4 - 1}
    for name, value in theory.items():
        assert abs(cell[name] - value) < 3 * cell[f"{name}_error"], name
    assert (cell["sample_estimate"] / cell["sample_truth"] - 1).mean() == pytest.approx(cell["bias"])
    # What it does not give is not scored as a miss.
    assert np.isnan(
        [cell["excess_cost"], cell["bound_coverage"], result["coverage"].sel(quantity="B10").item()]
    ).all()


def test_every_kind_of_answer_is_read():
    def by_parameters(data):
        return br.classical.mle(data, "weibull").parameters

    methods = {
        "built in": "mle",
        "object": partial(br.classical.mle, family="weibull"),
        "parameters": by_parameters,
        "life": lambda data: br.known("weibull", **by_parameters(data)),
        "paper": br.classical.weibull.from_cv,
        "other family": br.classical.weibull.gamma_from_cv,
        "fit": lambda data, seed: br.fit(data, "weibull", engine="quadrature", chains=1, seed=seed),
        "posterior": "posterior",
    }
    result = study(WEIBULL, 30, methods=methods, samples=4, planned_cost=1, failure_cost=9).squeeze()
    of = {name: result.sel(estimator=name, drop=True) for name in methods}
    assert of["object"].equals(of["built in"])
    assert of["fit"].equals(of["posterior"])
    for name in ("parameters", "life"):
        for figure in ("sample_estimate", "excess_cost"):
            assert of[name][figure].equals(of["built in"][figure])
    assert of["paper"]["sample_estimate"].values == pytest.approx(
        of["life"]["sample_estimate"].values, rel=0.15
    )
    assert list(np.isnan(of["other family"]["bias"].values)) == [False, False, True, True]


def test_an_estimator_that_refuses_a_sample_has_failed_and_one_that_is_wrong_is_an_error():
    with pytest.warns(br.ReliabilityWarning, match="complete sample"):
        result = study(WEIBULL, 10, methods=[br.classical.weibull.from_cv], censoring=[0, 0.5], samples=3)
    assert list(result["failed"].sel(estimator="from_cv").values.ravel()) == [0, 3]
    for answer, said in (
        (41.5, "must return"),
        ({"MTTF": 1}, "does not score"),
        ({"B10": (1, 2)}, "it gave"),
    ):
        with pytest.raises(br.DataError, match=said):
            study(WEIBULL, 10, methods={"mine": lambda data, x=answer: x}, samples=3)


def seen_by(**design):
    """Return the data that a study hands to its estimators."""
    seen = []
    study(WEIBULL, 20, methods={"spy": lambda data: seen.append(data) or {"B10": 1}}, samples=30, **design)
    return seen


def by_class(lives, rng):
    counts = np.bincount((lives // 300).astype(int))
    return br.LifeData.from_intervals(
        300 * np.arange(counts.size), 300 * np.arange(1, counts.size + 1), counts
    )


def test_inspection_finds_each_failure_in_its_interval_and_looks_once_more_at_the_stop():
    plan = LifeTest(stop_time=700, scheme=PeriodicInspection(300))
    data = plan.record(np.array([100, 300, 650, 750, 2000, np.inf]), np.inf, None, np.random.default_rng(1))
    assert list(zip(data.lower, data.upper, strict=True)) == [
        (0, 300),
        (0, 300),
        (600, 700),
        *[(700, np.inf)] * 3,
    ]


@pytest.mark.parametrize("stop", [{}, {"stop_time": 700}, {"censoring": 0.5}, {"stop_after": 3}])
def test_a_scheme_of_counts_stops_as_the_built_in_one_does(stop):
    for ours, theirs in zip(
        seen_by(inspect_every=300, **stop), seen_by(observe=by_class, **stop), strict=True
    ):
        for end in ("lower", "upper"):
            assert sorted(getattr(ours, end)) == sorted(np.repeat(getattr(theirs, end), theirs.count))
        assert ours.n_failures >= {"censoring": 10, "stop_after": 3}.get(next(iter(stop), None), 0)


def test_intervals_hold_when_units_are_inspected_at_their_own_times_and_the_test_stops_early():
    def inspect(lives, rng):
        step = rng.uniform(50, 300, lives.size)
        return br.LifeData.from_intervals(lives // step * step, (lives // step + 1) * step)

    result = study(EXPONENTIAL, 200, methods="mle", observe=inspect, censoring=0.5, samples=120)
    cell = result.sel(quantity="rate").squeeze()
    assert abs(cell["bias"]) < 3 * cell["bias_error"] + 0.01
    assert abs(cell["coverage"] - 0.9) < 3 * cell["coverage_error"]


def test_conditions_and_staggered_entry_go_with_inspection():
    data = seen_by(inspect_every=100, staggered=True, censoring=0.5)[0]
    assert np.all(data.lower[np.isfinite(data.upper)] % 100 == 0)
    assert np.unique(data.running[0]).size > 3
    for scheme in (by_class, lambda lives, rng: br.LifeData(np.sort(lives))):
        with pytest.raises(br.DataError, match="one row for each life"):
            seen_by(observe=scheme, staggered=True, censoring=0.5)
    design = {
        "conditions": {"x": [0, 1]},
        "at": {"x": 0},
        "formula": "x",
        "inspect_every": 20,
        "stop_time": 300,
    }
    result = study(lambda x: br.known("exponential", rate=0.01 / (1 + 3 * x)), 400, samples=3, **design)
    assert abs(result["bias"]).max() < 0.15


PRIORS = {"vague": None, "informed": {"shape": br.between(2, 3)}, "known": {"shape": 2.5}}


def test_each_cell_of_a_crossed_study_is_the_study_of_that_cell(tmp_path):
    design = {"samples": 3, "planned_cost": 1, "failure_cost": 9}
    result = study(WEIBULL, [6, 12], censoring=[0, 0.5], priors=PRIORS, **design)
    assert result["sample_estimate"].dims == ("sample", "censoring", "prior", "size", "estimator", "quantity")
    for censoring, prior in ((0.5, "informed"), (0, "known"), (0.5, "vague")):
        alone = study(WEIBULL, [6, 12], censoring=censoring, priors=PRIORS[prior], **design)
        cell = result.sel(censoring=censoring, prior=prior, quantity=alone["quantity"], drop=True)
        xr.testing.assert_allclose(cell, alone)
    assert len(study_frame(result)) == 2 * 3 * 2 * 2 * 4
    assert len(json.loads(json.dumps(study_dict(result), allow_nan=False))["results"]) == 24
    assert len(study_sections(result)[1].table) == 24
    result.to_netcdf(tmp_path / "study.nc")
    ax = br.plot.study(result.sel(prior=["vague", "informed"]), "median_bias")
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert len(labels) == 6
    assert {"posterior, 50% censored, informed", "mle, 0% censored"} <= set(labels)
    with pytest.raises(br.DataError, match=r"\.sel\(censoring=0"):
        br.units_needed(result, rmse=1)


def scaled(factor):
    return lambda data: {"B10": factor * data.upper.min()}


def test_workers_and_checkpoints_take_the_users_functions(tmp_path):
    design = {"observe": by_class, "censoring": [0, 0.5], "seed": 1, "checkpoint": tmp_path / "work.jsonl"}
    br.study(WEIBULL, 8, methods={"mine": scaled(1)}, samples=4, workers=2, **design)
    resumed = br.study(WEIBULL, 8, methods={"mine": scaled(1)}, samples=6, workers=1, **design)
    assert resumed.equals(
        br.study(WEIBULL, 8, methods={"mine": scaled(1)}, samples=6, **design | {"checkpoint": None})
    )
    for changed in (scaled(2), lambda data: {"B10": data.upper.max()}):
        with pytest.raises(br.DataError, match="different work"):
            br.study(WEIBULL, 8, methods={"mine": changed}, samples=6, **design)


def test_the_command_crosses_censoring_and_inspects(capsys):
    command = "study exponential(rate=0.01) --sizes 9 --samples 2 --censoring 0,0.5 --inspect-every 30 --json"
    with pytest.raises(SystemExit, check=lambda stop: not stop.code):
        main(command.split())
    facts = json.loads(capsys.readouterr().out)
    assert [cell["censoring"] for cell in facts["results"]] == [0, 0, 0.5, 0.5]
    assert "inspections 30 apart" in facts["plan"]
