"""The Python at the end of a page, which is also a notebook's, gives the same draws."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.analysis.result import Analysis
from bayesrel.report.code.literals import literal
from bayesrel.report.code.script import script


def assert_reproduced(result, decision):
    names = {}
    exec(script(Analysis(result, decision)), names)
    again = names["decision"]
    assert (again.policy, again.current) == (decision.policy, decision.current)
    assert again.options == decision.options
    np.testing.assert_array_equal(again.life.quantile(0.1), decision.life.quantile(0.1))


@pytest.mark.parametrize(
    "policy, options",
    [
        (br.age_replacement, {"discount_rate": 1e-3, "limit": br.FailureLimit(0.05, 0.9), "current": np.inf}),
        (br.block_replacement, {"repair": "minimal", "max_age": 90.5}),
        (br.block_replacement, {"repair": "renewal"}),
        (br.finite_horizon_replacement, {"horizon": 200}),
        (br.one_cycle_replacement, {}),
    ],
)
def test_every_policy(alpha, policy, options):
    assert_reproduced(alpha, policy(alpha, 1.5, 10, **options))


@pytest.mark.parametrize(
    "family, priors, options",
    [
        ("weibull", {"shape": 2, "B10": br.between(1.25e1, 333.3, mass=0.8)}, {}),
        ("lognormal", {"mu": br.between(-2, 9)}, {}),
        ("weibull", {"fraction": br.between(0.2, 0.9, 0.995)}, {"population": "limited"}),
    ],
)
def test_priors_counts_and_entries(quick, family, priors, options):
    data = br.LifeData.from_intervals(
        [50, 90, 140, 300], [50, 120, 140, np.inf], [1, 3, 1, 4], [0, 10, 0, 20]
    )
    fit = quick(data, family, priors, **options)
    assert_reproduced(fit, br.age_replacement(fit, 1, 10))


def test_lives_that_come_from_a_result(compared, heated, labelled, nasty):
    lives = [
        (compared, compared.average()),
        (compared, compared.fits["gamma"]),
        (heated, heated.at(heat=np.int64(90))),
    ]
    lives += [(labelled, labelled.without(nasty)), (labelled, labelled.modes["wear"])]
    for result, life in lives:
        assert_reproduced(result, br.age_replacement(life, 1, 10))


def test_what_cannot_be_written_out_is_said(quick, vessels, labelled, nasty):
    odd = quick(vessels, priors={"shape": br.between(0.5, 2, mass=2 / 3)})
    assert_reproduced(odd, br.age_replacement(odd, 1, 10))
    assert "more failure modes" in script(Analysis(labelled.without(nasty)))
    ordered = pd.Categorical(["a", "b"] * 10, ["b", "a"])
    coded = quick(br.LifeData(vessels.lower, columns={"maker": ordered}), formula="maker")
    code, names = script(Analysis(coded)), {}
    exec(code, names)
    assert "plain lists" in code or names["fit"].parameters.equals(coded.parameters)
    own = quick(vessels, dataclasses.replace(br.families()["weibull"], name="mine"))
    assert "br.register_family(...)  # your mine" in script(Analysis(own))


@given(
    st.recursive(
        st.text() | st.floats(allow_nan=False), lambda x: st.lists(x) | st.dictionaries(st.text(), x)
    )
)
def test_literals_read_back(value):
    assert eval(literal(value), {"math": np}) == value
