"""The parameters of a model of wear: their default priors, and their coordinates for the engines."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayesrel.laws.maths import Value
from bayesrel.models.degradation.standardised import Standardised
from bayesrel.parameters.priors import IDENTITY, LOG, Between, ranged, resolve
from bayesrel.parameters.scalars import Scalars
from bayesrel.parameters.transforms import Point, Start

# The 95% range of each default prior, in the readings' own units; then its powers of wear and of time.
DEFAULTS = {
    "exponent": (0.25, 4, 0, 0),
    "running_in": (0.05, 1.5, 1, 0),
    "running_in_time": (0.02, 0.5, 0, 1),
    "levelling_time": (0.1, 3, 0, 1),
    "paris_exponent": (0.7, 4, 0, 0),
    "initial_size": (0.2, 6, 1, 0),
    "mean_rate": (0.03, 30, 1, -1),
    "rate_sd": (0.02, 2, 1, -1),
    "error_sd": (0.001, 0.5, 1, 0),
    "diffusion": (0.004, 1, 1, -0.5),
    "shape": (1, 60_000, 0, -1),
    "rate": (0.5, 120_000, -1, 0),
    "frailty_variance": (0.0004, 1, 0, 0),
    "start": (-2, 2, 1, 0),
    "start_sd": (0.003, 1, 1, 0),
    "sudden_rate": (0.003, 3, 0, -1),
    "sudden_shape": (0.5, 2, 0, 0),
}
SUDDEN = ("sudden_rate", "sudden_shape")  # of the failures by other causes
OF_COURSE = ("exponent", "running_in", "levelling_time", "paris_exponent")  # each bends the paths
LINKS = dict.fromkeys(DEFAULTS, LOG) | {"start": IDENTITY}


class WearScalars(Scalars):
    """A gamma process's rate is reached through its mean wear, which the data fix whatever the shape is."""

    def __init__(self, names: Sequence[str], given: Mapping[str, Any], units: Standardised) -> None:
        factors, priors, origins = {}, {}, {"start": units.centre}
        for name in names:
            low, high, of_wear, of_time = DEFAULTS[name]
            factors[name] = units.wear**of_wear * units.time**of_time
            ends = (origins.get(name, 0) + end * factors[name] for end in (low, high))
            default = ranged(name, Between(*ends), LINKS[name], default=True)
            priors[name] = resolve(name, given.get(name, default), LINKS[name], zero=name == "start_sd")
        super().__init__(priors, LINKS, factors, origins)
        rate = self.free.get("rate")
        self.by_mean = "shape" in self.free and rate is not None and not rate.is_bounded and rate.width > 1

    @property
    def structure(self) -> tuple[Any, ...]:
        return *super().structure, self.by_mean

    def starts(self) -> list[Start]:
        by_name = {name: scalar.start() for name, scalar in self.free.items()}
        if self.by_mean:
            by_name["rate"] = (0.0, 1.0)
        return list(by_name.values())

    def constrain_all(self, point: Point) -> dict[str, Value]:
        values: dict[str, Value] = {}
        for name in self.priors:
            if name == "rate" and self.by_mean:
                # The coordinate is ln(shape / rate), so the Jacobian of ln(rate) is 1.
                log_rate = point.m.log(values["shape"]) - point.next_coordinate()
                point.add_log_prior(self.free[name].log_density(point, log_rate))
                values[name] = point.m.exp(log_rate)
            else:
                values[name] = self.constrain(point, name)
        return values
