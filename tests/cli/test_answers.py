"""The short answer, the manager's sheet and the everyday questions, against figures worked out here."""

import html
import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br
from bayesrel.cli.app import main
from bayesrel.decisions.cost_ranges import by_failure_cost
from bayesrel.decisions.yearly import Usage
from bayesrel.display import rough, rounded_together
from bayesrel.report import pages
from bayesrel.report.document import Picture
from bayesrel.report.renderers import page
from bayesrel.report.views.decision import rounded_times

MODELS = Path(__file__).parents[2] / "models"
BEARINGS = MODELS / "simulated_bearings.csv"
JOB = f"fit '{BEARINGS}' --family weibull --planned-cost 400 --failure-cost 6000 --seed 1"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        out, err = capsys.readouterr()
        assert stop.value.code == code, err
        return json.loads(out) if "--json" in line else (" ".join(out.split()), " ".join(err.split()))

    return run


def quick(data, family="weibull", **options):
    return br.fit(data, family, engine="quadrature", seed=1, **options)


def test_the_answer_comes_first_and_is_short(run):
    (short, warnings), (long, _) = run(JOB.replace("--family weibull", "")), run(f"{JOB} --details")
    assert short.startswith("Replace each unit at an age of about 3,500 h") and not warnings
    assert 100 < len(short.split()) < 220
    for words in (
        "7 failures and 21 suspensions",
        "MTTF",
        "(beta)",
        "(eta)",
        "failure cost 6000",
        "quadrature",
    ):
        assert words in short
    assert long.startswith("Replace each unit") and "The header is" in long and "The header is" not in short


def test_the_money_and_the_overdue_units_are_those_of_the_table(run):
    facts = run(f"{JOB} --hours-per-year 8000 --positions 20 --current 6000 --json")
    decision, table = facts["decision"], pd.read_csv(BEARINGS).query("Status == 'Running'")
    saving = 160_000 * (decision["current_cost_rate"] - decision["cost_rate"])
    assert (facts["yearly"]["saving"], facts["yearly"]["against"]) == (pytest.approx(saving), "current")
    late = table[table["Hours"] >= decision["time"]].sort_values("Hours", ascending=False)
    assert facts["due"]["overdue"] == len(late)
    assert [unit["tag"] for unit in facts["due"]["units"]][: len(late)] == list(late["Tag"])


def test_the_first_sheet_stands_alone(run, monkeypatch):
    monkeypatch.setattr(pages, "picture_of", lambda figure: Picture("", figure.plot))
    monkeypatch.setattr(page, "_uri", lambda picture: picture.svg)
    run(f"{JOB} --hours-per-year 8000 --positions 20 --currency '<€>' --report a.html")
    first, rest = Path("a.html").read_text("utf-8").split("</header>")
    assert "<€>" not in first and 'src="cost_curve"' in first and 'src="cost_curve"' not in rest
    for words in (
        "Replace each",
        "<€>",
        "a year against running",
        "overdue: P-108",
        "If the failure cost is",
    ):
        assert words in html.unescape(first)
    assert rest.index("The evidence") < rest.index("The audit trail") < rest.index("The header is")


def test_the_advice_at_other_failure_costs_is_what_those_costs_give():
    life = br.known("weibull", shape=2.5, scale=1000)
    decision = br.age_replacement(life, 1, 8)
    table = by_failure_cost(decision.rule, decision.time)
    for cost, time, regret in table[["failure_cost", "time", "regret"]].to_numpy():
        other = br.age_replacement(life, 1, cost)
        assert (time, 1 + regret) == pytest.approx(
            (other.time, other.cost_rate_at(decision.time) / other.cost_rate)
        )


@pytest.mark.parametrize(
    ("usage", "unit", "use"),
    [
        ({"hours_per_year": 100}, "min", 6000),
        ({"hours_per_year": 100}, None, 100),
        ({"hours_per_year": 100}, "Hours", 100),
        ({}, "months", 12),
        ({"use_per_year": 30_000}, "km", 30_000),
        ({}, "h", None),
    ],
)
def test_a_years_use_is_in_the_datas_unit(usage, unit, use):
    assert Usage(**usage).per_year(unit) == use


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("--hours-per-year 160000", "a year has 8,760"),
        ("--hours-per-year 8000 --unit km", "--use-per-year"),
        ("--tag Serial", "Serial"),
        ("--prior beta=1:3 --prior shape=2", "same parameter"),
    ],
)
def test_slips_are_named(run, more, cause):
    assert cause in run(f"{JOB} {more}", 2)[1]


