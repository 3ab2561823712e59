import ast
import dataclasses
import html
import json
import re

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest

import bayesrel as br
from bayesrel.display import printable
from bayesrel.report.renderers import notebook as notebook_module
from bayesrel.report.renderers.kernel import execute


def sources(book, kind):
    return [cell.source for cell in book.cells if cell.cell_type == kind]


@pytest.fixture
def unexecuted(tmp_path, monkeypatch):
    """Write a notebook without starting a kernel, which takes seconds."""
    monkeypatch.setattr(notebook_module, "execute", lambda book: None)

    def write(result, decision=None, **options):
        br.write_report(result, tmp_path / "report.ipynb", decision, **options)
        return nbformat.read(tmp_path / "report.ipynb", 4)

    return write


def run(book, edit=lambda code: code):
    names = {}
    for code in sources(book, "code"):
        if not code.startswith(("br.plot.", "az.loo")):
            exec(edit(code), names)
    return names


def test_it_is_executed_in_this_python_whatever_kernels_exist(compared, tmp_path, monkeypatch):
    (spec := tmp_path / "kernels" / "python3").mkdir(parents=True)
    (spec / "kernel.json").write_text(
        json.dumps({"argv": ["false"], "display_name": "", "language": "python"})
    )
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("MPLBACKEND", "agg")
    decision = br.age_replacement(compared.average(), 1, 10)
    br.write_report(compared, tmp_path / "report.ipynb", decision)
    book = nbformat.read(tmp_path / "report.ipynb", 4)
    nbformat.validate(book)
    outputs = [output.get("data", {}) for cell in book.cells for output in cell.get("outputs", [])]
    assert repr(decision) in [output.get("text/plain") for output in outputs]
    plots = "\n".join(sources(book, "code")).count("br.plot.") - 2  # quadrature has no chains to plot
    assert sum("image/png" in output for output in outputs) == plots > 5
    assert decision.recommendation in html.unescape(outputs[0]["text/html"])
    assert any("elpd_loo" in output.get("text/plain", "") for output in outputs)
    assert book.metadata.kernelspec.name == "python3"
    assert not plt.get_fignums()


def test_an_error_in_a_cell_is_named():
    with pytest.raises(br.DataError, match="ZeroDivisionError"):
        execute(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1 / 0")]))


def test_it_can_be_edited(unexecuted, heated):
    book = unexecuted(heated, br.age_replacement(heated.at(heat=120), 1, 10))
    names = run(
        book, lambda code: code.replace('"failure_cost": 10', '"failure_cost": 4').replace(": 120}", ": 110}")
    )
    assert names["decision"].time == br.age_replacement(heated.at(heat=110), 1, 4).time


def test_the_headline_and_the_extras_follow_an_edited_prior(unexecuted, quick, censored):
    data = censored(1000 * np.random.default_rng(1).weibull(2, 8), 1000)

    def results(fit):
        decision = br.age_replacement(fit, 1, 10)
        future = br.forecast(fit, 1, 10, 3000, time=decision.time, ages=np.array([0, 50]), seed=3)
        return decision, [future, br.estimates(fit, b_life=(5, 20)), br.block_replacement(fit, 1, 3)]

    decision, extras = results(fit := quick(data))
    book = unexecuted(fit, decision, extras=extras, use_per_year=5000)
    assert decision.recommendation not in "".join(sources(book, "markdown"))
    for priors in ({}, {"shape": 4}):
        names = run(book, lambda code, x=priors: code.replace("priors = {}", f"priors = {x}"))
        decision, extras = results(fit := quick(data, priors=priors))
        assert repr(names["headline"]) == repr(br.headline(fit, decision, extras=extras, use_per_year=5000))
        assert [names[f"result{i}"].to_dict() for i in (1, 2, 3)] == [extra.to_dict() for extra in extras]


def test_a_forecast_with_no_seed_and_decisions_by_group_are_made_again(unexecuted, heated):
    future = br.forecast(heated.at(heat=120), 1, 10, 300, paths=100)
    decisions = {heat: br.age_replacement(heated.at(heat=heat), 1, 10) for heat in (110, 120)}
    names = run(unexecuted(heated, extras=[future, decisions]))
    assert names["result1"].expected_cost == future.expected_cost
    assert names["result2"][110].time == decisions[110].time
    assert "best time runs from" in repr(names["headline"])


def test_a_ranking_chooses_again_by_the_edited_terms(unexecuted, alpha):
    ranking = br.rank_policies(alpha, 1, 10, current=80)
    book = unexecuted(alpha, ranking.decision, extras=[ranking])
    names = run(book, lambda code: code.replace('"current": 80', '"current": 120, "discount_rate": 0.001'))
    again = br.rank_policies(alpha, 1, 10, current=120, discount_rate=0.001)
    assert names["result1"].to_dict() == again.to_dict()
    assert names["decision"].to_dict() == again.decision.to_dict()


def test_large_data_are_packed_and_fitted_again(unexecuted, quick, censored):
    fit = quick(censored(np.random.default_rng(1).weibull(2, 3000), 1.2))
    book = unexecuted(fit)
    assert run(book)["fit"].parameters.equals(fit.parameters)
    assert [cell.metadata.jupyter.source_hidden for cell in book.cells if len(cell.source) > 2000] == [True]
    assert any("br.fit(" in code for code in sources(book, "code"))


def test_a_loaded_result_is_stored_inside(unexecuted, compared, tmp_path):
    compared.save(tmp_path / "saved.nc")
    loaded = br.load(tmp_path / "saved.nc")
    (tmp_path / "saved.nc").unlink()
    decision = br.age_replacement(loaded.average(), 1, 10)
    book = unexecuted(loaded, decision)
    assert run(book)["decision"].cost_rate == decision.cost_rate
    assert "loaded from a file" in "".join(sources(book, "markdown"))


def test_a_pymc_prior_is_stored_inside(unexecuted, quick, vessels):
    import pymc as pm

    fit = quick(vessels, priors={"shape": pm.Gamma.dist(4, 4)})
    again = run(unexecuted(fit))["fit"]
    assert again.priors == fit.priors
    assert again.parameters.equals(fit.parameters)


def test_labels_stay_text(unexecuted, labelled, nasty):
    life = labelled.without(nasty)
    extra = br.in_service(life, [10, 20], 50)
    book = unexecuted(labelled, br.age_replacement(life, 1, 10), extras=[extra], command=nasty)
    for markdown in sources(book, "markdown"):
        assert not re.search(r"<script|[$`\\\[]|\*b\*|\n# ", markdown)
    assert "<script" not in run(book)["headline"]._repr_html_()
    assert printable(nasty) in html.unescape("".join(sources(book, "markdown")))
    tree = ast.parse("\n".join(sources(book, "code")))
    assert not {"script", "frac"} & {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    again = run(book)["life"]
    assert again.unit == nasty
    assert again.parameters.equals(life.parameters)


def test_what_a_notebook_cannot_hold_is_refused(unexecuted, quick, vessels, alpha):
    with pytest.raises(br.DataError, match="your own family 'mine'"):
        unexecuted(quick(vessels, dataclasses.replace(br.families()["weibull"], name="mine")))
    system = br.series(alpha, br.known("weibull", shape=3, scale=200))
    with pytest.raises(br.DataError, match="cannot rebuild"):
        unexecuted(alpha, br.age_replacement(system, 1, 10))
