"""A fleet for its manager: totals, the parts ranked by the money at stake, and what is overdue."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.data.records import Records
from bayesrel.data.tags import spelling_warnings
from bayesrel.decisions.objective import per_time
from bayesrel.decisions.policies.registry import POLICIES
from bayesrel.decisions.yearly import Usage
from bayesrel.display import Figure, Result, Section, jsonable, listed, percent, plural, rough
from bayesrel.errors import DataError
from bayesrel.fleets.learnt_prior import learnt_prior

SHOWN = 12  # rows of each table


class FleetSummary(Result):
    """What a fleet's decisions add up to. Get one from `fleet_summary`.

    Attributes
    ----------
    table : DataFrame
        The fleet's table, with each part's `positions`, the money `at_stake`, its `rank` by that, and the
        units `overdue`; then the data's own columns that have one value for each part.
    overdue : DataFrame
        The running units that are past their part's time: `part`, `tag`, `age`, `count` and `time`.
    totals : dict
    """

    report_title = "the fleet"

    def __init__(self, table: pd.DataFrame, data: Records, usage: Usage) -> None:
        self.data, self.usage, self._fleet = data, usage, table
        self._per_year = usage.per_year(data.unit)
        self._policy = POLICIES.get(table.attrs.get("policy", ""))
        running = _running(data, str(table.index.name), usage.tag)
        self.overdue = self._overdue(running)
        self.table = table.assign(**self._money(running)).join(_descriptions(data, table))
        self.totals: dict[str, Any] = {"parts": len(table), "unanswered": int((table["reason"] != "").sum())}
        self.totals |= {name: int(table[name].sum()) for name in ("units", "failures")}
        if self._policy:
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

    def _overdue(self, running: pd.DataFrame) -> pd.DataFrame:
        if self._policy is None or not self._policy.due_by_age:
            return running.head(0).assign(time=0.0)
        running = running.assign(time=self._fleet["time"].reindex(running["part"]).to_numpy())
        late = running[running["age"] >= running["time"]]
        return late.iloc[np.argsort(-(late["age"] / late["time"]).to_numpy(), kind="stable")].reset_index(
            drop=True
        )

    def _money(self, running: pd.DataFrame) -> dict[str, pd.Series]:
        table = self._fleet

        def by_part(rows: pd.DataFrame) -> pd.Series:
            return rows.groupby("part")["count"].sum().reindex(table.index, fill_value=0).astype(int)

        columns = {"positions": by_part(running).clip(lower=1)}
        if self.usage.positions is not None:
            columns["positions"][:] = self.usage.positions
        if "cost_rate" in table:
            today = table.get("current_cost_rate", table["run_to_failure_rate"]).fillna(
                table["run_to_failure_rate"]
            )
            stake = (today - table["cost_rate"]) * columns["positions"] * (self._per_year or 1)
            columns |= {"at_stake": stake, "rank": stake.rank(method="first", ascending=False)}
        return columns | ({"overdue": by_part(self.overdue)} if self._policy else {})

    @property
    def ranked(self) -> pd.DataFrame:
        """The table, with the most money at stake first."""
        return self.table.sort_values("rank", kind="stable") if "rank" in self.table else self.table

    @property
    def conclusion(self) -> str:
        totals, parts = self.totals, plural(self.totals["parts"] - self.totals["unanswered"], "part")
        if self._policy is None:
            return f"Fitted {parts}. Give the costs to learn when to replace each."
        said = [f"{self._policy.words.work.capitalize()} pays for {totals['planned']:,} of {parts}."]
        if 0 < totals.get("saving", 0) < math.inf:
            today = "today's practice" if "current_cost_rate" in self.table else self._policy.words.baseline
            first = self.ranked.head(3).query("at_stake > 0")
            said.append(
                f"That saves about {self.usage.money(totals['saving'])} {self.period} against {today}, "
                "and leaves "
                f"{self.usage.money(totals['cost'])} to pay."
            )
            if len(self.table) > len(first) and (share := first["at_stake"].sum() / totals["saving"]) < 1:
                said.append(f"Of the saving, {percent(share)} is from {listed(list(map(str, first.index)))}.")
        if totals["unanswered"]:
            said.append(
                f"There is no answer for {plural(totals['unanswered'], 'other part')}; a warning says why."
            )
        if totals["overdue"]:
            said.append(f"Already overdue: {plural(totals['overdue'], 'running unit')}.")
        return " ".join(said)

    @property
    def warnings(self) -> list[str]:
        """The data's warnings; then each part's reason or warnings, with the most money at stake first."""
        grouping = [str(self.table.index.name), self._fleet.attrs.get("pool")]
        found = self.data.warnings + spelling_warnings(self.data.columns, grouping)
        shared, ranked = " ".join(self.data.reading_warnings), self.ranked
        for name in ("reason", "warnings"):
            own = ((part, text.removeprefix(shared).strip()) for part, text in ranked[name].items())
            found += [f"{part}: {text}" for part, text in own if text]
        return found

    def _parts_section(self) -> Section:
        rows = self.ranked.head(SHOWN)
        shown = rows[["failures"]].assign(**{"B10 life": _three_digits(rows["B10"])})
        if self._policy:
            shown[self._policy.words.when] = ["never" if t == math.inf else rough(t, 3) for t in rows["time"]]
            shown["saving"] = rows["saving"].map(percent, na_action="ignore")
            shown["overdue"] = rows["overdue"]
        if "at_stake" in rows:
            shown["positions"], shown[f"at stake {self.period}"] = (
                rows["positions"],
                _three_digits(rows["at_stake"]),
            )
        notes = [f"These are {SHOWN} of {len(self.table):,}; --export writes them all."] * (
            len(self.table) > SHOWN
        )
        if "at_stake" in rows and self.usage.positions is None:
            notes.append("A part has one position for each of its running units, and at least one.")
        title = "Parts, by the money at stake" if "at_stake" in rows else "Parts"
        figures = [Figure("fleet", self)] if self.totals.get("saving", 0) > 0 else []
        return Section(f"{title} ({self.data.unit})" if self.data.unit else title, (), shown, notes, figures)

    def _overdue_sections(self) -> list[Section]:
        if self.overdue.empty:
            return []
        rows = self.overdue.head(SHOWN)
        shown = rows.assign(time=_three_digits(rows["time"])).rename(
            columns={"count": "units", "time": "due at"}
        )
        unused = ["tag"] * (not any(rows["tag"])) + ["units"] * bool((rows["count"] == 1).all())
        notes = [f"These are the first {SHOWN}; --overdue writes them all."] * (len(self.overdue) > SHOWN)
        return [Section("Overdue", (), shown.drop(columns=unused).set_index("part"), notes)]

    def sections(self) -> list[Section]:
        attrs = self._fleet.attrs
        learnt = learnt_prior(self._fleet).sections() if "learnt_prior" in attrs else []
        how = f"Pooled under {attrs['family']}" if learnt else f"Each part is fitted with {attrs['family']}"
        basis = Section("Basis", [self.data.in_one_line(), f"{how}, with seed {attrs['seed']}."])
        return [self._parts_section(), *self._overdue_sections(), *learnt, basis]

    def to_dict(self) -> dict[str, Any]:
        """Return the totals and the overdue units, as strict JSON."""
        return jsonable({"totals": self.totals, "overdue": self.overdue.to_dict("records")})


def _three_digits(values: pd.Series) -> pd.Series:
    return values.map(lambda x: float(f"{x:.3g}"))


def _running(data: Records, by: str, tag: str | None) -> pd.DataFrame:
    """Return the units in service, each with its part."""
    today = data.in_service(slice(None), True, tag, unlike=by)
    if today is None:
        return pd.DataFrame({"part": [], "tag": [], "age": [], "count": np.zeros(0, int)})
    parts = data.columns[by].to_numpy()[today["row"].to_numpy()]
    return today.rename_axis("tag").reset_index().assign(part=parts)[["part", "tag", "age", "count"]]


def _descriptions(data: Records, table: pd.DataFrame) -> pd.DataFrame:
    """Return the data's own columns that describe parts. One that has the name of a result is marked."""
    by = table.index.name
    groups = data.columns.drop(columns=by).groupby(data.columns[by].to_numpy(), sort=False)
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
    if not isinstance(data, Records) or table.index.name not in data.columns:
        raise DataError(f"data must be what br.fleet was given, with its column {table.index.name!r}.")
    return FleetSummary(table, data, Usage(hours_per_year, use_per_year, positions, currency, tag))
