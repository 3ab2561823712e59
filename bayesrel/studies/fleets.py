"""`fleet`: a fit and a decision for each part number."""

import numbers
import re
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData, require_data
from bayesrel.decisions.decision import Decision
from bayesrel.display import plural
from bayesrel.errors import DataError, ReliabilityWarning
from bayesrel.files import PathLike
from bayesrel.inference.result import Fit
from bayesrel.laws.family import Family
from bayesrel.lifetime.base import quantiles
from bayesrel.lifetime.parametric import known
from bayesrel.studies.checkpoint import Checkpoint, fingerprint
from bayesrel.studies.methods import LIVES, values_of
from bayesrel.studies.parts import Part, Parts
from bayesrel.studies.recipe import Choice, Recipe, choice_of, reason_for
from bayesrel.studies.runner import Runner

ENDS = {"": 0.5, "_lower": 0.05, "_upper": 0.95}
DECIDED = (
    *("planned_cost", "failure_cost", "time", "cost_rate", "cost_rate_lower", "cost_rate_upper"),
    *("run_to_failure_rate", "saving", "probability_of_saving"),
)
BOUND_DRAWS = 8000  # with two failures, fewer let the bound on B10 move by over 3% with the seed
WITH_OPTION = {"horizon": "total_cost", "current": "current_cost_rate"}


