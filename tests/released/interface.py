"""Everything that a program can depend on, as lines of text.

To record a release, run this file with that release installed and keep the output as VERSION.txt. Of the
results' members it lists those that the manual or a docstring names, since only those are promised.
"""

import contextlib
import inspect
import io
import json
import os
import re
import shutil
import tempfile
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import bayesrel as br
from bayesrel.cli.app import main

MODELS = Path(__file__).resolve().parents[2] / "models"
QUICK = "--engine quadrature --seed 1"
COSTS = "--planned-cost 1 --failure-cost 10"
KNOWN = "weibull(shape=2.5,scale=1000)"
TABLE = "hours,volts,part\n" + "".join(
    f"{life / volts**2:.1f},{volts},{'ab'[i % 2]}\n"
    for volts in (1, 2, 3)
    for i, life in enumerate((410 + volts, 655, 890 - volts, 1120))
)
COMMANDS = {
    "data": "data lives.csv",
    "fit": f"fit --dataset drills --family alpha {QUICK} {COSTS} --current 80 --save fit.nc",
    "compare": f"fit --dataset drills --family alpha --family loglogistic {QUICK} {COSTS}",
    "regression": f"fit lives.csv --family weibull --formula taylor(volts) --at volts=2 {QUICK} --save t.nc",
    "horizon": f"decide {KNOWN} {COSTS} --policy finite-horizon --horizon 3000",
    "ranking": f"decide {KNOWN} {COSTS} --policy all",
    "fleet": f"fleet lives.csv --by part {COSTS} --current 80 --seed 1 --workers 1",
    "study": f"study {KNOWN} --sizes 5 --samples 2 {COSTS} --seed 1 --workers 1",
    "forecast": f"forecast fit.nc {COSTS} --horizon 300 --periods 2 --budget 9 --service-level 0.9",
    "risk": f"risk {KNOWN} {COSTS} --horizon 1000 --paths 400",
    "in-service": "in-service fit.nc --ages 10,50 --period 20",
    "value-of-testing": f"value-of-testing fit.nc {COSTS} --units 5 --duration 100 --exposure 1e4",
    "demonstration": "demonstration fit.nc --units 5 --duration 50 --reliability 0.9",
    "stress-strength": f"stress-strength {KNOWN} fit.nc",
    "design-load": "design-load fit.nc --return-period 10",
    "cutting-speed": "cutting-speed t.nc --speed volts --cut 300 --machine-rate 1 --change-time 2 "
    "--tool-cost 4 --scrap-cost 20",
    "estimate": "estimate fit.nc --reliability-at 50 --b-life 5",
    "versus": "versus lives.csv --by part --family weibull --seed 1",
    "bearings": f"fit bearings.csv --family weibull {QUICK} {COSTS} --hours-per-year 8000 --save b.nc",
    "update": f"update b.nc bearings_later.csv {COSTS}",
    "pooled": f"fleet lives.csv --by part --pool {COSTS} --seed 1 --workers 1",
    "repairs": f"fit work_orders.csv --kind repairs --failed ZBRK --family power_law {QUICK} {COSTS} "
    "--save r.nc",
    "repair-forecast": "repair-forecast r.nc --horizon 300 --periods 2 --repair-cost 5",
    "repair-or-replace": "repair-or-replace r.nc --replacement-cost 10 --repair-cost 2",
    "warranty": "warranty returns.csv --horizon 6 --warranty 12 --seed 1",
    "wear": f"fit wear.csv --kind degradation --threshold 0.3 --family linear {QUICK} {COSTS}",
}


def printed(command):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        try:
            main(command.split())
        except SystemExit as stop:
            assert not stop.code, err.getvalue()
    return out.getvalue()


