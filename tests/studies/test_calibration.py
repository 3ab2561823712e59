"""Seeded simulation-based calibration. The full one is benchmarks/calibration.py."""

import dataclasses

import pytest

import bayesrel as br
from bayesrel.analysis.recipe import Recipe
from bayesrel.laws.registry import BUILT_IN
from bayesrel.studies.calibration import TESTS, calibrate, default_recipe, p_value
from bayesrel.workers.runner import Runner

LEVEL = 0.001
FAMILIES = pytest.mark.parametrize("family", BUILT_IN, ids=lambda family: family.name)


def assert_calibrated(ranks, least_trusted):
    assert ranks["B10"].notna().all()
    assert ranks["trusted"].mean() >= least_trusted
    assert p_value(ranks) > LEVEL


@FAMILIES
def test_quadrature(family):
    samples = 24 if len(family.estimated_parameters) == 3 else 80
    assert_calibrated(calibrate(default_recipe(family, "quadrature", 200), samples, 3, Runner(1)), 0.9)


@pytest.mark.slow
@FAMILIES
def test_nuts(family):
    # The last test can end with no failure, which would compile a second model for each family.
    ranks = calibrate(default_recipe(family, "nuts", 500), 24, 1, Runner(1), tests=TESTS[:-1])
    assert_calibrated(ranks, 0.75)


def test_a_wrong_prior_is_found():
    right = default_recipe("weibull", "quadrature", 200)
    wrong = Recipe.checked("weibull", right.priors | {"shape": br.between(1.5, 3)}, "quadrature", 200)
    assert p_value(calibrate(wrong, 24, 1, Runner(1), truths=right)) < LEVEL


def test_a_wrong_likelihood_is_found():
    """This family's formulas ignore the units that are still running."""
    wrong = dataclasses.replace(
        br.families()["weibull"], log_survival=lambda m, t, shape, scale: 0 * t * shape
    )
    assert p_value(calibrate(default_recipe(wrong, "quadrature", 200), 80, 1, Runner(1))) < LEVEL
