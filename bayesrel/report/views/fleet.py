"""A fleet for its manager: the totals, the parts by the money at stake, and what has changed."""

import math

import pandas as pd

from bayesrel.display import (
    listed,
    percent,
    plural,
    rough,
    significant,
)
from bayesrel.fleets.learnt_prior import LearntPrior
from bayesrel.fleets.summary import FleetSummary
from bayesrel.fleets.update import FleetUpdate
from bayesrel.lifetime.intervals import headed
from bayesrel.report.views.registry import (
    conclusion,
    conclusion_view,
    page_title_view,
    sections,
    sections_view,
)
from bayesrel.report.views.section import Figure, Section, titled

SHOWN = 12  # rows of each table

page_title_view.register(FleetSummary, lambda _: "the fleet")


@conclusion_view.register
def _summary_conclusion(fleet: FleetSummary) -> list[str]:
    totals = fleet.totals
    parts = plural(totals["parts"] - totals["unanswered"], "part")
    if fleet.policy is None:
        return [f"Fitted {parts}.", "Give the costs to learn when to replace each."]
    said = [f"{fleet.policy.words.work.capitalize()} pays for {totals['planned']:,} of {parts}."]
    if 0 < totals.get("saving", 0) < math.inf:
        today = "today's practice" if "current_cost_rate" in fleet.table else fleet.policy.words.baseline
        said += _money_sentences(fleet, today)
    if totals["unanswered"]:
        said.append(
            f"There is no answer for {plural(totals['unanswered'], 'other part')}; a warning says why."
        )
    if totals["overdue"]:
        said.append(f"Already overdue: {plural(totals['overdue'], 'running unit')}.")
    return said


def _money_sentences(fleet: FleetSummary, today: str) -> list[str]:
    saving, cost = (fleet.usage.money(fleet.totals[name]) for name in ("saving", "cost"))
    said = [f"That saves about {saving} {fleet.period} against {today}, and leaves {cost} to pay."]
    first = fleet.ranked.head(3).query("at_stake > 0")
    share = first["at_stake"].sum() / fleet.totals["saving"]
    if len(fleet.table) > len(first) and share < 1:
        said.append(f"Of the saving, {percent(share)} is from {listed(list(map(str, first.index)))}.")
    return said


@sections_view.register
def _summary(fleet: FleetSummary) -> list[Section]:
    family, seed = fleet.parts.attrs["family"], fleet.parts.attrs["seed"]
    learnt = sections(fleet.learnt) if fleet.learnt else []
    how = f"Pooled under {family}" if learnt else f"Each part is fitted with {family}"
    basis = Section("Basis", [fleet.data.in_one_line(), f"{how}, with seed {seed}."])
    return [_parts_section(fleet), *_overdue_sections(fleet), *learnt, basis]


def _time(time: float) -> str:
    return "never" if time == math.inf else rough(time, 3)


def _parts_section(fleet: FleetSummary) -> Section:
    rows, title, notes = fleet.ranked.head(SHOWN), "Parts", []
    shown = rows[["failures"]].assign(**{"B10 life": rows["B10"].map(significant)})
    if fleet.policy:
        when = fleet.policy.words.when
        if "policy" in rows and len(set(rows["policy"]) - {""}) > 1:
            shown["policy"], when = rows["policy"], "at, or every"
        shown[when] = rows["time"].map(_time)
        shown["saving"] = rows["saving"].map(percent, na_action="ignore")
        shown["overdue"] = rows["overdue"]
    if len(fleet.table) > SHOWN:
        notes.append(f"These are {SHOWN} of {len(fleet.table):,}; --export writes them all.")
    if "at_stake" in rows:
        title = "Parts, by the money at stake"
        shown["positions"] = rows["positions"]
        shown[f"at stake {fleet.period}"] = rows["at_stake"].map(significant)
        if fleet.usage.positions is None:
            notes.append("A part has one position for each of its running units, and at least one.")
    figures = [Figure("fleet", fleet)] if fleet.totals.get("saving", 0) > 0 else []
    return Section(titled(title, fleet.data.unit), (), shown, notes, figures)


def _overdue_sections(fleet: FleetSummary) -> list[Section]:
    if fleet.overdue.empty:
        return []
    rows, notes = fleet.overdue.head(SHOWN), []
    shown = rows.assign(time=rows["time"].map(significant)).rename(
        columns={"count": "units", "time": "due at", "due_date": "due on"}
    )
    if not any(rows["tag"]):
        shown = shown.drop(columns="tag")
    if (rows["count"] == 1).all():
        shown = shown.drop(columns="units")
    if len(fleet.overdue) > SHOWN:
        notes.append(f"These are the first {SHOWN}; --overdue writes them all.")
    return [Section("Overdue", (), shown.set_index("part"), notes)]


@sections_view.register
def _learnt_prior(prior: LearntPrior) -> list[Section]:
    title = f"The {prior.family} {prior.parameter} of a new part, learnt from the fleet"
    return [Section(title, table=headed(prior.table.round(2)))]


page_title_view.register(FleetUpdate, lambda _: "what has changed in the fleet")


@conclusion_view.register
def _update_conclusion(update: FleetUpdate) -> list[str]:
    table, said = update.table, []
    if update.advice_changes is not None:
        changed = [str(part) for part in table.index[table["advice_changes"]]]
        compared = plural(int(table["excess"].notna().sum()), "part")
        said.append(f"The advice stands for every part that had any ({compared}).")
        if changed:
            said = [f"The advice changes for {len(changed):,} of {compared}: {listed(changed)}."]
    said += conclusion(update.result)
    before, now = update.previous.parts.index, update.result.parts.index
    for parts, words in ((now.difference(before), "New"), (before.difference(now), "No longer")):
        if len(parts):
            said.append(f"{words} in the data: {listed(list(map(str, parts)))}.")
    return said


@sections_view.register
def _update(update: FleetUpdate) -> list[Section]:
    rows, notes = update.table, []
    if "excess" in rows:
        rows = rows.sort_values("excess", ascending=False, kind="stable")
    if len(rows) > SHOWN:
        notes.append(f"These are {SHOWN} of {len(rows):,}; --export writes them all.")
    rows = rows.head(SHOWN)
    shown = pd.DataFrame(index=rows.index)
    for name in ("failures", "B10", "time"):
        for when in ("before", "now"):
            if f"{name}_{when}" in rows:
                values = rows[f"{name}_{when}"].astype(float)
                shown[f"{name} {when}"] = values if name == "failures" else values.map(_time)
    if "excess" in rows:
        shown["lost by not changing"] = rows["excess"].round(3).map(percent, na_action="ignore").fillna("-")
    return [
        Section(titled("What changed", update.result.data.unit), (), shown, notes),
        *sections(update.result),
    ]
