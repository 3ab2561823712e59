"""Forecasts, and the outlook of running units."""

import math

import pandas as pd

from bayesrel.decisions.answer import PeriodForecast
from bayesrel.decisions.forecasts.cvar import RiskAverseChoice
from bayesrel.decisions.forecasts.forecast import Forecast
from bayesrel.decisions.forecasts.in_service import InService
from bayesrel.decisions.forecasts.repair_forecast import RepairForecast
from bayesrel.decisions.forecasts.warranty import WarrantyForecast
from bayesrel.display import (
    duration,
    number,
    percent,
    plural,
)
from bayesrel.lifetime.intervals import headed
from bayesrel.report.views.registry import (
    conclusion,
    conclusion_view,
    sections_view,
)
from bayesrel.report.views.section import Figure, Section

ASSETS_SHOWN = 12
HEADINGS = {
    "sd_parameters": "sd from the distribution",
    "sd_chance": "sd from chance",
    "cost_lower": "cost 5%",
    "cost_upper": "cost 95%",
    "failures_lower": "5%",
    "failures_upper": "95%",
    "returns_lower": "5%",
    "returns_upper": "95%",
    "cumulative_lower": "5% ",
    "cumulative_upper": "95% ",
}


@sections_view.register
def _forecast(forecast: Forecast) -> list[Section]:
    unit = forecast.lives[0].unit
    words, positions = forecast.rule.words, plural(forecast.positions, "position")
    rule = words.baseline_label
    if math.isfinite(forecast.time) and words.work == "planned replacement":
        rule = f"{forecast.policy} replacement at {duration(forecast.time, unit)}"
    elif math.isfinite(forecast.time):
        rule = f"{words.when} {duration(forecast.time, unit)}"
    title = f"Forecast for {positions} over {duration(forecast.horizon, unit)}, {rule}"
    said = [
        f"Expect a cost of {number(forecast.expected_cost)}; with 95% probability it is at most "
        f"{number(forecast.quantile(0.95))}.",
        f"A stock of {plural(forecast.spares(), 'spare')} is enough with 95% probability.",
    ]
    if forecast.ages_from_fit:
        said.append("The positions are the fit's running units, at their ages in the data.")
    total = Section(
        title, said, headed(forecast.table).rename(columns=HEADINGS), (), [Figure("forecast", forecast)]
    )
    title, table = _over_time(forecast)
    shown = table.filter(["end", "date", "cost", "cost_lower", "cost_upper", "failures", "planned"])
    if len(shown) == 1:
        return [total]
    return [total, Section(title, table=shown.rename(columns=HEADINGS))]


def _over_time(forecast: PeriodForecast) -> tuple[str, pd.DataFrame]:
    """Return the periods that were asked for; or the months, if those are the same or none were."""
    months, periods = forecast.by_month, forecast.by_period
    if months is not None and (len(periods) == 1 or months["end"].tolist() == periods["end"].tolist()):
        return "By month", months.drop(columns="end")
    return "By period", periods


@sections_view.register
def _in_service(units: InService) -> list[Section]:
    low, high = (number(end, 3) for end in units.expected_failures_interval)
    said = (
        f"Expect {number(units.expected_failures, 3)} of {plural(len(units.table), 'unit')} to fail "
        f"in the next {duration(units.period, units.lives[0].unit)}"
    ) + ("." if low == high else f" (90% interval of that mean: {low} to {high}).")
    ranked = units.table.sort_values("probability", ascending=False, kind="stable")
    return [Section("Units in service, most at risk first", [said], headed(ranked))]


@sections_view.register
def _risk_averse(choice: RiskAverseChoice) -> list[Section]:
    def action(time: float) -> str:
        return f"replace at {duration(time, choice.lives[0].unit)}" if time < math.inf else "run to failure"

    tail = f"the costliest {percent(1 - choice.level)} of futures"
    said = [
        f"To keep {tail} cheapest, {action(choice.time)}: they average {number(choice.cvar)}, "
        f"and all futures {number(choice.expected_cost)}.",
        f"For the least expected cost, {action(choice.neutral_time)}: those figures are then "
        f"{number(choice.neutral_cvar)} and {number(choice.neutral_expected_cost)}.",
    ]
    return [Section("Risk-averse replacement", said)]


