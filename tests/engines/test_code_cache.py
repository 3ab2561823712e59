"""Compiled models that are kept between processes."""

import json
import os
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.builders import OpFromGraph

import bayesrel as br
from bayesrel.engines import code_cache, compilation
from bayesrel.engines.machine_code import machine_code
from bayesrel.engines.signature import lasting_key

FIT = """
import json, sys, bayesrel as br
from bayesrel.engines import compilation
compiled = []
compilation._announce = compiled.append
fits = [br.fit(br.LifeData([4, 6, 9, 11], [15]), name, seed=1) for name in sys.argv[1:]]
print(json.dumps([len(compiled), *(fit.tolerance_limit() for fit in fits)]))
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESREL_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def compiles(weight):
    """Evaluate -weight (z - input)² through the machine code, and say whether it had to be compiled."""
    z, inputs, said = pt.tensor("z", dtype="float64", shape=(1,)), pt.dvector("inputs"), []
    code = machine_code(z, inputs, -weight * (z[0] - inputs[0]) ** 2, lambda: said.append(True))
    arrays = np.array([5.0]), np.zeros(1), np.zeros(1), np.array([1.0, 2.0])
    call = code.log_density.ctypes
    assert call(1, *(x.ctypes.data_as(kind) for x, kind in zip(arrays, call.argtypes[1:], strict=True))) == 0
    assert (arrays[1][0], arrays[2][0]) == pytest.approx((-6 * weight, -9 * weight), rel=1e-12)
    return bool(said)


def test_an_entry_serves_only_its_own_graph_and_damage_costs_only_time(cache):
    assert [compiles(0.3), compiles(0.3)] == [True, False]
    (entry,) = cache.rglob("*.zip")
    whole = bytearray(entry.read_bytes())
    whole[len(whole) // 2] ^= 1
    entry.write_bytes(whole)
    assert [compiles(0.3), compiles(0.3), compiles(0.3 + 1e-9)] == [True, False, True]


def test_a_cache_that_cannot_be_written_costs_only_time(cache):
    cache.write_text("a file, where the folder should be")
    assert compiles(0.3)


def test_a_graph_with_foreign_code_is_not_kept():
    class Own(pytensor.graph.Op):
        itypes = otypes = (pt.dvector,)

        def perform(self, node, inputs, outputs):
            outputs[0][0] = 2 * inputs[0]

    x = pt.dvector("x")
    assert lasting_key(2 * x)
    assert lasting_key(Own()(x)) is None


def test_the_entries_used_longest_ago_are_dropped(cache, tmp_path, monkeypatch):
    monkeypatch.setattr(code_cache, "MAX_ENTRIES", 2)
    (tmp_path / "empty").mkdir()
    for age, key in enumerate("abc"):
        code_cache.store(key, tmp_path / "empty")
        code_cache.os.utime(code_cache.folder() / f"{key}.zip", (age, age))
    assert sorted(path.stem for path in cache.rglob("*") if zipfile.is_zipfile(path)) == ["b", "c"]


@pytest.mark.slow
def test_processes_share_entries_and_get_the_same_draws():
    def fit(*families):
        return json.loads(
            subprocess.run([sys.executable, "-c", FIT, *families], stdout=-1, check=True).stdout
        )

    with ThreadPoolExecutor() as threads:
        first, second = threads.map(fit, ["weibull"] * 2)
    gamma = fit("gamma")
    assert first[1] == second[1] != gamma[1]
    assert fit("gamma", "weibull") == [0, gamma[1], first[1]]


@pytest.mark.parametrize("function", [pt.gammaincc, pt.gammaincinv, lambda a, x: pt.erfcx(x) + pt.erfcinv(x)])
def test_code_with_special_functions_is_kept(function):
    z, inputs, said = pt.tensor("z", dtype="float64", shape=(1,)), pt.dvector("inputs"), []
    for _ in range(2):
        graph = z[0] * function(inputs[0], inputs[1])
        expected = graph.eval({z: [5.0], inputs: [2.0, 0.4]}, mode="FAST_COMPILE")
        call = machine_code(z, inputs, graph, lambda: said.append(True)).log_density.ctypes
        arrays = np.array([5.0]), np.zeros(1), np.zeros(1), np.array([2.0, 2.0, 0.4])
        call(1, *(x.ctypes.data_as(kind) for x, kind in zip(arrays, call.argtypes[1:], strict=True)))
        assert arrays[2][0] == pytest.approx(expected, rel=1e-12)
    assert said == [True]


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs POSIX")
@pytest.mark.parametrize("fault", ["folder", "entry", "owner"])
def test_nothing_is_loaded_that_another_user_could_have_written(fault, tmp_path, monkeypatch):
    (tmp_path / "source").mkdir()
    code_cache.store("key", tmp_path / "source")
    code_cache.fetch("key", tmp_path / "into")
    if fault == "owner":
        monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    else:
        (code_cache.folder() / ("key.zip" if fault == "entry" else "")).chmod(0o775)
    with pytest.raises(PermissionError):
        code_cache.fetch("key", tmp_path / "into")


def test_the_key_covers_the_constants_of_inner_graphs():
    def key(last):
        x, y = pt.dvector("x"), pt.dvector("y")
        inner = OpFromGraph([x], [x + np.append(np.zeros(2000), [last, *np.zeros(2000)])])
        return lasting_key(inner(y).sum())

    assert key(1.0) == key(1.0) != key(2.0)


@pytest.mark.slow
def test_an_untested_nutpie_takes_the_public_route(monkeypatch):
    monkeypatch.setattr(compilation, "TESTED_NUTPIE", "no such version")
    monkeypatch.setattr(compilation, "_from_machine_code", None)
    data = br.load_dataset("pressure-vessels")
    sampled, exact = (br.fit(data, "weibull", engine=name, seed=1) for name in ("nuts", "quadrature"))
    assert sampled.diagnostics.ok
    assert sampled.summary()["median"].tolist() == pytest.approx(exact.summary()["median"].tolist(), rel=0.03)
