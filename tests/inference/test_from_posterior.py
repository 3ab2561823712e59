"""A user's own posterior keeps its labels, and with its data is a full result."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayesrel as br
from bayesrel import stack

az = stack.arviz()
RNG = np.random.default_rng(4)
SITES = ["north", "south", "east"]
LIVES = RNG.weibull(2, 60) * np.tile([500, 1000, 2000], 20)
DATA = br.LifeData.from_durations(
    np.minimum(LIVES, 1500), LIVES < 1500, columns={"site": SITES * 20}, unit="h"
)


@cache
def plain():
    return br.fit(DATA, "weibull", engine="quadrature", draws=250, seed=1)


@cache
def regression():
    return br.fit(DATA, "weibull", formula="C(site)", engine="quadrature", draws=250, seed=1)


def by_site():
    """The regression's posterior, as a user's model would hold it."""
    scale = regression().at(site=SITES).idata.posterior["scale"]
    return xr.Dataset({"shape": regression().parameters["shape"], "scale": scale})


def b10(posterior):
    return posterior["scale"] * (-np.log(0.9)) ** (1 / posterior["shape"])


FORMS = {
    "idata": lambda idata: idata,
    "group": lambda idata: idata.posterior,
    "after a burn-in": lambda idata: stack.group(idata, "posterior").sel(chain=[3, 1], draw=slice(100, None)),
    "transposed": lambda idata: stack.group(idata, "posterior").transpose("draw", "chain"),
    "extract": az.extract,
    "a selection": lambda idata: az.extract(idata, num_samples=150),
}


@pytest.mark.parametrize("form", FORMS)
def test_xarray_pairs_each_life_with_its_own_parameters(form):
    given = FORMS[form](plain().idata)
    posterior = given if isinstance(given, xr.Dataset) else plain().parameters
    life = br.from_posterior(given, "weibull")
    for draws in (life.quantile(0.1), br.series(life, br.known("exponential", rate=1e-15)).quantile(0.1)):
        ratio = draws / b10(posterior)
        assert ratio.size == posterior["shape"].size
        assert ratio.values == pytest.approx(1, rel=1e-6)
    costs = br.age_replacement(life, 1, 9).cost_draws(np.inf) * life.mean()
    assert costs.size == posterior["shape"].size
    assert costs.values == pytest.approx(9)
    assert any("selection" in said for said in life.warnings) == (form == "a selection")


def test_a_parameter_that_was_worked_out_is_paired_by_label():
    posterior = plain().parameters
    backwards = 2 * posterior["scale"].isel(draw=slice(None, None, -1))
    late = posterior.sel(draw=slice(50, None))
    life = br.from_posterior(late, "weibull", scale=backwards)
    assert life.quantile(0.1).values == pytest.approx(2 * b10(late).values)
    with pytest.raises(br.DataError, match="same draws"):
        br.from_posterior(posterior, "weibull", scale=late["scale"])


def test_one_variable_may_be_what_az_extract_gives():
    scale = az.extract(plain().idata, var_names="scale")
    assert br.from_posterior(scale, "weibull", shape=1).mean().values == pytest.approx(scale.values)


@pytest.mark.parametrize("data", [None, DATA])
def test_further_dimensions_are_kept(data):
    life = br.from_posterior(by_site(), "weibull", data=data)
    assert life.quantile(0.1).dims == ("chain", "draw", "site")
    assert (life.quantile(0.1) / b10(by_site())).values == pytest.approx(1)
    theirs = br.age_replacement(regression().at(site="east"), 1, 9)
    assert br.age_replacement(life.at(site="east"), 1, 9).time == pytest.approx(theirs.time)
    with pytest.raises(br.DataError, match="site"):
        life.tolerance_limit()


def test_with_data_it_has_the_likelihood_and_the_check_of_the_same_fit():
    shuffled = by_site().sel(site=["south", "east", "north"])
    for posterior in (
        shuffled,
        shuffled.rename(site="place"),
        by_site().isel(site=np.arange(60) % 3).drop_vars("site").rename(site="row"),
    ):
        own = br.from_posterior(posterior, "weibull", data=DATA)
        assert own.idata.log_likelihood["age"].values == pytest.approx(
            regression().idata.log_likelihood["age"].values
        )
        assert own.check().ks == pytest.approx(regression().check().ks, rel=1e-4)
        assert own.check().ok


def test_a_model_that_ignored_the_censoring_is_found_out():
    as_failures = br.fit(br.LifeData(np.minimum(LIVES, 500)), "weibull", engine="quadrature", seed=1)
    data = br.LifeData.from_durations(np.minimum(LIVES, 500), LIVES < 500)
    assert any(
        "misfits" in said for said in br.from_posterior(as_failures.idata, "weibull", data=data).warnings
    )


def test_it_is_compared_by_prediction():
    own = br.from_posterior(by_site(), "weibull", data=DATA)
    comparison = br.compare(DATA, {"sites": own, "pooled": {"family": "weibull"}}, seed=1)
    theirs = az.loo(own.idata)
    assert comparison.table["elpd"]["sites"] == pytest.approx(
        theirs.get("elpd_loo") if hasattr(theirs, "get") else theirs.elpd, abs=0.1
    )
    assert comparison.table["share"]["sites"] > 0.9
    assert comparison.average().at(site="east").quantile(0.5).median() > 1200
    with pytest.raises(br.DataError, match="other data"):
        br.compare(br.LifeData(LIVES), [own, "weibull"])
    with pytest.raises(br.DataError, match="same name"):
        br.compare(DATA, [own, own])


def test_it_is_saved_with_its_labels_and_reported(tmp_path):
    posterior = (
        by_site()
        .sel(draw=slice(50, None))
        .assign(extra=lambda x: x["scale"] * xr.DataArray([1, 2], dims="k"))
    )
    own = br.from_posterior(posterior, "weibull", data=DATA)
    own.save(tmp_path / "own.nc")
    loaded = br.load(tmp_path / "own.nc")
    assert loaded.quantile(0.1).equals(own.quantile(0.1))
    assert loaded.parameters["extra"].sel(k=1, drop=True).equals(2 * posterior["scale"])
    assert loaded.to_dict() == own.to_dict()
    decision = br.age_replacement(loaded.at(site="north"), 1, 9)
    br.write_report(loaded, tmp_path / "own.html", decision)
    page = (tmp_path / "own.html").read_text()
    assert decision.recommendation.split(";")[0] in page
    assert "your own PyMC model" in page
    with pytest.raises(br.DataError, match="only in PyMC"):
        br.update(loaded, DATA)


def test_the_priors_influence_is_checked_if_the_log_prior_is_there():
    data = br.LifeData([410, 905], [1000] * 5)
    fit = br.fit(data, "weibull", {"shape": br.between(5, 6)}, engine="quadrature", seed=1)
    with_prior, without = (br.from_posterior(x, "weibull", data=data) for x in (fit.idata, fit.parameters))
    assert with_prior.prior_sensitivity()["prior_share"]["shape"] > 0.9
    assert any("prior says more" in said for said in with_prior.warnings)
    assert any("compute_log_prior" in said for said in without.warnings)


def test_chains_that_disagree_and_divergences_are_reported():
    posterior = plain().parameters.assign(shape=lambda x: x["shape"] + 0.2 * x["chain"])
    diverging = xr.Dataset({"diverging": posterior["shape"] > posterior["shape"].quantile(0.99).item()})
    idata = stack.inference_data({"posterior": posterior, "sample_stats": diverging})
    for data in (None, DATA):
        said = " ".join(br.from_posterior(idata, "weibull", data=data).warnings)
        assert "10 divergences" in said
        assert "R-hat" in said


def test_what_does_not_belong_together_is_refused():
    with pytest.raises(br.DataError, match="could not have happened"):
        br.from_posterior(plain().idata, "epsilon", lam=1e-3, d="scale", data=DATA)
    with pytest.raises(br.DataError, match="which each row has"):
        br.from_posterior(by_site(), "weibull", data=br.LifeData(LIVES))
    with pytest.raises(br.DataError, match="east"):
        br.from_posterior(by_site().sel(site=SITES[:2]), "weibull", data=DATA)
    with pytest.raises(br.DataError, match="in h, not min"):
        br.from_posterior(plain().idata, "weibull", data=DATA, unit="min")
    with pytest.raises(br.DataError, match="no posterior"):
        br.from_posterior(stats.norm(), "weibull")


def test_parameters_that_do_not_give_the_models_own_likelihood_are_found_out():
    logs = stack.group(regression().idata, "log_likelihood")
    idata = stack.inference_data({"posterior": by_site(), "log_likelihood": logs})
    assert br.from_posterior(idata, "weibull", data=DATA).warnings == []
    baseline = br.from_posterior(idata, "weibull", scale=by_site()["scale"].sel(site="south"), data=DATA)
    for result in (baseline, br.compare(DATA, [baseline, "weibull"], seed=1)):
        assert any("another model than yours" in said for said in result.warnings)


def test_numbers_as_labels_are_matched_to_their_column_and_not_by_position():
    data = br.LifeData([900, 10, 95], columns={"machine_id": [104, 101, 103]})
    scale = xr.DataArray([10.0, 100, 1000], {"machine": [101, 103, 104]}) + 0 * plain().parameters["shape"]
    own = br.from_posterior(plain().idata, "weibull", shape=1, scale=scale, data=data)
    expected = stats.expon(scale=[1000, 10, 100]).logpdf(data.lower)
    assert own.idata.log_likelihood["age"].values[0, 0] == pytest.approx(expected)


def test_arviz_takes_the_life_of_a_selection_and_a_label_may_be_a_dataarray():
    lives = br.from_posterior(
        by_site().stack(sample=("chain", "draw")).isel(sample=slice(0, None, 7)), "weibull"
    )
    one = lives.sel(site=lives.quantile(0.1)["site"][0])
    summary = az.summary(one.idata, kind="stats", round_to="none")
    assert float(summary["mean"]["B10"]) == pytest.approx(one.quantile(0.1).mean().item())
