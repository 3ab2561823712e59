"""The commands that put one more question to a saved fit, a known law or a system."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import bayesrel as br
from bayesrel.cli import parsing
from bayesrel.cli.commands.asking import ages_of, opened, show
from bayesrel.cli.groups import ForecastFlags
from bayesrel.cli.options import (
    LIFE,
    Cost,
    Life,
    Number,
    Output,
    Seed,
    Text,
    WhichLife,
    Whole,
    option,
)

if TYPE_CHECKING:
    from bayesrel.decisions.forecasts.forecast import Forecast

Ages = Annotated[
    Text,
    option(
        "The units' ages today, as 0,150,900; or @FILE with one a line. By default the fit's own.", "LIST"
    ),
]
Positions = Annotated[Whole, option("How many positions, if --ages is one number.", "N")]
InData = Annotated[
    bool | None,
    option(
        "Whether the units are the fit's suspensions; by default, those of the same age.",
        None,
        "--in-data/--not-in-data",
    ),
]
Horizon = Annotated[float, option("How far ahead to look.", "TIME")]
Paths = Annotated[int, option("The futures to simulate; 4000 by default.", "N")]


def forecast(
    life: Life,
    horizon: Horizon,
    deciding: ForecastFlags,
    setting: WhichLife,
    output: Output,
    time: Annotated[
        Number, option("The replacement age or interval; the optimum by default, inf for none.", "TIME")
    ] = None,
    ages: Ages = None,
    positions: Positions = None,
    in_data: InData = None,
    periods: Annotated[int, option("Split the horizon into this many periods.", "N")] = 1,
    budget: Annotated[Number, option("Give the chance of exceeding this cost.", "X")] = None,
    service_level: Annotated[
        Number, option("Give the spares that suffice with this probability.", "FRACTION")
    ] = None,
    paths: Paths = 4000,
    seed: Seed = None,
) -> None:
    """Forecast the cost, failures and spares of a set of positions."""
    from bayesrel.display import number, percent, plural

    def extras(answer: "Forecast") -> dict[str, tuple[str, Any]]:
        more: dict[str, tuple[str, Any]] = {}
        if budget is not None:
            chance = answer.probability_over(budget)
            more["probability_over_budget"] = (
                f"The chance of a cost above {number(budget)} is {percent(chance)}.",
                chance,
            )
        if service_level is not None:
            spares = answer.spares(service_level)
            more["spares"] = (
                f"For a service level of {percent(service_level)}, stock {plural(spares, 'spare')}.",
                spares,
            )
        return more

    lives, law = opened(life, setting)
    plan: dict[str, Any] = {
        "time": time,
        **deciding.options(),
        "ages": ages_of(ages, lives),
        "positions": positions,
    }
    plan |= {"in_data": in_data, "periods": periods, "paths": paths, "seed": seed}
    lives.files += deciding.files()
    show(lives, output, lambda: br.forecast(law, horizon=horizon, **plan), extras)


def risk(
    life: Life,
    planned_cost: Cost,
    failure_cost: Cost,
    horizon: Horizon,
    setting: WhichLife,
    output: Output,
    level: Annotated[
        float, option("At 0.9, the default, the costliest 10% of futures count.", "FRACTION")
    ] = 0.9,
    ages: Ages = None,
    positions: Positions = None,
    in_data: InData = None,
    paths: Paths = 4000,
    seed: Seed = None,
) -> None:
    """Choose the replacement age that is cheapest in the worst futures (CVaR)."""
    lives, law = opened(life, setting)
    plan: dict[str, Any] = {
        "level": level,
        "ages": ages_of(ages, lives),
        "positions": positions,
        "in_data": in_data,
        "paths": paths,
        "seed": seed,
    }
    show(lives, output, lambda: br.risk_averse_replacement(law, planned_cost, failure_cost, horizon, **plan))


def in_service(
    life: Life,
    period: Annotated[float, option("The time ahead.", "TIME")],
    setting: WhichLife,
    output: Output,
    ages: Ages = None,
    tag: Annotated[Text, option("The column that names the fit's own units.", "COLUMN")] = None,
    in_data: InData = None,
    separately: Annotated[
        bool, option("Take each age as a question of its own.", None, "--separately")
    ] = False,
) -> None:
    """Give each running unit's chance of failing in the next period, and its remaining life."""
    lives, law = opened(life, setting)
    today = ages_of(ages, lives)
    show(
        lives,
        output,
        lambda: br.in_service(law, today, period, in_data=in_data, separately=separately, tag=tag),
    )


