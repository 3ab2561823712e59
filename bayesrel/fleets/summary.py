"""A fleet for its manager: totals, the parts ranked by the money at stake, and what is overdue."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.analysis.models import lives_by
from bayesrel.analysis.spec import AnalysisSpec
from bayesrel.data.dates import dates_after
from bayesrel.data.grouping import names_in
from bayesrel.data.lifedata import LifeData
from bayesrel.data.records import AssetRecords, Records
from bayesrel.data.tags import spelling_warnings
from bayesrel.decisions.objective import per_time
from bayesrel.decisions.policies.registry import POLICIES
from bayesrel.decisions.yearly import Usage
from bayesrel.deferred import showing
from bayesrel.display import Result, jsonable
from bayesrel.errors import DataError
from bayesrel.files import PathLike
from bayesrel.fleets.learnt_prior import LearntPrior, learnt_prior
from bayesrel.notices import coded

MAX_WARNINGS = 20


class FleetSummary(Result):
    """What a fleet's decisions add up to. Get one from `fleet_summary`.

    Attributes
    ----------
    table : DataFrame
        The fleet's table, with each part's `positions`, the money `at_stake`, its `rank` by that, and the
        units `overdue`; then the data's own columns that have one value for each part.
    overdue : DataFrame
        The running units that are past their part's time: `part`, `tag`, `age`, `count` and `time`; and
        where the records have dates, the `due_date` that each has passed.
    totals : dict
    parts : DataFrame
        The fleet's own table.
    """

    def __init__(self, table: pd.DataFrame, data: Records, usage: Usage) -> None:
        if table.attrs.get("of_lives"):
            data = lives_by(data, str(table.index.name))
        self.data, self.usage, self.parts = data, usage, table
        self._per_year = usage.per_year(data.unit)
        self.policy = POLICIES.get(table.attrs.get("policy", ""))
        if isinstance(data, LifeData):
            running = _running(data, str(table.index.name), usage.tag)
            positions, self.overdue = _by_part(running, table), self._overdue_units(running)
        else:
            positions, self.overdue = _assets_in_service(table, data), _overdue_assets(table)
        self.table = table.assign(**self._money(positions)).join(_descriptions(data, table))
        self.totals: dict[str, Any] = {"parts": len(table), "unanswered": int((table["reason"] != "").sum())}
        self.totals |= {name: int(table[name].sum()) for name in ("units", "failures")}
        if self.policy:
            self.totals |= {
                "planned": int(np.isfinite(table["time"]).sum()),
                "overdue": int(self.overdue["count"].sum()),
            }
        if "at_stake" in self.table:
            cost = table["cost_rate"] * self.table["positions"] * (self._per_year or 1)
            self.totals |= {
                "cost": float(cost.sum()),
                "saving": float(self.table["at_stake"].sum()),
                "period": self.period,
            }

    @property
    def period(self) -> str:
        """What the money is for: a year, or else one unit of time."""
        return "a year" if self._per_year else per_time(self.data.unit)

    def _overdue_units(self, running: pd.DataFrame) -> pd.DataFrame:
        if self.policy is None or not self.policy.due_by_age:
            return running.head(0).filter(["part", "tag", "age", "count"]).assign(time=0.0)
        running = running.assign(time=self.parts["time"].reindex(running["part"]).to_numpy())
        late = running[running["age"] >= running["time"]]
        if "date" in late:
            late = late.assign(due_date=dates_after(late, (late["time"] - late["age"]).to_numpy()))
            late = late.drop(columns=["date", "pace"])
        return late.iloc[np.argsort(-(late["age"] / late["time"]).to_numpy(), kind="stable")].reset_index(
            drop=True
        )

    def _money(self, positions: pd.Series) -> dict[str, pd.Series]:
        table = self.parts
        columns = {"positions": positions.clip(lower=1)}
        if self.usage.positions is not None:
            columns["positions"][:] = self.usage.positions
        if "cost_rate" in table:
            today = table.get("current_cost_rate", table["run_to_failure_rate"]).fillna(
                table["run_to_failure_rate"]
            )
            stake = (today - table["cost_rate"]) * columns["positions"] * (self._per_year or 1)
            columns |= {"at_stake": stake, "rank": stake.rank(method="first", ascending=False)}
        return columns | ({"overdue": _by_part(self.overdue, table)} if self.policy else {})

    @property
    def ranked(self) -> pd.DataFrame:
        """The table, with the most money at stake first."""
        return self.table.sort_values("rank", kind="stable") if "rank" in self.table else self.table

    @property
    def conclusion(self) -> str:
        """The sentences with which its report opens."""
        return showing.conclusion(self)

    @property
    def learnt(self) -> LearntPrior | None:
        """What a pooled fleet says of a new part's shape."""
        return learnt_prior(self.parts) if "learnt_prior" in self.parts.attrs else None

    @property
    def spec(self) -> AnalysisSpec:
        return replace(AnalysisSpec.from_record(json.loads(self.parts.attrs["spec"])), usage=self.usage)

    def save(self, path: PathLike) -> None:
        """Write the data, the spec and the table to one file, which `load` opens and `update` takes."""
        from bayesrel.fleets.saving import save_fleet

        save_fleet(self.parts, self.data, self.usage, path)

    def main_table(self) -> pd.DataFrame:
        return self.table

    @property
    def warnings(self) -> list[str]:
        """The data's warnings; then each part's reason or warnings, with the most money at stake first."""
        grouping = [*names_in(str(self.table.index.name), self.data.columns), self.parts.attrs.get("pool")]
        found: list[str] = [
            *coded("reading", self.data.warnings + spelling_warnings(self.data.columns, grouping))
        ]
        shared, ranked = " ".join(self.data.reading_warnings), self.ranked
        for name in ("reason", "warnings"):
            own = ((part, text.removeprefix(shared).strip()) for part, text in ranked[name].items())
            found += [f"{part}: {text}" for part, text in own if text]
        return found

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints: the totals, the overdue units and a record for each part."""
        attrs, learnt = self.parts.attrs, self.learnt
        facts = {"data": self.data.to_dict(), "family": attrs["family"], "seed": attrs["seed"]}
        facts |= {
            "pool": learnt and learnt.to_dict(),
            "warnings": first_warnings(self.warnings, MAX_WARNINGS),
        }
        facts |= {"totals": self.totals, "overdue": self.overdue.to_dict("records")}
        return jsonable(facts | {"parts": self.parts.rename_axis("part").reset_index().to_dict("records")})


def first_warnings(warnings: list[str], most: int) -> list[str]:
    if len(warnings) <= most:
        return warnings
    return [*warnings[:most], f"And {len(warnings) - most:,} more; --export writes them all."]


def _by_part(rows: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    return rows.groupby("part")["count"].sum().reindex(table.index, fill_value=0).astype(int)


def _assets_in_service(table: pd.DataFrame, data: Records) -> pd.Series:
    assert isinstance(data, AssetRecords)
    today, groups = data.in_service(slice(None), True, None), data.grouping(str(table.index.name))
    assert today is not None
    serving = data.index[today["row"]]
    counts = [np.isin(serving, data.index[groups.rows(number)]).sum() for number in range(len(groups))]
    return pd.Series(counts, groups.names).reindex(table.index)


def _overdue_assets(table: pd.DataFrame) -> pd.DataFrame:
    """Return the assets that each part's own analysis found overdue."""
    found = json.loads(table.attrs.get("overdue", "[]"))
    rows = [[table.index[number], *row] for number, each in found for row in each]
    return pd.DataFrame(rows, columns=["part", "tag", "age", "count", "time"]).astype({"count": int})


