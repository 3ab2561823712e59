"""LearntPrior: what a pooled fleet says of the shape of a part that is not in it."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.display import Result, jsonable, listed, number, plural
from bayesrel.errors import DataError, unknown
from bayesrel.files import PathLike, atomic
from bayesrel.fleets.shape_distribution import SCORES
from bayesrel.laws.maths import LOG_ROOT_2PI, Array
from bayesrel.parameters.priors import Tabulated

FORMAT = "bayesrel learnt prior 1"
WHOLE_FLEET = ""  # the name of the one class, where there are no classes
NODES = 601  # of the prior's table
REACH = 12.0  # of that table, in standard deviations of the prior that the fleet began with


@dataclass(frozen=True)
class LearntClass:
    parts: int
    failures: int
    log_factor: Array  # by which the fleet changed the prior, at each of SCORES


@dataclass(frozen=True, repr=False, eq=False)
class LearntPrior(Result):
    """The distribution of shapes in a pooled fleet, or in each of its classes; see `learnt_prior`."""

    family: str
    parameter: str
    centre: float  # of the normal prior on the logarithm of the shape that the fleet began with
    width: float
    classes: Mapping[str, LearntClass]

    def priors(self, part_class: Any = None) -> dict[str, Tabulated]:
        """Return the `priors` of `fit`, `compare` or `fleet` for a new part, of this class if any."""
        name = WHOLE_FLEET if part_class is None else str(part_class)
        if name not in self.classes:
            raise self._no_class(name)
        return {f"{self.family}.{self.parameter}": self._prior(self.classes[name])}

    def _no_class(self, name: str) -> DataError:
        if not self.classes:
            return DataError("No part of that fleet could be fitted, so nothing was learnt.")
        if WHOLE_FLEET in self.classes:
            return DataError("That fleet was pooled as a whole, and has no classes. Name none.")
        if name == WHOLE_FLEET:
            return DataError(
                f"That fleet was pooled by class. Name one of {listed(list(self.classes))}, as in --prior "
                "@FILE#CLASS."
            )
        return unknown("class", name, self.classes)

    def _quantiles(self, learnt: LearntClass, levels: list[float]) -> Array:
        """Return quantiles of the logarithm of the shape."""
        density = np.exp(learnt.log_factor - SCORES**2 / 2)
        below = (np.cumsum(density) - density / 2) / density.sum()
        return self.centre + self.width * np.interp(levels, below, SCORES)

    def _prior(self, learnt: LearntClass) -> Tabulated:
        low, first, centre, third, high = self._quantiles(learnt, [0.025, 0.25, 0.5, 0.75, 0.975]).tolist()
        width = (third - first) / 1.35
        reach = math.asinh(REACH * self.width / width)
        scores = (centre + width * np.sinh(np.linspace(-reach, reach, NODES)) - self.centre) / self.width
        logs = (
            np.interp(scores, SCORES, learnt.log_factor) - scores**2 / 2 - LOG_ROOT_2PI - math.log(self.width)
        )
        ends = f"{number(math.exp(low), 3)} and {number(math.exp(high), 3)}"
        text = f"learnt from {plural(learnt.parts, 'part')}, 95% between {ends}"
        return Tabulated(centre, width, text, (-reach, reach), tuple(logs.tolist()))

    @property
    def table(self) -> pd.DataFrame:
        """For each class: its parts and failures, and the median and 90% interval of a new part's shape."""
        rows = [
            (each.parts, each.failures, *np.exp(self._quantiles(each, [0.5, 0.05, 0.95])))
            for each in self.classes.values()
        ]
        names = pd.Index([name or "all" for name in self.classes], name="class")
        return pd.DataFrame(rows, names, ["parts", "failures", "median", "lower", "upper"])

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints of it."""
        return jsonable({"parameter": self.parameter, "classes": self.table.to_dict("index")})

    def to_json(self) -> str:
        classes = {
            name: vars(each) | {"log_factor": each.log_factor.round(5)} for name, each in self.classes.items()
        }
        return json.dumps(jsonable({"format": FORMAT, **vars(self), "classes": classes}))

    def save(self, path: PathLike) -> None:
        """Write it to a JSON file, which `learnt_prior` opens."""
        with atomic(path) as scratch:
            scratch.write_text(self.to_json() + "\n", encoding="utf-8")


def learnt_prior(source: pd.DataFrame | PathLike) -> LearntPrior:
    """Return the distribution of shapes that a pooled fleet taught, to save or to use for a new part.

    Parameters
    ----------
    source : DataFrame or path
        The table from ``fleet(..., pool=...)``, or a file from `LearntPrior.save`.

    Examples
    --------
    >>> import bayesrel as br
    >>> lives = [410, 520, 580, 655, 700, 52, 61, 70, 74, 88]  # invented
    >>> data = br.LifeData(lives, columns={"part": ["seal"] * 5 + ["belt"] * 5})
    >>> learnt = br.learnt_prior(br.fleet(data, "part", pool=True, seed=1))
    >>> fit = br.fit(br.LifeData([900], [400, 700]), "weibull", learnt.priors(), engine="auto", seed=1)
    >>> bool(fit.parameters["shape"].median() > 3)
    True
    """
    if isinstance(source, pd.DataFrame):
        if "learnt_prior" not in source.attrs:
            raise DataError("This table has no learnt prior. Give the one that fleet returns with pool=True.")
        return _from_json(source.attrs["learnt_prior"], "The table")
    if not isinstance(source, str | os.PathLike):
        raise DataError(f"source must be a pooled fleet's table or a file name, not {type(source).__name__}.")
    try:
        return _from_json(Path(source).read_bytes(), str(source))
    except OSError as error:
        raise DataError(f"Cannot read {source}: {error.strerror}.") from None


def _from_json(text: str | bytes, source: str) -> LearntPrior:
    try:
        record = json.loads(text)
        if record["format"] != FORMAT:
            raise ValueError
        classes = {name: _class_of(each) for name, each in record["classes"].items()}
        centre, width = float(record["centre"]), float(record["width"])
        if not (abs(centre) < 100 and 0 < width < 100):
            raise ValueError
        return LearntPrior(str(record["family"]), str(record["parameter"]), centre, width, classes)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise DataError(
            f"{source} is not a learnt prior that this version can read. Write one with --save-prior."
        ) from None


def _class_of(record: Mapping[str, Any]) -> LearntClass:
    log_factor = np.array(record["log_factor"], float).reshape(SCORES.shape)
    if not np.all(np.abs(log_factor) < 100):
        raise ValueError
    return LearntClass(int(record["parts"]), int(record["failures"]), log_factor)
