"""The Rayleigh law, R(t) = exp(-(t/scale)²/2): a hazard that rises in proportion to age."""

from bayesrel.laws.family import Family, Parameter

RAYLEIGH = Family(
    "rayleigh",
    (Parameter("scale", power=1),),
    log_survival=lambda m, t, scale: -((t / scale) ** 2) / 2,
    log_density=lambda m, t, scale: m.log(t / scale**2) - (t / scale) ** 2 / 2,
    inverse_cumulative_hazard=lambda m, h, scale: scale * m.sqrt(2 * h),
)
