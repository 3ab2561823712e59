"""The Birnbaum–Saunders law of fatigue crack growth, with median `scale` and scatter `shape`."""

from bayesrel.laws.family import Family, Parameter
from bayesrel.laws.maths import LOG_ROOT_2PI, Maths, Value


def _score(m: Maths, t: Value, shape: Value, scale: Value) -> Value:
    return (m.sqrt(t / scale) - m.sqrt(scale / t)) / shape


def log_density(m: Maths, t: Value, shape: Value, scale: Value) -> Value:
    slope = (m.sqrt(t / scale) + m.sqrt(scale / t)) / (2 * shape * t)
    return m.log(slope) - _score(m, t, shape, scale) ** 2 / 2 - LOG_ROOT_2PI


BIRNBAUM_SAUNDERS = Family(
    "birnbaum_saunders",
    (Parameter("shape", prior=(0.12, 3.5)), Parameter("scale", power=1)),
    log_survival=lambda m, t, shape, scale: m.log_ndtr(-_score(m, t, shape, scale)),
    log_density=log_density,
    inverse_cumulative_hazard=lambda m, h, shape, scale: (
        scale * m.exp(-2 * m.arcsinh(shape * m.ndtri_exp(-h) / 2))
    ),
    locate=lambda m, t, shape: (m.log(t), 2 * m.arcsinh(shape / 2)),
)
