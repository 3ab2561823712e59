"""The groups of options that commands share. Nothing here may import NumPy: --help must be quick."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, make_dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesrel.data.reading import declared
from bayesrel.options import Flag


def in_panel(panel: str | None) -> Callable[..., Any]:
    def option(help: str, metavar: str | None = None, *names: str) -> Any:
        return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel, show_default=False)

    return option


option, _model, _life = in_panel(None), in_panel("Model"), in_panel("Which life")
_cost, _out, _work = in_panel("Decision"), in_panel("Output"), in_panel("Workers")
_year = in_panel("Money and units")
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


def flag_fields(flags: Iterable[Flag], panel: str) -> list[Any]:
    """Return the fields of a dataclass that Typer shows as these flags."""
    fields = []
    for flag in flags:
        names = [flag.spelling] if flag.spelling else []
        declaration = in_panel(flag.panel or panel)(flag.help, flag.metavar, *names)
        fields.append((flag.name, Annotated[flag.type | None, declaration], field(default=None)))
    return fields


DATASET = Flag("dataset", "A bundled set in place of a file: drills or pressure-vessels.", "NAME", str)
if TYPE_CHECKING:
    from types import SimpleNamespace as Reading
else:
    Reading = make_dataclass("Reading", flag_fields([DATASET, *declared.flags()], "Reading"))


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
class RecordedCosts:
    recorded_costs: Annotated[
        bool, _cost("Take the costs that are not given from the log's averages.", None, "--recorded-costs")
    ] = False


@dataclass
class OtherCosts(RecordedCosts):
    block_cost: Annotated[Text, _cost("With --policy all: the planned cost in a block.", "X")] = None
    repair_cost: Annotated[Text, _cost("With --policy all: the cost of a minimal repair.", "X")] = None


@dataclass
class Verbosity:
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
class OutputFiles:
    save: Annotated[Text, _out("Save the fit, for `bayesrel decide` and ArviZ.", "F.nc")] = None
    report: Annotated[Text, _out("Write a page, or an executed notebook.", "F.html|F.ipynb")] = None


@dataclass
class FleetParts:
    by: Annotated[list[str], option("The column of part numbers; may be repeated, as for a site.", "COLUMN")]
    pool: Annotated[bool, option("Let the parts learn their shapes from each other.", None, "--pool")] = False
    pool_by: Annotated[Text, option("The same, within each class of part in this column.", "COLUMN")] = None


@dataclass
class FleetModelling:
    family: Annotated[
        Texts,
        _model(
            "By default weibull for lives and renewed parts, and otherwise what `fit` averages. Or average, "
            "over life distributions. With --mode, also MODE=FAMILY.",
            "NAME",
        ),
    ] = None
    prior: Priors = None
    engine: Annotated[Text, _model("auto (default), quadrature or nuts.", "NAME")] = None
    draws: Annotated[Whole, _model("Of each posterior; 1000 by default, or 500 if pooled.", "N")] = None
    seed: Annotated[Whole, _model("Makes the result repeatable.", "N")] = None


@dataclass
class InService:
    at: Annotated[Texts, _life("A condition in service, as temp_c=130; may be repeated.", "COLUMN=X")] = None


@dataclass
class FleetFiles:
    save: Annotated[Text, _out("Save the fleet, for `bayesrel update`.", "F.nc")] = None
    save_prior: Annotated[Text, _out("Write the learnt shapes, as a prior for new parts.", "F.json")] = None
    overdue: Annotated[Text, _out("Write the list of overdue units.", "F.csv|F.xlsx")] = None
    report: Report = None


@dataclass
class Workers:
    workers: Annotated[Whole, _work("The number of processes; all cores by default.", "N")] = None
    scheduler: Annotated[Text, _work("The address of a Dask scheduler to use instead.", "ADDRESS")] = None
    checkpoint: Annotated[Text, _work("Record finished work here, and resume from it.", "FILE")] = None

    def options(self) -> dict[str, Any]:
        """Return these as `fleet` and `study` take them."""
        options = {"workers": self.workers, "client": self.scheduler, "checkpoint": self.checkpoint}
        return {name: value for name, value in options.items() if value is not None}


def given(group: object) -> dict[str, Any]:
    """Return the options of a group that were given."""
    return {name: value for name, value in vars(group).items() if value is not None and value != []}
