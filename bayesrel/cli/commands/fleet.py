"""The commands that run many fits: `fleet` and `study`."""

from typing import Annotated, Any

import bayesrel as br
from bayesrel.cli import parsing
from bayesrel.cli.options import (
    POLICY,
    Bounds,
    File,
    Life,
    Number,
    Output,
    Priors,
    Reading,
    Seed,
    Text,
    Texts,
    WhichLife,
    Whole,
    Working,
    option,
)

CostOrColumn = Annotated[Text, option("A number, or the column that holds each part's.", "X|COLUMN")]
Policy = Annotated[str, option(POLICY, "NAME")]
Engine = Annotated[str, option("quadrature (default) or nuts.", "NAME")]
Draws = Annotated[int, option("Of each posterior; 1000 by default.", "N")]
SHOWN = {
    "units": "units",
    "failures": "failures",
    "B10": "B10 life",
    "time": "replace at",
    "cost_rate": "cost rate",
    "saving": "saving",
}


def _shared(bounds: Bounds, working: Working, prior: Texts) -> dict[str, Any]:
    from bayesrel.cli.commands.fit import policy_options

    where = {"workers": working.workers, "client": working.scheduler, "checkpoint": working.checkpoint}
    return policy_options(bounds) | where | {"priors": parsing.priors(prior)}


def _number_or_column(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def fleet(
    by: Annotated[str, option("The column of part numbers.", "COLUMN")],
    reading: Reading,
    bounds: Bounds,
    working: Working,
    output: Output,
    file: File = None,
    family: Annotated[str, option("weibull by default.", "NAME")] = "weibull",
    planned_cost: CostOrColumn = None,
    failure_cost: CostOrColumn = None,
    policy: Policy = "age",
    prior: Priors = None,
    engine: Engine = "quadrature",
    draws: Draws = 1000,
    seed: Seed = None,
) -> None:
    """Fit and decide for each part number, in one table."""
    from bayesrel.cli import output as out

    inputs = out.inputs_of(file)
    out.check(output, inputs, [working.checkpoint])
    data = parsing.data(file, reading)
    options: dict[str, Any] = _shared(bounds, working, prior) | {
        "policy": policy,
        "engine": engine,
        "draws": draws,
        "seed": seed,
    }
    options |= {
        "planned_cost": _number_or_column(planned_cost),
        "failure_cost": _number_or_column(failure_cost),
    }
    table = br.fleet(data, by, family, **options)
    out.export(output, lambda: table, inputs)
    doubts = data.warnings + _fleet_warnings(table)
    facts = {"data": data.to_dict(), "family": family, "seed": table.attrs["seed"], "warnings": doubts}
    parts = table.rename_axis("part")
    out.emit(
        output,
        lambda: _fleet_sections(data, table, family),
        lambda: facts | {"parts": parts.reset_index().to_dict("records")},
        doubts,
    )


def _fleet_sections(data: "br.LifeData", table: Any, family: str) -> list[Any]:
    from bayesrel.display import MOST_ROWS, Section, number, percent, plural

    shown = table[[name for name in SHOWN if name in table]].rename(columns=SHOWN)
    if "saving" in shown:
        shown["replace at"] = ["never" if time == float("inf") else number(time) for time in table["time"]]
        shown["saving"] = [percent(x) if x == x else "-" for x in table["saving"]]
    notes = ["Use --export for every part and column."] if len(table) > MOST_ROWS else []
    return [
        *data.sections(),
        Section(f"{plural(len(table), 'part')}, each fitted with {family}", (), shown, notes),
    ]


def _fleet_warnings(table: Any, most: int = 20) -> list[str]:
    found = [
        f"{part}: {text}" for name in ("reason", "warnings") for part, text in table[name].items() if text
    ]
    rest = (
        [f"There are {len(found) - most:,} more warnings; --export writes them all."]
        if len(found) > most
        else []
    )
    return found[:most] + rest


def study(
    truth: Life,
    sizes: Annotated[str, option("The numbers of units on test, as 5,10,20.", "LIST")],
    setting: WhichLife,
    bounds: Bounds,
    working: Working,
    output: Output,
    family: Annotated[Text, option("The family to fit, or average; the truth's by default.", "NAME")] = None,
    censoring: Annotated[Number, option("The share still running when the test stops.", "FRACTION")] = None,
    stop_after: Annotated[Whole, option("Stop at this failure instead.", "N")] = None,
    stop_time: Annotated[Number, option("Stop at this age.", "TIME")] = None,
    staggered: Annotated[bool, option("Units enter service evenly over time.", None, "--staggered")] = False,
    lives: Annotated[str, option("The B-lives to estimate; B10,B50 by default.", "LIST")] = "B10,B50",
    methods: Annotated[
        str, option("Of posterior, mle, profile and rank; the first two by default.", "LIST")
    ] = "posterior,mle",
    samples: Annotated[int, option("The tests simulated at each size; 1000 by default.", "N")] = 1000,
    planned_cost: Annotated[Number, option("With both costs, decisions are scored too.", "X")] = None,
    failure_cost: Annotated[Number, option("The whole cost of a failure.", "Y")] = None,
    policy: Policy = "age",
    target_excess_cost: Annotated[
        Number, option("Find the units needed for this mean excess cost.", "FRACTION")
    ] = None,
    target_rmse: Annotated[
        Number, option("Find the units needed for this relative error in B10.", "FRACTION")
    ] = None,
    prior: Priors = None,
    engine: Engine = "quadrature",
    draws: Draws = 1000,
    seed: Seed = None,
) -> None:
    """Simulate life tests, to see how well each method does and how many units are needed."""
    from bayesrel.cli import output as out
    from bayesrel.display import Section
    from bayesrel.studies.presentation import study_dict, study_frame, study_sections, warnings_of

    named = parsing.Lives(setting)
    life = named.life(truth)
    out.check(output, named.files, [working.checkpoint])
    options: dict[str, Any] = _shared(bounds, working, prior) | {
        "policy": policy,
        "engine": engine,
        "draws": draws,
        "seed": seed,
    }
    options |= {"family": family, "censoring": censoring, "stop_after": stop_after, "stop_time": stop_time}
    options |= {"methods": [name.strip() for name in methods.split(",")], "samples": samples}
    options |= {"staggered": staggered, "lives": [name.strip() for name in lives.split(",")]}
    counts: Any = parsing.numbers("--sizes", sizes)
    result = br.study(life, counts, planned_cost=planned_cost, failure_cost=failure_cost, **options)
    out.export(output, lambda: study_frame(result), named.files)
    needed, doubts = _needed(result, target_excess_cost, target_rmse)
    sized = [Section("Units needed", [f"Test {needed:,} units to meet the target."])] if needed else []
    doubts = warnings_of(result) + doubts
    out.emit(
        output,
        lambda: study_sections(result) + sized,
        lambda: study_dict(result) | {"units_needed": needed, "warnings": doubts},
        doubts,
    )


def _needed(result: Any, excess_cost: float | None, rmse: float | None) -> tuple[int | None, list[str]]:
    """Return the units needed, or why the study cannot say; its figures are still worth printing."""
    try:
        asked = excess_cost is not None or rmse is not None
        return (br.units_needed(result, excess_cost=excess_cost, rmse=rmse) if asked else None), []
    except br.DataError as error:
        return None, [str(error)]