def test_units_that_were_taken_out_are_not_overdue(tmp_path):
    text = "Tag,Hours,Status\na,400,F\nb,500,F\nc,600,F\nd,550,Removed\ne,560,Running\nf,9,Running"
    quick(br.read(io.StringIO(text))).save(tmp_path / "a.nc")
    assert list(br.age_replacement(br.load(tmp_path / "a.nc"), 1, 10).due().table.index) == ["e", "f"]
    events = ["failure", "preventive", "failure", "end", "failure", "end"]
    log = br.RepairData(["A"] * 4 + ["B"] * 2, [400, 900, 1350, 1400, 500, 1080], events)
    for life in (quick(log.lives()), quick(log, "renewal")):
        assert br.age_replacement(life, 1, 10).due().table["age"].to_dict() == {"B": 580, "A": 50}


@given(st.floats(1.3, 8), st.floats(-6, 9), st.floats(2, 100), st.sampled_from([None, 0.01]))
def test_a_rounded_time_is_as_good_and_keeps_any_limit(shape, power, ratio, limit):
    life = br.known("weibull", shape=shape, scale=10**power)
    decision = br.age_replacement(life, 1, ratio, limit=limit and br.FailureLimit(limit))
    texts = rounded_times(decision) if decision.saving else ()
    for time in (float(text.replace(",", "")) for text in texts if text not in ("", "infinite")):
        assert decision.cost_rate_at(time) <= 1.0101 * decision.cost_rate
        assert limit is None or life.reliability(time).item() >= 1 - 1.0001 * limit


def test_figures_are_rounded_to_their_intervals():
    assert rounded_together([4187.3, 3811.9, 4620.4]) == ["4,200", "3,800", "4,600"]
    assert rounded_together([86.35, 83.29, 89.44]) == ["86", "83", "89"]
    assert rounded_together([97.2, 80.3, 99.96], below=100) == ["97", "80", "99.96"]
    assert [rough(x, 3) for x in (-1234.5, 0.01234, 1e12, -0.5)] == ["-1,230", "0.0123", "1e+12", "-0.5"]


def test_lesser_warnings_wait_for_details_if_there_is_a_decision(run):
    Path("few.csv").write_text("hours,status,count\n300,F,1\n420,F,1\n500,F,1\n560,F,1\n600,S,60\n")
    line, costs = "fit few.csv --family weibull --seed 1", "--planned-cost 1 --failure-cost 200"
    said = "median and mean life are extrapolated"
    assert said in run(line)[1] and said in run(f"{line} {costs} --details")[1]
    out, err = run(f"{line} {costs}")
    assert said not in err and "lesser warning" in out
    assert any(said in warning for warning in run(f"{line} {costs} --json")["warnings"])


def test_beta_and_eta_are_the_weibulls_shape_and_scale():
    data, span = br.read(BEARINGS), br.between(2, 3)
    assert (
        quick(data, priors={"beta": span, "eta": 9000}).priors
        == quick(data, priors={"shape": span, "scale": 9000}).priors
    )
    fits = br.compare(
        data, ["weibull", "alpha"], {"weibull.beta": span, "alpha.beta": 5e4}, seed=1, draws=50
    ).fits
    assert (fits["weibull"].priors["shape"], fits["alpha"].priors["beta"]) == (repr(span), "fixed at 50000")
    assert br.known("weibull", beta=1, eta=7).mean().item() == pytest.approx(7)


def test_estimates_match_the_conjugate_posterior(run):
    data = br.LifeData([100, 250, 300, 650], [700])
    fit = quick(
        data, "exponential", priors={"rate": br.between(1e-40, 1e34)}
    )  # all but flat in its logarithm
    table, rate = br.estimates(fit, 200, 5).table, stats.gamma(4, scale=1 / 2000).ppf([0.5, 0.95, 0.05, 0.9])
    expected = [np.exp(-200 * rate), -np.log(0.95) / rate, 1 / rate]
    assert table.to_numpy() == pytest.approx(np.array(expected), rel=0.01)
    out, err = run(f"estimate '{BEARINGS}' --family weibull --reliability-at 50000 --b-life B5")
    assert "The B5 life is" in out and "beyond the oldest age" in err
    assert run("estimate 'weibull(beta=1,eta=10)' --json")["table"][-1]["median"] == pytest.approx(10)


