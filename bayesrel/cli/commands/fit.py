"""What `fit`, `decide` and `run` do."""

from collections.abc import Callable, Sequence
from typing import Any

import bayesrel as br
from bayesrel.cli import output as out
from bayesrel.cli import parsing
from bayesrel.cli.groups import DeclaredFlags
from bayesrel.cli.options import Keeping, Modelling, Output, RankingCosts, Reading, WhichLife, given
from bayesrel.decisions.policies.registry import checked_options, find_policy
from bayesrel.decisions.ranking import ranked
from bayesrel.errors import DataError
from bayesrel.report.analysis import Analysis, GroupDecisions

Decider = Callable[[Any], tuple[Any, dict[str, Any]]]  # from a life to its decision and any further results


def decider(deciding: DeclaredFlags, ranking: RankingCosts) -> Decider | None:
    """Return the decision that the options ask for. They are checked now, and not after the sampling."""
    options = deciding.options() | given(ranking)
    if not options:
        return None
    name = options.pop("policy", "age")
    policy = find_policy("age" if name == "all" else name)
    needed = policy.required_stakes()
    if not set(needed) <= set(options):
        flags = " and ".join(f"--{key.replace('_', '-')}" for key in needed)
        raise DataError(f"A decision needs {'both ' if len(needed) == 2 else ''}{flags}.")
    if name != "all":
        checked = checked_options(policy, options)
        return lambda life: (br.Decision(life, policy, checked), {})
    ranked(options)

    def rank(life: Any) -> tuple[Any, dict[str, Any]]:
        answer = br.rank_policies(life, **options)
        return answer.decision, {"ranking": answer}

    return rank


def fit_and_decide(
    file: str | None,
    reading: Reading,
    modelling: Modelling,
    model: DeclaredFlags,
    setting: WhichLife,
    deciding: DeclaredFlags,
    ranking: RankingCosts,
    output: Output,
    keeping: Keeping,
    arguments: Sequence[str],
    also_read: Sequence[str] = (),
) -> None:
    inputs = [*out.inputs_of(file), *also_read]
    _check(output, keeping, inputs)
    decide = decider(deciding, ranking)
    parsing.conditions(setting)
    result = _fitted(parsing.data(file, reading), given(modelling) | model.options())
    if keeping.save is not None:  # first, so that nothing later can lose the fit
        result.save(keeping.save)
        out.wrote(keeping.save)
    seed = None if also_read else result.leading_fit.seed
    _present(_analysed(result, setting, decide), output, keeping, inputs, out.command_line(arguments, seed))


def decide_on(
    life: str,
    setting: WhichLife,
    deciding: DeclaredFlags,
    ranking: RankingCosts,
    output: Output,
    report: str | None,
    arguments: Sequence[str],
) -> None:
    lives, keeping = parsing.Lives(setting), Keeping(report=report)
    result = lives.source(life)
    _check(output, keeping, lives.files)
    if report is not None and result.leading_fit is None:
        raise DataError("--report needs a saved fit or comparison, not a known law or a system.")
    analysis = _analysed(result, setting, decider(deciding, ranking))
    _present(analysis, output, keeping, lives.files, out.command_line(arguments, None))


def _check(output: Output, keeping: Keeping, inputs: out.Paths) -> None:
    out.check(output, inputs, [keeping.save, keeping.report])
    if keeping.report is not None:
        from bayesrel.report.writing import check_path

        check_path(keeping.report, inputs)


def _fitted(data: "br.LifeData", options: dict[str, Any]) -> "br.Fit | br.Comparison":
    """Fit the one model that the families name, or else compare them."""
    names, priors = options.pop("family", []), parsing.priors(options.pop("prior", None))
    if "mode" in options and any("=" in name for name in names):
        return br.fit(data, parsing.pairs("--family", names, "seal=weibull"), priors, **options)
    if len(names) == 1:
        return br.fit(data, names[0], priors, **options)
    if len(names) == 2 and options.get("population") == "mixture":
        return br.fit(data, names, priors, **options)
    return br.compare(data, names or None, priors, **options)


def _analysed(result: Any, setting: WhichLife, decide: Decider | None) -> Analysis:
    groups, conditions = result.lifetime().groups, parsing.conditions(setting)
    if decide and groups and not setting.new_group and groups[0] not in conditions:
        pooled = result.lifetime().under({}, False, setting.without or ())
        return Analysis(result, extras={"groups": GroupDecisions(pooled, conditions, lambda x: decide(x)[0])})
    life = parsing.life_of(result, setting)
    decision, extras = decide(life) if decide else (None, {})
    return Analysis(result, decision, life, extras)


def _present(analysis: Analysis, output: Output, keeping: Keeping, inputs: out.Paths, command: str) -> None:
    out.emit(output, analysis.sections, analysis.to_dict, analysis.warnings)
    out.export(output, analysis.main_table, inputs)
    if keeping.report is not None:
        from bayesrel.report.writing import write

        write(analysis, keeping.report, command, inputs)
        out.wrote(keeping.report)
