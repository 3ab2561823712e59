"""The commands that put a question to a saved fit of repairs."""

from typing import Annotated, Any

import typer

import bayesrel as br
from bayesrel.cli.commands.asking import ages_of, opened, show
from bayesrel.cli.options import Number, Output, Text, Texts, WhichLife, option

Process = Annotated[
    str, typer.Argument(help="A saved fit of repairs, or a known process: 'power_law(shape=2, scale=900)'.")
]
Assets = Annotated[Texts, option("An asset of the fit; may be repeated. All by default.", "NAME")]
Ages = Annotated[Text, option("In place of the fit's assets, ages today, as 0,150,900; or @FILE.", "LIST")]
Seed = Annotated[int, option("Of the simulation; 0 by default.", "N")]


def repair_forecast(
    process: Process,
    horizon: Annotated[float, option("The further running time of each asset.", "TIME")],
    setting: WhichLife,
    output: Output,
    periods: Annotated[int, option("Split the horizon into this many periods.", "N")] = 1,
    repair_cost: Annotated[Number, option("Of one failure; by default as recorded.", "X")] = None,
    asset: Assets = None,
    ages: Ages = None,
    service_level: Annotated[
        float, option("With which the spares suffice; 0.95 by default.", "FRACTION")
    ] = 0.95,
    seed: Seed = 0,
) -> None:
    """Forecast the failures, cost and spares of repaired assets, by period and asset."""
    from bayesrel.lifetime.repairs.process import require_process

    lives, fit = opened(process, setting)
    plan: dict[str, Any] = {"periods": periods, "repair_cost": repair_cost, "service_level": service_level}
    plan |= {"ages": ages_of(ages, lives), "assets": asset or None, "seed": seed}
    show(lives, output, lambda: br.repair_forecast(require_process(fit), horizon, **plan))


def repair_or_replace(
    process: Process,
    replacement_cost: Annotated[float, option("Of a new asset, or an overhaul to new.", "X")],
    repair_cost: Annotated[float, option("The whole cost of each later failure.", "X")],
    setting: WhichLife,
    output: Output,
    quote: Annotated[Number, option("The cost of today's repair; by default the usual one.", "X")] = None,
    service_span: Annotated[
        Number, option("How long an asset stays in use, if never overhauled.", "TIME")
    ] = None,
    asset: Assets = None,
    ages: Ages = None,
    seed: Seed = 0,
) -> None:
    """Choose between repairing a failed asset and replacing it."""
    from bayesrel.lifetime.repairs.process import require_process

    lives, fit = opened(process, setting)
    today = ages_of(ages, lives)
    costs: dict[str, Any] = {"replacement_cost": replacement_cost, "repair_cost": repair_cost, "quote": quote}
    costs |= {"service_span": service_span}
    show(
        lives,
        output,
        lambda: br.repair_or_replace(require_process(fit), today, asset=asset or None, seed=seed, **costs),
    )


COMMANDS = (repair_forecast, repair_or_replace)