def test_versus_matches_the_ratio_of_exponential_means():
    a, b = br.LifeData([100, 250, 300, 650]), br.LifeData([400, 900, 1000, 1700, 2000, 2400])
    row = br.versus(a, b, family="exponential", priors={"rate": br.between(1e-40, 1e34)}, seed=1).table.iloc[
        1
    ]
    ratio = stats.f(8, 12, scale=1400 / 325)
    assert row.tolist() == pytest.approx([*ratio.ppf([0.5, 0.05, 0.95]), ratio.sf(1)], rel=0.03)
    fit = quick(a)
    same = br.versus(fit, quick(a), seed=1)  # the same seed must not make them agree draw by draw
    assert same.table["upper"].min() > 1.5 and "do not show" in same.conclusion


def test_versus_says_when_early_and_typical_lives_disagree():
    rng = np.random.default_rng(1)
    lives = {
        "steady": br.LifeData(1000 * rng.weibull(6, 60)),
        "wild": br.LifeData(2000 * rng.weibull(1.1, 60)),
    }
    assert re.search(
        "wild outlasts steady.*early failures probably come sooner",
        br.versus(lives, family="weibull", seed=1).conclusion,
    )


def test_versus_takes_a_column_or_two_files(run):
    table = pd.read_csv(MODELS / "simulated_suppliers.csv")
    for name, rows in table.groupby("Supplier"):
        rows.to_csv(f"{name}.csv", index=False)
    common = "--family weibull --seed 1 --json"
    together = run(f"versus '{MODELS}/simulated_suppliers.csv' --by Supplier {common} --report v.html")
    assert together["table"] == run(f"versus Acme.csv Borg.csv {common}")["table"]
    assert "outlasts Acme" in Path("v.html").read_text("utf-8")
    assert "--by" in run("versus Acme.csv", 2)[1]


def test_acceleration_factors_are_those_of_the_arrhenius_law(run):
    data = br.read(MODELS / "simulated_oven_test.csv")
    fit = quick(data, formula="arrhenius(temp_c)")
    energy = fit.summary().loc["coefficient[arrhenius(temp_c)]", ["median", "lower", "upper"]].to_numpy(float)
    table = br.acceleration(fit, temp_c=70).table
    for heat, row in table.iterrows():
        expected = np.exp(energy * 11_604.518 * (1 / 343.15 - 1 / (heat + 273.15)))
        assert row[["factor", "lower", "upper"]].tolist() == pytest.approx(expected, rel=1e-3)
    fit.save("oven.nc")
    assert run("decide oven.nc --at temp_c=70 --report a.html")[0].startswith("In use, at temp_c 70")
    assert "Life against stress" in Path("a.html").read_text("utf-8").split("</header>")[0]
    with pytest.raises(br.DataError, match="needs a fit with a formula"):
        br.acceleration(quick(data), temp_c=70)


def test_update_refits_alike_and_says_whether_the_advice_changes(run):
    old, more = br.LifeData([410, 655, 890], [900, 900]), br.LifeData([90, 120, 140, 150, 170, 200, 220, 230])
    fit, costs = quick(old, priors={"shape": br.between(2, 4)}), {"planned_cost": 1, "failure_cost": 9}
    change = br.update(fit, more, append=True, **costs)
    whole = br.LifeData([410, 655, 890, *more.lower], [900, 900])
    direct = br.age_replacement(quick(whole, priors={"shape": br.between(2, 4)}), **costs)
    assert change.decision.time == pytest.approx(direct.time, rel=1e-6)
    assert change.excess == pytest.approx(
        direct.cost_rate_at(change.previous_decision.time) / direct.cost_rate - 1
    )
    assert change.conclusion.startswith("The advice changes")
    assert br.update(fit, old, **costs).conclusion.startswith("The advice stands")
    assert "--append" in br.update(fit, br.LifeData([700], [800])).warnings[0]
    run(f"fit '{BEARINGS}' --seed 1 --draws 100 --save old.nc")
    facts = run(f"update old.nc '{MODELS}/simulated_bearings_later.csv' --save new.nc --json")
    assert facts["data"]["failures"] == br.load("new.nc").data.n_failures > facts["previous_data"]["failures"]
    assert len(br.load("new.nc").fits) == 10


