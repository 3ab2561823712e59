"""Estimates, one group against another, and updates."""

import math

import pandas as pd

from bayesrel.analysis.estimates import Estimates
from bayesrel.analysis.update import Update
from bayesrel.analysis.versus import LIVES, Versus
from bayesrel.display import (
    percent,
    rough,
    rounded_table,
    rounded_together,
    significant,
    with_unit,
)
from bayesrel.lifetime.intervals import headed
from bayesrel.lifetime.systems import share_draws
from bayesrel.report.views.decision import recommendation, rounded_times
from bayesrel.report.views.registry import (
    conclusion,
    conclusion_view,
    page_title_view,
    sections_view,
)
from bayesrel.report.views.section import Figure, Section, titled

SURE, LIKELY = 0.95, 0.8


@conclusion_view.register
def _estimate_sentences(estimates: Estimates) -> list[str]:
    unit = estimates.lives[0].unit
    names = [f"The reliability at {with_unit(rough(age, 6), unit)}" for age in estimates.ages]
    names += [*(f"The B{p:g} life" for p in estimates.percents), "The MTTF"]
    return [_estimate_sentence(estimates, row, name) for row, name in enumerate(names)]


def _estimate_sentence(estimates: Estimates, row: int, name: str) -> str:
    figures, unit = estimates.table.iloc[row].to_numpy(), estimates.lives[0].unit
    if row < estimates.ages.size:
        median, lower, upper, bound = (f"{x}%" for x in rounded_together(100 * figures, below=100))
    elif math.isinf(figures[0]):
        return f"{name} is infinite under this distribution; go by the median life."
    else:
        median, lower, upper, bound = (with_unit(x, unit) for x in rounded_together(figures))
    if figures[1] == figures[2]:
        return f"{name} is {median}."
    span = f"from {lower} up" if math.isinf(figures[2]) else f"{lower} to {upper}"
    level = percent(estimates.confidence)
    return f"{name} is {median} ({level} interval {span}; {level} lower bound {bound})."


@sections_view.register
def _estimates(estimates: Estimates) -> list[Section]:
    return [Section("Estimates", conclusion(estimates))]


page_title_view.register(Versus, lambda _: "which lasts longer")


@conclusion_view.register
def _versus_conclusion(versus: Versus) -> list[str]:
    return [sentence for name in list(versus.named)[1:] for sentence in _verdict(versus, name)]


def _opening(name: str, other: str, chance: float) -> str:
    if max(chance, 1 - chance) < LIKELY:
        return f"The data do not show whether {name} or {other} lasts longer"
    hedge = "" if max(chance, 1 - chance) >= SURE else "probably "
    return f"{name} {hedge}{'outlasts' if chance > 0.5 else 'does not last as long as'} {other}"


def _early_verdict(versus: Versus, name: str) -> list[str]:
    row, other = versus.by_common_age.loc[name], versus.reference
    age = with_unit(rough(row["age"], 3), versus.lives[0].unit)
    return [
        f"{_opening(name, other, row['probability'])}: by the age of {age}, which both have reached, "
        f"{percent(row['failed'])} of {name} fail and {percent(row['reference_failed'])} of {other}, and the "
        f"chance that fewer of {name} do is {percent(row['probability'])}.",
        "A median life lies beyond the data, so it is no ground for a choice.",
    ]


def _verdict(versus: Versus, name: str) -> list[str]:
    if name in versus.by_common_age.index:
        return _early_verdict(versus, name)
    early, median = (versus.table.loc[(name, life)] for life in LIVES)
    chance, other = median["probability"], versus.reference
    opening = _opening(name, other, chance)
    ratio, lower, upper = (_multiple(median[key]) for key in ("ratio", "lower", "upper"))
    said = [
        f"{opening}: the median life of {name} is {ratio} times that of {other} (90% interval {lower} to "
        f"{upper}), and the chance that it is longer is {percent(chance)}."
    ]
    is_later = chance < LIKELY < early["probability"]
    is_sooner = early["probability"] < 1 - LIKELY < chance
    if is_later or is_sooner:
        said.append(
            f"But its early failures probably come {'later' if is_later else 'sooner'}: its B10 life is "
            f"{_multiple(early['ratio'])} times that of {other}."
        )
    return said


def _multiple(ratio: float) -> str:
    return f"{ratio:.2f}" if 0.1 <= ratio < 2 else rough(ratio, 2)


@sections_view.register
def _versus(versus: Versus) -> list[Section]:
    ratios = rounded_table(headed(versus.table.drop(columns="probability")))
    ratios["chance it is longer"] = versus.table["probability"].map(percent)
    groups = versus.groups.assign(**{life: versus.groups[life].map(significant) for life in LIVES})
    notes = [] if share_draws(versus.lives) else ["Each has its own shape."]
    return [
        Section(f"Life as a multiple of {versus.reference}'s", (), ratios),
        Section(
            titled("Each group", versus.lives[0].unit), (), groups, notes, [Figure("probability", versus)]
        ),
    ]


page_title_view.register(Update, lambda _: "what has changed")


@conclusion_view.register
def _update_conclusion(update: Update) -> list[str]:
    previous, latest = update.previous_decision, update.decision
    if previous is None or latest is None:
        return [_movement(update), "Give the costs to see whether the advice changes."]
    old = latest.rule.words.baseline
    if math.isfinite(previous.time):
        old = f"the previous {with_unit(rounded_times(previous)[0], latest.unit)}"
    verdict = f"The advice stands: {old} is as good as any choice."
    if update.advice_changes:
        verdict = f"The advice changes: {old} now {latest.objective.verb} {percent(update.excess or 0)} more."
    return [verdict, recommendation(latest), _movement(update)]


def _movement(update: Update) -> str:
    name, row = next(iter(update.table.iterrows()))
    unit = update.lives[0].unit
    before, now = (with_unit(rounded_together(x)[0], unit) for x in row.to_numpy().reshape(2, 3))
    if row["before_lower"] <= row["now"] <= row["before_upper"]:
        surprise = "within what was expected"
    elif any(notice.code == "update" for notice in update.notices):
        surprise = "outside the old interval; see first the warning of what differs from the saved fit"
    else:
        surprise = "outside the old interval, so look for a cause"
    return f"The {name} was {before} and is now {now}, which is {surprise}."


@sections_view.register
def _update(update: Update) -> list[Section]:
    old, new = update.previous_data, update.result.data
    cells = {
        f"{new.noun}s": [f"{old.n_units:,}", f"{new.n_units:,}"],
        "failures": [f"{old.n_failures:,}", f"{new.n_failures:,}"],
    }
    for name, row in update.table.iterrows():
        cells[str(name)] = [
            "{} ({} to {})".format(*rounded_together(x)) for x in row.to_numpy().reshape(2, 3)
        ]
    figures = []
    if update.previous_decision and update.decision:
        both = update.previous_decision, update.decision
        times = [rounded_times(each)[0] if math.isfinite(each.time) else "never" for each in both]
        cells[update.decision.rule.words.when] = times
        figures.append(Figure("cost_curve", update.decision))
    table = pd.DataFrame.from_dict(cells, orient="index", columns=["before", "now"])
    notes = ["In brackets are 90% intervals."]
    return [Section("What changed", (), table.rename_axis(update.lives[0].unit), notes, figures)]
