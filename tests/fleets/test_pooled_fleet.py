"""Pooled fleets, against sums written out here and against simulated truths."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import softmax

import bayesrel as br
from bayesrel.analysis.recipe import recipe_of
from bayesrel.cli.app import main
from bayesrel.decisions.gamble import unless_a_gamble
from bayesrel.fleets import pooling, shape_distribution

COSTS = {"planned_cost": 1, "failure_cost": 10}
SAVED = Path(__file__).parents[1] / "saved" / "learnt-prior-1.json"


def simulated(shapes, units=5, watched=np.inf, seed=1):
    """Return rows for parts of these shapes, each unit watched for up to `watched` times the scale."""
    rng, size = np.random.default_rng(seed), (len(shapes), units)
    lives, stops = rng.weibull(np.reshape(shapes, (-1, 1)), size), watched * rng.random(size)
    ages = np.minimum(lives, stops) * rng.lognormal(6, 1, (len(shapes), 1))
    parts = np.repeat([f"p{i}" for i in range(len(shapes))], units)
    return pd.DataFrame({"age": ages.ravel(), "failed": (lives < stops).ravel(), "part": parts})


def with_part(rows, name, failures, running=(), **columns):
    own = {"age": [*failures, *running], "failed": [True] * len(failures) + [False] * len(running)}
    return pd.concat([rows, pd.DataFrame(own).assign(part=name, **columns)])


def fleet(rows, pool=True, **options):
    data = br.LifeData.from_durations(rows["age"], rows["failed"], columns=rows.iloc[:, 2:])
    return br.fleet(data, "part", pool=pool, **{"seed": 1, "workers": 1} | options)


@pytest.fixture(scope="module")
def alike():
    return simulated([3.0] * 20)


def test_each_shape_is_the_exact_posterior_of_the_hierarchical_model():
    rows = simulated([2.0, 2.5, 3.0, 0.8])
    table = fleet(rows, priors={"shape": br.between(1, 6)})
    centre, width = np.log(6) / 2, np.log(6) / 2 / 1.959964
    x, log_scale = np.linspace(-2, 3.5, 550), np.linspace(-12, 12, 4000)[:, None, None]
    likelihoods = []
    for _, own in rows.groupby("part"):
        ages = own["age"].to_numpy() / stats.gmean(own["age"])
        log_h = np.exp(x)[:, None] * (np.log(ages) - log_scale)
        logs = (x[:, None] + log_h - np.exp(np.minimum(log_h, 50))).sum(axis=2)
        likelihoods.append(stats.norm(0, np.log(1000) / 1.959964).pdf(log_scale[:, 0, 0]) @ np.exp(logs))
    rng = np.random.default_rng(0)
    spread, odd = (
        rng.uniform(0.06, 0.99, (20_000, 1)),
        rng.choice([0.01, 0.1, 0.3], (20_000, 1), p=[0.6, 0.3, 0.1]),
    )
    mean = centre + width * np.sqrt(1 - spread**2) * rng.normal(size=spread.shape)
    densities = (1 - odd) * stats.norm.pdf(x, mean, width * spread) + odd * stats.norm.pdf(x, centre, width)
    evidence = densities @ np.transpose(likelihoods)
    for i, likelihood in enumerate(likelihoods):
        posterior = softmax(np.log(np.delete(evidence, i, axis=1)).sum(axis=1)) @ densities * likelihood
        below = (np.cumsum(posterior) - posterior / 2) / posterior.sum()
        found = table.loc[f"p{i}", ["shape_lower", "shape", "shape_upper"]].to_numpy(float)
        assert found == pytest.approx(np.exp(np.interp([0.05, 0.5, 0.95], below, x)), rel=0.015)


def test_a_part_with_nothing_to_learn_from_keeps_its_prior():
    own = np.diff(stats.norm(1, 0.3).cdf(np.linspace(-6.015, 6.015, 402)))[None]
    assert (
        np.abs(shape_distribution.ShapeDistribution.learnt_from(own).for_parts(own)[0, 100:300]).max() < 0.02
    )


@pytest.mark.parametrize(
    ("family", "name", "truth"), [("weibull", "shape", 2.5), ("lognormal", "sigma", 0.5)], ids=str
)
def test_many_parts_with_a_failure_or_two_do_not_bias_the_shape(family, name, truth):
    law = (
        br.known("weibull", shape=truth, scale=1) if name == "shape" else br.known(family, mu=0, sigma=truth)
    )
    lives = law.sample(3000, seed=2).reshape(200, 15)
    stops = np.random.default_rng(2).uniform(0, 0.75, lives.shape)
    plan = pooling.Pooling.checked(recipe_of(family, None, "auto", 1000))
    pool = pooling.Pool(plan, [""] * len(lives))
    for number, (life, stop) in enumerate(zip(lives, stops, strict=True)):
        pool.keep(number, plan.evidence(br.LifeData.from_durations(np.minimum(life, stop), life < stop)))
    assert pool.learn().table["median"].item() == pytest.approx(truth, rel=0.13)


def test_parts_with_one_failure_or_none_borrow_the_shape_and_an_odd_part_keeps_its_own(alike):
    rows = with_part(with_part(alike, "one", [900], [300, 600, 1000]), "none", [], [400, 700, 800])
    rows = with_part(rows, "odd", 100 * np.random.default_rng(3).weibull(0.7, 25))
    table = fleet(rows, **COSTS)
    for part in ("one", "none"):
        assert 2.3 < table.loc[part, "shape"] < 3.8
        assert table.loc[part, "probability_of_saving"] > 0.9
        assert "state what you know" not in table.loc[part, "warnings"]
    assert "Nothing failed" in table.loc["none", "warnings"]
    assert table.loc["odd", "shape_upper"] < 1.1
    assert table.loc["odd", "time"] == np.inf


def test_where_shapes_are_alike_pooling_is_nearly_as_good_as_knowing_the_shape():
    rows = simulated([3.0] * 60)
    tables = (
        fleet(rows, **COSTS),
        fleet(rows, False, **COSTS),
        fleet(rows, False, priors={"shape": 3}, **COSTS),
    )
    scales = np.random.default_rng(1)
    scales.weibull(3, 300), scales.random(300)  # as `simulated` does
    scales = scales.lognormal(6, 1, 60)
    truth = br.age_replacement(br.known("weibull", shape=3, scale=1), 1, 10)
    pooled, separate, known = (truth.cost_rate_at(table["time"] / scales).mean() for table in tables)
    assert pooled - known < (separate - known) / 4


def test_no_replacement_is_planned_on_a_coins_toss():
    rows = simulated([1.0] * 30, seed=5)
    pooled, separate = (fleet(rows, pool, planned_cost=1, failure_cost=30) for pool in (True, False))
    assert np.isfinite(pooled["time"]).sum() <= 2 < np.isfinite(separate["time"]).sum() / 3
    declined = pooled[pooled["warnings"].str.contains("running to failure is advised")]
    assert len(declined) and (declined["time"] == np.inf).all()
    assert (declined["cost_rate"] == declined["run_to_failure_rate"]).all()


@pytest.mark.parametrize(("wearing", "failure_cost", "planned"), [(2, 20, False), (3, 10, True)])
def test_only_a_saving_of_under_a_tenth_is_given_up_for_being_unsure(wearing, failure_cost, planned):
    wears = np.arange(10) < wearing
    life = br.known("weibull", shape=np.where(wears, 4, 0.9), scale=np.where(wears, 1000, 3000))
    best = br.age_replacement(life, 1, failure_cost)
    assert best.probability_of_saving == wearing / 10 and best.saving == pytest.approx(0.1, abs=0.02)
    assert np.isfinite(unless_a_gamble(best).time) == planned


def test_classes_learn_apart_and_a_part_without_one_stands_alone(alike):
    rows = pd.concat([alike.assign(kind="gear"), simulated([0.8] * 8, seed=2).assign(kind="lamp")])
    rows["part"] = rows["kind"] + rows["part"]
    rows = with_part(with_part(rows, "blank", [4, 5, 7]), "torn", [4, 5, 7], kind=["gear", "lamp", "lamp"])
    table, separate = (
        fleet(with_part(rows, "only", [4, 5, 7], kind="belt"), "kind"),
        fleet(rows.tail(3), False),
    )
    assert table["shape"].iloc[:20].tolist() == fleet(alike)["shape"].tolist()
    assert table["shape"].iloc[20:28].max() < 1.4
    for part, words in {
        "blank": "has no class",
        "torn": "both 'gear' and 'lamp'",
        "only": "No other part",
    }.items():
        assert words in table.loc[part, "warnings"]
        assert table.loc[part, "B10"] == separate["B10"].item()
    learnt = br.learnt_prior(table)
    assert learnt.table["parts"].to_dict() == {"gear": 20, "lamp": 8, "belt": 1}
    with pytest.raises(br.DataError, match="Name one of gear, lamp and belt"):
        learnt.priors()


def test_a_bad_part_spoils_no_other(alike):
    rows = with_part(with_part(alike, "tied", [5, 5]), None, [3, 900])
    with pytest.warns(br.ReliabilityWarning, match="2 of 22 parts"):
        mixed = fleet(rows, **COSTS)
    pd.testing.assert_frame_equal(
        mixed.iloc[:20], fleet(alike, **COSTS), check_exact=True, check_index_type=False
    )
    assert "Every failure is at exactly" in mixed.loc["tied", "reason"]


@settings(max_examples=5)
@given(st.lists(st.integers(-6, 6), min_size=3, max_size=3))
def test_each_part_may_have_its_own_unit_of_time(powers):
    rows, factors = simulated([2.0] * 3, 8, watched=2), 10.0 ** np.array(powers)
    first, second = (
        fleet(rows.assign(age=rows["age"] * np.repeat(x, 8)), **COSTS) for x in (np.ones(3), factors)
    )
    assert second["time"].to_numpy() == pytest.approx(first["time"] * factors, rel=1e-5)


def test_a_checkpoint_resumes_either_pass(alike, tmp_path):
    path, rows = tmp_path / "kept", alike.head(30)
    whole = fleet(rows, checkpoint=path, **COSTS)
    lines = path.read_text().splitlines(keepends=True)
    for kept in (4, 9, 13):
        path.write_text("".join(lines[:kept]))
        pd.testing.assert_frame_equal(fleet(rows, checkpoint=path, **COSTS), whole, check_exact=True)
        assert len(path.read_text().splitlines()) == 13
    with pytest.raises(br.DataError, match="different work"):
        fleet(rows, False, checkpoint=path, **COSTS)


def test_the_saved_prior_gives_a_new_part_what_the_fleet_would(alike, tmp_path):
    br.learnt_prior(fleet(alike)).save(tmp_path / "shapes.json")
    priors, new = br.learnt_prior(tmp_path / "shapes.json").priors(), br.LifeData([410, 520, 700])
    fit = br.fit(new, "weibull", priors, engine="quadrature", seed=1)
    within = fleet(with_part(alike, "new", new.lower)).loc["new"]
    assert fit.tolerance_limit() == pytest.approx(within["B10_lower"], rel=0.02)
    assert fit.summary().loc["shape", "upper"] == pytest.approx(within["shape_upper"], rel=0.02)
    assert fit.diagnostics.ok and fit.priors["shape"].startswith("learnt from 20 parts")
    fit.save(tmp_path / "new.nc")
    assert br.load(tmp_path / "new.nc").priors == fit.priors
    with pytest.raises(br.DataError, match=r"weibull\.shape"):
        br.fit(new, "gamma", priors, engine="quadrature")


def test_the_first_format_of_a_learnt_prior_still_opens():
    assert br.learnt_prior(SAVED).table.loc["all", ["parts", "median"]].tolist() == pytest.approx(
        [20, 3], rel=0.1
    )


def test_the_command_pools_saves_and_uses_the_prior(alike, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    alike.assign(failed=1, kind="gear").head(40).to_csv("parts.csv", index=False)
    Path("new.csv").write_text("age,failed\n900,1\n500,0\n")
    Path("new.toml").write_text(
        '[data]\nfile="new.csv"\n[model]\nfamily="weibull"\n[priors]\nlearnt="s.json#gear"'
    )

    def run(line):
        with pytest.raises(SystemExit, match="0"):
            main([*line.split(), "--json"])
        return json.loads(capsys.readouterr().out)

    pooled = run("fleet parts.csv --by part --pool-by kind --save-prior s.json")
    assert (pooled["pool"]["classes"]["gear"]["failures"], pooled["parts"][0]["class"]) == (40, "gear")
    for line in ("fit new.csv --family weibull --prior @s.json#gear", "run new.toml"):
        assert run(line)["priors"]["shape"].startswith("learnt from 8 parts")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pool": "kind"}, "column for pool"),
        ({"pool": 2}, "True, False or the column"),
        ({"family": "average"}, "one life distribution"),
        ({"family": "exponential"}, "one shape and a scale"),
        ({"priors": {"shape": 2}}, "one shape and a scale"),
        ({"engine": "nuts"}, "Leave engine out"),
    ],
)
def test_what_cannot_be_pooled_is_named(alike, options, cause):
    with pytest.raises(br.DataError, match=cause):
        fleet(alike, **options)


@pytest.mark.parametrize(
    "text", ["", "[]", "{}", SAVED.read_text()[:-9], SAVED.read_text().replace("r 1", "r 9")], ids=len
)
def test_a_file_that_is_no_learnt_prior_is_refused(text, tmp_path):
    (tmp_path / "shapes.json").write_text(text)
    with pytest.raises(br.DataError, match="not a learnt prior"):
        br.learnt_prior(tmp_path / "shapes.json")
