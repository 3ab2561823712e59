"""What was read."""

from bayesrel.data.degradationdata import DegradationData
from bayesrel.data.lifedata import LifeData
from bayesrel.data.repairdata import RepairData
from bayesrel.display import duration, number, plural
from bayesrel.report.views.registry import sections_view
from bayesrel.report.views.section import Figure, Section


@sections_view.register
def _lives(data: LifeData) -> list[Section]:
    facts = data.to_dict()
    kinds = {
        "exact": "at known times",
        "interval_censored": "between two ages",
        "left_censored": "before the first inspection",
        "failed_at_unknown_age": "at an unknown age",
    }
    detail = ", ".join(f"{facts[key]:,} {words}" for key, words in kinds.items() if facts[key])
    sentences = [
        f"{plural(data.n_units, 'unit')}: {data.n_failures:,} failed{f' ({detail})' if detail else ''}, "
        f"{plural(facts['running'], 'suspension')} (still running, or removed unfailed). "
        f"The data reach an age of {duration(facts['oldest'], data.unit)}."
    ]
    if facts["late_entries"]:
        sentences.append(f"Watched only from an entry age on: {plural(facts['late_entries'], 'unit')}.")
    if facts["right_truncated"]:
        sentences.append(
            f"Recorded only because they failed in time: {plural(facts['right_truncated'], 'unit')}."
        )
    if facts["columns"]:
        sentences.append(f"Other columns: {', '.join(facts['columns'])}.")
    return [Section(data.title, [*sentences, *data.notes])]


@sections_view.register
def _repairs(data: RepairData) -> list[Section]:
    sentences = [f"{data.outcome()}; watched for {duration(data.exposure, data.unit)} in all."]
    if data.mean_costs:
        words = {"failure_cost": "a failure", "planned_cost": "preventive work"}
        means = " and ".join(f"{number(x)} for {words[name]}" for name, x in data.mean_costs.items())
        sentences.append(
            f"Recorded costs average {means}. If they include lost production, decide with them: "
            "--recorded-costs (.mean_costs in Python)."
        )
    if len(data.columns.columns):
        sentences.append(f"Other columns: {', '.join(data.columns.columns)}.")
    figures = [Figure("timeline", data)]
    if data.mean_costs:
        figures.append(Figure("cumulative_cost", data))
    return [Section(data.title, [*sentences, *data.notes], figures=figures)]


@sections_view.register
def _wear(data: DegradationData) -> list[Section]:
    moves = f"{'rises' if data.direction > 0 else 'falls'} to {number(data.threshold)}"
    sentences = [
        f"{data.outcome()}.",
        f"An asset fails when its level {moves}. So far {data.n_failures or 'none'} failed.",
    ]
    if sudden := data.n_sudden_failures:
        sentences.append(f"Failures by another cause, short of the threshold: {sudden:,}.")
    if repeats := data.n_rows - data.readings.age.size:
        sentences.append(f"Averaged {plural(repeats, 'reading')} with another at the same age.")
    if len(data.columns.columns):
        sentences.append(f"Other columns: {', '.join(data.columns.columns)}.")
    return [Section(data.title, [*sentences, *data.notes])]
