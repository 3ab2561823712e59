"""The groups of options that commands share. Nothing here may import NumPy: --help must be quick."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import typer


def in_panel(panel: str | None) -> Callable[..., Any]:
    def option(help: str, metavar: str | None = None, *names: str) -> Any:
        return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel, show_default=False)

    return option


option, _read, _model, _life = in_panel(None), in_panel("Reading"), in_panel("Model"), in_panel("Which life")
_cost, _out, _work = in_panel("Decision"), in_panel("Output"), in_panel("Workers")
_log, _year = in_panel("Reading work orders or wear"), in_panel("Money and units")
Text = str | None
Texts = list[str] | None
Number = float | None
Whole = int | None

LIFE = (
    "A saved fit; a known distribution such as 'weibull(shape=2.5, scale=1000)'; "
    "or a system such as 'series(a.nc, b.nc)'."
)
File = Annotated[
    Text,
    typer.Argument(
        help="Lives, work orders or wear readings: CSV, text, xlsx, xls or ods; - is standard input."
    ),
]
Life = Annotated[str, typer.Argument(help=LIFE)]
Seed = Annotated[Whole, option("Makes the result repeatable.", "N")]
Priors = Annotated[
    Texts,
    _model(
        "A 95% range, as beta=1.5:3 or B10=200:900; a fixed value, as shape=2; "
        "or a fleet's learnt prior, as @shapes.json or @shapes.json#CLASS.",
        "NAME=...",
    ),
]
Engine = Annotated[str, option("auto (default), quadrature or nuts.", "NAME")]
Draws = Annotated[int, option("Of each posterior; 1000 by default.", "N")]
Report = Annotated[Text, _out("Write a page.", "F.html")]
Cost = Annotated[float, option("The whole cost of one replacement of this kind.", "X")]


@dataclass
class Reading:
    dataset: Annotated[
        Text, _read("A bundled set in place of a file: drills or pressure-vessels.", "NAME")
    ] = None
    kind: Annotated[
        Text, _read("lives (default), repairs for work orders, or degradation for wear.", "KIND")
    ] = None
    time: Annotated[Text, _read("The column of ages, by header or position.", "COLUMN")] = None
    status: Annotated[
        Text, _read("The column that says which units failed; in a log, the order type.", "COLUMN")
    ] = None
    failed: Annotated[Texts, _read("A status code that means failed; may be repeated.", "CODE")] = None
    left_censored: Annotated[Texts, _read("A status code of units found already failed.", "CODE")] = None
    count: Annotated[Text, _read("The column of units in each row.", "COLUMN")] = None
    entry: Annotated[Text, _read("The column of ages from which units were watched.", "COLUMN")] = None
    right_truncation: Annotated[
        Text, _read("The column of ages by which units had to fail to be seen.", "COLUMN")
    ] = None
    lower: Annotated[Text, _read("The column of ages after which units failed.", "COLUMN")] = None
    upper: Annotated[Text, _read("The column of ages by which they had failed.", "COLUMN")] = None
    start: Annotated[Text, _read("The column of dates or readings at installation.", "COLUMN")] = None
    end: Annotated[Text, _read("The column of dates or readings at removal.", "COLUMN")] = None
    inspected: Annotated[Text, _read("The column of units inspected at each age.", "COLUMN")] = None
    failures: Annotated[Text, _read("The column of those found failed.", "COLUMN")] = None
    returns: Annotated[Texts, _read("A warranty chart's columns of returns.", "FIRST:LAST")] = None
    shipping: Annotated[Text, _read("When in their month its units enter service: end or even.", "WHEN")] = (
        None
    )
    other: Annotated[Texts, _read("A column that is no part of the lives; may be repeated.", "COLUMN")] = None
    as_of: Annotated[Text, _read("The date of the extract.", "DATE")] = None
    sheet: Annotated[Text, _read("The sheet, by name or position.", "SHEET")] = None
    encoding: Annotated[Text, _read("Of a text file, such as cp1251.", "NAME")] = None
    separator: Annotated[Text, _read("The character between cells.", "CHAR")] = None
    decimal: Annotated[Text, _read("The decimal mark.", "CHAR")] = None
    day_first: Annotated[bool | None, _read("How to read 01/02/2024.", None, "--day-first/--month-first")] = (
        None
    )
    unit: Annotated[Text, _read("The unit of time, as a label.", "NAME")] = None
    resolution: Annotated[Number, _read("The step to which failure times were rounded.", "X")] = None
    rounding: Annotated[Text, _read("How: nearest, up (found at the next check) or down.", "WAY")] = None
    asset: Annotated[Text, _log("The column that names the asset.", "COLUMN")] = None
    date: Annotated[Text, _log("The column of dates.", "COLUMN")] = None
    preventive: Annotated[Texts, _log("An order type that renews or overhauls; may be repeated.", "CODE")] = (
        None
    )
    ignore: Annotated[Texts, _log("An order type that is no event; may be repeated.", "CODE")] = None
    part: Annotated[Text, _log("The column that names the part renewed.", "COLUMN")] = None
    cost: Annotated[Texts, _log("A column of an order's costs; may be repeated.", "COLUMN")] = None
    history: Annotated[
        Text, _log("Before the records: unknown, unfailed, or complete (they go back to new).", "WORD")
    ] = None
    repeat_window: Annotated[Number, _log("An order this soon after the last is the same event.", "TIME")] = (
        None
    )
    level: Annotated[Text, _log("The column of wear readings.", "COLUMN")] = None
    threshold: Annotated[Number, _log("The level of wear at which an asset has failed.", "X")] = None


@dataclass
class Modelling:
    family: Annotated[
        Texts,
        _model(
            "weibull, lognormal, bathtub, alpha, epsilon, tsl or another. With none or several, "
            "distributions are "
            "compared and averaged. With --mode, also MODE=FAMILY. For repairs: power_law, log_linear, "
            "renewal, kijima1, kijima2 or constant_rate. For wear: linear, power, wiener or gamma_process.",
            "NAME",
        ),
    ] = None
    prior: Priors = None
    engine: Annotated[
        Text, _model("auto (default; the quicker that applies), quadrature or nuts.", "NAME")
    ] = None
    chains: Annotated[Whole, _model("4 by default.", "N")] = None
    draws: Annotated[Whole, _model("In each chain; 1000 by default.", "N")] = None
    tune: Annotated[Whole, _model("NUTS's warm-up draws.", "N")] = None
    target_accept: Annotated[Number, _model("NUTS's acceptance rate, such as 0.95.", "FRACTION")] = None
    cores: Annotated[Whole, _model("The chains that run at once.", "N")] = None
    seed: Annotated[Whole, _model("Makes the result repeatable.", "N")] = None


@dataclass
class WhichLife:
    at: Annotated[Texts, _life("A condition or group, as temp_c=130; may be repeated.", "COLUMN=X")] = None
    new_group: Annotated[bool, _life("A group that is not in the data.", None, "--new-group")] = False
    without: Annotated[Texts, _life("A failure mode to design out; may be repeated.", "MODE")] = None


@dataclass
class OtherCosts:
    recorded_costs: Annotated[
        bool, _cost("Take the costs that are not given from the log's averages.", None, "--recorded-costs")
    ] = False
    block_cost: Annotated[Text, _cost("With --policy all: the planned cost in a block.", "X")] = None
    repair_cost: Annotated[Text, _cost("With --policy all: the cost of a minimal repair.", "X")] = None


@dataclass
class Telling:
    details: Annotated[bool, _out("Print the evidence too, and every warning.", None, "--details")] = False


@dataclass
class Money:
    hours_per_year: Annotated[Number, _year("That one position runs; gives the saving a year.", "X")] = None
    use_per_year: Annotated[Number, _year("The same in the data's own unit, such as km.", "X")] = None
    positions: Annotated[Whole, _year("How many units are in use at once.", "N")] = None
    currency: Annotated[Text, _year("Such as EUR or £.", "NAME")] = None
    tag: Annotated[Text, _year("The column that names the units, for the overdue list.", "COLUMN")] = None


@dataclass
class Output:
    json: Annotated[bool, _out("Print strict JSON in place of text.", None, "--json")] = False
    export: Annotated[Text, _out("Write the main table.", "F.csv|F.xlsx")] = None


@dataclass
class Keeping:
    save: Annotated[Text, _out("Save the fit, for `bayesrel decide` and ArviZ.", "F.nc")] = None
    report: Annotated[Text, _out("Write a page, or an executed notebook.", "F.html|F.ipynb")] = None


@dataclass
class Working:
    workers: Annotated[Whole, _work("The number of processes; all cores by default.", "N")] = None
    scheduler: Annotated[Text, _work("The address of a Dask scheduler to use instead.", "ADDRESS")] = None
    checkpoint: Annotated[Text, _work("Record finished work here, and resume from it.", "FILE")] = None

    def options(self) -> dict[str, Any]:
        """Return these as `fleet` and `study` take them."""
        return {"workers": self.workers, "client": self.scheduler, "checkpoint": self.checkpoint}


def given(group: Any) -> dict[str, Any]:
    """Return the options of a group that were given."""
    return {name: value for name, value in vars(group).items() if value is not None and value != []}
