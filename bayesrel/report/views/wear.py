"""What a process of wear says: its Alpha law, and each asset's remaining life."""

import numpy as np

from bayesrel.display import listed, number, percent, plural
from bayesrel.inference.degradation import FittedWear
from bayesrel.lifetime.degradation.process import DegradationProcess
from bayesrel.lifetime.intervals import headed, interval_table
from bayesrel.report.views.section import Section, titled

MIN_SHARE = 0.05  # of the draws, from which the linear path's Alpha law is shown
ASSETS_SHOWN = 20


def alpha_sentences(process: DegradationProcess) -> list[str]:
    """Give the Alpha law that a linear path implies, if that path is likely enough."""
    law = process.alpha_law()
    if law is None:
        return []
    curves, draws = process.curves, law["alpha"].size
    share = draws / curves.size
    if share < MIN_SHARE:
        return []
    shown = []
    for name, row in interval_table(law).iterrows():
        ends = f" ({number(row['lower'], 3)} to {number(row['upper'], 3)})" if draws > 1 else ""
        shown.append(f"{name} {number(row['median'], 3)}{ends}")
    subject, start = "A linear path", ""
    if share < 1:
        subject += f", whose probability is {percent(share)},"
    elif curves.level_sd.mean() > 0:
        start = " for an asset with the average start"
    return [f"{subject} gives the Alpha distribution{start}, with {' and '.join(shown)}."]


def failed_assets(process: FittedWear) -> list[str]:
    data, said = process.data, []
    if past := [str(data.assets[i]) for i in np.flatnonzero(data.worn_out & np.isnan(data.removed_at))]:
        said.append(f"Already past the threshold, and so failed: {listed(past)}.")
    if sudden := data.n_sudden_failures:
        said.append(
            f"{plural(sudden, 'asset')} failed before wearing out; every life here includes that risk, which "
            "readings cannot foresee."
        )
    return said


def remaining_section(process: FittedWear) -> Section:
    table, title = process.assets(), titled("Remaining life", process.unit)
    if table.empty:
        return Section(title, ["No asset is still in service."])
    notes = []
    if len(table) > ASSETS_SHOWN:
        notes.append(f"These are the first {ASSETS_SHOWN} to fail; --json has all.")
    return Section(
        title,
        ["From each asset's last reading."],
        headed(table.head(ASSETS_SHOWN).drop(columns="last_read", errors="ignore")),
        notes,
    )
