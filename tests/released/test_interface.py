"""Each name, argument, flag and JSON key of a release is still there."""

from pathlib import Path

import bayesrel as br
from tests.released.interface import interface


def test_nothing_released_has_gone(monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 200)
    released = {
        line for file in Path(__file__).parent.glob("*.txt") for line in file.read_text().splitlines()
    }
    assert len(released) > 1000
    assert sorted(released - interface()) == []


def test_a_comparison_can_be_made_with_either_name_for_its_warnings(vessels):
    made = br.compare(vessels, ["weibull", "gamma"], seed=1)
    for name in ("cautions", "warnings"):
        assert (
            "Take care." in br.Comparison(vessels, made.fits, made.table, **{name: ["Take care."]}).warnings
        )
