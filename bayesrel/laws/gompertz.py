"""The Gompertz law: a hazard that starts at `shape / scale` and grows e-fold in each `scale`."""

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import Maths, Value


def locate(m: Maths, t: Value, shape: Value) -> tuple[Value, Value]:
    age = m.log1p(1 / shape)
    return m.log(t / age), 1 / ((1 + shape) * age)


GOMPERTZ = Family(
    "gompertz",
    (Parameter("shape", prior=(1e-4, 20)), Parameter("scale", power=1)),
    log_survival=lambda m, t, shape, scale: -shape * m.expm1(t / scale),
    log_density=lambda m, t, shape, scale: m.log(shape / scale) + t / scale - shape * m.expm1(t / scale),
    inverse_cumulative_hazard=lambda m, h, shape, scale: scale * m.log1p(h / shape),
    locate=locate,
)
