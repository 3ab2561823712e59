"""`update`: the same analysis on new data, and what has changed."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import Records
from bayesrel.decisions.answer import Answer
from bayesrel.decisions.decision import Decision
from bayesrel.decisions.policies.registry import decide
from bayesrel.decisions.policy import NEAR
from bayesrel.decisions.wording import rounded_times
from bayesrel.display import (
    Figure,
    Section,
    jsonable,
    listed,
    percent,
    plural,
    rounded_together,
    with_unit,
)
from bayesrel.errors import DataError
from bayesrel.inference.candidates import OTHER_WEIGHT, USUAL, Candidates
from bayesrel.inference.comparing import compared
from bayesrel.inference.posterior import solve
from bayesrel.inference.results import fit_of
from bayesrel.lifetime.base import Lifetime

WORTH_CHANGING = 2 * NEAR  # the extra loss from which the old advice no longer stands


class Update(Answer):
    """A result before and after new data.

    Attributes
    ----------
    result : Fit or Comparison
        The new one, to save for the next time.
    table : DataFrame
        Each key figure's median and 90% interval, ``before`` and ``now``.
    decision, previous_decision : Decision or None
    excess : float or None
        The share by which the previous choice now loses more than the new one.
    advice_changes : bool or None
        Whether that is over 2%.
    """

    report_title = "what has changed"

    def __init__(
        self, before: Any, now: Any, at: dict[str, Any], policy: str | None, options: dict[str, Any]
    ) -> None:
        self._before, self._now = before, now
        old, new = (each.lifetime().under(at, False, ()) for each in (before, now))
        tables = {"before": _figures(before, old), "now": _figures(now, new)}
        each = [
            table.rename(columns=lambda end, when=when: f"{when}_{end}".removesuffix("_median"))
            for when, table in tables.items()
        ]
        self.table = pd.concat(each, axis=1, join="inner").rename_axis("quantity")
        self._decisions: list[Decision] = []
        self.excess = self.advice_changes = None
        if options:
            self._decisions = [decide(life, policy or new.usual_policy, **options) for life in (old, new)]
            previous, latest = self._decisions
            self.excess = max(latest.loss_of(previous) / latest.loss - 1, 0.0)
            self.advice_changes = self.excess > WORTH_CHANGING
        own = self._decisions[1].own_warnings if options else []
        super().__init__([new], _shrinkage(before.data, now.data) + own)

    @property
    def result(self) -> Any:
        return self._now

    @property
    def decision(self) -> Decision | None:
        return self._decisions[1] if self._decisions else None

    @property
    def previous_decision(self) -> Decision | None:
        return self._decisions[0] if self._decisions else None

    @property
    def conclusion(self) -> str:
        if not self._decisions:
            return f"{self._movement()} Give the costs to see whether the advice changes."
        previous, latest = self._decisions
        old = latest.rule.words.baseline
        if math.isfinite(previous.time):
            old = f"the previous {with_unit(rounded_times(previous)[0], latest.unit)}"
        verdict = f"The advice stands: {old} is as good as any choice."
        if self.advice_changes:
            verdict = (
                f"The advice changes: {old} now {latest.objective.verb} {percent(self.excess or 0)} more."
            )
        return f"{verdict} {latest.recommendation} {self._movement()}"

    def _movement(self) -> str:
        name, row = next(iter(self.table.iterrows()))
        before, now = (
            with_unit(rounded_together(x)[0], self.lives[0].unit) for x in row.to_numpy().reshape(2, 3)
        )
        within = row["before_lower"] <= row["now"] <= row["before_upper"]
        surprise = "within what was expected" if within else "outside the old interval, so look for a cause"
        return f"The {name} was {before} and is now {now}, which is {surprise}."

    def sections(self) -> list[Section]:
        datas = self._before.data, self._now.data
        cells = {
            f"{datas[1].noun}s": [f"{x.n_units:,}" for x in datas],
            "failures": [f"{x.n_failures:,}" for x in datas],
        }
        for name, row in self.table.iterrows():
            cells[str(name)] = [
                "{} ({} to {})".format(*rounded_together(x)) for x in row.to_numpy().reshape(2, 3)
            ]
        if self._decisions:
            times = [rounded_times(x)[0] if math.isfinite(x.time) else "never" for x in self._decisions]
            cells[self._decisions[1].rule.words.when] = times
        table = pd.DataFrame.from_dict(cells, orient="index", columns=["before", "now"])
        section = Section(
            "What changed", (), table.rename_axis(self.lives[0].unit), ["In brackets are 90% intervals."]
        )
        return [replace(section, figures=[Figure("cost_curve", self.decision)]) if self.decision else section]

    def to_dict(self) -> dict[str, Any]:
        datas = {"previous_data": self._before.data.to_dict(), "data": self._now.data.to_dict()}
        decisions = {"previous_decision": self.previous_decision, "decision": self.decision}
        return jsonable(super().to_dict() | datas | {k: x and x.to_dict() for k, x in decisions.items()})


def _figures(result: Any, life: Lifetime) -> pd.DataFrame:
    if life.needs:
        raise DataError(f"Life depends on {listed(life.needs)}. Give the values in service as at (--at).")
    return pd.concat([life.key_figures(), result.key_parameters()])


def _shrinkage(before: Records, now: Records) -> list[str]:
    if now.n_failures >= before.n_failures:
        return []
    return [
        f"The new data hold {plural(now.n_failures, 'failure')}, fewer than the {before.n_failures:,} "
        "before, and "
        "take their place; if they are only the further units, add them with --append (append=True)."
    ]


def _appended(old: Any, new: Any) -> LifeData:
    if not (isinstance(old, LifeData) and isinstance(new, LifeData)):
        raise DataError("Only lives can be appended. Give the whole record, old rows and new.")
    names = ("lower", "upper", "count", "entry", "right_truncation")
    rows: dict[str, Any] = {name: np.concatenate([getattr(old, name), getattr(new, name)]) for name in names}
    columns = pd.concat([old.columns, new.columns], ignore_index=True)
    data = LifeData.from_intervals(**rows, columns=columns, unit=old.unit or new.unit)
    data.removed = np.concatenate([old.removed, new.removed])
    return data.described(new.source, new.notes, new.reading_warnings, new.path)


def update(
    previous: Any,
    data: Records,
    *,
    append: bool = False,
    at: dict[str, Any] | None = None,
    policy: str | None = None,
    **options: Any,
) -> Update:
    """Fit new data as an earlier result was fitted, and say what has changed and whether the advice does.

    Parameters
    ----------
    previous : Fit or Comparison
        As from `load`. Its model, stated priors, engine and seed are used again.
    data : LifeData, RepairData or DegradationData
        The whole record as it is today.
    append : bool
        The data are only further units, to add to the old ones. A unit that was running then must not be
        among them, or it would count twice.
    at : dict, optional
        The conditions in service, if life depends on any.
    policy, **options
        The costs and the rest, as for `decide`.

    Returns
    -------
    Update
        With a `conclusion`, `advice_changes`, a `table`, and the new `result`.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit(br.LifeData([410, 655, 890], [900, 900]), "weibull", engine="auto", seed=1)
    >>> today = br.LifeData([410, 655, 890, 1020], [1200])
    >>> br.update(fit, today, planned_cost=1, failure_cost=5).advice_changes
    False
    """
    if getattr(previous, "leading_fit", None) is None:
        raise DataError(
            f"previous must be a Fit or a Comparison, as from br.load, not {type(previous).__name__}."
        )
    if not isinstance(data, Records):
        raise DataError(f"data must come from br.read or br.LifeData, not be a {type(data).__name__}.")
    data = data.lives() if isinstance(previous.data, LifeData) else data
    if None not in (data.unit, previous.data.unit) and data.unit != previous.data.unit:
        raise DataError(f"The saved fit is in {previous.data.unit}, and the new data are in {data.unit}.")
    now = refitted(previous, _appended(previous.data, data) if append else data)
    return Update(previous, now, dict(at or {}), policy, {k: x for k, x in options.items() if x is not None})


def refitted(previous: Any, data: Records) -> Any:
    """Return the fit or comparison that the same arguments give on other data."""
    settings = replace(previous.leading_fit.posterior.settings, progress=None)
    specs = {name: fit.model.spec for name, fit in previous.fits.items()}
    if previous.leading_fit is previous:
        return fit_of(data, solve(previous.model.spec.build(data), settings))
    weights = {
        name: float(previous.table.get("prior_weight", USUAL).get(name, OTHER_WEIGHT)) for name in specs
    }
    return compared(data, Candidates(specs, weights), replace(settings, engine="auto"))