def fleet(
    data: LifeData,
    by: str,
    family: str | Family = "weibull",
    *,
    planned_cost: float | str | None = None,
    failure_cost: float | str | None = None,
    policy: str = "age",
    priors: Mapping[str, Any] | None = None,
    engine: str = "quadrature",
    draws: int = 1000,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit each part number on its own, and choose when to replace it.

    Parameters
    ----------
    data : LifeData
    by : str
        The column of part numbers.
    family : str or Family
    planned_cost, failure_cost : float or str, optional
        A number for all parts, or a column with one value for each. With neither, parts are only fitted.
    policy : {"age", "block-minimal", "block-renewal", "finite-horizon", "one-cycle"}
    priors : dict, optional
        As for `fit`, and the same for every part.
    engine : {"quadrature", "nuts"}
    draws : int
        The draws of each posterior; with NUTS, of each of its four chains. By quadrature the estimates
        take at least 8,000, and the decision this many of them.
    seed : int, optional
        By default a random one, kept in ``attrs["seed"]``.
    workers : int, optional
        The number of processes. By default all cores, unless the work takes only a few seconds.
    client : distributed.Client or str, optional
        A Dask client, or a scheduler's address, to use instead of local processes.
    checkpoint : str or path, optional
        A file that records finished work. The same call, made again, goes on from there.
    progress : bool, optional
        Whether to show progress on standard error; by default, on a terminal or in a notebook.
    **options
        For the policy: `discount_rate`, `max_age`, `service_span`, `horizon` or `current`, each a number or
        a column in which a blank means none; or `limit`.

    Returns
    -------
    DataFrame
        A row for each part, in order of first appearance: counts; the decision, in which a `time` of
        ``inf`` means run to failure; medians and 90% intervals of B10, B50 and the parameters; `warnings`;
        and the `reason` why a part has no fit or no decision, which is empty for the others.

    Warns
    -----
    ReliabilityWarning
        If any part has a `reason`.

    Examples
    --------
    >>> import bayesrel as br
    >>> parts = {"part": ["seal"] * 4 + ["lamp"] * 4}
    >>> data = br.LifeData([410, 520, 580, 655, 12, 95, 700, 2900], columns=parts)
    >>> table = br.fleet(data, "part", planned_cost=1, failure_cost=5, seed=1)
    >>> table["time"].round(-2).to_dict()
    {'seal': 300.0, 'lamp': inf}
    """
    choice = choice_of(policy, planned_cost, failure_cost, options)
    parts = Parts(require_data(data), by, choice.terms if choice else {})
    job = Assessment(Recipe.checked(family, priors, engine, draws), choice, data.unit, data.reading_warnings)
    runner = Runner(workers, client, progress)
    if choice:
        _rehearse(choice)
    work = fingerprint("fleet", *parts.facts, job, job.recipe.facts) if checkpoint else ""
    record, table = Checkpoint(checkpoint, work, seed), FleetRows(job.columns, parts.index)
    runner.run(job, lambda number: parts.part(number, record.seed), len(parts), table.keep, record, "Parts")
    frame = table.frame()
    frame.attrs = {"seed": record.seed, "family": job.recipe.family.name, "unit": data.unit}
    frame.attrs |= {"policy": policy} if choice else {}
    if lost := int((frame["reason"] != "").sum()):
        message = (
            f"No fit or no decision for {lost:,} of {plural(len(frame), 'part')}; see the reason column."
        )
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    return frame


def _rehearse(choice: Choice) -> None:
    """Raise now for a cost or an option that would spoil every part."""
    times = [choice.terms.get(name) for name in ("horizon", "max_age", "current")]
    scale = next((time for time in times if isinstance(time, numbers.Real) and 0 < float(time) < np.inf), 1)
    stand_ins = {"planned_cost": 1, "failure_cost": 1, "discount_rate": 0}
    columns = {name: stand_ins.get(name, scale) for name, x in choice.terms.items() if isinstance(x, str)}
    choice(known("weibull", shape=2, scale=float(scale)), **columns)


@dataclass(frozen=True)
class Assessment:
    """What is done with each part. All take one seed, so a row owes nothing to the rest of the fleet."""

    recipe: Recipe
    choice: Choice | None
    unit: str | None
    cautions: tuple[str, ...]

    @property
    def quantities(self) -> list[str]:
        return [*LIVES, *self.recipe.free]

    @property
    def estimated(self) -> list[str]:
        return [name + end for name in self.quantities for end in ENDS]

    @property
    def decided(self) -> list[str]:
        if not self.choice:
            return []
        return [*DECIDED, *(name for option, name in WITH_OPTION.items() if option in self.choice.terms)]

    @property
    def columns(self) -> list[str]:
        return ["units", "failures", *self.decided, *self.estimated]

    def __call__(self, part: Part) -> dict[str, Any]:
        _, upper, count, *_ = part.rows
        row: dict[str, Any] = {"units": count.sum(), "failures": count[np.isfinite(upper)].sum()}
        doubts, reason = [], ""
        try:
            whole = self._fit(part)
            row |= self._estimates(whole)
            fit = self._thinned(whole)
            doubts = fit.warnings
            if self.choice:
                decision = self.choice(fit, **_own_terms(part, self.choice))
                doubts = decision.warnings
                row |= _decided(decision, self.decided)
        except MemoryError:
            raise  # says nothing about the part, so it must not be recorded as its result
        except Exception as error:
            reason = reason_for(error)
        figures = [np.nan if row.get(name) is None else float(row[name]) for name in self.columns]
        return {"numbers": figures, "warnings": " ".join(doubts), "reason": reason}

    def _fit(self, part: Part) -> Fit:
        if not part.named:
            raise DataError("These units have no part number. Fill it in.")
        lower, upper, count, entry, latest = part.rows
        data = LifeData.from_intervals(lower, upper, count, entry, right_truncation=latest, unit=self.unit)
        data.described(None, cautions=self.cautions)
        least = BOUND_DRAWS if self.recipe.engine == "quadrature" else 0  # where draws cost little
        return replace(self.recipe, draws=max(self.recipe.draws, least)).fit(data, part.seed)

    def _thinned(self, fit: Fit) -> Fit:
        if self.recipe.engine != "quadrature":
            return fit
        return Fit(fit.data, fit.posterior.at_draws(fit.curves.representatives(self.recipe.draws)))

    def _estimates(self, fit: Fit) -> dict[str, float]:
        table = quantiles(values_of(fit.curves, self.quantities), list(ENDS.values()))
        return dict(zip(self.estimated, table.T.flat, strict=True))


def _own_terms(part: Part, choice: Choice) -> dict[str, Any]:
    terms = {}
    for name, cells in part.cells.items():
        values = list(dict.fromkeys(map(_as_number, cells)))
        if len(values) > 1:
            raise DataError(
                f"{name} needs one value for this part, but the column {choice.terms[name]!r} has both "
                f"{values[0]!r} and {values[1]!r}."
            )
        if not values and name.endswith("_cost"):
            raise DataError(f"{name} is missing: the column {choice.terms[name]!r} is blank for this part.")
        terms[name] = values[0] if values else None
    return terms


def _as_number(cell: Any) -> Any:
    """One bad cell makes a whole column text, which must not spoil the parts whose cells are numbers."""
    if isinstance(cell, str) and not re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell.strip()):  # 1.200 may be 1200
        with suppress(ValueError):
            return float(cell)
    return cell


def _decided(decision: Decision, columns: list[str]) -> dict[str, Any]:
    lower, upper = decision.cost_rate_interval
    ends = {"cost_rate_lower": lower, "cost_rate_upper": upper}
    return {name: ends[name] if name in ends else getattr(decision, name) for name in columns}


class FleetRows:
    """The rows so far, held compactly."""

    def __init__(self, columns: list[str], index: pd.Index) -> None:
        self.columns, self.index = columns, index
        self.numbers = np.empty((len(index), len(columns)))
        self.texts = {name: [""] * len(index) for name in ("warnings", "reason")}

    def keep(self, number: int, row: dict[str, Any]) -> None:
        self.numbers[number] = row["numbers"]
        for name, texts in self.texts.items():
            texts[number] = sys.intern(row[name])

    def frame(self) -> pd.DataFrame:
        frame = pd.DataFrame(self.numbers, self.index, self.columns)
        return frame.astype({"units": "int64", "failures": "int64"}).assign(**self.texts)
