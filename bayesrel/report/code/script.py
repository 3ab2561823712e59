"""The program at the foot of a page."""

from bayesrel.analysis.result import Analysis
from bayesrel.calls import NotRecorded
from bayesrel.display import printable
from bayesrel.inference.comparison import leading_fit
from bayesrel.report.code import generation
from bayesrel.report.code.fitting import variable_of

ROWS_IN_CODE = 200


def script(analysis: Analysis) -> str:
    """Return Python that makes the result again; `...` and a comment stand for what was not recorded."""
    result, decision = analysis.fitted, analysis.decision
    lines = [f"br.register_family(...)  # your {printable(name)}" for name in generation.own_families(result)]
    data = generation.data_code(result.data, ROWS_IN_CODE)
    lines.append(f"data = {data or f'...  # the {result.data.n_rows:,} rows described above'}")
    try:
        lines.append(f"{variable_of(result)} = {generation.fit_code(generation.fit_call(result))}")
    except NotRecorded as reason:
        settings = f"engine {leading_fit(result).engine}, seed {leading_fit(result).seed}"
        lines += [
            f"# Not written out: {reason}.",
            f"{variable_of(result)} = ...  # {settings}, priors as above",
        ]
    if decision is not None:
        life = generation.life_code(result, decision.life) or f"...  # {printable(decision.life.title)}"
        try:
            function, terms = generation.decision_code(decision.call())
        except NotRecorded as reason:
            function, terms = "br.decide", f"...  # Not written out: {reason}."
        lines += [f"life = {life}", f"terms = {terms}", f"decision = {function}(life, **terms)"]
    code = "\n".join(lines)
    return f"{generation.imports(code)}\n\n{code}"
