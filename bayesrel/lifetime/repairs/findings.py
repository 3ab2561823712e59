"""What a repair process says, in words: whether assets age, and what a repair does."""

from typing import Any

import numpy as np
import pandas as pd

from bayesrel.display import Section, percent
from bayesrel.lifetime.intervals import headed

Process = Any  # a RepairProcess, whose module imports this one
SURE, LIKELY = 0.95, 0.8
_EFFECTS = {
    "as_good_as_new": "as good as new",
    "partial": "better than before the failure, but not as good as new",
    "as_bad_as_old": "as bad as old",
}


def _chance(probability: float, process: Process) -> str:
    if process.typical_curves.size == 1:
        return ""
    return (
        f" (probability {percent(float(np.clip(probability, 1e-3, 0.9999)))})" if probability >= 1e-3 else ""
    )


def sentences(process: Process) -> list[str]:
    return [_ageing(process), *_repair(process)]


def _ageing(process: Process) -> str:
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


def _repair(process: Process) -> list[str]:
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


def section(process: Process, table: pd.DataFrame) -> Section:
    """Return the findings above a table of times."""
    is_known = process.typical_curves.size == 1
    shown = table[["median"]].set_axis(["value"], axis=1) if is_known else headed(table)
    return Section("Ageing and repair", sentences(process), shown.rename_axis(process.unit))
