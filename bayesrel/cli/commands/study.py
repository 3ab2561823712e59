"""What `study` does."""

from typing import TYPE_CHECKING, Annotated, Any

import bayesrel as br
from bayesrel.cli import parsing
from bayesrel.cli.groups import ModelFlags, StudyFlags
from bayesrel.cli.options import (
    Draws,
    Engine,
    Life,
    Number,
    Output,
    Priors,
    Seed,
    Text,
    Texts,
    WhichLife,
    Whole,
    Workers,
    option,
)

if TYPE_CHECKING:
    import xarray as xr


def study(
    truth: Life,
    sizes: Annotated[str, option("The numbers of units on test, as 5,10,20.", "LIST")],
    setting: WhichLife,
    model: ModelFlags,
    deciding: StudyFlags,
    working: Workers,
    output: Output,
    family: Annotated[Text, option("The family to fit, or average; the truth's by default.", "NAME")] = None,
    censoring: Annotated[
        Text, option("The share still running when the test stops; several as 0,0.5.", "FRACTION")
    ] = None,
    inspect_every: Annotated[
        Number, option("Failures are found at inspections so far apart.", "TIME")
    ] = None,
    stop_after: Annotated[Whole, option("Stop at this failure instead.", "N")] = None,
    stop_time: Annotated[Number, option("Stop at this age.", "TIME")] = None,
    staggered: Annotated[bool, option("Units enter service evenly over time.", None, "--staggered")] = False,
    lives: Annotated[str, option("The B-lives to estimate; B10,B50 by default.", "LIST")] = "B10,B50",
    methods: Annotated[
        Text, option("Of posterior, mle, profile and rank; the first two by default.", "LIST")
    ] = None,
    samples: Annotated[int, option("The tests simulated at each size; 1000 by default.", "N")] = 1000,
    conditions: Annotated[
        Texts, option("A column that the test's units take in turn, as temp_c=150,170,190.", "NAME=LIST")
    ] = None,
    target_excess_cost: Annotated[
        Number, option("Find the units needed for this mean excess cost.", "FRACTION")
    ] = None,
    target_rmse: Annotated[
        Number, option("Find the units needed for this relative error in B10.", "FRACTION")
    ] = None,
    prior: Priors = None,
    engine: Engine = "auto",
    draws: Draws = 1000,
    seed: Seed = None,
) -> None:
    """Simulate life tests, to see how well each method does and how many units are needed."""
    from bayesrel.cli import output as out
    from bayesrel.report.document import Block
    from bayesrel.report.views.study import study_sections
    from bayesrel.studies.tables import study_dict, study_frame, warnings_of

    named = parsing.Lives(setting)
    options = model.options() | deciding.options() | working.options()
    options["priors"] = parsing.priors(prior)
    if conditions or "steps" in options:  # --at is then where the life is wanted, and not the whole truth
        life = parsing.life_of(named.source(truth), WhichLife())
        options |= {
            "conditions": parsing.columns("--conditions", conditions),
            "at": parsing.conditions(setting),
        }
    else:
        life = named.life(truth)
    out.check(output, [*named.files, *parsing.prior_files(prior), *deciding.files()], [working.checkpoint])
    options |= {"family": family, "stop_after": stop_after, "stop_time": stop_time}
    options |= {"censoring": _shares(censoring), "inspect_every": inspect_every}
    options |= {"methods": methods and _names(methods), "lives": _names(lives), "staggered": staggered}
    options |= {"samples": samples, "engine": engine, "draws": draws, "seed": seed}
    counts: Any = parsing.numbers("--sizes", sizes)
    result = br.study(life, counts, **options)
    out.export(output, lambda: study_frame(result), named.files)
    needed, warnings = _needed(result, target_excess_cost, target_rmse)
    sized = [Block("Units needed", [f"Test {needed:,} units to meet the target."])] if needed else []
    warnings = warnings_of(result) + warnings
    out.emit(
        output,
        lambda: [section.block() for section in study_sections(result)] + sized,
        lambda: study_dict(result) | {"units_needed": needed, "warnings": warnings},
        warnings,
    )


def _shares(text: str | None) -> Any:
    if text is None:
        return None
    shares = parsing.numbers("--censoring", text)
    return shares[0] if len(shares) == 1 else shares


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _needed(
    result: "xr.Dataset", excess_cost: float | None, rmse: float | None
) -> tuple[int | None, list[str]]:
    """Return the units needed, or why the study cannot say; its figures are still worth printing."""
    try:
        asked = excess_cost is not None or rmse is not None
        return (br.units_needed(result, excess_cost=excess_cost, rmse=rmse) if asked else None), []
    except br.DataError as error:
        return None, [str(error)]