def value_of_testing(
    life: Life,
    planned_cost: Cost,
    failure_cost: Cost,
    units: Annotated[str, option("How many units to test; several as 5,10,20.", "LIST")],
    duration: Annotated[float, option("How long each runs unless it fails.", "TIME")],
    exposure: Annotated[float, option("The service time that the decision will govern.", "TIME")],
    setting: WhichLife,
    output: Output,
    fixed_cost: Annotated[float, option("The cost of the test as a whole.", "X")] = 0,
    unit_cost: Annotated[float, option("The cost of each unit tested.", "X")] = 0,
    policy: Annotated[str, option("As for `bayesrel decide`; age by default.", "NAME")] = "age",
    horizon: Annotated[Number, option("For the finite-horizon policy.", "TIME")] = None,
    discount_rate: Annotated[float, option("Continuous, per unit of time.", "X")] = 0,
    max_age: Annotated[Number, option("No unit is kept beyond this age.", "TIME")] = None,
    service_span: Annotated[Number, option("Over which to value an infinite mean life.", "TIME")] = None,
    seed: Seed = None,
) -> None:
    """Weigh a further life test against its cost."""
    lives, law = opened(life, setting)
    test: dict[str, Any] = {
        "units": parsing.numbers("--units", units),
        "duration": duration,
        "exposure": exposure,
    }
    test |= {"fixed_cost": fixed_cost, "unit_cost": unit_cost, "policy": policy, "horizon": horizon}
    test |= {"discount_rate": discount_rate, "max_age": max_age, "service_span": service_span, "seed": seed}
    show(lives, output, lambda: br.value_of_testing(law, planned_cost, failure_cost, **test))


def demonstration(
    life: Life,
    units: Annotated[int, option("How many units are tested.", "N")],
    duration: Annotated[float, option("How long the test runs.", "TIME")],
    setting: WhichLife,
    output: Output,
    allowed_failures: Annotated[int, option("The most failures that still pass; 0 by default.", "N")] = 0,
    reliability: Annotated[Number, option("The share that must survive the mission.", "FRACTION")] = None,
    mission: Annotated[Number, option("The duration by default.", "TIME")] = None,
) -> None:
    """Give the chance of passing a demonstration test."""
    lives, law = opened(life, setting)
    test: dict[str, Any] = {
        "allowed_failures": allowed_failures,
        "reliability": reliability,
        "mission": mission,
    }
    show(lives, output, lambda: br.demonstration_test(law, units, duration, **test))


def stress_strength(
    load: Life,
    strength: Annotated[str, typer.Argument(help=LIFE)],
    output: Output,
    loads: Annotated[int, option("How many loads one part meets; 1 by default.", "N")] = 1,
) -> None:
    """Give the chance that a load exceeds the strength."""
    lives, stress = opened(load, WhichLife())
    resistance = lives.life(strength)
    show(lives, output, lambda: br.stress_strength(stress, resistance, loads=loads))


def design_load(
    load: Life,
    return_period: Annotated[str, option("One or several, as 10,50,100.", "LIST")],
    setting: WhichLife,
    output: Output,
    loads_per_period: Annotated[float, option("1 by default.", "X")] = 1,
) -> None:
    """Give the load that is exceeded once in a return period."""
    lives, law = opened(load, setting)
    periods = parsing.numbers("--return-period", return_period)
    show(lives, output, lambda: br.design_load(law, periods, loads_per_period=loads_per_period))


def cutting_speed(
    fit: Annotated[str, typer.Argument(help="A saved fit of tool life, with the speed in its formula.")],
    speed: Annotated[str, option("The column of speeds.", "COLUMN")],
    cut: Annotated[float, option("The length cut on one part: speed times cutting time.", "X")],
    machine_rate: Annotated[float, option("The cost of the machine per unit of time.", "X")],
    change_time: Annotated[float, option("The time to change a tool.", "TIME")],
    tool_cost: Annotated[float, option("The cost of one cutting edge.", "X")],
    scrap_cost: Annotated[float, option("The further cost of a failure in the cut.", "X")],
    output: Output,
    at: Annotated[
        list[str] | None, option("Another condition, as feed=13; may be repeated.", "COLUMN=X")
    ] = None,
    speeds: Annotated[Text, option("The range to search; the data's by default.", "LOW,HIGH")] = None,
) -> None:
    """Choose the cutting speed and the tool's replacement age together."""
    lives = parsing.Lives(WhichLife())
    tools = lives.source(fit)
    if not isinstance(tools, br.Fit):
        raise br.DataError("This needs a saved fit of one family, with the speed in its formula.")
    shop: dict[str, Any] = {
        "cut": cut,
        "machine_rate": machine_rate,
        "change_time": change_time,
        "tool_cost": tool_cost,
    }
    shop |= {"scrap_cost": scrap_cost, "at": parsing.conditions(WhichLife(at=at))}
    shop["speeds"] = None if speeds is None else parsing.numbers("--speeds", speeds)
    show(lives, output, lambda: br.cutting_speed(tools, speed, **shop))


COMMANDS = (
    forecast,
    risk,
    in_service,
    value_of_testing,
    demonstration,
    stress_strength,
    design_load,
    cutting_speed,
)
