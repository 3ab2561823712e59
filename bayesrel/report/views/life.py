"""What is said and shown of a life, whatever it was learnt from."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel.analysis.key_figures import MTTF
from bayesrel.display import Result, rough, with_unit
from bayesrel.inference.degradation import FittedWear
from bayesrel.inference.fitted_life import FittedLife
from bayesrel.inference.repairs import FittedProcess
from bayesrel.lifetime.base import Lifetime, life_table
from bayesrel.lifetime.degradation.process import DegradationProcess
from bayesrel.lifetime.repairs.process import RepairProcess
from bayesrel.report.views import repairs, wear
from bayesrel.report.views.section import Figure, Section, interval_columns, titled


def finding(life: Lifetime) -> str:
    """Return what a report says first, where there is no decision."""
    if isinstance(life, RepairProcess):
        return " ".join(supporting_facts(life))
    if life.needs:
        said = ["Life depends on the conditions or the group, so no one replacement time suits all units."]
    else:
        said = _bound_sentences(life, life_table(life.curves))
    return " ".join(said + supporting_facts(life))


def supporting_facts(life: Lifetime) -> list[str]:
    """Return what a report says of the life beside a decision."""
    said = []
    if isinstance(life, RepairProcess):
        said += repairs.repair_findings(life)
    if isinstance(life, FittedProcess):
        said += repairs.bad_actors(life)
    if isinstance(life, FittedWear):
        said += wear.failed_assets(life)
    if isinstance(life, DegradationProcess) and not life.needs:
        said += wear.alpha_sentences(life)
    return said


def life_section(life: Lifetime) -> Section:
    if isinstance(life, RepairProcess):
        return repairs.process_section(life)
    table = life_table(life.curves).rename(MTTF)
    said = wear.alpha_sentences(life) if isinstance(life, DegradationProcess) else []
    shown = interval_columns(table, life.curves.size == 1)
    return Section(titled("Life", life.unit), said, shown, _bound_sentences(life, table))


def _bound_sentences(life: Lifetime, table: pd.DataFrame) -> list[str]:
    if life.curves.size == 1:
        return []
    limit = table["lower"].iloc[0]
    lasting = "never fail" if np.isinf(limit) else f"last beyond {with_unit(rough(limit, 3), life.unit)}"
    return [f"The lower bound on B10: with 95% probability, at least 90% of units {lasting}."]


def life_sections(life: Lifetime, subject: Result | None = None) -> list[Section]:
    """Return what is shown of a life, with the plots of a `subject` that stands for it."""
    figures = [] if subject is None else life_figures(life, subject)
    if isinstance(life, FittedProcess):
        return [replace(life_section(life), figures=figures), *repairs.asset_sections(life)]
    assets = []
    if isinstance(life, FittedWear):
        assets = [replace(wear.remaining_section(life), figures=figures[:1])]
        figures = figures[1:]
    if life.needs:
        return assets
    return [replace(life_section(life), figures=figures), *assets]


def unit_sections(life: Lifetime) -> list[Section]:
    """Return what a short answer with no schedule shows of single units."""
    return [wear.remaining_section(life)] if isinstance(life, FittedWear) else []


def life_figures(life: Lifetime, subject: Result | None = None) -> list[Figure]:
    """Return the plots of a life, or of a `subject` that stands for it."""
    return [Figure(name, subject or life) for name in plot_names(life)]


def plot_names(life: Lifetime) -> list[str]:
    if isinstance(life, FittedProcess):
        return ["mean_cumulative", "reliability_growth"]
    if isinstance(life, RepairProcess):
        return ["mean_cumulative"]
    if isinstance(life, FittedWear):
        return ["paths"] if life.needs else ["paths", "survival"]
    fitted = life if isinstance(life, FittedLife) else life.provenance.origin
    if isinstance(fitted, FittedLife) and not fitted.data.n_failures:
        return ["survival"]  # probability paper would have no points, and the hazard is all prior
    return ["probability", "survival", "hazard"]