def _running(data: LifeData, by: str, tag: str | None) -> pd.DataFrame:
    """Return the units in service, each with its part."""
    today = data.in_service(slice(None), True, tag, unlike=by)
    today = today.rename_axis("tag").reset_index().rename(columns={"group": "part"})
    return today.filter(["part", "tag", "age", "count", "date", "pace"])


def _descriptions(data: Records, table: pd.DataFrame) -> pd.DataFrame:
    """Return the data's own columns that describe parts. One that has the name of a result is marked."""
    by = str(table.index.name)
    groups = data.columns.drop(columns=by, errors="ignore").groupby(data.labels(by).to_numpy(), sort=False)
    own = groups.first().loc[:, (groups.nunique() <= 1).all()]
    taken = {*table.columns, "positions", "at_stake", "rank", "overdue"}
    return own.rename(columns=lambda name: f"{name} (data)" if name in taken else name)


def fleet_summary(
    table: pd.DataFrame,
    data: Records,
    *,
    hours_per_year: float | None = None,
    use_per_year: float | None = None,
    positions: int | None = None,
    currency: str | None = None,
    tag: str | None = None,
) -> FleetSummary:
    """Add up a fleet's decisions, rank its parts by the money at stake, and list the units that are overdue.

    Parameters
    ----------
    table : DataFrame
        From `fleet`.
    data
        What `fleet` was given.
    hours_per_year, use_per_year, currency, tag
        As for `write_report`.
    positions : int, optional
        Of each part; by default one for each of its running units.

    Returns
    -------
    FleetSummary
        With `totals`, `table`, `ranked` and `overdue`. `write_report` and `export` take it.

    Examples
    --------
    >>> import bayesrel as br
    >>> parts = {"part": ["seal"] * 4 + ["lamp"] * 3 + ["seal"]}
    >>> data = br.LifeData([410, 520, 580, 655, 12, 95, 2900], [600], columns=parts, unit="h")
    >>> table = br.fleet(data, "part", planned_cost=1, failure_cost=5, seed=1)
    >>> br.fleet_summary(table, data, hours_per_year=8000).totals["overdue"]
    1
    """
    if not isinstance(table, pd.DataFrame) or "seed" not in table.attrs or "reason" not in table:
        raise DataError("table must be the whole of what br.fleet returns.")
    if not isinstance(data, Records) or not {*names_in(table.index.name, data.columns)} <= {
        *data.columns,
        "asset",
    }:
        raise DataError(f"data must be what br.fleet was given, with its column {table.index.name!r}.")
    return FleetSummary(table, data, Usage(hours_per_year, use_per_year, positions, currency, tag))
