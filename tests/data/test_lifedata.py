import json
from math import inf, nan

import numpy as np
import pytest

import bayesrel as br


def test_failures_and_suspensions_become_intervals():
    data = br.LifeData([5, 7], [9], columns={"lot": ["a", "b", "c"]})
    assert data.to_frame().to_numpy().tolist() == [[5, 5, 1, 0, "a"], [7, 7, 1, 0, "b"], [9, inf, 1, 0, "c"]]
    assert (data.n_units, data.n_failures) == (3, 2)


def test_summary_counts_each_kind_of_row():
    data = br.LifeData.from_intervals([0, 1, 3, 4], [1, 2, 3, inf], count=[1, 2, 3, 4], entry=[0, 0, 0, 2])
    facts = json.loads(json.dumps(data.to_dict(), allow_nan=False))
    kinds = ["left_censored", "interval_censored", "exact", "running", "late_entries"]
    assert [facts[kind] for kind in kinds] == [1, 2, 3, 4, 4]


def test_resolution_widens_failures_only():
    data = br.LifeData([0, 2], [3], resolution=1)
    assert (data.lower.tolist(), data.upper.tolist()) == ([0, 1.5, 3], [0.5, 2.5, inf])


def test_arrays_are_read_only_copies():
    times = np.array([1.0, 2.0])
    data = br.LifeData.from_intervals(times, times)
    times[0] = 9
    assert data.lower[0] == data.upper[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.lower[0] = 3


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ((nan, 1, 1, 0), "missing"),
        ((-1, 1, 1, 0), "negative"),
        ((inf, inf, 1, 0), "infinite"),
        ((2, 1, 1, 0), "below the lower"),
        ((0, 0, 1, 0), "time 0"),
        ((1, 1, 0.5, 0), "whole number"),
        ((1, 1, -1, 0), "count is negative"),
        ((1, inf, 1, 2), "entry age is after"),
    ],
)
def test_unusable_rows_are_named(row, words):
    with pytest.raises(br.DataError, match=f"row 2: .*{words}"):
        br.LifeData.from_intervals(*zip((1, 1, 1, 0), row, strict=True))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "no units"),
        ({"failures": ["a"]}, "numbers only"),
        ({"failures": [[1, 2]]}, "flat list"),
        ({"failures": [1], "suspensions": [-1]}, r"suspensions\[0\]"),
        ({"failures": [-1] * 10}, "and 2 more"),
        ({"failures": [1], "columns": {"a": [1, 2]}}, "2 rows"),
    ],
)
def test_unusable_arguments(arguments, words):
    with pytest.raises(br.DataError, match=words):
        br.LifeData(**arguments)


def test_a_count_of_zero_is_a_warning():
    assert "count of 0" in br.LifeData.from_intervals([1, 2], [1, 2], count=[0, 1]).warnings[0]


def test_labels_are_escaped():
    assert "<b>" not in br.LifeData([1], columns={"<b>": [1]})._repr_html_()


def test_bundled_sets():
    drills, vessels = br.load_dataset("drills"), br.load_dataset("pressure-vessels")
    assert (drills.n_units, drills.n_failures, drills.unit) == (324, 311, "min")
    assert (vessels.n_failures, vessels.lower.min(), vessels.upper.max()) == (20, 0.75, 1787)
    with pytest.raises(br.DataError, match="Did you mean 'drills'"):
        br.load_dataset("drill")