def arguments(name, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for place, parameter in enumerate(parameters):
        if parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            yield f"python {name}({parameter.name}=)"
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            yield f"python {name}({place}: {parameter.name})"


def members(name, thing):
    for member in dir(thing):
        if not member.startswith("_"):
            yield f"python {name}.{member}"
            if inspect.ismethod(found := getattr(thing, member)):
                yield from arguments(f"{name}.{member}", found)


def results():
    data = br.load_dataset("drills")
    fit = br.fit(data, "alpha", engine="quadrature", seed=1)
    return {
        "LifeData": data,
        "Family": br.families()["epsilon"],
        "Parameter": br.families()["epsilon"].parameters[1],
        "Lifetime": br.known("weibull", shape=2, scale=1),
        "Fit": fit,
        "Check": fit.check(),
        "Diagnostics": fit.diagnostics,
        "Comparison": br.compare(data, ["alpha", "weibull"], seed=1),
        "Decision": br.age_replacement(fit, 1, 10),
        "FailureLimit": br.FailureLimit(0.1),
        "Ranking": br.rank_policies(br.known("weibull", shape=2, scale=1), 1, 10),
        "Forecast": br.forecast(fit, 1, 10, 300, paths=400),
        "MaximumLikelihood": br.classical.mle(data, "weibull"),
        **repair_results(),
        **wear_results(),
        **everyday_results(),
    }


def repair_results():
    log = br.read(MODELS / "simulated_work_orders.csv", kind="repairs", failed="ZBRK")
    fit = br.fit(log, "power_law", engine="quadrature", draws=50, seed=1)
    returns = br.fit(br.read(MODELS / "simulated_returns.csv"), "weibull", engine="quadrature", seed=1)
    return {
        "RepairData": log,
        "RepairFit": fit,
        "RepairAverage": br.compare(log, ["power_law", "constant_rate"], draws=50, seed=1).average(),
        "RepairProcess": br.known("power_law", shape=2, scale=100),
        "RepairCheck": fit.check(),
        "RepairForecast": br.repair_forecast(fit, 300),
        "RepairOrReplace": br.repair_or_replace(fit, replacement_cost=10, repair_cost=2),
        "Overhaul": br.overhaul_interval(fit, 1, 10),
        "WarrantyForecast": br.warranty_forecast(returns, 6, 12),
    }


def wear_results():
    readings = br.read(MODELS / "simulated_wear.csv", kind="degradation", threshold=0.3)
    fit = br.fit(readings, "linear", engine="quadrature", draws=50, seed=1)
    return {
        "DegradationData": readings,
        "WearFit": fit,
        "WearAverage": br.compare(readings, ["linear", "wiener"], draws=50, seed=1).average(),
        "DegradationProcess": br.known("gamma_process", shape=1, rate=1, threshold=20),
        "WearCheck": fit.check(),
    }


def everyday_results():
    data = br.read(io.StringIO(TABLE))
    fit = br.fit(data, "weibull", engine="quadrature", seed=1)
    costs = {"planned_cost": 1, "failure_cost": 10}
    table = br.fleet(data, "part", pool=True, seed=1, workers=1, **costs)
    return {
        "Update": br.update(fit, data, **costs),
        "Versus": br.versus(data, by="part", family="weibull", seed=1),
        "Estimates": br.estimates(fit, 100, 10),
        "FleetTable": SimpleNamespace(**dict.fromkeys([*table.columns, *table.attrs])),
        "FleetSummary": br.fleet_summary(table, data),
        "LearntPrior": br.learnt_prior(table),
    }


def is_documented(line):
    """Tell whether a line is of anything but a member that neither the manual nor a docstring names."""
    member = re.match(r"python (?!br\.|FleetTable)\w+\.(\w+)", line)
    return member is None or member[1] in documented_names()


@cache
def documented_names():
    package = Path(br.__file__).parent
    texts = [
        path.read_text() for path in (package.parent / "docs").rglob("*.md") if path.stem != "development"
    ]
    texts += [inspect.getdoc(getattr(br, name)) or "" for name in br.__all__]
    texts += [inspect.getdoc(type(result)) or "" for result in results().values()]
    quoted = " ".join(re.findall(r"`[^`\n]+`|^[\w, ]+ : |\w\.\w+", "\n".join(texts), re.MULTILINE))
    return set(re.findall(r"\w+", quoted))


def python_names():
    made_by_the_library = (br.Fit, br.Comparison, br.Decision, br.Lifetime)
    for prefix, module in (("br", br), ("br.classical", br.classical), ("br.plot", br.plot)):
        for name in module.__all__:
            yield f"python {prefix}.{name}"
            if getattr(module, name) not in made_by_the_library:
                yield from arguments(f"{prefix}.{name}", getattr(module, name))
    for name, result in results().items():
        yield from members(name, result)
    yield from (f"family {name}: {family!r}" for name, family in br.families().items())


def keys(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            inner = f"{path}.{'FAMILY' if key in br.families() and 'parameters' not in path else key}"
            yield f"json {inner}"
            yield from keys(item, inner)
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, f"{path}[]")


def command_names():
    for name in sorted({command.split()[0] for command in COMMANDS.values()} | {"run"}):
        yield from (
            f"flag {name} {flag}" for flag in re.findall(r"--[a-z][a-z-]+", printed(f"{name} --help"))
        )
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("lives.csv").write_text(TABLE)
        for file in MODELS.glob("simulated_*.csv"):
            shutil.copy(file, file.name.removeprefix("simulated_"))
        for name, command in COMMANDS.items():
            yield from keys(json.loads(printed(f"{command} --json")), name)


def interface():
    return {*python_names(), *command_names()}


if __name__ == "__main__":
    os.environ["COLUMNS"] = "200"
    print("\n".join(sorted(filter(is_documented, interface()))))
