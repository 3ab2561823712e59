"""NUTS samples the PyTensor density, and NumPy turns its points into parameters, so the two must agree."""

from pathlib import Path

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.engines.density import evaluate
from bayesrel.laws.tensor_maths import TENSOR
from bayesrel.models.registry import specify

FAILURES, SUSPENSIONS = np.array([410, 655, 890, 1120]), np.array([1500, 1500])
DATA = br.LifeData(FAILURES, SUSPENSIONS)
SHAPES = {
    name: [p.name for p in law.parameters if p.power == 0 and not p.log]
    for name, law in br.families().items()
}


@pytest.mark.parametrize("data", [DATA, br.LifeData(suspensions=SUSPENSIONS)], ids=["failures", "none"])
@pytest.mark.parametrize("family", [name for name, shapes in SHAPES.items() if shapes])
def test_both_densities_agree_when_the_shapes_are_fixed(family, data):
    model = specify(family, dict.fromkeys(SHAPES[family], 1.7)).build(data)
    start, step = np.array(model.start()).T
    z = start + 0.3 * step
    inputs = {name: pt.as_tensor(np.asarray(value, float)) for name, value in model.inputs.items()}
    density = model.log_density(TENSOR, pt.as_tensor(z), inputs)
    assert density.eval(mode="FAST_COMPILE") == pytest.approx(evaluate(model, z[None])[0], abs=1e-6)


def test_nuts_with_a_fixed_shape_gives_the_conjugate_posterior():
    # Under a prior that is flat in log-scale, scale^-shape is gamma distributed.
    fit = br.fit(DATA, "weibull", {"shape": 3, "scale": br.between(1e-6, 1e12)}, seed=1)
    rate = stats.gamma(FAILURES.size, scale=1 / np.sum(np.append(FAILURES, SUSPENSIONS) ** 3.0))
    found = np.quantile(fit.parameters["scale"], [0.05, 0.5, 0.95])
    assert found == pytest.approx(rate.isf([0.05, 0.5, 0.95]) ** (-1 / 3), rel=0.04)


def test_a_saved_fit_whose_draws_were_misplaced_says_so_also_when_saved_again(tmp_path):
    old = br.load(Path(__file__).parents[1] / "saved" / "format-1-fixed-shape.nc")
    old.save(tmp_path / "again.nc")
    for fit in (old, br.load(tmp_path / "again.nc")):
        assert sum("fit it again" in said for said in fit.warnings) == 1
        assert fit.parameters["scale"].values.tolist() == old.parameters["scale"].values.tolist()
