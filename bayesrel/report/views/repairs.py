"""What a repair process says: whether assets age, what a repair does, and which fail most."""

import numpy as np

from bayesrel.display import duration, listed, percent, rough, with_unit
from bayesrel.inference.repairs import FittedProcess
from bayesrel.lifetime.intervals import interval_table
from bayesrel.lifetime.repairs.process import LIKELY, RepairProcess
from bayesrel.report.views.section import Section, interval_columns

SURE = 0.95
ASSETS_SHOWN = 12
_EFFECTS = {
    "as_good_as_new": "as good as new",
    "partial": "better than before the failure, but not as good as new",
    "as_bad_as_old": "as bad as old",
}


def _chance(probability: float, process: RepairProcess) -> str:
    if process.typical_curves.size == 1:
        return ""
    return (
        f" (probability {percent(float(np.clip(probability, 1e-3, 0.9999)))})" if probability >= 1e-3 else ""
    )


def repair_findings(process: RepairProcess) -> list[str]:
    """Say whether the assets age, and what a repair does."""
    return [_ageing(process), *_repair(process), *_rework(process), *_planned_work(process)]


def _rework(process: RepairProcess) -> list[str]:
    rework = process.typical_curves.rework
    if not rework.after_repair:
        return []
    return [
        f"About {percent(rework.after_repair)} of repairs are done again, on average after "
        f"{with_unit(rough(rework.delay, 1), process.unit)}; forecasts and costs count that."
    ]


def _planned_work(process: RepairProcess) -> list[str]:
    if not isinstance(process, FittedProcess) or process.probability_of_ageing > 1 - LIKELY:
        return []
    jobs = process.data.n_preventive
    return [f"The {jobs:,} preventive jobs on record are not shown to prevent anything."] * (jobs > 1)


def _ageing(process: RepairProcess) -> str:
    curves, rising = process.typical_curves, process.probability_of_ageing
    falling = float(np.mean((curves.shape < 1) | (curves.growth < 0)))
    if rising >= LIKELY:
        hedge = "" if rising >= SURE else "probably "
        since = "the time since a repair" if process.usual_policy == "age" else "running time"
        return f"The assets {hedge}age: the failure rate rises with {since}{_chance(rising, process)}."
    if falling >= LIKELY:
        how = "after a repair, so failures come in clusters" if curves.q.mean() < 0.5 else "with running time"
        return f"The assets do not age: the failure rate falls {how}{_chance(falling, process)}."
    if not rising + falling:
        return "This model takes the failure rate as constant, so the assets do not age."
    return (
        "The records do not show that the assets age: the chance of a rising failure rate is "
        f"{percent(rising)}."
    )


def _repair(process: RepairProcess) -> list[str]:
    curves, effects = process.typical_curves, process.repair_effect
    effect = max(effects, key=effects.__getitem__)
    if np.all(curves.shape == 1) and not curves.growth.any():
        return []
    if np.ptp(curves.q) == 0:
        return [f"This model takes it that a repair leaves an asset {_EFFECTS[effect]}."]
    if process.probability_of_ageing < 0.5:
        return ["Without ageing, there is no wear for a repair or an overhaul to undo."]
    if effects[effect] < LIKELY:
        shares = ", ".join(f"{name.replace('_', ' ')} {percent(x)}" for name, x in effects.items())
        return [f"The records do not settle what a repair does: {shares}."]
    outcome = ""
    if effect == "as_good_as_new":
        outcome = ", so failures do not come faster over the years, and age counts from the last repair"
    elif curves.unbounded.mean() > 0.5:
        outcome = ", so failures come ever faster until it is overhauled"
    return [f"A repair leaves an asset {_EFFECTS[effect]}{_chance(effects[effect], process)}{outcome}."]


def process_section(process: RepairProcess) -> Section:
    """Return the findings above today's MTBF, or where there are no records, the time to a first failure."""
    notes = []
    if isinstance(process, FittedProcess):
        table = process.current_mtbf().to_frame().T
        overall = duration(process.data.exposure / process.data.n_failures, process.unit)
        notes.append(f"Over all the records, an asset ran {overall} for each failure.")
    else:
        first = process.curves.inverse_cumulative_hazard(np.log([2.0]))[:, 0]
        table = interval_table({"median time to the first failure": first})
    shown = interval_columns(table, process.typical_curves.size == 1).rename_axis(process.unit)
    return Section("Ageing and repair", repair_findings(process), shown, notes)


def bad_actors(process: FittedProcess) -> list[str]:
    names = [str(name) for name in process.bad_actors]
    return [f"Bad actors, which fail more than their like: {listed(names)}."] if names else []


def asset_sections(process: FittedProcess) -> list[Section]:
    chance = float(np.mean(process.typical_curves.frailty > 0))
    if not chance:
        return []
    said = bad_actors(process) or ["No asset is shown to fail more than its like."]
    if chance < 1:
        said.append(f"The chance that the assets differ at all is {percent(chance)}.")
    if chance < 0.5:
        return [Section("Assets", [" ".join(said)])]
    table = process.assets()
    columns = {"failures": "failures", "mtbf": "current MTBF", "relative_rate": "relative rate"}
    shown = table[list(columns)].rename(columns=columns)
    shown["chance above 1"] = table["probability_worse"].map(percent)
    notes = []
    if len(table) > ASSETS_SHOWN:
        notes.append(f"These are the worst {ASSETS_SHOWN}; --json has all.")
    return [Section("Assets", [" ".join(said)], shown.head(ASSETS_SHOWN), notes)]