def test_a_fleet_adds_up_and_keeps_its_own_columns(run):
    rows = pd.read_csv(MODELS / "simulated_plant.csv").head(45)
    rows.assign(Description="=" + rows["Class"]).to_csv("plant.csv", index=False)
    line = "fleet plant.csv --by Part --planned-cost 'Planned cost' --failure-cost 'Failure cost' --seed 1"
    facts = run(f"{line} --hours-per-year 5000 --export p.csv --overdue o.csv --report f.html --json")
    parts, running = pd.read_csv("p.csv", index_col="Part"), rows.query("Status == 'Running'")
    positions = running.groupby("Part").size().reindex(parts.index).fillna(1)
    stakes = (parts["run_to_failure_rate"] - parts["cost_rate"]) * positions * 5000
    assert parts["at_stake"].tolist() == pytest.approx(stakes.tolist())
    assert facts["totals"]["saving"] == pytest.approx(stakes.sum())
    late = running[running["Hours"] >= running["Part"].map(parts["time"])]
    assert set(pd.read_csv("o.csv")["tag"]) == set(late["Serial"]) and facts["totals"]["overdue"] == len(late)
    assert parts["Description"].iloc[0] == "'=Seal" and "Serial" not in parts
    assert f"is from {stakes.idxmax()}" in Path("f.html").read_text("utf-8")


def test_probability_paper_carries_counts_parameters_and_maximum_likelihood():
    data = br.read(BEARINGS)
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(data.lower, np.isinf(data.upper)), floc=0
    )
    ax = br.plot.probability(quick(data))
    counts, posterior, best = ax.texts[0].get_text().splitlines()
    assert (counts, best) == (
        "7 failures, 21 suspensions",
        f"weibull MLE: beta {shape:.3g}, eta {rough(scale, 3)}",
    )
    assert posterior.startswith("weibull posterior: beta") and len(ax.get_yticks()) >= 8
    (line,) = (line for line in ax.lines if "MLE" in line.get_label())
    assert line.get_ydata() == pytest.approx(
        stats.weibull_min(shape, scale=scale).cdf(line.get_xdata()), rel=2e-3
    )


def test_groups_that_differ_only_in_spelling_are_pointed_out():
    data = br.LifeData(
        [4, 6, 9, 5, 7, 8, 20, 30], columns={"kind": ["Seal"] * 3 + ["seal"] * 3 + ["Belt"] * 2}
    )
    summary = br.fleet_summary(br.fleet(data, "kind", seed=1), data)
    for result in (summary, quick(data, mode="kind", draws=100)):
        assert any("has Seal and seal, which count as different" in said for said in result.warnings)
    with pytest.raises(br.DataError, match="has Seal and seal,"):
        br.versus(data, by="kind")


def test_worn_assets_are_named(run):
    table = pd.read_csv(MODELS / "simulated_wear.csv")
    line = (
        f"fit '{MODELS}/simulated_wear.csv' --kind degradation --threshold 0.25 --family linear --draws "
        "100 --seed 1"
    )
    line += " --planned-cost 20 --failure-cost 200 --policy condition --inspection-cost 1 --interval 8"
    out, last = run(f"{line} --replacement-level 0.2")[0], table.groupby("Tool").last().iloc[:, -1]
    assert set(re.findall(r"T\d+", re.search(r"readings, replace (.*?) now", out)[1])) == set(
        last[last.between(0.2, 0.25)].index
    )
    assert f"past the threshold, and so failed: {last.idxmax()}." in out


@pytest.mark.parametrize(("given", "meant"), [("powerlaw", "power_law"), ("weiner", "wiener")])
def test_a_misspelt_process_is_suggested(given, meant):
    for call in (lambda: br.fit(br.LifeData([1, 2]), given), lambda: br.known(given)):
        with pytest.raises(br.DataError, match=f"Did you mean '{meant}'"):
            call()