@sections_view.register
def _warranty(forecast: WarrantyForecast) -> list[Section]:
    cover = "with no end to the warranty"
    if math.isfinite(forecast.warranty):
        cover = f"within a warranty of {duration(forecast.warranty, forecast.lives[0].unit)}"
    more = f", and {forecast.shipped:,} are still to be shipped" if forecast.shipped else ""
    note = (
        f"This counts {plural(forecast.units, 'running unit')} {cover}{more}. A replacement is not covered "
        "again."
    )
    table = (
        _over_time(forecast)[1]
        .drop(columns=["cost_lower", "cost_upper"], errors="ignore")
        .rename(columns=HEADINGS)
    )
    shown = table.round({"returns": 1, "cumulative": 1}) if len(table) > 1 else None
    whole = Section("Warranty forecast", conclusion(forecast), shown, [note], [Figure("forecast", forecast)])
    groups = [
        Section(
            f"Returns by {kind}",
            table=rows.set_index("group")
            .rename_axis(kind)
            .drop(columns="kind")
            .round(1)
            .rename(columns=HEADINGS),
        )
        for kind, rows in forecast.by_group.groupby("kind")
    ]
    return [whole, *groups]


@sections_view.register
def _repairs(forecast: RepairForecast) -> list[Section]:
    def shown(table: pd.DataFrame) -> pd.DataFrame:
        return table.drop(columns="cost_lower", errors="ignore").rename(columns=HEADINGS)

    stock = (
        f"A stock of {plural(forecast.spares, 'spare')} is enough with {percent(forecast.service_level)} "
        "probability."
    )
    title = f"Forecast for {plural(len(forecast.by_asset), 'asset')}, with repairs and no overhaul"
    sections = [
        Section(
            title, [*conclusion(forecast), stock], headed(forecast.table), (), [Figure("forecast", forecast)]
        )
    ]
    title, table = _over_time(forecast)
    if len(table) > 1:
        sections.append(Section(title, table=shown(table)))
    if len(forecast.by_asset) > 1:
        worst = forecast.by_asset.sort_values("failures", ascending=False, kind="stable")
        more = ["Use --export for every asset and period."] if len(worst) > ASSETS_SHOWN else []
        sections.append(Section("By asset, most failures first", (), shown(worst.head(ASSETS_SHOWN)), more))
    return sections


@conclusion_view.register
def _warranty_conclusion(forecast: WarrantyForecast) -> list[str]:
    low, high = forecast.interval
    said = (
        f"Expect {number(forecast.mean, 3)} returns {_ahead(forecast.horizon, forecast.lives[0].unit)}; "
        f"with 90% probability, from {low:,} to {high:,}."
    )
    if forecast.cost is not None and forecast.cost_interval is not None:
        low_cost, high_cost = (number(x, 3) for x in forecast.cost_interval)
        said += f" They cost {number(forecast.cost, 3)} ({low_cost} to {high_cost})."
    return [said]


@conclusion_view.register
def _repairs_conclusion(forecast: RepairForecast) -> list[str]:
    cost = f", costing {number(forecast.totals['cost'].mean(), 3)}" if "cost" in forecast.totals else ""
    low, high = forecast.interval
    return [
        f"Expect {number(forecast.mean, 3)} failures {_ahead(forecast.horizon, forecast.lives[0].unit)}"
        f"{cost}; with 90% probability, from {low:,} to {high:,} failures."
    ]


def _ahead(horizon: float, unit: str | None) -> str:
    if unit is None:
        return f"over a horizon of {number(horizon)}"
    return f"in the next {duration(horizon, unit)}"
