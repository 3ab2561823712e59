import dataclasses
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import bayesrel as br
from bayesrel import stack
from bayesrel.laws import registry
from tests.fitting import quick

SAVED = Path(__file__).parents[1] / "saved"
COLUMNS = {
    "temp": [60.0, 90, 120, 60, 90, 120, 60, 90],
    "lot": ["007", "=1+1"] * 4,
    "mode": ["a/b", "<c>", "a/b", "<c>", "a/b", "<c>", None, None],
    "fitted": pd.date_range("2024-01-01", periods=8),
}
DATA = br.LifeData([90, 55, 20, 120, 120, 31], [110, 70], columns=COLUMNS, unit="µs")
KINDS = {
    "single": lambda: quick(DATA, "weibull", {"B10": br.between(5, 50)}, draws=50),
    "sampled": lambda: br.fit(DATA, "weibull", seed=1),
    "pymc prior": lambda: quick(DATA, "weibull", {"shape": pm.Uniform.dist(1, 4)}, draws=50),
    "tied at a wall": lambda: quick(DATA, "epsilon", draws=50),
    "formula": lambda: quick(DATA, "weibull", formula="arrhenius(temp)", draws=50),
    "group": lambda: quick(DATA, "weibull", {"shape": 2, "group_spread": 0.5}, group="lot", draws=50),
    "modes": lambda: quick(DATA, {"a/b": "weibull", "<c>": "epsilon"}, mode="mode", draws=50),
    "limited": lambda: quick(DATA, "weibull", population="limited", draws=50),
    "mixture": lambda: quick(
        DATA, ["weibull", "exponential"], {"early.shape": 2}, population="mixture", draws=50
    ),
    "comparison": lambda: br.compare(DATA, priors={"epsilon.d": 1}, draws=50, seed=1),
}


@pytest.fixture
def path(tmp_path):
    KINDS["single"]().save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_opens_whole_in_bayesrel_and_in_arviz(kind, tmp_path):
    result = KINDS[kind]()
    result.save(tmp_path / "first.nc")
    br.load(tmp_path / "first.nc").save(tmp_path / "second.nc")
    loaded = br.load(tmp_path / "second.nc")
    assert loaded.to_dict() == result.to_dict() and repr(loaded) == repr(result)
    pd.testing.assert_frame_equal(loaded.data.to_frame(), DATA.to_frame())
    posterior = stack.group(stack.arviz().from_netcdf(str(tmp_path / "first.nc")), "posterior")
    xr.testing.assert_equal(posterior, getattr(result, "best", result).parameters)


@pytest.mark.parametrize(
    ("name", "age"),
    [
        ("format-1-pymc5.nc", 67.02799),
        ("format-1-pymc6.nc", 67.06085),
        ("format-1-comparison.nc", 65.25310),
        ("format-2-comparison.nc", 65.93843),
    ],
)
def test_files_of_every_format_and_stack_keep_giving_their_decision(name, age):
    """The ages are those that the version which wrote each file gave."""
    loaded = br.load(SAVED / name)
    life = loaded.average() if isinstance(loaded, br.Comparison) else loaded
    assert loaded.data.n_units == 324
    assert br.age_replacement(life, 1, 10).time == pytest.approx(age, rel=1e-4)


def test_a_saved_fit_of_no_failures_keeps_its_bound_and_its_prior():
    loaded = br.load(SAVED / "format-2-no-failures.nc")
    assert loaded.tolerance_limit() == pytest.approx(658.3446) and "Weibayes" in loaded.priors["scale"]


def test_a_saved_spec_keeps_its_schedule_and_its_priors_as_stated():
    loaded = br.load(SAVED / "format-2-steps.nc")
    assert loaded.at(x=1).tolerance_limit() == pytest.approx(37.07622, rel=1e-6)
    assert loaded.model.spec.arguments() == {
        "family": "weibull",
        "priors": {"shape": br.between(1, 4)},
        "steps": {"start": [0, 500], "x": [0, 1]},
    }


def test_foreign_newer_and_missing_files_are_named_as_such(path, tmp_path):
    (tmp_path / "table.nc").write_text("time\n1\n")
    xr.Dataset({"x": ("i", [1])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with h5py.File(path, "r+") as file:
        file.attrs["bayesrel_format"] = 99
    expected = {
        "table.nc": "not a saved fit",
        "other.nc": "not saved by",
        "fit.nc": "newer",
        "none.nc": "No such",
    }
    for name, words in expected.items():
        with pytest.raises(br.DataError, match=words):
            br.load(tmp_path / name)


def test_damage_is_never_read_as_a_fit(path):
    whole, draws = path.read_bytes(), br.load(path).parameters["shape"].values
    at = whole.index(draws.tobytes()[:16])
    for content in (whole[: len(whole) // 2], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
        path.write_bytes(content)
        with pytest.raises(br.DataError, match="damaged"):
            br.load(path)


def test_damage_to_the_structure_is_caught_before_it_is_parsed(path, monkeypatch):
    whole = path.read_bytes()
    at = whole.index(b"GCOL") + 16
    path.write_bytes(whole[:at] + bytes(16) + whole[at + 16 :])
    monkeypatch.setattr(h5py, "File", lambda *_: pytest.fail("HDF5 could hang on this file"))
    with pytest.raises(br.DataError, match="damaged"):
        br.load(path)


def test_a_file_with_a_group_added_still_opens(path):
    before = br.load(path).to_dict()
    xr.Dataset({"x": ("i", [1])}).to_netcdf(path, "a", group="mine", engine="h5netcdf")
    assert br.load(path).to_dict() == before


def test_an_interrupted_save_leaves_the_old_file_whole(path, monkeypatch):
    def interrupted(self, content):
        self.write_text("half")
        raise KeyboardInterrupt

    before = path.read_bytes()
    monkeypatch.setattr(Path, "write_bytes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        KINDS["single"]().save(path)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_a_fit_is_never_saved_over_its_data(tmp_path):
    (tmp_path / "lives.csv").write_text("time\n10\n20\n35\n")
    with pytest.raises(br.DataError, match="it is the input"):
        quick(br.read(tmp_path / "lives.csv"), "weibull").save(tmp_path / "lives.csv")


def test_a_users_family_must_be_registered_to_load(tmp_path):
    own = dataclasses.replace(br.families()["lognormal"], name="storage_test_law")
    fit = quick(DATA, own, draws=50)
    fit.save(tmp_path / "own.nc")
    with pytest.raises(br.DataError, match="register_family"):
        br.load(tmp_path / "own.nc")
    br.register_family(own)
    try:
        assert np.array_equal(br.load(tmp_path / "own.nc").mean(), fit.mean())
    finally:
        del registry._FAMILIES[own.name]


def test_format_3_keeps_two_b_lives_and_the_order_of_a_fits_draws():
    loaded = br.load(SAVED / "format-3-two-lives.nc")
    assert loaded.priors["alpha"] == "follows from B10 and B50"
    assert loaded.quantile(0.1).values[0, 0] == pytest.approx(82.06248)


def test_format_3_keeps_a_users_own_model():
    loaded = br.load(SAVED / "format-3-own-model.nc")
    assert loaded.quantile(0.5).sel(chain=1, draw=99, site="B").item() == pytest.approx(145.309)
    assert loaded.check().ok
