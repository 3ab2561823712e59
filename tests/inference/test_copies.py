"""Fits and what comes from them survive pickling, and saved files give back the types they were given."""

import copy
import dataclasses
import pickle
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.laws.registry import BUILT_IN

DATA = br.LifeData([410, 520, 580, 655, 720, 890, 1120], [1500, 1500])
CONSTANTS = {"power": 1.0}


def quick(data=DATA, family="weibull", **options):
    return br.fit(data, family, engine="quadrature", draws=100, seed=1, **options)


@pytest.mark.parametrize("family", [law.name for law in BUILT_IN])
def test_a_copied_fit_of_every_family_can_be_saved(family, tmp_path):
    fit = quick(family=family)
    for again in (pickle.loads(pickle.dumps(fit)), pickle.loads(cloudpickle.dumps(fit)), copy.deepcopy(fit)):
        assert again.curves.family is br.families()[family]
    again.save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").parameters.equals(fit.parameters)


def test_what_comes_from_a_fit_can_be_pickled():
    fit = quick()
    posterior = br.from_posterior(fit.idata, "weibull")
    results = [br.series(fit, posterior), br.compare(DATA, seed=1).average(), br.rank_policies(fit, 1, 10)]
    for result in (*results, br.forecast(fit, 1, 10, 1000, seed=1)):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_a_users_family_goes_by_value():
    own = dataclasses.replace(br.families()["weibull"], name="own")
    again = pickle.loads(cloudpickle.dumps(quick(family=own)))
    assert (again.family, again.tolerance_limit()) == ("own", quick().tolerance_limit())


def test_the_old_names_of_a_familys_parts_are_aliases():
    weibull, end = br.families()["weibull"], br.Parameter("d", prior=(1, 2), power=1, wall="upper")
    assert end == br.Parameter("d", prior=(1, 2), power=1, support_end="upper")
    assert dataclasses.replace(end, wall=None).support_end is None
    assert dataclasses.replace(weibull, inverse_hazard=None).inverse_cumulative_hazard is None
    assert dataclasses.replace(weibull, name="x").inverse_hazard is weibull.inverse_cumulative_hazard


def test_a_changed_constant_of_a_users_family_is_compiled_again():
    family = br.Family(
        "powered",
        (br.Parameter("scale", power=1),),
        log_survival=lambda m, t, scale: -((t / scale) ** CONSTANTS["power"]),
        log_density=lambda m, t, scale: (
            m.log(CONSTANTS["power"] / t)
            + CONSTANTS["power"] * m.log(t / scale)
            - (t / scale) ** CONSTANTS["power"]
        ),
    )
    for CONSTANTS["power"] in (1.0, 4.0):
        sampled, exact = br.fit(DATA, family, seed=1), quick(family=family)
        assert sampled.summary().values == pytest.approx(exact.summary().values, rel=0.2)


@pytest.mark.parametrize("name", ["format-1-pymc5.nc", "format-1-pymc6.nc"])
def test_divergences_load_as_booleans(name):
    assert br.load(Path(__file__).parents[1] / "saved" / name).idata.sample_stats["diverging"].dtype == bool


@pytest.mark.parametrize(
    "column",
    [
        pd.Series(pd.cut(np.arange(9.0), [0, 2.5, 9])).astype("interval[float64, right]"),
        pd.Series(pd.IntervalIndex.from_breaks(range(10), closed="left")),
        pd.Series(pd.interval_range(pd.Timestamp("2024-01-01"), periods=9)),
        pd.Series(pd.arrays.IntervalArray([pd.Interval(0.5, np.inf), None, pd.Interval(-1.0, 2.0)] * 3)),
        pd.Series(pd.period_range("2024-01", periods=9, freq="M")),
        pd.Series(pd.date_range("2024-01-01", periods=9, tz="Europe/Oslo")),
        pd.Series(pd.to_timedelta(range(9), "h")),
        pd.Series([True, False, None] * 3, dtype="boolean"),
        pd.Series([True, False, False] * 3),
        pd.Series([1, 2, None] * 3, dtype="Int64"),
    ],
    ids=lambda column: str(column.dtype),
)
def test_a_column_of_any_type_is_loaded_as_it_was(column, tmp_path):
    quick(br.LifeData(DATA.lower, columns={"extra": column})).save(tmp_path / "fit.nc")
    pd.testing.assert_series_equal(
        br.load(tmp_path / "fit.nc").data.columns["extra"], column, check_names=False
    )
