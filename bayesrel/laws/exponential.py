"""The exponential law: a constant hazard `rate`, so nothing wears out."""

from bayesrel.laws.family import Family, Parameter

EXPONENTIAL = Family(
    "exponential",
    (Parameter("rate", power=-1),),
    log_survival=lambda m, t, rate: -rate * t,
    log_density=lambda m, t, rate: m.log(rate) - rate * t,
    inverse_cumulative_hazard=lambda m, h, rate: h / rate,
    residual_life=lambda t, rate: 1 / rate + 0 * t,
    variance=lambda rate: 1 / rate**2,
)
