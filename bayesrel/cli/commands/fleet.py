"""What `fleet` does."""

from typing import Annotated, Any

import bayesrel as br
from bayesrel.cli import parsing
from bayesrel.cli.groups import FleetFlags, ModelFlags
from bayesrel.cli.options import (
    Engine,
    File,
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

MOST_WARNINGS = 20


def fleet(
    by: Annotated[str, option("The column of part numbers.", "COLUMN")],
    reading: Reading,
    model: ModelFlags,
    deciding: FleetFlags,
    working: Working,
    output: Output,
    file: File = None,
    pool: Annotated[
        bool, option("Let the parts learn their shapes from each other.", None, "--pool")
    ] = False,
    pool_by: Annotated[Text, option("The same, within each class of part in this column.", "COLUMN")] = None,
    save_prior: Annotated[
        Text, option("Write the learnt shapes, as a prior for new parts.", "F.json")
    ] = None,
    family: Annotated[
        Texts, option("weibull by default; or average. With --mode, also MODE=FAMILY.", "NAME")
    ] = None,
    at: Annotated[
        Texts, option("A condition in service, as temp_c=130; may be repeated.", "COLUMN=X")
    ] = None,
    prior: Priors = None,
    engine: Engine = "auto",
    draws: Annotated[Whole, option("Of each posterior; 1000 by default, or 500 if pooled.", "N")] = None,
    seed: Seed = None,
) -> None:
    """Fit and decide for each part number, in one table."""
    from bayesrel.cli import output as out

    inputs = out.inputs_of(file)
    out.check(output, inputs, [working.checkpoint, save_prior])
    if save_prior is not None and not pool and pool_by is None:
        raise br.DataError("--save-prior needs --pool or --pool-by: only a pooled fleet learns a prior.")
    data = parsing.data(file, reading)
    family = family or [data.usual_family]
    data = parsing.lives_if_named(data, family)
    options = model.options() | deciding.options() | working.options()
    options |= {"priors": parsing.priors(prior), "at": parsing.conditions(WhichLife(at=at))}
    options["pool"] = pool if pool_by is None else pool_by
    table = br.fleet(data, by, _family(family), engine=engine, draws=draws, seed=seed, **options)
    out.export(output, lambda: table, inputs)
    learnt = br.learnt_prior(table) if "learnt_prior" in table.attrs else None
    if learnt and save_prior is not None:
        learnt.save(save_prior)
        out.wrote(save_prior)
    warnings = data.warnings + _warnings(table)
    facts = {
        "data": data.to_dict(),
        "family": table.attrs["family"],
        "seed": table.attrs["seed"],
        "pool": learnt and learnt.to_dict(),
        "warnings": warnings,
    }
    out.emit(
        output,
        lambda: [*data.sections(), *(learnt.sections() if learnt else []), _section(table)],
        lambda: facts | {"parts": table.rename_axis("part").reset_index().to_dict("records")},
        warnings,
    )


def _family(names: list[str]) -> Any:
    if any("=" in name for name in names):
        return parsing.pairs("--family", names, "seal=weibull")
    return names[0] if len(names) == 1 else names


def _section(table: Any) -> Any:
    from bayesrel.decisions.policies.registry import POLICIES
    from bayesrel.display import MOST_ROWS, Section, number, percent, plural

    shown = table[["units", "failures", "B10"]].rename(columns={"B10": "B10 life"})
    if "policy" in table.attrs:
        objective = POLICIES[table.attrs["policy"]].objective
        shown[POLICIES[table.attrs["policy"]].words.when] = [
            "never" if time == float("inf") else number(time) for time in table["time"]
        ]
        shown[objective.label] = table[objective.key]
        shown["saving"] = table["saving"].map(percent, na_action="ignore")
    notes = ["Use --export for every part and column."] if len(table) > MOST_ROWS else []
    how = "pooled under" if "learnt_prior" in table.attrs else "each fitted with"
    return Section(f"{plural(len(table), 'part')}, {how} {table.attrs['family']}", (), shown, notes)


def _warnings(table: Any) -> list[str]:
    found = [
        f"{part}: {text}" for name in ("reason", "warnings") for part, text in table[name].items() if text
    ]
    if len(found) <= MOST_WARNINGS:
        return found
    rest = f"There are {len(found) - MOST_WARNINGS:,} more warnings; --export writes them all."
    return [*found[:MOST_WARNINGS], rest]
